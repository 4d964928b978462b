"""Thresholds that turn samples into runs. docs/cleaning.md gives the reason for each default."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from rotorlife.profile._section import Positive, Section

# These two bound how many samples the cleaner has to hold back for each engine.
LONGEST_SHORT_GAP_S = 30
LONGEST_SPIKE_S = 12

Seconds = Annotated[int, Field(gt=0, le=86_400)]


class Runs(Section):
    stop_pct: Positive = 5
    start_pct: Positive = 10
    idle_min_pct: Positive = 40
    idle_max_pct: Annotated[float, Field(ge=20)] = 70
    takeoff_pct: Positive = 85
    next_takeoff_pct: Positive = 88
    next_takeoff_s: Seconds = 20
    restart_rise_pct: Positive = 5
    interruption_s: Seconds = 4
    gate_pct: Annotated[float, Field(ge=0, le=5)] = 0

    @model_validator(mode="after")
    def _speeds_rise(self) -> Self:
        self.require_rising("stop_pct", "start_pct", "idle_min_pct", "idle_max_pct", "takeoff_pct")
        self.require_rising("idle_max_pct", "next_takeoff_pct")
        return self


class Cleaning(Section):
    n2_min_pct: Annotated[float, Field(le=0)] = -2
    n2_max_pct: Annotated[float, Field(ge=100, le=200)] = 125
    n2_rate_pct_per_s: Positive = 30
    n2_spike_pct: Positive = 4
    n2_jitter_pct: Annotated[float, Field(ge=0)] = 0.15
    n2_stuck_egt_change_c: Positive = 80
    egt_min_c: Annotated[float, Field(ge=-200)] = -70
    egt_max_c: Annotated[float, Field(le=3000)] = 1300
    egt_rate_c_per_s: Positive = 150
    egt_spike_c: Positive = 40
    egt_jitter_c: Annotated[float, Field(ge=0)] = 1
    egt_stuck_n2_change_pct: Positive = 10
    egt_cold_c: float = 150
    egt_lit_c: Positive = 350
    egt_working_c: Positive = 450
    egt_vouches_pct: Annotated[float, Field(ge=0, le=10)] = 2
    spike_s: Annotated[int, Field(gt=0, le=LONGEST_SPIKE_S)] = 12
    stale_s: Annotated[int, Field(ge=0, le=LONGEST_SHORT_GAP_S)] = 8
    stuck_s: Seconds = 20
    plateau_s: Seconds = 900
    dropout_s: Seconds = 60
    short_gap_s: Annotated[int, Field(ge=4, le=LONGEST_SHORT_GAP_S)] = 25
    ground_gap_s: Seconds = 300
    max_gap_s: Seconds = 7200

    @model_validator(mode="after")
    def _limits_rise(self) -> Self:
        self.require_rising("short_gap_s", "dropout_s", "ground_gap_s", "max_gap_s")
        self.require_rising("egt_min_c", "egt_cold_c", "egt_lit_c", "egt_working_c", "egt_max_c")
        self.require_rising("n2_spike_pct", "n2_rate_pct_per_s")
        self.require_rising("egt_spike_c", "egt_rate_c_per_s")
        return self


class Limits(Section):
    n2_pct: Positive = 105
    egt_c: Positive = 950
