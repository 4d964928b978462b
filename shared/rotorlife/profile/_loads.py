"""Stress, strain and temperature at a location."""

from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from rotorlife.life.equation import Table
from rotorlife.profile._section import MetalC, Section, StressMpa, Tabulated
from rotorlife.profile._thermal import ThermalDiscStress

# A table that ends below this was written in fractions of rated speed.
_LOWEST_LAST_PCT = 20

# N2 is None, so that saying so does not change a profile's hash.
Speed = Annotated[Literal["n1"] | None, BeforeValidator(lambda value: None if value == "n2" else value)]


class SpeedTable(Tabulated):
    model: Literal["table"]
    speed: Speed = None
    n2_pct: Annotated[list[Annotated[float, Field(ge=0, le=200)]], Field(min_length=1)]
    """Of the spool that `speed` names. For N1 it may be written `n1_pct`."""

    @model_validator(mode="before")
    @classmethod
    def _takes_n1_pct(cls, written: object) -> object:
        if not isinstance(written, dict) or "n1_pct" not in written:
            return written
        if "n2_pct" in written or written.get("speed", "n1") != "n1":
            raise ValueError("n1_pct makes this a table on N1, so leave out n2_pct and any other speed")
        return {"n2_pct" if key == "n1_pct" else key: value for key, value in written.items()} | {"speed": "n1"}

    @model_validator(mode="after")
    def _rises_with_speed(self) -> Self:
        if self.n2_pct[-1] < _LOWEST_LAST_PCT:
            raise ValueError(f"n2_pct ends at {self.n2_pct[-1]:g}; give speeds in percent of rated speed")
        key, values = self.columns()[1]
        for n2_pct, (lower, higher) in zip(self.n2_pct[1:], pairwise(values), strict=True):
            if higher < lower:
                raise ValueError(
                    f"{key} falls from {lower:g} to {higher:g} at {n2_pct:g}%; "
                    "cycles are counted on speed, so a load must not fall as speed rises"
                )
        return self


class LoadTable(SpeedTable):
    @model_validator(mode="after")
    def _can_cycle(self) -> Self:
        key, values = self.columns()[1]
        if values[-1] == (values[0] if self.n2_pct[0] == 0 else 0):
            raise ValueError(f"{key} is the same at every speed as at rest; it must rise with speed")
        return self


class SpeedSquaredStress(Section):
    model: Literal["speed_squared"]
    speed: Speed = None
    reference_mpa: StressMpa

    def rows(self) -> Table:
        return np.array([[100.0, self.reference_mpa]])


class StressTable(LoadTable):
    mpa: list[Annotated[float, Field(ge=0, le=10_000)]]


class StrainTable(LoadTable):
    # The bound refuses a strain in percent.
    strain: list[Annotated[float, Field(ge=0, le=0.05)]]


class EgtRatioTemperature(Section):
    model: Literal["egt_ratio"]
    beta: Annotated[float, Field(ge=0.3, le=3)]


class TemperatureTable(SpeedTable):
    temperature_c: list[MetalC]


Stress = Annotated[SpeedSquaredStress | StressTable | ThermalDiscStress, Field(discriminator="model")]
Temperature = Annotated[EgtRatioTemperature | TemperatureTable, Field(discriminator="model")]
