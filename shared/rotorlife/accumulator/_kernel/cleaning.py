"""The cleaner: queues raw rows, has each value judged, and interpolates over short gaps.

A row leaves the queue once both of its values are settled. A value is NaN after that only inside a long gap.
"""

from math import isnan

import numpy as np

from rotorlife.accumulator._kernel import bits, verdicts
from rotorlife.accumulator._kernel.setup import Setup
from rotorlife.accumulator._kernel.state import EGT, N2, NEVER_S
from rotorlife.accumulator._kernel.verdicts import fastest_per_s, is_near, is_on_plateau, leap_verdict, repeat_verdict
from rotorlife.compiled.jit import Record, any_int, compiled, inlined
from rotorlife.samples import EGT_ALL_ONES_C


@compiled
def forget(channel: Record) -> None:
    channel.good_s = channel.plateau_s = channel.changed_s = channel.stale_until_s = channel.witness_moved_s = NEVER_S
    channel.good = channel.plateau = channel.witness = np.nan
    channel.slope_per_s = 0.0
    channel.cadence_s = channel.change_cadence_s = -NEVER_S
    channel.judged = 0
    channel.stuck = False


@inlined
def is_sound_word(which: int, limits: Record, value: float) -> bool:
    """Whether a sensor can give it. An EGT of exactly 0 is padding."""
    return bool((value >= limits.lowest) & (value < limits.highest) & ((which == N2) | (value != 0)))


@compiled
def enqueue(engine: Record, channel: Record, which: int, limits: Record, value: float) -> None:
    """Add one value to the newest row, unless it is a word that no sensor gives."""
    row = engine.queued - 1
    is_all_ones = which == EGT and not is_near(limits, channel.good, value) and 0 <= value - EGT_ALL_ONES_C < 1
    if isnan(value) or (is_sound_word(which, limits, value) and not is_all_ones):
        channel.queue[row] = value
        return
    is_padding = value == 0 and limits.lowest <= 0
    engine.queue_flags[row] |= limits.verdict_flags[verdicts.DROPOUT if is_padding else verdicts.OUT_OF_RANGE]
    # A value that climbs out of the range is at least its top. Dropping it would make the worse flight cost less.
    last = channel.queue[row - 1] if row and not isnan(channel.queue[row - 1]) else channel.good
    has_climbed_out = value >= limits.highest and limits.highest - last <= fastest_per_s(which, limits, value)
    channel.queue[row] = limits.highest if has_climbed_out else np.nan


@inlined
def follow_plateau(channel: Record, which: int, limits: Record, time_s: int, last: float, value: float) -> None:
    """Note since when the believed values have been the same, and since when they have only jittered."""
    if which == EGT:
        channel.changed_s += (value != last) * (time_s - channel.changed_s)  # Too unpredictable for a branch.
    elif channel.change_cadence_s > 1 and value != last:
        channel.change_cadence_s, channel.changed_s = min(channel.change_cadence_s, time_s - channel.changed_s), time_s
    if not is_on_plateau(channel, limits, value):
        channel.plateau, channel.plateau_s = value, time_s
        channel.witness, channel.witness_moved_s, channel.stuck = np.nan, NEVER_S, False


@inlined
def keep_as_good(channel: Record, limits: Record, time_s: int, step_s: int, value: float) -> None:
    slope_per_s = (value - channel.good) / step_s
    channel.slope_per_s = slope_per_s if abs(slope_per_s) <= limits.rate_per_s else 0.0
    channel.cadence_s = min(channel.cadence_s, step_s)
    channel.good_s, channel.good, channel.stale_until_s = time_s, value, NEVER_S


@inlined
def _accept(engine: Record, channel: Record, which: int, limits: Record, rules: Record) -> None:
    """Believe the next value, and fill the rows of a short gap before it."""
    row = channel.judged
    time_s, value = engine.queue_s[row], channel.queue[row]
    step_s = time_s - channel.good_s
    if step_s <= rules.short_gap_s:
        for earlier in range(row - 1, -1, -1):
            if engine.queue_s[earlier] <= channel.good_s:
                break
            share = (engine.queue_s[earlier] - channel.good_s) / step_s
            channel.queue[earlier] = channel.good + share * (value - channel.good)
    follow_plateau(channel, which, limits, time_s, channel.good, value)
    keep_as_good(channel, limits, time_s, step_s, value)
    engine.queue_flags[row] |= bits.MEASURED << which
    channel.judged += 1


@compiled
def _reject(engine: Record, channel: Record, rows: int, flag: int) -> None:
    for row in range(channel.judged, channel.judged + rows):
        if not isnan(channel.queue[row]):
            channel.queue[row] = np.nan
            engine.queue_flags[row] |= flag
    channel.judged += rows


@compiled
def _judge(
    engine: Record, channel: Record, other: Record, which: int, limits: Record, rules: Record, final: bool
) -> None:
    """Give a verdict on as many queued values as the rows so far allow; on all of them if `final`."""
    while channel.judged < engine.queued:
        row = channel.judged
        time_s, value = engine.queue_s[row], channel.queue[row]
        if isnan(value):
            channel.judged += 1
            continue
        if is_near(limits, channel.good, value):
            verdict, rows = repeat_verdict(channel, other, which, limits, rules, time_s, value), 1
        else:
            verdict, rows = leap_verdict(engine, channel, other, which, limits, rules, final)
        if verdict == verdicts.UNDECIDED:
            return
        if verdict <= verdicts.STEP:
            engine.queue_flags[row] |= limits.verdict_flags[verdict]
            _accept(engine, channel, which, limits, rules)
        else:
            _reject(engine, channel, rows, limits.verdict_flags[verdict])


@inlined
def _settled_rows(engine: Record, channel: Record, rules: Record, final: bool) -> int:
    """Judged rows, less those at the end that the next good value may still fill."""
    rows = int(channel.judged)
    if final or rows == 0 or not isnan(channel.queue[rows - 1]):
        return rows
    soonest_good_s = engine.queue_s[rows] if rows < engine.queued else engine.queue_s[rows - 1] + 1
    if soonest_good_s - channel.good_s <= rules.short_gap_s:
        while rows > 0 and engine.queue_s[rows - 1] > channel.good_s:
            rows -= 1
    return rows


@inlined
def clean(engine: Record, n2: Record, egt: Record, setup: Setup, final: bool) -> int:
    """Return how many rows at the front of the queue are ready."""
    rules = setup.rules
    _judge(engine, n2, egt, any_int(N2), setup.n2_limits, rules, final)
    _judge(engine, egt, n2, any_int(EGT), setup.egt_limits, rules, final)
    return min(_settled_rows(engine, n2, rules, final), _settled_rows(engine, egt, rules, final))


@inlined
def dequeue(engine: Record, n2: Record, egt: Record, rows: int) -> None:
    engine.queued -= rows
    n2.judged -= rows
    egt.judged -= rows
    for row in range(engine.queued):
        engine.queue_s[row] = engine.queue_s[row + rows]
        engine.queue_flags[row] = engine.queue_flags[row + rows]
        n2.queue[row] = n2.queue[row + rows]
        egt.queue[row] = egt.queue[row + rows]
