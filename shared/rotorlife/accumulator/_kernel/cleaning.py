"""The cleaner: queues raw rows, has each value judged, and interpolates over short gaps.

A row leaves the queue once both of its values are settled. A value is NaN after that only inside a long gap.
"""

import numpy as np

from rotorlife.accumulator._kernel import bits
from rotorlife.accumulator._kernel.state import EGT, N2, NEVER_S
from rotorlife.accumulator._kernel.verdicts import (
    WAIT,
    follows_trend,
    is_dropout,
    repeat_fault,
    spike_end,
    turning_steps,
)
from rotorlife.compiled.jit import Record, Records, any_int, compiled, inlined
from rotorlife.samples import EGT_ALL_ONES_C

# Speeds between zeros are spikes, unless this many more follow in step.
_PADDED_STEPS = 3


@compiled
def forget(channel: Record) -> None:
    channel.good_s = channel.plateau_s = channel.changed_s = channel.stale_until_s = channel.witness_moved_s = NEVER_S
    channel.good = channel.plateau = channel.witness = np.nan
    channel.slope_per_s = 0.0
    channel.cadence_s, channel.judged = -NEVER_S, 0
    channel.stuck = False


@inlined
def enqueue(engine: Record, channel: Record, which: int, limits: Record, value: float) -> None:
    """Add one value to the newest row, unless it is a word that no sensor gives."""
    row = engine.queued - 1
    fault = 0
    if value < limits.lowest or value > limits.highest:
        fault = limits.out_of_range_flag
    elif which == EGT and value == 0:
        fault = limits.dropout_flag
    elif which == EGT and np.floor(value) == EGT_ALL_ONES_C and not abs(value - channel.good) <= limits.spike:
        fault = limits.out_of_range_flag
    engine.queue_flags[row] |= fault
    channel.queue[row] = np.nan if fault else value


@inlined
def _accept(engine: Record, channel: Record, which: int, limits: Record, rules: Record) -> None:
    row = channel.judged
    time_s, value = engine.queue_s[row], channel.queue[row]
    step_s = time_s - channel.good_s
    if step_s <= rules.short_gap_s:
        for earlier in range(row - 1, -1, -1):
            if engine.queue_s[earlier] <= channel.good_s:
                break
            share = (engine.queue_s[earlier] - channel.good_s) / step_s
            channel.queue[earlier] = channel.good + share * (value - channel.good)
    if value != channel.good:
        channel.changed_s = time_s
    if not abs(value - channel.plateau) <= limits.jitter:
        channel.plateau, channel.plateau_s = value, time_s
        channel.witness, channel.witness_moved_s, channel.stuck = np.nan, NEVER_S, False
    slope_per_s = (value - channel.good) / step_s
    channel.slope_per_s = slope_per_s if abs(slope_per_s) <= limits.rate_per_s else 0.0
    channel.cadence_s = min(channel.cadence_s, step_s)
    channel.good_s, channel.good, channel.stale_until_s = time_s, value, NEVER_S
    engine.queue_flags[row] |= bits.MEASURED << which
    channel.judged += 1


@compiled
def _reject(engine: Record, channel: Record, end: int, flag: int) -> None:
    for row in range(channel.judged, end):
        if not np.isnan(channel.queue[row]):
            channel.queue[row] = np.nan
            engine.queue_flags[row] |= flag
    channel.judged = end


@compiled
def _judge_leap(
    engine: Record, channel: Record, other: Record, which: int, limits: Record, rules: Record, final: bool
) -> tuple[int, int]:
    """For a value far from the last good one: the row after those to reject (or WAIT), and their flag."""
    row = channel.judged
    time_s, value = engine.queue_s[row], channel.queue[row]
    if which == N2:
        if is_dropout(channel, other, rules, time_s, value):
            return row + 1, limits.dropout_flag
        if value < rules.stop_pct and time_s - channel.good_s > rules.short_gap_s:
            return row, 0
        if value == 0 and channel.good >= rules.stop_pct:
            padded = turning_steps(engine, channel, rules, channel.good_s, channel.good, any_int(1), final)
            if padded:
                return (WAIT if padded == WAIT else row + 1), limits.dropout_flag
        elif value >= rules.stop_pct and not channel.good >= rules.idle_min_pct:
            padded = turning_steps(engine, channel, rules, time_s, value, any_int(_PADDED_STEPS), final)
            if padded:
                return (WAIT if padded == WAIT else row), 0
    if follows_trend(channel, limits, time_s, value):
        return row, 0
    end, jump_flag = spike_end(engine, channel, which, limits, rules, final)
    engine.queue_flags[row] |= jump_flag
    return end, limits.spike_flag


@inlined
def judge(
    engine: Record, channel: Record, other: Record, which: int, limits: Record, rules: Record, final: bool
) -> None:
    """Give a verdict on as many queued values as the rows so far allow; on all of them if `final`."""
    while channel.judged < engine.queued:
        row = channel.judged
        time_s, value = engine.queue_s[row], channel.queue[row]
        if np.isnan(value):
            end, flag = row + 1, 0
        elif abs(value - channel.good) <= limits.spike:
            flag = repeat_fault(channel, other, which, limits, rules, time_s, value)
            end = row + 1 if flag else row
        else:
            end, flag = _judge_leap(engine, channel, other, which, limits, rules, final)
        if end == WAIT:
            return
        if end > row:
            _reject(engine, channel, end, flag)
        else:
            _accept(engine, channel, which, limits, rules)


@inlined
def _settled_rows(engine: Record, channel: Record, rules: Record, final: bool) -> int:
    """Judged rows, less those at the end that the next good value may still fill."""
    rows = int(channel.judged)
    if final or rows == 0 or not np.isnan(channel.queue[rows - 1]):
        return rows
    soonest_good_s = engine.queue_s[rows] if rows < engine.queued else engine.queue_s[rows - 1] + 1
    if soonest_good_s - channel.good_s <= rules.short_gap_s:
        while rows > 0 and engine.queue_s[rows - 1] > channel.good_s:
            rows -= 1
    return rows


@inlined
def clean(engine: Record, n2: Record, egt: Record, channel_rules: Records, rules: Record, final: bool) -> int:
    """Return how many rows at the front of the queue are ready."""
    judge(engine, n2, egt, any_int(N2), channel_rules[N2], rules, final)
    judge(engine, egt, n2, any_int(EGT), channel_rules[EGT], rules, final)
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
