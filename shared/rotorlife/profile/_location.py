"""A location: its loads, and the mechanisms that damage it."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from rotorlife.life.equation import Table
from rotorlife.life.loads import tabulated_load, tabulated_temperature_c
from rotorlife.profile._dwell import Dwell, MonotoneDwell
from rotorlife.profile._fatigue import Fatigue, SafeLifeFatigue, StrainLifeFatigue, StressLifeFatigue
from rotorlife.profile._loads import EgtRatioTemperature, SpeedTable, StrainTable, Stress, Temperature, TemperatureTable
from rotorlife.profile._materials import Material
from rotorlife.profile._section import Section
from rotorlife.profile._thermal import ThermalDiscStress
from rotorlife.profile._uncertainty import Uncertainty

_CHECKED_SPEEDS_PCT = np.linspace(0, 200, 401)


class LarsonMillerCreep(Section):
    model: Literal["larson_miller"]
    curve: str | None = None
    stress_share: Annotated[float, Field(ge=0.05, le=1)] = 1


class Location(Section):
    material: str | None = None
    stress: Stress
    strain: StrainTable | None = None
    temperature: Temperature | None = None
    creep: LarsonMillerCreep | None = None
    fatigue: Fatigue | None = None
    dwell: Dwell | None = None
    uncertainty: Uncertainty | None = None
    reprice_balances: bool | None = None
    """`calibrate` sets it: an opening damage that does not name this profile belongs to other constants."""

    @model_validator(mode="after")
    def _models_have_their_inputs(self) -> Self:
        if self.dwell is not None and not isinstance(self.fatigue, StressLifeFatigue):
            raise ValueError('dwell adds cycles on an S-N curve, so it needs fatigue with model = "stress_life"')
        if self.creep is None and self.fatigue is None:
            raise ValueError("nothing damages this location; give it creep, fatigue or both")
        if self.creep is not None and (self.material is None or self.temperature is None):
            raise ValueError("creep needs a material and a temperature")
        if isinstance(self.fatigue, StrainLifeFatigue):
            if self.material is None or self.strain is None:
                raise ValueError("strain_life needs a material and a strain")
        elif self.strain is not None:
            raise ValueError('nothing uses strain; remove it, or give fatigue with model = "strain_life"')
        if isinstance(self.fatigue, StressLifeFatigue):
            if self.material is None or not isinstance(self.temperature, TemperatureTable):
                raise ValueError(
                    'stress_life needs a material and a temperature with model = "table": '
                    "cycles are counted on speed, so the referred stress must follow from speed alone"
                )
        elif self.creep is None and self.temperature is not None:
            raise ValueError("nothing uses temperature; remove it, or add creep")
        return self

    @model_validator(mode="after")
    def _loads_agree(self) -> Self:
        if isinstance(self.stress, ThermalDiscStress):
            if self.creep is not None or not isinstance(self.fatigue, SafeLifeFatigue):
                raise ValueError('thermal_disc stress serves fatigue with model = "safe_life", and nothing else')
            return self
        for name, load in (("strain", self.strain), ("temperature", self.temperature)):
            if isinstance(load, SpeedTable) and load.speed != self.stress.speed:
                raise ValueError(
                    f'stress and {name} follow different spools; give both speed = "n1" or neither, '
                    "since a location's cycles are counted on one speed"
                )
        return self

    @property
    def follows(self) -> Literal["n2", "n1", "thermal"]:
        """What its cycles are counted on. Only N2's are counted as the samples stream in."""
        return "thermal" if isinstance(self.stress, ThermalDiscStress) else self.stress.speed or "n2"

    def stress_rows(self) -> Table:
        """Speed in % and stress in MPa. Thermal stress has none."""
        assert not isinstance(self.stress, ThermalDiscStress)
        return self.stress.rows()

    def needs_egt(self, mechanism: str) -> bool:
        return mechanism == "creep" and isinstance(self.temperature, EgtRatioTemperature)

    def highest_tabulated_pct(self) -> float:
        """The speed above which one of its loads is extrapolated."""
        loads = (self.stress, self.strain, self.temperature)
        return min((load.n2_pct[-1] for load in loads if isinstance(load, SpeedTable)), default=np.inf)

    def require_suits(self, material: Material) -> None:
        """Raises a ValueError that begins with the key at fault."""
        if self.creep is not None:
            with _at("creep"):
                material.creep_curve(self.creep.curve)
        if isinstance(self.fatigue, StrainLifeFatigue):
            with _at("fatigue"):
                self.fatigue.inputs(material)
        if isinstance(self.fatigue, StressLifeFatigue):
            with _at("fatigue"):
                material.property_at("ultimate", self.fatigue.reference_c)
                self._require_referred_stress_rising(material)
            if isinstance(self.dwell, MonotoneDwell):
                with _at("dwell"):
                    self.dwell.require_damage_rising_with_stress(self.fatigue.curve.rows(), self.fatigue.exponent)

    def _require_referred_stress_rising(self, material: Material) -> None:
        assert isinstance(self.temperature, TemperatureTable)
        stresses, temperatures, highest = self.stress_rows(), self.temperature.rows(), 0.0
        for n2_pct in np.unique(np.concatenate([_CHECKED_SPEEDS_PCT, stresses[:, 0], temperatures[:, 0]])):
            stress_mpa = tabulated_load(n2_pct, stresses)
            ultimate_mpa = material.ultimate_mpa(tabulated_temperature_c(n2_pct, temperatures))
            share = stress_mpa / ultimate_mpa if stress_mpa < ultimate_mpa else 1.0
            if share < highest:
                raise ValueError(
                    f"the referred stress falls at {n2_pct:g}%, where the material gains strength faster than the "
                    "stress rises; cycles are counted on speed, so it must not"
                )
            highest = share


@contextmanager
def _at(key: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{key}: {error}") from None
