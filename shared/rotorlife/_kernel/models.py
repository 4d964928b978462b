"""The damage of one second or one cycle. Both are finite and not negative, and 1 uses up the part."""

import numpy as np
import numpy.typing as npt

from rotorlife._kernel.jit import Record, compiled, inlined
from rotorlife.life.creep import larson_miller_life_h
from rotorlife.life.loads import egt_ratio_temperature_c, speed_squared_stress_mpa
from rotorlife.life.safe_life import standard_cycles, zero_based_stress_mpa

# Returned in place of a damage when the stress reaches the material's strength.
OVERLOADED = np.inf


@inlined
def _ultimate_mpa(model: Record, curves: npt.NDArray[np.float64], temperature_c: float) -> float:
    """Interpolated. Level below the table, and above it falling at the last slope, which is the cautious side."""
    upper = model.ultimate_last
    while upper > model.ultimate_first + 1 and temperature_c < curves[upper - 1, 0]:
        upper -= 1
    share = (temperature_c - curves[upper - 1, 0]) / (curves[upper, 0] - curves[upper - 1, 0])
    change_mpa = curves[upper, 1] - curves[upper - 1, 1]
    if change_mpa > 0:
        share = min(share, 1.0)
    return float(curves[upper - 1, 1] + max(share, 0.0) * change_mpa)


@inlined
def creep_per_s(model: Record, curves: npt.NDArray[np.float64], n2_pct: float, egt_c: float) -> float:
    stress_mpa = speed_squared_stress_mpa(n2_pct, model.reference_mpa)
    temperature_c = egt_ratio_temperature_c(egt_c, model.beta)
    if stress_mpa >= _ultimate_mpa(model, curves, temperature_c):
        return OVERLOADED
    return float(min(1.0, 1.0 / (3600.0 * larson_miller_life_h(stress_mpa, temperature_c, model.larson_miller))))


@compiled
def fatigue_per_cycle(model: Record, low_pct: float, high_pct: float) -> float:
    high_mpa = speed_squared_stress_mpa(high_pct, model.reference_mpa)
    if high_mpa >= model.ultimate_mpa:
        return OVERLOADED
    low_mpa = speed_squared_stress_mpa(low_pct, model.reference_mpa)
    zero_based_mpa = zero_based_stress_mpa(low_mpa, high_mpa, model.ultimate_mpa)
    return float(
        min(1.0, standard_cycles(zero_based_mpa, model.standard_cycle_mpa, model.exponent) / model.safe_cycles)
    )
