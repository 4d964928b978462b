"""log and exp as plain arithmetic, which the compiler vectorises, unlike calls to the C library.

Both are within a relative 1e-14, and give the same bits one at a time as eight at a time.
"""

import math

from rotorlife.compiled.jit import inlined
from rotorlife.compiled.lanes import Lanes, where
from rotorlife.compiled.machine import bits_of, float_of, multiply_add

_MANTISSA_BITS = 52
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD
_ONE_BITS = 0x3FF0000000000000
# Added to a small number, this rounds it to a whole one and leaves that in the low bits.
_ROUNDER = 1.5 * 2.0**_MANTISSA_BITS
_LN_2 = math.log(2.0)
_LN_2_REST = 2.3190468138462996e-17  # What the double lacks of ln 2.
_LN_2_HIGH = math.floor(_LN_2 * 2**32) / 2**32
_LN_2_LOW = _LN_2 - _LN_2_HIGH + _LN_2_REST
_WIDEST_EXPONENT = 708.0

_ATANH_SERIES = tuple(2.0 / (2 * power + 1) for power in range(12))
_EXP_SERIES = tuple(1.0 / math.factorial(power) for power in range(12))


@inlined
def _polynomial(c: tuple[float, ...], x: Lanes) -> Lanes:
    """Of twelve terms, by Estrin's scheme: its steps do not wait for each other as Horner's do."""
    x2 = x * x
    low = multiply_add(multiply_add(c[3], x, c[2]), x2, multiply_add(c[1], x, c[0]))
    middle = multiply_add(multiply_add(c[7], x, c[6]), x2, multiply_add(c[5], x, c[4]))
    high = multiply_add(multiply_add(c[11], x, c[10]), x2, multiply_add(c[9], x, c[8]))
    return multiply_add(multiply_add(high, x2 * x2, middle), x2 * x2, low)


@inlined
def log(x: float) -> float:
    """For finite x above 1e-307. With x = 2^k·m and m near 1, ln m = 2·atanh((m − 1)/(m + 1))."""
    k = (bits_of(x) - _ROOT_HALF_BITS) >> _MANTISSA_BITS
    m = float_of(bits_of(x) - (k << _MANTISSA_BITS))
    s = (m - 1.0) / (m + 1.0)
    series = _polynomial(_ATANH_SERIES, s * s)
    return float(multiply_add(float_of(bits_of(_ROUNDER) + k) - _ROUNDER, _LN_2, s * series))


@inlined
def exp(x: Lanes) -> Lanes:
    """2^k·exp(r) with r near 0. It is 0 below 1e-307, and level above 1e307."""
    bounded = min(max(x, -_WIDEST_EXPONENT), _WIDEST_EXPONENT)
    rounded = multiply_add(bounded, 1.0 / _LN_2, _ROUNDER)
    k = rounded - _ROUNDER
    r = multiply_add(k, -_LN_2_LOW, multiply_add(k, -_LN_2_HIGH, bounded))
    series = _polynomial(_EXP_SERIES, r)
    power = series * float_of((bits_of(rounded) << _MANTISSA_BITS) + _ONE_BITS)
    return where(x < -_WIDEST_EXPONENT, 0.0, power)
