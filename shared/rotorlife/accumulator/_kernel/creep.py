"""The one life model that is also compiled, as it is the commonest and runs on every sample.

Most of its time would go on log and exp. Here they are plain arithmetic, which the compiler vectorises, unlike calls to
the C library. Both are within a relative 1e-14.
"""

import math
from functools import partial

import numpy as np

from rotorlife.arrays import Floats
from rotorlife.compiled.jit import entry_point, inlined, make_callable
from rotorlife.life.creep import larson_miller_ln_life_h, rankine
from rotorlife.life.loads import egt_ratio_temperature_c, speed_squared_stress_mpa

make_callable(larson_miller_ln_life_h, rankine, egt_ratio_temperature_c, speed_squared_stress_mpa)

_MANTISSA_BITS = 52
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD
_ONE_BITS = 0x3FF0000000000000
# Added to a small number, this rounds it to a whole one and leaves that in the low bits.
_ROUNDER = 1.5 * 2.0**_MANTISSA_BITS
_ROUNDER_BITS = 0x4338000000000000
_LN_2 = math.log(2.0)
_LN_2_HIGH = math.floor(_LN_2 * 2**32) / 2**32
_LN_2_LOW = _LN_2 - _LN_2_HIGH + 2.3190468138462996e-17  # With what the double lacks of ln 2.
_WIDEST_EXPONENT = 700.0

_ATANH_SERIES = tuple(2.0 / (2 * power + 1) for power in range(12))
_EXP_SERIES = tuple(1.0 / math.factorial(power) for power in range(12))


@partial(inlined, fastmath={"contract"})
def _polynomial(c: tuple[float, ...], x: float) -> float:
    """Of twelve terms, by Estrin's scheme: its steps do not wait for each other as Horner's do."""
    x2 = x * x
    low = c[0] + c[1] * x + (c[2] + c[3] * x) * x2
    middle = c[4] + c[5] * x + (c[6] + c[7] * x) * x2
    high = c[8] + c[9] * x + (c[10] + c[11] * x) * x2
    return low + (middle + high * (x2 * x2)) * (x2 * x2)


@inlined
def _log(x: float) -> float:
    """For finite x above 1e-307. With x = 2^k·m and m near 1, ln m = 2·atanh((m − 1)/(m + 1))."""
    bits = np.float64(x).view(np.int64)
    k = (bits - _ROOT_HALF_BITS) >> _MANTISSA_BITS
    m = np.int64(bits - (k << _MANTISSA_BITS)).view(np.float64)
    s = (m - 1.0) / (m + 1.0)
    return float(
        (np.int64(_ROUNDER_BITS + k).view(np.float64) - _ROUNDER) * _LN_2 + s * _polynomial(_ATANH_SERIES, s * s)
    )


@inlined
def _exp(x: float) -> float:
    """2^k·exp(r) with r near 0. For x within _WIDEST_EXPONENT of 0."""
    rounded = x * (1.0 / _LN_2) + _ROUNDER
    k = rounded - _ROUNDER
    power = np.int64((np.float64(rounded).view(np.int64) << _MANTISSA_BITS) + _ONE_BITS).view(np.float64)
    return float(power * _polynomial(_EXP_SERIES, x - k * _LN_2_HIGH - k * _LN_2_LOW))


@entry_point
def larson_miller_per_s(
    n2_pct: Floats,
    egt_c: Floats,
    reference_mpa: float,
    lowest_mpa: float,
    beta: float,
    coefficients: tuple[float, ...],
    out: Floats,
) -> None:
    """The share of the life that a second uses, with square-law stress and β·EGT: at most 1, and 0 where EGT is NaN.

    Each step has a loop of its own, because the processor overlaps the turns of a short loop better.
    """
    for row in range(len(out)):
        stress_mpa = speed_squared_stress_mpa(n2_pct[row], reference_mpa, 100.0)
        out[row] = _log(stress_mpa if stress_mpa > lowest_mpa else lowest_mpa)
    for row in range(len(out)):
        out[row] = larson_miller_ln_life_h(out[row], egt_ratio_temperature_c(egt_c[row], beta), coefficients)
    for row in range(len(out)):
        per_s = _exp(-out[row]) * (1 / 3600)
        out[row] = (per_s if out[row] > -math.log(3600) else 1.0) if out[row] < _WIDEST_EXPONENT else 0.0
