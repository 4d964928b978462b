"""Whether one queued value is believed. A verdict looks at most `spike_s` ahead."""

from math import isnan

import numpy as np

from rotorlife.accumulator._kernel.state import N2, NEVER_S, SLOWEST_STEP_S
from rotorlife.compiled.jit import Record, any_int, compiled, fmax, inlined

# A spike that the rate limit would let pass is at most this many samples long; a longer one is a real slam.
_SHORT_SPIKE_SAMPLES = 2

# The fastest change in real recordings, as a share of a channel's `rate_per_s`.
_REAL_RATE_SHARE = 0.5

# Beside a step, N2 changes by no more than this share of it.
_LEVEL_SHARE = 0.25

# Speeds between zeros are spikes, unless this many more follow in step.
_PADDED_STEPS = 3

# EGT lags N2, so it is no witness until N2 has been steady for this long.
_EGT_SETTLES_S = 60

# After `plateau_s`, this share of the usual change in the other channel shows a stuck sensor.
_LONG_PLATEAU_SHARE = 0.1

# The verdicts. Those up to STEP believe the value, and UNDECIDED waits for more rows.
BELIEVED, JUMP, STEP, SPIKE, POSSIBLE_EXCEEDANCE, DROPOUT, STUCK, STALE, OUT_OF_RANGE, UNDECIDED = range(10)
# The answers of `_padding`, besides UNDECIDED.
_PADDED, _NOT_PADDED = -1, -2


@inlined
def is_near(limits: Record, good: float, value: float) -> bool:
    """Whether a value is too near the last good one to be a spike."""
    return bool(abs(value - good) <= limits.spike)


@inlined
def is_on_plateau(channel: Record, limits: Record, value: float) -> bool:
    return bool(abs(value - channel.plateau) <= limits.jitter)


@inlined
def _is_dropout(n2: Record, egt: Record, rules: Record, time_s: int, value: float) -> bool:
    """A rotor cannot stop between two samples. Zeros are believed once they last, and at power once EGT agrees."""
    if value >= rules.stop_pct or not n2.good >= rules.idle_min_pct:
        return False
    age_s = time_s - n2.good_s
    cooled = egt.good_s > n2.good_s and egt.good < rules.egt_lit_c
    return bool(age_s <= rules.dropout_s or (n2.good > rules.idle_max_pct and age_s <= rules.max_gap_s and not cooled))


@inlined
def _is_stale(channel: Record, rules: Record, time_s: int) -> bool:
    """After a gap, a recorder may repeat its last value for a few seconds."""
    if channel.stale_until_s == NEVER_S:
        gap_s = time_s - channel.good_s
        if gap_s <= max(SLOWEST_STEP_S, 2 * channel.cadence_s) or gap_s > rules.max_gap_s:
            return False
        channel.stale_until_s = time_s + rules.stale_s
    return bool(time_s < channel.stale_until_s)


@inlined
def watch_for_stuck(
    channel: Record, which: int, limits: Record, rules: Record, time_s: int, n2_pct: float, other: float
) -> bool:
    """For a value on its plateau: whether the other channel has moved meanwhile. If that lasts, this one is `stuck`.

    Healthy values repeat for minutes, so nothing else can give a sensor away.
    """
    if not n2_pct >= rules.idle_min_pct:
        return False
    if which == N2 and time_s - channel.plateau_s < _EGT_SETTLES_S:
        # EGT is still following the last change of speed. At idle that can only cool it.
        if n2_pct > rules.idle_max_pct or not channel.witness <= other:
            channel.witness = other
        return False
    if isnan(channel.witness):
        channel.witness = other
    change = limits.witness_change
    # Not for N2, which a governor may hold for hours while EGT drifts.
    if which != N2 and time_s - channel.changed_s > rules.plateau_s and n2_pct > rules.idle_max_pct:
        change *= _LONG_PLATEAU_SHARE
    if abs(other - channel.witness) <= change:
        channel.witness_moved_s = NEVER_S
        return False
    if channel.witness_moved_s == NEVER_S:
        channel.witness_moved_s = time_s
    channel.stuck = time_s - channel.witness_moved_s >= rules.stuck_s
    return True


@compiled
def _padding(engine: Record, n2: Record, rules: Record, from_s: int, from_pct: float, steps: int, final: bool) -> int:
    """_PADDED if the queue goes on turning from this point for so many samples, with zeros between.

    That is how a slow parameter looks when it is padded with zeros to the rate of a faster one.
    """
    padded = False
    for row in range(n2.judged, engine.queued):
        step_s, value = engine.queue_s[row] - from_s, n2.queue[row]
        if step_s <= 0 or isnan(value):
            continue
        if step_s > SLOWEST_STEP_S or engine.queue_s[row] - engine.queue_s[n2.judged] > rules.spike_s:
            return _NOT_PADDED
        if value == 0:
            padded = True
        elif (
            not padded
            or (steps > 1 and value < rules.stop_pct)
            or abs(value - from_pct) > rules.n2_rate_pct_per_s * step_s
        ):
            return _NOT_PADDED
        elif steps == 1:
            return _PADDED
        else:
            from_s, from_pct, steps, padded = engine.queue_s[row], value, steps - 1, False
    newest_s = engine.queue_s[engine.queued - 1]
    in_time = newest_s - from_s < SLOWEST_STEP_S and newest_s - engine.queue_s[n2.judged] < rules.spike_s
    return UNDECIDED if in_time and not final else _NOT_PADDED


@inlined
def _follows_trend(channel: Record, limits: Record, time_s: int, value: float) -> bool:
    """A slam builds up over several samples, so even its peak lies on the line that leads to it."""
    age_s = time_s - channel.good_s
    return bool(age_s <= SLOWEST_STEP_S and abs(value - channel.good - channel.slope_per_s * age_s) <= limits.spike)


@inlined
def fastest_per_s(which: int, limits: Record, value: float) -> float:
    """A rotor that is above its limit has little torque to spare."""
    return float(limits.rate_per_s * (_REAL_RATE_SHARE if which == N2 and value > limits.limit else 1.0))


@compiled
def _spike_verdict(
    engine: Record, channel: Record, which: int, limits: Record, rules: Record, final: bool
) -> tuple[int, int]:
    """Judge the next value, which is far from the last good one or has none before it.

    Returns the verdict, and for how many rows it holds.
    """
    row = channel.judged
    time_s, value = engine.queue_s[row], channel.queue[row]
    age_s = time_s - channel.good_s
    anchored = age_s <= rules.short_gap_s
    rate_per_s = fastest_per_s(which, limits, value)
    impossible = anchored and abs(value - channel.good) > rate_per_s * age_s
    zeros_are_dropouts = which == N2 and anchored and channel.good >= rules.idle_min_pct
    # One false word up here would set the run's major cycle, so it needs a second to back it.
    sets_major_cycle = which == N2 and value > rules.takeoff_pct
    samples, previous = 1, row
    lowest = highest = value
    for ahead in range(row + 1, engine.queued):
        after = channel.queue[ahead]
        if engine.queue_s[ahead] - time_s > rules.spike_s:
            break
        if isnan(after) or (zeros_are_dropouts and after < rules.stop_pct):
            continue
        step, step_s = after - channel.queue[previous], engine.queue_s[ahead] - engine.queue_s[previous]
        leaps = abs(step) > rate_per_s * step_s
        if not anchored:
            if leaps or (sets_major_cycle and -step > limits.spike * step_s):
                return SPIKE, ahead - row
        elif impossible and leaps and abs(after - channel.good) < abs(channel.queue[previous] - channel.good):
            return SPIKE, ahead - row
        elif samples <= _SHORT_SPIKE_SAMPLES:
            # A real peak stands further above its neighbours the further they are from it.
            margin = limits.spike * (engine.queue_s[ahead] - channel.good_s) / (samples + 1)
            if sets_major_cycle and value > channel.good:
                nearest_s = min(age_s, step_s)
                margin = limits.spike * max(min(channel.cadence_s, nearest_s), np.sqrt(nearest_s))
            if lowest > max(channel.good, after) + margin or highest < min(channel.good, after) - margin:
                return SPIKE, ahead - row
        samples, previous = samples + 1, ahead
        lowest, highest = min(lowest, after), max(highest, after)
        if samples > _SHORT_SPIKE_SAMPLES and not impossible:
            return BELIEVED, 1
    if not final and engine.queue_s[engine.queued - 1] - time_s <= rules.spike_s:
        return UNDECIDED, 0
    lone_high = sets_major_cycle and samples == 1 and value > channel.good and age_s <= SLOWEST_STEP_S
    if lone_high or (impossible and samples <= _SHORT_SPIKE_SAMPLES):  # Nothing came to confirm it.
        return SPIKE, previous + 1 - row
    return (JUMP if impossible else BELIEVED), 1


@inlined
def _may_be_exceedance(engine: Record, channel: Record, which: int, limits: Record, rows: int) -> bool:
    """Whether a spike of so many rows passes the limit, and an engine could have got there and back in the time."""
    first, last_s, last, is_over = channel.judged, channel.good_s, channel.good, False
    # A recorder that repeats its values hides how long a change took: it may have begun when the last value did.
    is_repeated = rows > 1 and channel.queue[first + 1] == channel.queue[first]
    began_s = channel.changed_s if is_repeated and (which != N2 or channel.change_cadence_s > 1) else last_s
    for row in range(first, engine.queued):
        time_s, value = engine.queue_s[row], channel.queue[row]
        if isnan(value) or value == 0:
            continue
        took_s = max(time_s - last_s, min(time_s - began_s, SLOWEST_STEP_S))
        if abs(value - last) > fastest_per_s(which, limits, fmax(last, value)) * took_s:
            return False
        if row >= first + rows:
            break
        began_s = began_s if value == last else time_s
        last_s, last, is_over = time_s, value, is_over or value > limits.limit
    return is_over


@inlined
def _is_step(engine: Record, n2: Record, rules: Record) -> bool:
    """Whether the next speed lies a whole leap from the last, with little change before or after. A slam builds up."""
    row = n2.judged
    time_s, value = engine.queue_s[row], n2.queue[row]
    # A recorder that repeats its values hides how long a change took.
    leap_pct, took_s = abs(value - n2.good), max(time_s - n2.good_s, n2.change_cadence_s)
    if not leap_pct > _REAL_RATE_SHARE * rules.n2_rate_pct_per_s * took_s or max(value, n2.good) <= rules.idle_max_pct:
        return False
    for ahead in range(row + 1, min(row + 1 + _SHORT_SPIKE_SAMPLES, engine.queued)):
        if abs(n2.queue[ahead] - value) > _LEVEL_SHARE * leap_pct:
            return False
    return bool(abs(n2.slope_per_s) * took_s <= _LEVEL_SHARE * leap_pct)


@inlined
def repeat_verdict(
    channel: Record, other: Record, which: int, limits: Record, rules: Record, time_s: int, value: float
) -> int:
    """Judge a value near the last good one, which may be no more than a repeat of it."""
    if is_on_plateau(channel, limits, value):
        # While a leap of N2 awaits its verdict, the last good speed may be far out of date.
        has_witness = time_s - other.good_s <= rules.short_gap_s and (which == N2 or other.judged > channel.judged)
        if has_witness and not channel.stuck and value < limits.highest:  # At the top it is off the scale.
            watch_for_stuck(channel, which, limits, rules, time_s, (channel if which == N2 else other).good, other.good)
        if channel.stuck:
            return STUCK
    if value == channel.good and (which != N2 or value >= rules.stop_pct) and _is_stale(channel, rules, time_s):
        return STALE
    return BELIEVED


@compiled
def leap_verdict(
    engine: Record, channel: Record, other: Record, which: int, limits: Record, rules: Record, final: bool
) -> tuple[int, int]:
    """Judge a value far from the last good one. Returns the verdict, and for how many rows it holds."""
    time_s, value = engine.queue_s[channel.judged], channel.queue[channel.judged]
    if which == N2:
        if _is_dropout(channel, other, rules, time_s, value):
            return DROPOUT, 1
        if value < rules.stop_pct and time_s - channel.good_s > rules.short_gap_s:
            return BELIEVED, 1
        if value == 0 and channel.good >= rules.stop_pct:
            answer = _padding(engine, channel, rules, channel.good_s, channel.good, any_int(1), final)
            if answer != _NOT_PADDED:
                return (DROPOUT if answer == _PADDED else UNDECIDED), 1
        elif value >= rules.stop_pct and not channel.good >= rules.idle_min_pct:
            answer = _padding(engine, channel, rules, time_s, value, any_int(_PADDED_STEPS), final)
            if answer != _NOT_PADDED:
                return (BELIEVED if answer == _PADDED else UNDECIDED), 1
    if _follows_trend(channel, limits, time_s, value):
        return BELIEVED, 1
    verdict, rows = _spike_verdict(engine, channel, which, limits, rules, final)
    if verdict <= JUMP and which == N2 and _is_step(engine, channel, rules):
        return STEP, rows
    if verdict == SPIKE and _may_be_exceedance(engine, channel, which, limits, rows):
        return POSSIBLE_EXCEEDANCE, rows
    return verdict, rows
