"""What counts as a hold, and what a hold costs at a location."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from rotorlife.life.equation import Table
from rotorlife.life.safe_life import sn_slopes
from rotorlife.profile._section import Positive, Section, StressMpa

LONGEST_TESTED_HOLD_S = 86_400

# exp(g·t) at the longest tested hold stays below e to this power.
_MOST_GROWTH = 50


class Holds(Section):
    range_pct: Annotated[float, Field(ge=0, le=5)] = 0.3


class TestedDwell(Section):
    advisory: bool
    tested_mpa: Annotated[list[StressMpa], Field(min_length=2, max_length=2)]
    tested_s: Annotated[list[Annotated[Positive, Field(le=LONGEST_TESTED_HOLD_S)]], Field(min_length=2, max_length=2)]

    @model_validator(mode="after")
    def _ranges_rise(self) -> Self:
        for key in ("tested_mpa", "tested_s"):
            lowest, highest = getattr(self, key)
            if lowest > highest:
                raise ValueError(f"{key} must be [lowest, highest]")
        return self


class PolynomialDwell(TestedDwell):
    model: Literal["polynomial"]
    coefficients: Annotated[list[Annotated[float, Field(ge=-1e12, le=1e12)]], Field(min_length=6, max_length=6)]


class MonotoneDwell(TestedDwell):
    model: Literal["monotone"]
    scale: Annotated[Positive, Field(le=1e30)]
    hold_exponent: Annotated[Positive, Field(le=10)]
    growth_per_s: Annotated[float, Field(ge=0)]
    stress_exponent: Annotated[float, Field(ge=-50, le=50)]

    @model_validator(mode="after")
    def _stays_finite(self) -> Self:
        if self.growth_per_s * self.tested_s[1] > _MOST_GROWTH:
            raise ValueError(f"growth_per_s times the longest tested hold must not exceed {_MOST_GROWTH}")
        return self

    @property
    def coefficients(self) -> list[float]:
        return [self.scale, self.hold_exponent, self.growth_per_s, self.stress_exponent]

    def require_damage_rising_with_stress(self, curve: Table, exponent: float) -> None:
        """K may fall with stress, but no faster than the plain life does."""
        lowest_mpa, highest_mpa = self.tested_mpa
        slopes = sn_slopes(curve)
        met = list(slopes[(curve[1:, 0] > lowest_mpa) & (curve[:-1, 0] < highest_mpa)])
        if lowest_mpa < curve[0, 0]:
            met.append(min(slopes[0], exponent))
        if highest_mpa > curve[-1, 0]:
            met.append(max(slopes[-1], exponent))
        if met and self.stress_exponent < -min(met):
            raise ValueError(
                f"stress_exponent must be at least {-min(met):.4f} with this S-N curve, "
                "or a hold would do less damage at a higher stress"
            )


Dwell = Annotated[PolynomialDwell | MonotoneDwell, Field(discriminator="model")]
