"""Adding creep and fatigue to a tally."""

from rotorlife._kernel import bits
from rotorlife._kernel.jit import compiled, inlined
from rotorlife._kernel.models import OVERLOADED, creep_per_s, fatigue_per_cycle
from rotorlife._kernel.residue import add_point, drop_closed_cycle, has_closed_cycle
from rotorlife._kernel.setup import Setup
from rotorlife._kernel.state import State

SMALLEST_ROOM = 16


@inlined
def _charge(state: State, index: int, account: int, damage: float, times: float) -> None:
    if damage == OVERLOADED:
        state.tallies[index].flags |= bits.OVERLOAD
        state.damage[index, account] = max(state.damage[index, account], 1.0)
    else:
        state.damage[index, account] += damage * times


@inlined
def charge_creep(state: State, setup: Setup, index: int, n2_pct: float, egt_c: float, seconds: int) -> None:
    for number in range(len(setup.creep)):
        model = setup.creep[number]
        _charge(state, index, model.account, creep_per_s(model, setup.curves, n2_pct, egt_c), float(seconds))


@compiled
def charge_creep_at_worse_edge(
    state: State, setup: Setup, index: int, left: tuple[float, float], right: tuple[float, float], seconds: int
) -> None:
    """Each edge is (N2, EGT)."""
    for number in range(len(setup.creep)):
        model = setup.creep[number]
        rate = max(creep_per_s(model, setup.curves, *left), creep_per_s(model, setup.curves, *right))
        _charge(state, index, model.account, rate, float(seconds))


@inlined
def _charge_cycle(state: State, setup: Setup, index: int, from_pct: float, to_pct: float, count: float) -> None:
    for number in range(len(setup.fatigue)):
        model = setup.fatigue[number]
        damage = fatigue_per_cycle(model, min(from_pct, to_pct), max(from_pct, to_pct))
        _charge(state, index, model.account, damage, count)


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
def count_speed(state: State, setup: Setup, index: int, time_s: int, n2_pct: float) -> None:
    """One count on N2 serves every location, because stress rises with speed."""
    tally = state.tallies[index]
    if tally.depth >= state.rooms[index].size:
        make_room(state, index, tally.depth + 1)
    stack = state.points[state.rooms[index].first :]
    tally.depth = add_point(stack, tally.depth, n2_pct, time_s, setup.rules[0].gate_pct)
    while has_closed_cycle(stack, tally.depth):
        _charge_cycle(state, setup, index, stack[tally.depth - 3].value, stack[tally.depth - 2].value, 1.0)
        tally.depth = drop_closed_cycle(stack, tally.depth)


@compiled
def count_shutdown(state: State, setup: Setup, index: int) -> None:
    """Return to zero speed, which leaves the major cycle as the residue, and charge that."""
    tally = state.tallies[index]
    count_speed(state, setup, index, tally.last_s + 1, 0.0)
    stack = state.points[state.rooms[index].first :]
    for point in range(1, tally.depth):
        _charge_cycle(state, setup, index, stack[point - 1].value, stack[point].value, 0.5)
