"""Finding a tally's cycles and holds."""

import numpy as np

from rotorlife.accumulator._kernel import events
from rotorlife.accumulator._kernel.setup import Setup
from rotorlife.accumulator._kernel.state import State
from rotorlife.arrays import Floats
from rotorlife.compiled.jit import Record, Records, any_int, compiled, inlined, unsigned
from rotorlife.rainflow.residue import add_point, drop_closed_cycle, find_turns, has_closed_cycle

SMALLEST_ROOM = 16


@inlined
def _add_cycle(state: State, index: int, first: Record, second: Record, count: float) -> None:
    high_pct = max(first.value, second.value)
    cycle = events.add_time(state, any_int(events.CYCLE), index, first.at, second.at, high_pct, np.nan)
    cycle.low_pct, cycle.times = min(first.value, second.value), count


@compiled
def make_room(state: State, index: int, points: int) -> None:
    """Move a residue that has outgrown its room to the free end of the shared array."""
    room, usage = state.rooms[index], state.usage[0]
    if points <= room.size:
        return
    for point in range(room.size):
        state.points[usage.points + point] = state.points[room.first + point]
    room.first, room.size = usage.points, max(2 * points, SMALLEST_ROOM)
    usage.points += room.size
    usage.largest_room = max(usage.largest_room, room.size)


@inlined
def _count_point(state: State, index: int, stack: Records, depth: int, time_s: int, n2_pct: float, gate: float) -> int:
    depth = add_point(stack, depth, n2_pct, time_s, gate)
    while has_closed_cycle(stack, depth):
        _add_cycle(state, index, stack[unsigned(depth - 3)], stack[unsigned(depth - 2)], 1.0)
        depth = drop_closed_cycle(stack, depth, n2_pct, time_s)
    return depth


@inlined
def count_speed(state: State, setup: Setup, index: int, time_s: int, n2_pct: float) -> None:
    """One count on N2 serves every location, because stress rises with speed."""
    tally = state.tallies[index]
    if tally.depth >= state.rooms[index].size:
        make_room(state, index, tally.depth + 1)
    stack = state.points[state.rooms[index].first :]
    tally.depth = _count_point(state, index, stack, tally.depth, time_s, n2_pct, setup.rules.gate_pct)


@inlined
def count_speeds(state: State, setup: Setup, index: int, first_s: int, n2_pct: Floats) -> None:
    """`count_speed` for up to BLOCK successive seconds."""
    room, gate = state.rooms[index], setup.rules.gate_pct
    depth, size, stack = state.tallies[index].depth, room.size, state.points[room.first :]
    for number in range(find_turns(n2_pct, state.turns)):
        if depth >= size:
            make_room(state, index, depth + 1)
            size, stack = room.size, state.points[room.first :]
        turn = state.turns[unsigned(number)]
        depth = _count_point(state, index, stack, depth, first_s + turn, n2_pct[unsigned(turn)], gate)
    state.tallies[index].depth = depth


@compiled
def count_shutdown(state: State, setup: Setup, index: int) -> None:
    """Return to zero speed, which leaves the major cycle as the residue, and charge that."""
    tally = state.tallies[index]
    count_speed(state, setup, index, tally.last_s + 1, 0.0)
    stack = state.points[state.rooms[index].first :]
    for point in range(1, tally.depth):
        _add_cycle(state, index, stack[point - 1], stack[point], 0.5)


@inlined
def end_hold(state: State, index: int, last_s: int) -> None:
    """Charge the hold in progress, if any. It lasted from its first sample to its last, so one sample is no hold."""
    tally = state.tallies[index]
    if tally.hold_high_pct > 0 and last_s > tally.hold_since_s:
        hold = events.add_time(
            state, any_int(events.HOLD), index, tally.hold_since_s, last_s, tally.hold_high_pct, np.nan
        )
        hold.low_pct, hold.times = tally.hold_low_pct, 1.0
    tally.hold_high_pct = 0.0


@inlined
def count_hold(state: State, rules: Record, index: int, first_s: int, n2_pct: float) -> None:
    """Take the speed from `first_s` on. A hold goes on while it stays above idle and within `hold_range_pct`."""
    tally = state.tallies[index]
    above_idle = rules.finds_holds and n2_pct > rules.idle_max_pct
    if tally.hold_high_pct > 0:
        low_pct, high_pct = min(tally.hold_low_pct, n2_pct), max(tally.hold_high_pct, n2_pct)
        if above_idle and high_pct - low_pct <= rules.hold_range_pct:
            tally.hold_low_pct, tally.hold_high_pct = low_pct, high_pct
            return
        end_hold(state, index, first_s - 1)
    if above_idle:
        tally.hold_since_s, tally.hold_low_pct, tally.hold_high_pct = first_s, n2_pct, n2_pct
