"""The first pass: raw samples of many engines in, closed runs and the events to charge out."""

from rotorlife.accumulator._kernel.batch import Batch
from rotorlife.accumulator._kernel.cleaning import clean, dequeue, enqueue, forget
from rotorlife.accumulator._kernel.counting import SMALLEST_ROOM
from rotorlife.accumulator._kernel.open_second import add_to_second, is_whole
from rotorlife.accumulator._kernel.runs import end_of_data, take_row
from rotorlife.accumulator._kernel.setup import Setup
from rotorlife.accumulator._kernel.state import EGT, END_OF_DATA_S, N2, NEVER_S, QUEUE_ROWS, TALLIES, State
from rotorlife.accumulator._kernel.steady import take_steady
from rotorlife.accumulator._kernel.stretches import is_break, is_turning, note_signs_of_life
from rotorlife.accumulator._kernel.tally import Row
from rotorlife.compiled.jit import any_int, compiled, entry_point, inlined, make_callable
from rotorlife.profile import LONGEST_SHORT_GAP_S
from rotorlife.rainflow.residue import BLOCK

# One sample can release the whole queue, and each row can close a run.
CLOSED_HEADROOM = 2 * QUEUE_ROWS

# A row may follow a gap. In two tallies each second may be charged, pay what was owed and end a hold. A few events
# more open, fork and close runs.
_EVENTS_PER_ROW = 2 * 3 * LONGEST_SHORT_GAP_S + 32


def points_headroom(largest_room: int) -> int:
    """More points than the rooms of one engine can grow by in one sample, or in one block of steady ones."""
    return 8 * TALLIES * (largest_room + QUEUE_ROWS + SMALLEST_ROOM) + 4 * BLOCK


def events_headroom(largest_room: int) -> int:
    """More events than one sample or block can cause. Each cycle takes points off a residue."""
    return QUEUE_ROWS * _EVENTS_PER_ROW + points_headroom(largest_room)


make_callable(points_headroom, events_headroom)


@inlined
def _release(state: State, setup: Setup, slot: int, final: bool) -> None:
    engine, n2, egt = state.engines[slot], state.channels[slot, N2], state.channels[slot, EGT]
    rows = clean(engine, n2, egt, setup, final)
    for row in range(rows):
        take_row(state, setup, slot, Row(engine.queue_s[row], n2.queue[row], egt.queue[row], engine.queue_flags[row]))
    dequeue(engine, n2, egt, rows)


@compiled
def _new_stretch(state: State, setup: Setup, slot: int) -> None:
    engine, n2 = state.engines[slot], state.channels[slot, N2]
    end_of_data(state, setup, slot)
    forget(n2)
    forget(state.channels[slot, EGT])
    if engine.newest_s - engine.stopped_s <= setup.rules.short_gap_s:
        engine.off_s = n2.good_s = engine.stopped_s
        n2.good = 0.0


@inlined
def _take_second(state: State, setup: Setup, slot: int) -> None:
    """The plain way, which any sample can take. It takes the engine's open second; without one it ends its data."""
    engine, rules = state.engines[slot], setup.rules
    now_s, n2_pct, egt_c, marks = engine.open_s, engine.open_pct, engine.open_egt_c, engine.open_marks
    ends_data, engine.has_open_second = not engine.has_open_second, False
    is_new, engine.newest_s = engine.newest_s == NEVER_S, END_OF_DATA_S if ends_data else now_s
    if is_new:
        engine.turning_s = engine.stopped_s = NEVER_S
    ends_stretch = is_turning(rules, n2_pct, egt_c) and is_break(
        rules, now_s - engine.turning_s, engine.turning_pct, n2_pct
    )
    ends_stretch |= is_new or ends_data
    # Twice round if the old stretch must be emptied first. A second call of `_release` would be compiled again.
    while True:
        if not ends_stretch:
            note_signs_of_life(engine, rules, now_s, n2_pct, egt_c)
            engine.queue_s[engine.queued], engine.queue_flags[engine.queued] = now_s, marks
            engine.queued += 1
            enqueue(engine, state.channels[slot, N2], any_int(N2), setup.n2_limits, n2_pct)
            enqueue(engine, state.channels[slot, EGT], any_int(EGT), setup.egt_limits, egt_c)
        _release(state, setup, slot, ends_stretch)
        if not ends_stretch:
            return
        _new_stretch(state, setup, slot)
        if ends_data:
            engine.newest_s = NEVER_S
            return
        ends_stretch = False


@inlined
def _has_space(state: State) -> bool:
    usage = state.usage[0]
    return bool(
        usage.closed + CLOSED_HEADROOM <= len(state.closed)
        and usage.points + points_headroom(usage.largest_room) <= len(state.points)
        and usage.events + events_headroom(usage.largest_room) <= len(state.events)
    )


@entry_point
def accumulate(state: State, setup: Setup, batch: Batch, row: int, end: int, ends_data: bool) -> int:
    """Take samples from `row` on until `end`, or until the free space runs out, and return the row to go on from.

    With `ends_data`, a row only names an engine whose data is over, and leaves its slot as new. That is no entry point
    of its own, because nearly all of the kernel would be compiled twice.
    """
    while row < end and _has_space(state):
        slot, now_s = batch.slots[batch.codes[row]], batch.time_ms[row] // 1000
        engine = state.engines[slot]
        if ends_data:
            row += not engine.has_open_second  # An open second goes first, and the row comes round again.
        elif not (engine.has_open_second and now_s > engine.open_s):  # Likewise.
            steady_rows = take_steady(state, setup, batch, row, end, now_s)
            if steady_rows:
                row += steady_rows
                continue
            is_added = add_to_second(engine, Row(now_s, batch.n2_pct[row], batch.egt_c[row], any_int(batch.marks[row])))
            batch.late[row] = not is_added
            row += 1
            if not (is_added and is_whole(engine.open_pct, engine.open_egt_c)):
                continue
        _take_second(state, setup, slot)
    return row
