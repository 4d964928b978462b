"""When a part or an engine deserves attention."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from rotorlife.profile import Positive, Section

UNITS = ("flights", "hours", "days", "fraction")

_Left = Annotated[float, Field(ge=0)]


class Thresholds(Section):
    """A level is reached when what is left, in any of these units, is at or below its figure."""

    flights: _Left | None = None
    hours: _Left | None = None
    days: _Left | None = None
    fraction: Annotated[float, Field(ge=0, le=1)] | None = None

    @model_validator(mode="after")
    def _has_one(self) -> Self:
        if all(getattr(self, unit) is None for unit in UNITS):
            raise ValueError(f"give at least one of {', '.join(UNITS)}")
        return self


class Levels(Section):
    warning: Thresholds | None = None
    critical: Thresholds | None = None


DEFAULT_LEVELS = Levels(warning=Thresholds(flights=500), critical=Thresholds(flights=100))


class EngineAlerts(Section):
    costly_flight_ratio: Annotated[float, Field(gt=1)] = 10
    poor_data_share: Annotated[float, Field(gt=0, le=1)] = 0.2
    recent_days: Annotated[float, Field(gt=0, le=36_500)] = 7
    silent_hours: Positive = 72
    low_margin_c: float = 10


class PlanSettings(Section):
    run_flights: Annotated[int, Field(ge=0)] = 5000
    """How long an engine is meant to stay on the wing after a shop visit."""
