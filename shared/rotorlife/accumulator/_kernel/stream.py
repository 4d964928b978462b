"""The kernel's first pass: raw samples of many engines in, closed runs and the events to charge out.

An engine's data falls into stretches, told apart by raw values alone. Nothing is carried from one stretch to the next
except when the rotor was last seen at rest, so the store can recompute a stretch by itself.
"""

from rotorlife.accumulator._kernel.batch import Batch
from rotorlife.accumulator._kernel.cleaning import clean, dequeue, enqueue, forget
from rotorlife.accumulator._kernel.counting import SMALLEST_ROOM
from rotorlife.accumulator._kernel.runs import end_of_data, take_row
from rotorlife.accumulator._kernel.setup import Setup
from rotorlife.accumulator._kernel.state import (
    CHANNEL,
    EGT,
    END_OF_DATA_S,
    ENGINE,
    N2,
    NEVER_S,
    QUEUE_ROWS,
    TALLIES,
    TALLY,
    State,
)
from rotorlife.accumulator._kernel.steady import PLAIN, take_steady
from rotorlife.accumulator._kernel.tally import Row
from rotorlife.compiled.jit import Record, any_bool, any_int, compiled, entry_point, inlined, pasted
from rotorlife.compiled.lanes import LANES, first_lanes, lanes_at
from rotorlife.compiled.machine import BLOCK, lowest_bit, prefetch
from rotorlife.life.equation import Quantity, equation
from rotorlife.profile import LONGEST_SHORT_GAP_S

# One sample can release the whole queue, and each row can close a run.
CLOSED_HEADROOM = 2 * QUEUE_ROWS

# A row may follow a gap. In two tallies each second may be charged, pay what was owed and end a hold. A few events
# more open, fork and close runs.
_EVENTS_PER_ROW = 2 * 3 * LONGEST_SHORT_GAP_S + 32

_ROWS_AHEAD = 96
# What a steady sample touches of each record: all but the queue.
_ENGINE_BYTES = ENGINE.itemsize - ENGINE["queue_s"].itemsize - ENGINE["queue_flags"].itemsize
_CHANNEL_BYTES = CHANNEL.itemsize - CHANNEL["queue"].itemsize
_TALLY_BYTES = TALLY.itemsize


@equation
def points_headroom(largest_room: int) -> int:
    """More points than the rooms of one engine can grow by in one sample, or in one block of steady ones."""
    return 8 * TALLIES * (largest_room + QUEUE_ROWS + SMALLEST_ROOM) + 4 * BLOCK


@equation
def events_headroom(largest_room: int) -> int:
    """More events than one sample or block can cause. Each cycle takes points off a residue."""
    return QUEUE_ROWS * _EVENTS_PER_ROW + points_headroom(largest_room)


@equation
def is_turning(rules: Record, n2_pct: Quantity, egt_c: Quantity) -> Quantity:
    """Whether a raw sample may belong to a run."""
    by_speed = (n2_pct >= rules["stop_pct"]) & (n2_pct <= rules["n2_max_pct"])
    return by_speed | ((egt_c >= rules["egt_working_c"]) & (egt_c <= rules["egt_max_c"]))


@equation
def parts_stretches(rules: Record, gap_s: Quantity, from_pct: Quantity, to_pct: Quantity) -> Quantity:
    """Whether two successive turning samples belong to different stretches."""
    at_idle = (from_pct <= rules["idle_max_pct"]) & (to_pct <= rules["idle_max_pct"])
    return (gap_s > rules["max_gap_s"]) | ((gap_s > rules["ground_gap_s"]) & at_idle)


@inlined
def _release(state: State, setup: Setup, slot: int, final: bool) -> None:
    engine, n2, egt = state.engines[slot], state.channels[slot, N2], state.channels[slot, EGT]
    rows = clean(engine, n2, egt, setup.channel_rules, setup.rules[0], final)
    for row in range(rows):
        take_row(state, setup, slot, Row(engine.queue_s[row], n2.queue[row], egt.queue[row], engine.queue_flags[row]))
    dequeue(engine, n2, egt, rows)


@compiled
def _new_stretch(state: State, setup: Setup, slot: int) -> None:
    engine, n2 = state.engines[slot], state.channels[slot, N2]
    end_of_data(state, setup, slot)
    forget(n2)
    forget(state.channels[slot, EGT])
    if engine.newest_s - engine.stopped_s <= setup.rules[0].short_gap_s:
        engine.off_s = n2.good_s = engine.stopped_s
        n2.good = 0.0


@pasted
def _take_sample(state: State, setup: Setup, slot: int, now_s: int, n2_pct: float, egt_c: float, marks: int) -> None:
    """The plain way, which any sample can take."""
    engine, rules = state.engines[slot], setup.rules[0]
    is_new, engine.newest_s = engine.newest_s == NEVER_S, now_s
    turning = is_turning(rules, n2_pct, egt_c)
    if is_new:
        engine.turning_s = engine.stopped_s = NEVER_S
    if (
        is_new
        or now_s == END_OF_DATA_S
        or (turning and parts_stretches(rules, now_s - engine.turning_s, engine.turning_pct, n2_pct))
    ):
        _release(state, setup, slot, any_bool(True))
        _new_stretch(state, setup, slot)
    if now_s == END_OF_DATA_S:
        engine.newest_s = NEVER_S
        return
    if turning:
        engine.turning_s, engine.turning_pct = now_s, n2_pct
    if rules.n2_min_pct <= n2_pct < rules.stop_pct:
        engine.stopped_s = now_s

    engine.queue_s[engine.queued], engine.queue_flags[engine.queued] = now_s, marks
    engine.queued += 1
    enqueue(engine, state.channels[slot, N2], any_int(N2), setup.channel_rules[N2], n2_pct)
    enqueue(engine, state.channels[slot, EGT], any_int(EGT), setup.channel_rules[EGT], egt_c)
    _release(state, setup, slot, any_bool(False))


@inlined
def _prefetch_engine(state: State, slot: int) -> None:
    prefetch(state.engines, slot, _ENGINE_BYTES)
    prefetch(state.channels, 2 * slot + N2, _CHANNEL_BYTES)
    prefetch(state.channels, 2 * slot + EGT, _CHANNEL_BYTES)
    prefetch(state.tallies, slot * TALLIES, _TALLY_BYTES)
    prefetch(state.rooms, slot * TALLIES, 1)
    prefetch(state.balances, slot * TALLIES * state.balances.shape[1], 1)


@inlined
def _prefetch_engines(state: State, batch: Batch, first: int, end: int) -> int:
    """Those whose turn begins in these rows, as a fleet's state is far larger than the cache. Returns `end`."""
    if batch.codes[first - 1] == batch.codes[end - 1]:
        return end
    for row in range(first, end, LANES):
        wanted = first_lanes(end - row)
        beginnings = lanes_at(batch.codes, row, wanted) != lanes_at(batch.codes, row - 1, wanted)
        while beginnings:
            _prefetch_engine(state, batch.slots[batch.codes[row + lowest_bit(beginnings)]])
            beginnings &= beginnings - 1
    return end


@entry_point
def accumulate(state: State, setup: Setup, batch: Batch, row: int, end: int, way: int) -> int:
    """Take samples from `row` on until `end`, or until the free space runs out, and return the row to go on from.

    A time of END_OF_DATA_S, as it stands, ends the slot's data and leaves it as new. For `way`, see `steady`.
    """
    usage, fetched = state.usage[0], row
    while row < end:
        if usage.closed + CLOSED_HEADROOM > len(state.closed):
            break
        if usage.points + points_headroom(usage.largest_room) > len(state.points):
            break
        if usage.events + events_headroom(usage.largest_room) > len(state.events):
            break
        fetched = _prefetch_engines(state, batch, max(fetched, row + 1), min(row + _ROWS_AHEAD, end))
        slot, time_ms = batch.slots[batch.codes[row]], batch.time_ms[row]
        now_s = END_OF_DATA_S if time_ms == END_OF_DATA_S else time_ms // 1000
        taken = 0 if way == PLAIN else take_steady(state, setup, batch, row, end, now_s, way)
        if taken:
            row += taken
            continue
        if now_s <= state.engines[slot].newest_s:
            batch.late[row] = True
        else:
            _take_sample(state, setup, slot, now_s, batch.n2_pct[row], batch.egt_c[row], batch.marks[row])
        row += 1
    return row
