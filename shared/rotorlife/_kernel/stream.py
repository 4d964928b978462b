"""The kernel's first pass: raw samples of many engines in, closed runs and the events to charge out.

An engine's data falls into stretches, told apart by raw values alone. Nothing is carried from one stretch to the next
except when the rotor was last seen at rest, so the store can recompute a stretch by itself.
"""

import numpy as np
import numpy.typing as npt

from rotorlife._kernel.cleaning import clean, dequeue, enqueue, forget
from rotorlife._kernel.counting import SMALLEST_ROOM
from rotorlife._kernel.jit import Record, any_bool, any_int, compiled, entry_point, inlined
from rotorlife._kernel.runs import end_of_data, take_row
from rotorlife._kernel.setup import Setup
from rotorlife._kernel.state import EGT, END_OF_DATA_S, N2, NEVER_S, QUEUE_ROWS, TALLIES, State
from rotorlife._kernel.tally import Row
from rotorlife.life._equation import Quantity, equation
from rotorlife.profile._signal import LONGEST_SHORT_GAP_S

# One sample can release the whole queue, and each row can close a run.
CLOSED_HEADROOM = 2 * QUEUE_ROWS

# A row may follow a gap. In two tallies each second may be charged, pay what was owed and end a hold. A few events
# more open, fork and close runs.
_EVENTS_PER_ROW = 2 * 3 * LONGEST_SHORT_GAP_S + 32


@equation
def points_headroom(largest_room: int) -> int:
    """More points than the rooms of one engine can grow by in one sample."""
    return 8 * TALLIES * (largest_room + QUEUE_ROWS + SMALLEST_ROOM)


@equation
def events_headroom(largest_room: int) -> int:
    """More events than one sample can cause. Each cycle takes points off a residue."""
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
    _release(state, setup, slot, any_bool(True))
    end_of_data(state, setup, slot)
    forget(n2)
    forget(state.channels[slot, EGT])
    if engine.newest_s - engine.stopped_s <= setup.rules[0].short_gap_s:
        engine.off_s = n2.good_s = engine.stopped_s
        n2.good = 0.0


@entry_point
def accumulate(
    state: State,
    setup: Setup,
    slots: npt.NDArray[np.int64],
    time_s: npt.NDArray[np.int64],
    n2_pct: npt.NDArray[np.float64],
    egt_c: npt.NDArray[np.float64],
    marks: npt.NDArray[np.uint8],
) -> int:
    """Take samples until they or the free space run out, and return how many were taken.

    Times must rise within a slot. END_OF_DATA_S ends the slot's data and leaves it as new.
    """
    rules, usage = setup.rules[0], state.usage[0]
    for sample in range(len(slots)):
        if usage.closed + CLOSED_HEADROOM > len(state.closed):
            return sample
        if usage.points + points_headroom(usage.largest_room) > len(state.points):
            return sample
        if usage.events + events_headroom(usage.largest_room) > len(state.events):
            return sample
        slot, now_s, speed_pct = slots[sample], time_s[sample], n2_pct[sample]
        engine = state.engines[slot]
        is_new, engine.newest_s = engine.newest_s == NEVER_S, now_s
        turning = is_turning(rules, speed_pct, egt_c[sample])
        if is_new:
            engine.turning_s = engine.stopped_s = NEVER_S
        if (
            is_new
            or now_s == END_OF_DATA_S
            or (turning and parts_stretches(rules, now_s - engine.turning_s, engine.turning_pct, speed_pct))
        ):
            _new_stretch(state, setup, slot)
        if now_s == END_OF_DATA_S:
            engine.newest_s = NEVER_S
            continue
        if turning:
            engine.turning_s, engine.turning_pct = now_s, speed_pct
        if rules.n2_min_pct <= speed_pct < rules.stop_pct:
            engine.stopped_s = now_s

        engine.queue_s[engine.queued], engine.queue_flags[engine.queued] = now_s, marks[sample]
        engine.queued += 1
        enqueue(engine, state.channels[slot, N2], any_int(N2), setup.channel_rules[N2], speed_pct)
        enqueue(engine, state.channels[slot, EGT], any_int(EGT), setup.channel_rules[EGT], egt_c[sample])
        _release(state, setup, slot, any_bool(False))
    return len(slots)
