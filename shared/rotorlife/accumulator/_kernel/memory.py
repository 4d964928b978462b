"""Allocating, growing and saving the kernel's arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import numpy.typing as npt

from rotorlife.accumulator._kernel.events import EVENT
from rotorlife.accumulator._kernel.state import BALANCE, CHANNEL, ENGINE, NEVER_S, ROOM, TALLIES, TALLY, USAGE, State
from rotorlife.accumulator._kernel.stream import CLOSED_HEADROOM, events_headroom, points_headroom
from rotorlife.rainflow.residue import BLOCK, POINT

Array = npt.NDArray[Any]

# Enough to make the cost of a call small, and few enough to stay in the processor's cache.
_EVENTS_AT_ONCE = 1 << 14


def empty_state(accounts: int) -> State:
    return State(
        engines=np.zeros(0, ENGINE),
        channels=np.zeros((0, 2), CHANNEL),
        tallies=np.zeros(0, TALLY),
        rooms=np.zeros(0, ROOM),
        balances=np.zeros((0, accounts), BALANCE),
        points=np.zeros(0, POINT),
        closed=np.zeros(0, TALLY),
        closed_balances=np.zeros((0, accounts), BALANCE),
        usage=np.zeros(1, USAGE),
        events=np.zeros(0, EVENT),
        turns=np.zeros(BLOCK + 1, np.int64),
    )


def _at_least(array: Array, length: int) -> Array:
    if length <= len(array):
        return array
    grown = np.zeros((max(length, len(array) * 3 // 2), *array.shape[1:]), array.dtype)
    grown[: len(array)].view(np.uint8)[...] = array.view(np.uint8)
    return grown


def with_space(state: State, slots: int) -> State:
    """The state, grown so that it has these slots and the kernel can take one more sample. No event may be left."""
    usage = state.usage[0]
    engines = _at_least(state.engines, slots)
    engines["newest_s"][len(state.engines) :] = NEVER_S
    events = _EVENTS_AT_ONCE + events_headroom(int(usage["largest_room"]))
    closed = int(usage["closed"]) + 2 * CLOSED_HEADROOM
    return state._replace(
        engines=engines,
        channels=_at_least(state.channels, len(engines)),
        tallies=_at_least(state.tallies, len(engines) * TALLIES),
        rooms=_at_least(state.rooms, len(engines) * TALLIES),
        balances=_at_least(state.balances, len(engines) * TALLIES),
        points=_at_least(state.points, int(usage["points"]) + 2 * points_headroom(int(usage["largest_room"]))),
        closed=_at_least(state.closed, closed),
        closed_balances=_at_least(state.closed_balances, closed),
        events=state.events if events <= len(state.events) else np.zeros(events + _EVENTS_AT_ONCE, EVENT),
    )


def lasting_arrays(state: State) -> dict[str, Array]:
    """The state without its working space, for saving or copying."""
    return {name: array for name, array in state._asdict().items() if name not in ("events", "turns")}


def restored_state(arrays: Mapping[str, Array], accounts: int) -> State:
    """A copy of `lasting_arrays`. Fields that were added since they were saved are zero. Raises ValueError."""
    state, fields = empty_state(accounts), {}
    for name, empty in lasting_arrays(state).items():
        saved = arrays[name]
        known = {field: empty.dtype[field] for field in empty.dtype.names or ()}
        is_known = [known.get(field) == saved.dtype[field] for field in saved.dtype.names or ()]
        if not (is_known and all(is_known)) or saved.shape[1:] != empty.shape[1:]:
            raise ValueError(f"its {name} have another layout")
        fields[name] = np.zeros(saved.shape, empty.dtype)
        if saved.dtype == empty.dtype:  # As bytes, which is several times quicker than field by field.
            fields[name].view(np.uint8)[...] = np.ascontiguousarray(saved).view(np.uint8)
        else:
            fields[name][list(saved.dtype.names or ())] = saved
    return state._replace(**fields)
