"""Creep rupture life."""

from collections.abc import Sequence

import numpy as np

from rotorlife.life.equation import Quantity, as_quantity

# exp and log are about twice as quick as their base-10 kin.
_LN_10 = float(np.log(10.0))

_MOST_STEPS = 100
_SETTLED_STEP = 1e-10
_LG_FOREVER_H = 300.0


def rankine(temperature_c: Quantity) -> Quantity:
    """The published curves were fitted with 492, not 491.67."""
    return 1.8 * temperature_c + 492.0


def larson_miller_life_h(stress_mpa: Quantity, temperature_c: Quantity, coefficients: Sequence[float]) -> Quantity:
    """Hours to rupture: lg L = b0 + (b1 + b2·x + b3·x² + b4·x³)/T, with x = lg σ and T in °R.

    Sun, Zuo and Liang 2015, equation 9, which prints exp for the power of ten. For 0 < σ < the tensile strength.
    """
    return np.exp(larson_miller_ln_life_h(np.log(stress_mpa), temperature_c, coefficients))


def larson_miller_ln_life_h(ln_stress: Quantity, temperature_c: Quantity, coefficients: Sequence[float]) -> Quantity:
    """`larson_miller_life_h` between its logarithm and its power, for a caller that has quicker ones."""
    b, x = coefficients, ln_stress * (1 / _LN_10)
    return _LN_10 * (b[0] + (b[1] + x * (b[2] + x * (b[3] + x * b[4]))) / rankine(temperature_c))


def master_curve_life_h(
    stress_mpa: Quantity,
    temperature_c: Quantity,
    coefficients: Sequence[float],
    constant: float,
    branch: tuple[float, float],
) -> Quantity:
    """Hours to rupture: lg σ = a0 + a1·P + a2·P² + a3·P³, with P = T·(lg L + C)/1e5 and T in °R.

    Yang et al. 2025, equations 13 to 15. For stresses that the curve takes within `branch`, a range of P over which it
    falls. Newton's method, which halves the range whenever a step would leave it.
    """
    a = coefficients
    lg_stress = np.log(stress_mpa) / _LN_10
    low, high = (np.full(np.shape(stress_mpa), end) for end in branch)
    p, is_open = 0.5 * (low + high), np.True_
    for _ in range(_MOST_STEPS):
        excess = a[0] + p * (a[1] + p * (a[2] + p * a[3])) - lg_stress
        step = is_open * -excess / (a[1] + p * (2.0 * a[2] + 3.0 * p * a[3]))
        is_open = np.abs(step) >= _SETTLED_STEP
        low, high = np.where(excess > 0, p, low), np.where(excess > 0, high, p)
        p = p + step
        p = np.where(is_open & ((p <= low) | (p >= high)), 0.5 * (low + high), p)
        if not is_open.any():
            break
    return as_quantity(np.exp(_LN_10 * np.minimum(1e5 * p / rankine(temperature_c) - constant, _LG_FOREVER_H)))


def falling_branch(coefficients: Sequence[float], lowest_mpa: float, highest_mpa: float) -> tuple[float, float] | None:
    """The one range of P > 0 over which a master curve falls from the highest stress to the lowest, if there is one."""
    curve = np.polynomial.Polynomial(coefficients).trim()
    turns = _positive_roots(curve.deriv())
    branches = [
        (first, last)
        for first in _positive_roots(curve - np.log10(highest_mpa))
        for last in _positive_roots(curve - np.log10(lowest_mpa))
        if first < last and not any(first <= turn <= last for turn in turns)
    ]
    return branches[0] if len(branches) == 1 else None


def _positive_roots(polynomial: np.polynomial.Polynomial) -> list[float]:
    roots = np.asarray(polynomial.roots(), np.complex128)
    return [float(root.real) for root in roots if root.imag == 0 and root.real > 0]
