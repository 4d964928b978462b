"""The fatigue models of a location."""

from itertools import pairwise
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from rotorlife.life.equation import Table
from rotorlife.life.rig_tests import safe_lives
from rotorlife.life.safe_life import STANDARD_EXPONENT, sn_damage
from rotorlife.life.strain_life import StrainLifeConstants, constants_from_tensile_data
from rotorlife.profile._materials import Material
from rotorlife.profile._section import MetalC, Positive, Section, StressMpa, Tabulated

Cycles = Annotated[float, Field(ge=1)]
Exponent = Annotated[float, Field(ge=1, le=30)]
Share = Annotated[float, Field(ge=0.05, le=1)]


class SnCurve(Tabulated):
    mpa: Annotated[list[StressMpa], Field(min_length=2)]
    cycles: list[Annotated[float, Field(ge=1, le=1e15)]]

    @model_validator(mode="after")
    def _life_falls(self) -> Self:
        for mpa, (longer, shorter) in zip(self.mpa[1:], pairwise(self.cycles), strict=True):
            if shorter >= longer:
                raise ValueError(f"cycles must fall as stress rises, but {shorter:g} at {mpa:g} MPa follows {longer:g}")
        return self


class RigTests(Section):
    cycles: list[Cycles] = Field(default_factory=list)
    burst_cycles: list[Cycles] = Field(default_factory=list)
    stress_factor: float

    @model_validator(mode="after")
    def _give_a_life(self) -> Self:
        self.safe_cycles()
        return self

    def safe_cycles(self) -> float:
        return min(safe_lives(self.cycles, self.stress_factor, self.burst_cycles))


class SafeLifeFatigue(Section):
    model: Literal["safe_life"]
    standard_cycle_mpa: Annotated[float, Field(ge=1)]
    ultimate_mpa: Annotated[float, Field(le=10_000)]
    ultimate_divisor: Annotated[float, Field(ge=1, le=2)] = 1
    exponent: Exponent = STANDARD_EXPONENT
    curve: SnCurve | None = None
    safe_cycles: Cycles | None = None
    tests: RigTests | None = None

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        self.require_one_of("safe_cycles", "tests")
        self.require_rising("standard_cycle_mpa", "ultimate_mpa")
        if self.standard_cycle_mpa >= self.ultimate_mpa / self.ultimate_divisor:
            raise ValueError("standard_cycle_mpa must be below ultimate_mpa / ultimate_divisor")
        if self.curve is not None and not self.curve.mpa[0] <= self.standard_cycle_mpa <= self.curve.mpa[-1]:
            raise ValueError(f"standard_cycle_mpa ({self.standard_cycle_mpa:g}) must lie within the curve's stresses")
        return self

    def safe_life_cycles(self) -> float:
        """Fr, in standard cycles."""
        if self.tests is not None:
            return self.tests.safe_cycles()
        assert self.safe_cycles is not None
        return self.safe_cycles

    def safe_curve(self) -> Table:
        """The S-N curve, moved along the life axis until the standard cycle has the safe life."""
        if self.curve is None:
            return np.array([[self.standard_cycle_mpa, self.safe_life_cycles()]])
        rows = self.curve.rows()
        rows[:, 1] *= self.safe_life_cycles() * sn_damage(self.standard_cycle_mpa, rows, self.exponent)
        return rows


class StressLifeFatigue(Section):
    model: Literal["stress_life"]
    reference_c: MetalC
    curve: SnCurve
    exponent: Exponent = STANDARD_EXPONENT


class MeasuredConstants(Section):
    strength_coefficient_mpa: Annotated[float, Field(ge=100, le=20_000)]
    strength_exponent: Annotated[float, Field(ge=-0.5, le=-0.01)]
    ductility_coefficient: Annotated[Positive, Field(le=5)]
    ductility_exponent: Annotated[float, Field(ge=-2)]

    @model_validator(mode="after")
    def _plastic_line_is_steeper(self) -> Self:
        self.require_rising("ductility_exponent", "strength_exponent")
        return self


class StrainLifeInputs(NamedTuple):
    constants: StrainLifeConstants
    modulus_mpa: float
    fatigue_limit_mpa: float  # 0 where nothing is knocked down, and so it plays no part.
    knockdown: float
    overload_mpa: float


class StrainLifeFatigue(Section):
    model: Literal["strain_life"]
    properties_at_c: MetalC
    size_factor: Share = 0.5
    surface_factor: Share = 0.6
    measured: MeasuredConstants | None = None

    def inputs(self, material: Material) -> StrainLifeInputs:
        """Raises ValueError if the material cannot supply them."""
        at_c, knockdown = self.properties_at_c, self.size_factor * self.surface_factor
        modulus_mpa = material.property_at("modulus", at_c)
        limit_mpa = material.property_at("fatigue_limit", at_c) if knockdown < 1 else 0.0
        if self.measured is not None:
            constants = StrainLifeConstants(**self.measured.model_dump())
            overload_mpa = constants.strength_coefficient_mpa
        else:
            ultimate_mpa, strain = (material.property_at(key, at_c) for key in ("ultimate", "fracture_strain"))
            if material.fracture_stress is None:
                overload_mpa = ultimate_mpa * (1 + strain)
            elif (overload_mpa := material.property_at("fracture_stress", at_c)) < ultimate_mpa:
                raise ValueError("the material's fracture_stress, a true stress, must not be below its ultimate")
            try:
                constants = constants_from_tensile_data(ultimate_mpa, modulus_mpa, overload_mpa, strain)
            except ValueError as error:
                raise ValueError(f"at {at_c:g} °C {error}; check the material, or give measured constants") from None
        if limit_mpa >= overload_mpa:
            raise ValueError(f"the material's fatigue_limit ({limit_mpa:g}) must be below {overload_mpa:g} MPa")
        return StrainLifeInputs(constants, modulus_mpa, limit_mpa, knockdown, overload_mpa)


Fatigue = Annotated[SafeLifeFatigue | StressLifeFatigue | StrainLifeFatigue, Field(discriminator="model")]
