"""The life models of a profile, as functions on arrays. They return shares of life, and 1 uses up the location.

A second or a cycle costs at most that, and exactly that in overload, where the stress reaches the material's strength.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import numpy.typing as npt

from rotorlife.accumulator._kernel.creep import larson_miller_per_s
from rotorlife.arrays import Floats
from rotorlife.compiled.jit import as_input
from rotorlife.life.creep import falling_branch, larson_miller_life_h, master_curve_life_h
from rotorlife.life.dwell import added_cycles, monotone_k, polynomial_k, polynomial_turning_stresses
from rotorlife.life.equation import Quantity
from rotorlife.life.loads import egt_ratio_temperature_c, tabulated_load, tabulated_temperature_c
from rotorlife.life.safe_life import extended_sn_slopes, sn_damage, zero_based_stress_mpa
from rotorlife.life.strain_life import corrected_strength_exponent, morrow_life_cycles
from rotorlife.life.strength import referred_stress_mpa
from rotorlife.profile import (
    EgtRatioTemperature,
    Location,
    Material,
    MonotoneDwell,
    Profile,
    SafeLifeFatigue,
    SpeedSquaredStress,
    StrainLifeFatigue,
    StressLifeFatigue,
    StressPolynomial,
    TemperatureTable,
)

OVERLOAD_DAMAGE = 1.0


class Creep:
    """Called with N2 and EGT, it gives the damage of one second, or 0 if it needs EGT and that is NaN."""

    def __init__(self, location: Location, material: Material | None) -> None:
        assert location.creep
        assert material
        self._location, self._material, self._curve = location, material, material.creep_curve(location.creep.curve)
        self._stresses = location.stress_rows() * [1, location.creep.stress_share]
        self._highest_mpa = material.highest_creep_mpa(self._curve)
        self._sound_pct = self._sound_c = -np.inf  # No overload up to these.
        self.follows_egt = location.needs_egt("creep")
        self._knows_its_tests = bool(self._curve.tested_mpa or self._curve.tested_c)

    def __call__(self, n2_pct: Floats, egt_c: Floats) -> Floats:
        per_s = self._per_s(n2_pct, egt_c)
        # Looking up the strength for each second would take longer than all the rest.
        top_pct = np.fmax.reduce(n2_pct, initial=self._sound_pct)
        top_c = np.fmax.reduce(egt_c, initial=self._sound_c)
        if (top_pct, top_c) != (self._sound_pct, self._sound_c):
            if self._strength_left_mpa(top_pct, top_c) > 0:
                self._sound_pct, self._sound_c = top_pct, top_c
            else:
                per_s[self._strength_left_mpa(n2_pct, egt_c) <= 0] = OVERLOAD_DAMAGE
        return per_s

    def is_untested(self, n2_pct: Floats, egt_c: Floats) -> npt.NDArray[np.bool_]:
        if not self._knows_its_tests:
            return np.zeros(len(n2_pct), bool)
        return self._curve.is_untested(*self._loads(n2_pct, egt_c))

    def _per_s(self, n2_pct: Floats, egt_c: Floats) -> Floats:
        curve, temperature = self._curve, self._location.temperature
        if isinstance(curve, StressPolynomial):
            life_h = master_curve_life_h(
                *self._on_curve(n2_pct, egt_c), curve.coefficients, curve.constant, self._branch
            )
        elif isinstance(temperature, EgtRatioTemperature) and isinstance(self._location.stress, SpeedSquaredStress):
            per_s = np.empty(len(n2_pct))
            constants = self._stresses[0, 1], float(curve.lowest_mpa), temperature.beta, tuple(curve.coefficients)
            larson_miller_per_s(as_input(n2_pct), as_input(egt_c), *constants, per_s)
            return per_s
        else:
            life_h = larson_miller_life_h(*self._on_curve(n2_pct, egt_c), curve.coefficients)
        return np.where(np.isnan(life_h), 0, np.minimum(OVERLOAD_DAMAGE, 1 / (3600 * life_h)))

    @cached_property
    def _branch(self) -> tuple[float, float]:
        branch = falling_branch(self._curve.coefficients, self._curve.lowest_mpa, self._highest_mpa)
        assert branch
        return branch

    def _on_curve(self, n2_pct: Floats, egt_c: Floats) -> tuple[Floats, Floats]:
        stress_mpa, metal_c = self._loads(n2_pct, egt_c)
        return stress_mpa.clip(self._curve.lowest_mpa, self._highest_mpa), metal_c

    def _loads(self, n2_pct: Quantity, egt_c: Quantity) -> tuple[Quantity, Quantity]:
        """The stress in MPa, and the metal's temperature."""
        stress_mpa, temperature = tabulated_load(n2_pct, self._stresses), self._location.temperature
        if isinstance(temperature, EgtRatioTemperature):
            return stress_mpa, egt_ratio_temperature_c(egt_c, temperature.beta)
        assert temperature
        return stress_mpa, tabulated_temperature_c(n2_pct, temperature.rows())

    def _strength_left_mpa(self, n2_pct: Quantity, egt_c: Quantity) -> Quantity:
        """By the lowest strength up to the temperature: some alloys gain with heat, which must not end an overload."""
        stress_mpa, metal_c = self._loads(n2_pct, egt_c)
        strength_mpa = np.minimum(self._highest_mpa, self._material.ultimate_mpa(metal_c))
        if self._material.ultimate is not None:
            known_c, known_mpa = self._material.ultimate.rows().T
            passed = np.maximum(np.searchsorted(known_c, metal_c) - 1, 0)
            strength_mpa = np.minimum(strength_mpa, np.minimum.accumulate(known_mpa)[passed])
        return np.where(np.isnan(metal_c), np.nan, strength_mpa - stress_mpa)


class SnFatigue:
    """Safe life and stress life. Called with a cycle's low and high N2, it gives the damage on an S-N curve."""

    def __init__(self, location: Location, material: Material | None) -> None:
        fatigue = location.fatigue
        assert isinstance(fatigue, SafeLifeFatigue | StressLifeFatigue)
        self._location, self._material, self.exponent = location, material, fatigue.exponent
        if isinstance(fatigue, SafeLifeFatigue):
            self.curve, self.strength_mpa = fatigue.safe_curve(), fatigue.ultimate_mpa / fatigue.ultimate_divisor
            self._temperatures = None
        else:
            assert isinstance(location.temperature, TemperatureTable)
            assert material
            self.curve, self.strength_mpa = fatigue.curve.rows(), material.ultimate_mpa(fatigue.reference_c)
            self._temperatures = location.temperature.rows()

    def __call__(self, low_pct: Floats, high_pct: Floats) -> Floats:
        high_mpa = self.stress_mpa(high_pct)
        return self.of_stresses(np.minimum(self.stress_mpa(low_pct), high_mpa), high_mpa)

    def of_stresses(self, low_mpa: Floats, high_mpa: Floats) -> Floats:
        damage = self.zero_based_damage(zero_based_stress_mpa(low_mpa, high_mpa, self.strength_mpa))
        return np.where(np.maximum(high_mpa, -low_mpa) >= self.strength_mpa, OVERLOAD_DAMAGE, damage)

    @cached_property
    def _stresses(self) -> Floats:
        return self._location.stress_rows()

    def stress_mpa(self, n2_pct: Floats) -> Floats:
        """The stress to look up on the curve: referred to the curve's temperature, except for a safe life."""
        stress_mpa: Floats = tabulated_load(n2_pct, self._stresses)
        if self._temperatures is None or self._material is None:
            return stress_mpa
        ultimate_mpa = self._material.ultimate_mpa(tabulated_temperature_c(n2_pct, self._temperatures))
        return np.where(ultimate_mpa > 0, referred_stress_mpa(stress_mpa, ultimate_mpa, self.strength_mpa), np.inf)

    def zero_based_damage(self, stress_mpa: Floats) -> Floats:
        return np.asarray(np.minimum(OVERLOAD_DAMAGE, sn_damage(stress_mpa, self.curve, self.exponent)))


class StrainFatigue:
    """Called with a cycle's low and high N2, it gives the damage by the improved Morrow equation."""

    def __init__(self, location: Location, material: Material | None) -> None:
        assert isinstance(location.fatigue, StrainLifeFatigue)
        assert location.strain
        assert material
        self._stresses, self._strains = location.stress_rows(), location.strain.rows()
        self._inputs = location.fatigue.inputs(material)

    def __call__(self, low_pct: Floats, high_pct: Floats) -> Floats:
        (coefficient_mpa, b, ductility, c), modulus_mpa, limit_mpa, knockdown, overload_mpa = self._inputs
        high_mpa = tabulated_load(high_pct, self._stresses)
        net_strength_mpa = coefficient_mpa - 0.5 * (tabulated_load(low_pct, self._stresses) + high_mpa)
        if knockdown < 1:
            b = corrected_strength_exponent(b, net_strength_mpa, limit_mpa, knockdown)
        strain_range = tabulated_load(high_pct, self._strains) - tabulated_load(low_pct, self._strains)
        life_cycles = morrow_life_cycles(strain_range, net_strength_mpa / modulus_mpa, b, ductility, c)
        is_overloaded = (high_mpa >= overload_mpa) | (net_strength_mpa <= limit_mpa) | (life_cycles <= 1)
        return np.where(is_overloaded, OVERLOAD_DAMAGE, 1 / life_cycles)


class Dwell:
    """Called with a hold's N2 and its seconds, it gives the damage of the cycles that the hold adds."""

    def __init__(self, location: Location, material: Material | None) -> None:
        assert location.dwell
        self._dwell, self._fatigue = location.dwell, SnFatigue(location, material)

    def __call__(self, n2_pct: Floats, hold_s: Floats) -> Floats:
        stress_mpa = np.minimum(self._fatigue.stress_mpa(n2_pct), self._fatigue.strength_mpa)
        damage = np.maximum(
            self._damage(stress_mpa, hold_s), OVERLOAD_DAMAGE * (stress_mpa == self._fatigue.strength_mpa)
        )
        # A hold costs no less than at any lower stress.
        for peak_mpa in self._possible_peaks_mpa(self._nearest_tested(stress_mpa, hold_s)[1]):
            damage = np.maximum(damage, self._damage(np.minimum(peak_mpa, stress_mpa), hold_s))
        return np.asarray(damage)

    def _possible_peaks_mpa(self, tested_s: Floats) -> list[Quantity]:
        """Where the damage may turn over as stress rises. The monotone form cannot."""
        dwell, curve = self._dwell, self._fatigue.curve
        if isinstance(dwell, MonotoneDwell):
            return []
        peaks_mpa: list[Quantity] = [*dwell.tested_mpa, *curve[:, 0]]
        for slope in extended_sn_slopes(curve, self._fatigue.exponent):
            peaks_mpa += polynomial_turning_stresses(tested_s, dwell.coefficients, slope)
        return [np.fmax(peak_mpa, dwell.tested_mpa[0]) for peak_mpa in peaks_mpa]

    def is_untested(self, n2_pct: Floats, hold_s: Floats) -> npt.NDArray[np.bool_]:
        stress_mpa = self._fatigue.stress_mpa(n2_pct)
        tested_mpa, tested_s = self._nearest_tested(stress_mpa, hold_s)
        return np.asarray((stress_mpa != tested_mpa) | (hold_s != tested_s))

    def _nearest_tested(self, stress_mpa: Floats, hold_s: Floats) -> tuple[Floats, Floats]:
        (lowest_mpa, highest_mpa), (shortest_s, longest_s) = self._dwell.tested_mpa, self._dwell.tested_s
        return stress_mpa.clip(lowest_mpa, highest_mpa), hold_s.clip(shortest_s, longest_s)

    def _damage(self, stress_mpa: Floats, hold_s: Floats) -> Floats:
        """Outside the tests, K is that of the nearest tested stress and time."""
        tested_mpa, tested_s = self._nearest_tested(stress_mpa, hold_s)
        k_of = monotone_k if isinstance(self._dwell, MonotoneDwell) else polynomial_k
        cycles = added_cycles(k_of(tested_mpa, tested_s, self._dwell.coefficients), tested_s, hold_s)
        return np.asarray(cycles * self._fatigue.zero_based_damage(stress_mpa))


Model = Creep | SnFatigue | StrainFatigue | Dwell

# By the `model` of a location's `creep`, `fatigue` or `dwell`.
_MODELS: dict[str, Callable[[Location, Material | None], Model]] = {
    "larson_miller": Creep,
    "safe_life": SnFatigue,
    "stress_life": SnFatigue,
    "strain_life": StrainFatigue,
    "polynomial": Dwell,
    "monotone": Dwell,
}


def models_of(profile: Profile) -> list[Model]:
    """One for each of the profile's accounts."""
    models = []
    for account in profile.accounts():
        location = profile.location_of(account)
        make = _MODELS[getattr(location, account.mechanism).model]
        models.append(make(location, profile.materials.get(location.material or "")))
    return models
