"""How snapshots are taken and corrected, and what counts as a change in them. docs/trends.md explains each key."""

from typing import Annotated

from pydantic import Field

from rotorlife.profile._section import Positive, Section


class SteadyRanges(Section):
    """How far each channel may range within a cruise snapshot."""

    altitude_ft: Positive = 150
    mach: Positive = 0.008
    tat_c: Positive = 1.1
    n1_pct: Positive = 1.6
    n2_pct: Positive = 0.9
    egt_c: Positive = 18


class Trends(Section):
    cruise_above_ft: Annotated[float, Field(ge=-2000, le=60_000)] = 15_000
    steady: SteadyRanges = SteadyRanges()
    egt_exponent: Annotated[float, Field(ge=0, le=1.5)] = 1
    fuel_exponent: Annotated[float, Field(ge=0, le=1.5)] = 0.5
    flat_rating_c: Annotated[float, Field(ge=-20, le=60)] = 30
    rated_n1_pct: Annotated[float, Field(ge=50, le=125)] | None = None
    egt_c_per_fuel_pct: Annotated[float, Field(ge=1, le=50)] | None = None
    fuel_follows_share: Annotated[float, Field(gt=0, lt=1)] = 0.35
    step_c: Positive = 6
    drift_c: Positive = 3
    large_fall_c: Positive = 10
    cusum_allowance: Positive = 0.5
    cusum_limit: Positive = 8


DEFAULT_TRENDS = Trends()
