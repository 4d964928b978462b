"""The axis of a matrix: speed, or the stress at one location."""

import numpy as np

from rotorlife.arrays import Floats
from rotorlife.errors import ConfigError
from rotorlife.life.loads import tabulated_load, tabulated_temperature_c
from rotorlife.life.safe_life import zero_based_stress_mpa
from rotorlife.life.strength import referred_stress_mpa
from rotorlife.profile import Profile, SafeLifeFatigue, StressLifeFatigue, TemperatureTable
from rotorlife.spectrum._iso_life import equivalent_speed

_SPEED_BIN_PCT = 5.0
_BINS_UP_TO_RATED_SPEED = 25
_ROUND_NUMBERS = np.outer(10.0 ** np.arange(-2, 4), [1, 2, 5]).ravel()


class SpeedScale:
    unit, quantity, usual_bin = "pct", "N2", _SPEED_BIN_PCT
    has_zero_based = True

    def of(self, n2_pct: Floats) -> Floats:
        return n2_pct

    def zero_based(self, valley: Floats, peak: Floats) -> Floats:
        return np.asarray(100 * equivalent_speed(valley / 100, peak / 100))


class StressScale:
    """The stress that the location's S-N curve takes: for `stress_life`, referred to the curve's temperature."""

    unit = "mpa"

    def __init__(self, profile: Profile, name: str) -> None:
        locations = {f"{part}.{key}": location for part, key, location in profile.locations()}
        if name not in locations:
            raise ConfigError(
                f'profile {profile.name} has no location "{name}" that follows N2; it has {", ".join(locations)}'
            )
        location, self.quantity = locations[name], f"stress at {name}"
        fatigue, stresses = location.fatigue, location.stress_rows()
        self._speeds_pct = np.union1d(np.arange(profile.cleaning.n2_max_pct * 100 + 1) / 100, stresses[:, 0])
        self._stress_mpa = np.array([tabulated_load(n2_pct, stresses) for n2_pct in self._speeds_pct])
        self._strength_mpa = np.nan
        if isinstance(fatigue, SafeLifeFatigue):
            self._strength_mpa = fatigue.ultimate_mpa / fatigue.ultimate_divisor
        elif isinstance(fatigue, StressLifeFatigue):
            assert isinstance(location.temperature, TemperatureTable)
            material, temperatures = profile.materials[str(location.material)], location.temperature.rows()
            ultimate_mpa = np.array(
                [material.ultimate_mpa(tabulated_temperature_c(n2_pct, temperatures)) for n2_pct in self._speeds_pct]
            )
            self._strength_mpa = material.ultimate_mpa(fatigue.reference_c)
            # An overload is shown at the strength.
            ultimate_mpa = np.maximum(ultimate_mpa, self._stress_mpa)
            self._stress_mpa = referred_stress_mpa(self._stress_mpa, ultimate_mpa, self._strength_mpa)
            self.quantity += f", referred to {fatigue.reference_c:g} °C"
        self.has_zero_based = bool(np.isfinite(self._strength_mpa))
        least_bin = self.of(np.array(100.0)) / _BINS_UP_TO_RATED_SPEED
        self.usual_bin = float(_ROUND_NUMBERS[np.searchsorted(_ROUND_NUMBERS, least_bin)])

    def of(self, n2_pct: Floats) -> Floats:
        return np.asarray(np.interp(n2_pct, self._speeds_pct, self._stress_mpa))

    def zero_based(self, valley: Floats, peak: Floats) -> Floats:
        """Goodman. A peak at or above the strength stands for itself."""
        if not self.has_zero_based:
            return np.full(len(peak), np.nan)
        return np.asarray(
            zero_based_stress_mpa(np.where(peak < self._strength_mpa, valley, 0), peak, self._strength_mpa)
        )


def scale_of(profile: Profile, location: str | None) -> SpeedScale | StressScale:
    return SpeedScale() if location is None else StressScale(profile, location)
