"""Material properties, and the built-in materials."""

import tomllib
from functools import cache
from importlib.resources import files
from typing import Annotated, Literal, Self

import numpy as np
import numpy.typing as npt
from pydantic import Field, model_validator

from rotorlife.arrays import Floats
from rotorlife.life.creep import falling_branch
from rotorlife.life.strength import fitted_ultimate_mpa, tabulated_ultimate_mpa
from rotorlife.profile._section import MetalC, Name, Positive, Section, StressMpa, Tabulated


class PropertyTable(Tabulated):
    temperature_c: Annotated[list[MetalC], Field(min_length=1)]


class StrengthTable(PropertyTable):
    mpa: list[StressMpa]


class ModulusTable(PropertyTable):
    # The bounds refuse GPa and Pa.
    mpa: list[Annotated[float, Field(ge=10_000, le=1_000_000)]]


class DuctilityTable(PropertyTable):
    strain: list[Annotated[float, Field(gt=0, le=2)]]


class StrengthFit(Section):
    cold_mpa: StressMpa
    coefficient: Positive
    exponent: Annotated[float, Field(gt=0, le=20)]


class RuptureCurve(Section):
    """A lower stress is charged as `lowest_mpa`. One of `highest_mpa` or more is an overload."""

    lowest_mpa: StressMpa = 1
    highest_mpa: StressMpa | None = None
    tested_mpa: Annotated[list[StressMpa], Field(min_length=2, max_length=2)] | None = None
    tested_c: Annotated[list[MetalC], Field(min_length=2, max_length=2)] | None = None

    @model_validator(mode="after")
    def _ranges_rise(self) -> Self:
        for key in ("tested_mpa", "tested_c"):
            if (ends := getattr(self, key)) is not None and ends[0] > ends[1]:
                raise ValueError(f"{key} must be [lowest, highest]")
        return self

    def is_untested(self, stress_mpa: Floats, metal_c: Floats) -> npt.NDArray[np.bool_]:
        """Whether each state lies outside a tested range that the curve states."""
        is_outside = np.zeros(np.shape(stress_mpa), bool)
        for values, ends in ((stress_mpa, self.tested_mpa), (metal_c, self.tested_c)):
            if ends is not None:
                is_outside |= (values < ends[0]) | (values > ends[1])
        return is_outside


class LifePolynomial(RuptureCurve):
    model: Literal["life_polynomial"]
    coefficients: Annotated[list[float], Field(min_length=5, max_length=5)]

    def is_sound(self, highest_mpa: float) -> bool:
        lg_stress = np.linspace(np.log10(self.lowest_mpa), np.log10(highest_mpa), 1000)
        numerator = np.polynomial.Polynomial(self.coefficients[1:])(lg_stress)
        return bool((np.diff(numerator) < 0).all() and numerator[-1] > 0)


class StressPolynomial(RuptureCurve):
    model: Literal["stress_polynomial"]
    coefficients: Annotated[list[float], Field(min_length=4, max_length=4)]
    constant: Annotated[float, Field(gt=0, le=100)]

    def is_sound(self, highest_mpa: float) -> bool:
        return falling_branch(self.coefficients, self.lowest_mpa, highest_mpa) is not None


class Material(Section):
    ultimate: StrengthTable | None = None
    ultimate_fit: StrengthFit | None = None
    modulus: ModulusTable | None = None
    fatigue_limit: StrengthTable | None = None
    fracture_stress: StrengthTable | None = None
    fracture_strain: DuctilityTable | None = None
    creep: dict[Name, Annotated[LifePolynomial | StressPolynomial, Field(discriminator="model")]] = Field(
        default_factory=dict
    )
    default_creep: str | None = None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        # Rupture tests give no tensile strength, and creep needs none where each curve says what an overload is.
        is_bounded = bool(self.creep) and all(curve.highest_mpa for curve in self.creep.values())
        if self.ultimate or self.ultimate_fit or not is_bounded:
            self.require_one_of("ultimate", "ultimate_fit")
        if self.default_creep is not None and self.default_creep not in self.creep:
            raise ValueError(f'default_creep is "{self.default_creep}", but there is no creep curve of that name')
        for name, curve in self.creep.items():
            highest_mpa = self.highest_creep_mpa(curve)
            if not (curve.lowest_mpa < highest_mpa and curve.is_sound(highest_mpa)):
                raise ValueError(
                    f"creep.{name} must give a life that falls as stress and temperature rise, all the way from "
                    f"{curve.lowest_mpa:g} to {highest_mpa:g} MPa; check the coefficients, or narrow the range with "
                    "lowest_mpa and highest_mpa"
                )
        return self

    def ultimate_mpa(self, temperature_c: float) -> float:
        if self.ultimate is not None:
            return tabulated_ultimate_mpa(temperature_c, self.ultimate.rows())
        if self.ultimate_fit is None:
            return np.inf
        return fitted_ultimate_mpa(temperature_c, **self.ultimate_fit.model_dump())

    def highest_creep_mpa(self, curve: RuptureCurve) -> float:
        strongest_mpa = self.ultimate_mpa(0) if self.ultimate is None else max(self.ultimate.mpa)
        return min(strongest_mpa, curve.highest_mpa or np.inf)

    def creep_curve(self, name: str | None) -> LifePolynomial | StressPolynomial:
        """The curve of this name, the default one, or the only one. Raises ValueError."""
        if not self.creep:
            raise ValueError("the material has no creep curve")
        name = name or self.default_creep or (next(iter(self.creep)) if len(self.creep) == 1 else None)
        if name is None or name not in self.creep:
            raise ValueError(f"curve must be one of the material's: {', '.join(sorted(self.creep))}")
        return self.creep[name]

    def property_at(self, key: str, temperature_c: float) -> float:
        """Interpolated, never extrapolated; a single row holds at every temperature. Raises ValueError."""
        if key == "ultimate" and self.ultimate_fit is not None:
            if (ultimate_mpa := self.ultimate_mpa(temperature_c)) <= 0:
                raise ValueError(f"the material has no strength left at {temperature_c:g} °C")
            return ultimate_mpa
        table: PropertyTable | None = getattr(self, key)
        if table is None:
            raise ValueError(f"the material has no {key} table")
        known_c, values = table.rows().T
        if len(known_c) > 1 and not known_c[0] <= temperature_c <= known_c[-1]:
            raise ValueError(
                f"the material's {key} is known from {known_c[0]:g} to {known_c[-1]:g} °C, not at {temperature_c:g} °C"
            )
        return float(np.interp(temperature_c, known_c, values))


@cache
def builtin_materials() -> dict[str, Material]:
    return {
        entry.name.removesuffix(".toml"): Material.model_validate(tomllib.loads(entry.read_text(encoding="utf-8")))
        for entry in (files("rotorlife") / "data" / "materials").iterdir()
    }
