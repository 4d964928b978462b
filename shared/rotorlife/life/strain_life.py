"""Low-cycle fatigue by the improved Morrow equation (Yang et al. 2025, doi:10.3969/j.issn.2095-1248.2025.05.003)."""

from typing import NamedTuple

import numpy as np

from rotorlife.life.equation import Quantity, as_quantity

_MOST_STEPS = 50
_SETTLED_STEP = 1e-8  # The error after a step is about the square of the step.
_LN_FOREVER = 700.0


class StrainLifeConstants(NamedTuple):
    strength_coefficient_mpa: float  # σ'_f
    strength_exponent: float  # b
    ductility_coefficient: float  # ε'_f
    ductility_exponent: float  # c


def constants_from_tensile_data(
    ultimate_mpa: float, modulus_mpa: float, fracture_stress_mpa: float, fracture_strain: float
) -> StrainLifeConstants:
    """The four-point correlation, with r = σ_f/σ_b and B = 1 − 81.8·(σ_b/E)·r^0.179:

        σ'_f = 2.383·σ_b·r^0.95               b = −(0.083 + 0.166·lg r)
        ε'_f = 0.413·2^(−c)·ε_f·B^(−1/3)      c = −(0.52 + 0.25·lg ε_f − (1/3)·lg B)

    Equations 6 to 9, which misprint a sign in b and lose the last lg in c. σ_f and ε_f are true values at fracture.
    Raises ValueError unless B > 0 and c < b < 0.
    """
    ratio = fracture_stress_mpa / ultimate_mpa
    bracket = 1.0 - 81.8 * ultimate_mpa / modulus_mpa * ratio**0.179
    if bracket <= 0:
        raise ValueError(f"B = 1 − 81.8·(σ_b/E)·(σ_f/σ_b)^0.179 is {bracket:.3g}, and must be above zero")
    b = -float(0.083 + 0.166 * np.log10(ratio))
    c = -float(0.52 + 0.25 * np.log10(fracture_strain) - np.log10(bracket) / 3)
    if not c < b < 0:
        raise ValueError(f"the exponents come to b = {b:.3g} and c = {c:.3g}, and must satisfy c < b < 0")
    return StrainLifeConstants(
        2.383 * ultimate_mpa * ratio**0.95, b, 0.413 * 2**-c * fracture_strain * bracket ** (-1 / 3), c
    )


def corrected_strength_exponent(
    exponent: float, net_strength_mpa: Quantity, fatigue_limit_mpa: float, knockdown: float
) -> Quantity:
    """b' = b·[lg(σ_−1·k) − lg(σ'_f − σ_m)] / [lg σ_−1 − lg(σ'_f − σ_m)], for size and surface (equation 11).

    `net_strength_mpa` is σ'_f − σ_m. For σ_−1 < σ'_f − σ_m and 0 < k ≤ 1.
    """
    return exponent * (1.0 + np.log(knockdown) / np.log(fatigue_limit_mpa / net_strength_mpa))


def morrow_life_cycles(
    strain_range: Quantity, elastic_coefficient: Quantity, b: Quantity, ductility_coefficient: float, c: float
) -> Quantity:
    """N from Δε/2 = (σ'_f − σ_m)/E·(2N)^b + ε'_f·(2N)^c (equation 12). `elastic_coefficient` is (σ'_f − σ_m)/E.

    For any Δε ≥ 0, positive coefficients and negative exponents. The logarithm of the right side is convex in ln 2N, so
    Newton's method cannot overshoot from the life that one term alone would give. A tiny cycle takes a single step.
    """
    ln_amplitude = np.log(np.where(strain_range > 0, strain_range, 1.0)) - np.log(2.0)
    ln_elastic, ln_plastic = np.log(elastic_coefficient) - ln_amplitude, np.log(ductility_coefficient) - ln_amplitude
    ln_reversals, is_open = np.maximum(-ln_elastic / b, -ln_plastic / c), np.True_
    for _ in range(_MOST_STEPS):
        elastic, plastic = np.exp(ln_elastic + b * ln_reversals), np.exp(ln_plastic + c * ln_reversals)
        step = is_open * -np.log(elastic + plastic) * (elastic + plastic) / (b * elastic + c * plastic)
        ln_reversals, is_open = ln_reversals + step, step >= _SETTLED_STEP
        if not is_open.any():
            break
    return as_quantity(np.where(strain_range > 0, 0.5 * np.exp(np.minimum(ln_reversals, _LN_FOREVER)), np.inf))
