"""Creep rupture life."""

from collections.abc import Sequence

import numpy as np

from rotorlife.life._equation import Quantity, equation


@equation
def rankine(temperature_c: Quantity) -> Quantity:
    """The published curves were fitted with 492, not 491.67."""
    return 1.8 * temperature_c + 492.0


@equation
def larson_miller_life_h(stress_mpa: Quantity, temperature_c: Quantity, coefficients: Sequence[float]) -> Quantity:
    """Hours to rupture: lg L = b0 + (b1 + b2·x + b3·x² + b4·x³)/T, with x = lg σ and T in °R.

    Sun, Zuo and Liang 2015, equation 9, which prints exp for the power of ten. For 0 < σ < the tensile strength.
    """
    b = coefficients
    x = np.log10(stress_mpa)
    return 10.0 ** (b[0] + (b[1] + x * (b[2] + x * (b[3] + x * b[4]))) / rankine(temperature_c))
