"""Holds as fatigue cycles (Wang et al. 2022, doi:10.13675/j.cnki.tjjs.210399).

One cycle to S MPa with a hold of t seconds does the damage of K plain cycles.
"""

from collections.abc import Sequence

import numpy as np

from rotorlife.life.equation import Quantity

# The stress at which the monotone form's scale applies.
UNIT_STRESS_MPA = 1000.0


def measured_k(plain_cycles: Quantity, held_cycles: Quantity, exponent_ratio: Quantity = 1.0) -> Quantity:
    """K = N_plain / N_held^(b/a), from the lives and damage exponents with a hold (b) and without (a). Equation 4."""
    return plain_cycles / held_cycles**exponent_ratio


def polynomial_k(stress_mpa: Quantity, hold_s: Quantity, coefficients: Sequence[float]) -> Quantity:
    """K = c0 + c1·t + c2·S + c3·t² + c4·t·S + c5·S² (equation 11).

    For the tested stresses and holds only. Even there it can be below 1, and can fall as the hold grows.
    """
    c, s, t = coefficients, stress_mpa, hold_s
    return c[0] + c[1] * t + c[2] * s + c[3] * t * t + c[4] * t * s + c[5] * s * s


def monotone_k(stress_mpa: Quantity, hold_s: Quantity, constants: Sequence[float]) -> Quantity:
    """K = 1 + A·t^p·exp(g·t)·(S/1000)^m, with the constants (A, p, g, m). Ours, not the paper's.

    For A > 0, p > 0 and g ≥ 0 it is 1 at zero hold and never falls as the hold grows.
    """
    c = constants
    return 1.0 + c[0] * hold_s ** c[1] * np.exp(c[2] * hold_s) * (stress_mpa / UNIT_STRESS_MPA) ** c[3]


def added_cycles(k: Quantity, tested_s: Quantity, hold_s: Quantity) -> Quantity:
    """The 0–S–0 cycles that a hold adds: K − 1, and never less than none.

    `k` is that of the nearest tested hold, `tested_s`. A longer or shorter hold is charged at its rate per second.
    """
    return np.maximum(k - 1.0, 0.0) * hold_s / tested_s


def polynomial_turning_stresses(hold_s: Quantity, coefficients: Sequence[float], sn_slope: float) -> list[Quantity]:
    """The two stresses at which a hold's damage, (K − 1)·S^slope, stops rising or falling. NaN where there is none.

    With K − 1 = a + b·S + c·S² and a slope n, they solve (n + 2)·c·S² + (n + 1)·b·S + n·a = 0.
    """
    c, t, n = coefficients, hold_s, sn_slope
    square, linear, constant = (n + 2) * c[5], (n + 1) * (c[2] + c[4] * t), n * (polynomial_k(0, t, c) - 1)
    with np.errstate(all="ignore"):
        q = -0.5 * (linear + np.copysign(np.sqrt(linear**2 - 4 * square * constant), linear))
        return [q / square, constant / q]
