"""A waiting room for batches with one sample from each of many engines.

Fetching an engine's state from memory costs far more than taking a sample. So steady samples wait here, and pay for
one fetch together. None that waits can close a run, so every run is still returned by the call that ends it.
"""

from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from rotorlife.accumulator._kernel.batch import Batch
from rotorlife.accumulator._kernel.pages import aligned_zeros
from rotorlife.accumulator._kernel.setup import Setup
from rotorlife.accumulator._kernel.state import EGT, N2, NEVER_S, TALLIES, WHOLE, State
from rotorlife.accumulator._kernel.steady import band_of, fits, is_calm, phase_of
from rotorlife.compiled.jit import Record, Records, any_int, entry_point, inlined, unsigned
from rotorlife.compiled.machine import prefetch, prefetch_all

_MOST_SEATS = 40  # Each takes 16 bytes an engine.
# How many rows or slots ahead memory is asked for.
_AHEAD = 48
_SEATS_AHEAD = 8

# What became of each slot's sample in a batch: one of these, or else its row, which has yet to go to the kernel.
Arrivals = npt.NDArray[np.int32]
ABSENT, _JOINED = -1, -2

QUEUE = np.dtype(
    [
        ("next_s", "i8"),  # The second of the only sample that may join, or NEVER_S.
        ("last_pct", "f8"),
        ("last_egt_c", "f8"),
        ("phase", "u1"),
        ("seat", "u1"),  # Where that sample would go. Those that wait are in the seats before it.
        ("waiting", "u1"),
    ],
    align=True,
)
SEAT = np.dtype([("n2_pct", "f8"), ("egt_c", "f8")])


class WaitingRoom(NamedTuple):
    queues: Records  # QUEUE [slot]
    seats: Records  # SEAT [seat, slot]


def empty_room(setup: Setup, slots: int) -> WaitingRoom:
    """No more samples wait than are sure to close no run.

    Steady ones can close it only after the cleaner has rejected N2 as stuck, which takes `stuck_s`. The gap must then
    last `ground_gap_s`, or be followed by a take-off of `next_takeoff_s`.
    """
    rules = setup.rules[0]
    seats = min(int(rules["stuck_s"] + min(rules["ground_gap_s"], rules["next_takeoff_s"])), _MOST_SEATS)
    queues = aligned_zeros((slots,), QUEUE)
    queues["next_s"] = NEVER_S
    return WaitingRoom(queues, aligned_zeros((seats, slots), SEAT))


@entry_point
def line_up(setup: Setup, room: WaitingRoom, batch: Batch, arrivals: Arrivals) -> tuple[int, int]:
    """Add each sample that can wait to its queue, and return the range of the batch's slots. Each may occur once.

    The rows come in any order, so this touches only the queues. `admit` does the rest by slot, from front to back.
    """
    rules, first, end, rows = setup.rules[0], len(arrivals), 0, len(batch.codes)
    prefetch_all(room.queues, rows)
    for row in range(rows):
        prefetch(room.queues, batch.slots[unsigned(batch.codes[unsigned(min(row + _AHEAD, rows - 1))])], 1)
        slot = batch.slots[unsigned(batch.codes[row])]
        queue, n2_pct, egt_c = room.queues[unsigned(slot)], batch.n2_pct[row], batch.egt_c[row]
        band = band_of(queue.phase, rules)
        is_steady = fits(band, rules, n2_pct, egt_c, n2_pct - queue.last_pct, egt_c - queue.last_egt_c)
        is_next = batch.time_ms[row] // 1000 == queue.next_s
        if is_steady and is_next and queue.seat < len(room.seats) and not batch.marks[row]:
            queue.next_s, queue.last_pct, queue.last_egt_c = queue.next_s + 1, n2_pct, egt_c
            queue.seat, queue.waiting = queue.seat + 1, queue.waiting + 1
            arrivals[unsigned(slot)] = _JOINED
        else:
            arrivals[unsigned(slot)] = row
        first, end = min(first, slot), max(end, slot + 1)
    return first, end


@inlined
def _put(out: Batch, row: int, slot: int, time_ms: int, n2_pct: float, egt_c: float, marks: int) -> None:
    at = unsigned(row)
    out.codes[at], out.time_ms[at], out.n2_pct[at], out.egt_c[at], out.marks[at] = slot, time_ms, n2_pct, egt_c, marks


@inlined
def _leave(room: WaitingRoom, queue: Record, slot: int, out: Batch, rows: int) -> int:
    first_seat_s = queue.next_s - queue.seat
    for seat in range(queue.seat - queue.waiting, queue.seat):
        prefetch(room.seats, seat * len(room.queues) + slot + _SEATS_AHEAD, 1)
        sample = room.seats[unsigned(seat), unsigned(slot)]
        _put(out, rows, slot, 1000 * (first_seat_s + seat), sample.n2_pct, sample.egt_c, any_int(0))
        rows += 1
    queue.next_s, queue.waiting = NEVER_S, 0
    return rows


@entry_point
def admit(
    state: State, room: WaitingRoom, batch: Batch, arrivals: Arrivals, first: int, end: int, out: Batch
) -> tuple[int, int]:
    """Seat the samples that joined a queue, and mark the late. Each other one goes to `out`, after its queue.

    Returns the slot to go on from and the rows in `out`, whose codes are slots. A time of NEVER_S is no sample, and
    only empties the queue.
    """
    rows = 0
    for slot in range(first, end):
        row, queue = arrivals[unsigned(slot)], room.queues[unsigned(slot)]
        if row == _JOINED:
            ahead = min(slot + _AHEAD, end - 1)
            prefetch(room.seats, (room.queues[unsigned(ahead)].seat - 1) * len(room.queues) + ahead, 1)
            sample = room.seats[unsigned(queue.seat - 1), unsigned(slot)]
            sample.n2_pct, sample.egt_c = queue.last_pct, queue.last_egt_c
        elif row != ABSENT:
            time_ms, n2_pct, egt_c, marks = batch.time_ms[row], batch.n2_pct[row], batch.egt_c[row], batch.marks[row]
            newest_s = queue.next_s - 1 if queue.next_s != NEVER_S else state.engines[slot].newest_s
            rows = _leave(room, queue, slot, out, rows)
            if time_ms != NEVER_S and time_ms // 1000 <= newest_s:
                batch.late[row] = True
            elif time_ms != NEVER_S:
                _put(out, rows, slot, time_ms, n2_pct, egt_c, any_int(marks))
                rows += 1
            if rows + len(room.seats) >= len(out.codes):
                return slot + 1, rows
    return end, rows


@entry_point
def reopen(state: State, setup: Setup, room: WaitingRoom, arrivals: Arrivals, first: int, end: int) -> None:
    """After the kernel has taken what `admit` gave it of these slots, let the calm ones wait again."""
    # Neighbours leave in the same second, as they share cache lines. Such groups take turns, to keep calls alike.
    turns = len(room.seats) + 1
    neighbours = len(room.queues) // turns + 1
    for slot in range(first, end):
        if arrivals[unsigned(slot)] in (ABSENT, _JOINED):
            continue
        engine, n2, egt = state.engines[slot], state.channels[slot, N2], state.channels[slot, EGT]
        run, queue = state.tallies[slot * TALLIES + WHOLE], room.queues[slot]
        if is_calm(engine, n2, egt, run, engine.newest_s):
            queue.next_s, queue.last_pct, queue.last_egt_c = engine.newest_s + 1, n2.good, egt.good
            queue.phase, queue.seat = phase_of(run, setup.rules[0]), (queue.next_s + slot // neighbours) % turns
