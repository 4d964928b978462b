"""Telling a gas generator from a fan and from a power turbine by how their speeds move.

In a turbofan N1 is the fan and N2 the core. In many turboshafts and turboprops N1 is the gas generator, and N2 is a
power turbine that a governor holds steady.
"""

import numpy as np

from rotorlife.arrays import Floats
from rotorlife.formats._cells import paired

_MIN_ROWS = 20
_GAS_GENERATOR_IDLE_PCT = 50
_GOVERNED_PCT = (88, 112)
_GOVERNED_BAND_PCT = 4
_MIN_POWER_CHANGE_PCT = 8
# A core gains about 0.3 % for each 1 % of its fan's speed.
_MAX_GOVERNED_SLOPE = 0.08
# An idling fan turns at less than half its core's share of full speed.
_FAN_IDLE_RATIO = 0.5
_MIN_IDLE_SHARE = 0.02
_MIN_SPOOL_CORRELATION = 0.6


def is_governed(speed: Floats, gas_generator: Floats) -> bool:
    """Whether `speed` holds near its full value while the other spool ranges from low to high power."""
    speed, other_pct = paired(speed, gas_generator)
    other_pct = _as_percent(other_pct)
    running = (other_pct > _GAS_GENERATOR_IDLE_PCT) & (other_pct < 115)
    if np.count_nonzero(running) < _MIN_ROWS:
        return False
    speed = _as_percent(speed)
    level = float(np.median(speed[running & (other_pct >= np.quantile(other_pct[running], 0.75))]))
    is_in_rpm = level > 150
    if not is_in_rpm and not _GOVERNED_PCT[0] < level < _GOVERNED_PCT[1]:
        return False
    speed_pct = speed * 100 / level if is_in_rpm else speed
    if _idles_like_a_fan(other_pct, speed_pct):
        return False
    held = running & (np.abs(speed / level - 1) * 100 <= _GOVERNED_BAND_PCT)
    if np.count_nonzero(held) < _MIN_ROWS:
        return False
    other_pct, speed_pct = other_pct[held], speed_pct[held]
    low_pct, high_pct = np.quantile(other_pct, [0.02, 0.98])
    quarter_pct = (high_pct - low_pct) / 4
    low, high = other_pct <= low_pct + quarter_pct, other_pct >= high_pct - quarter_pct
    rise_pct, other_rise_pct = (np.median(pct[high]) - np.median(pct[low]) for pct in (speed_pct, other_pct))
    return bool(high_pct - low_pct >= _MIN_POWER_CHANGE_PCT and rise_pct < _MAX_GOVERNED_SLOPE * other_rise_pct)


def turns_with_rotor(speed: Floats, rotor: Floats) -> bool:
    """Whether two speeds keep one ratio, as a power turbine and the rotor that it drives do."""
    speed, rotor = paired(speed, rotor)
    turning = (speed > 0) & (rotor > 0)
    if np.count_nonzero(turning) < _MIN_ROWS or not np.ptp(rotor):
        return False
    low, high = np.quantile(speed[turning] / rotor[turning], [0.05, 0.95])
    return bool(high / low < 1.02)


def moves_with(speed: Floats, other: Floats) -> bool:
    """Whether two speeds rise and fall together, as the spools of one gas generator do, or are too few to tell by."""
    speed, other = paired(speed, other)
    running = _as_percent(other) > _GAS_GENERATOR_IDLE_PCT
    speed, other = speed[running], other[running]
    if len(speed) < _MIN_ROWS or not np.ptp(other):
        return True
    return bool(np.ptp(speed) and np.corrcoef(speed, other)[0, 1] > _MIN_SPOOL_CORRELATION)


def is_fan(speed: Floats, core: Floats) -> bool:
    return _idles_like_a_fan(*map(_as_percent, paired(speed, core)))


def _as_percent(speed: Floats) -> Floats:
    return speed * 100 if np.count_nonzero(speed > 1.3) <= len(speed) // 100 else speed


def _idles_like_a_fan(fan_pct: Floats, core_pct: Floats) -> bool:
    running = core_pct > _GAS_GENERATOR_IDLE_PCT
    idling = running & (fan_pct > 15) & (fan_pct < _FAN_IDLE_RATIO * core_pct)
    return bool(np.count_nonzero(idling) > _MIN_IDLE_SHARE * np.count_nonzero(running))
