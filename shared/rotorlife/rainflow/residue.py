"""Four-point rainflow counting on a stack of reversals, the residue.

The top of the stack is the extreme reached so far in the present direction, so the stack is the whole state.
"""

import numpy as np
import numpy.typing as npt

from rotorlife.compiled.jit import Records, any_int, entry_point, inlined, unsigned
from rotorlife.compiled.lanes import LANES, first_lanes, lanes_at
from rotorlife.compiled.machine import BLOCK, WORD_BITS, lowest_bit, scratch, wrapping_add

REFUSED = -1

POINT = np.dtype([("value", "f8"), ("at", "i8")])
CYCLE = np.dtype([("range", "f8"), ("mean", "f8"), ("count", "f8"), ("start", "i8"), ("end", "i8")])


@inlined
def add_point(stack: Records, depth: int, value: float, at: int, gate: float) -> int:
    """Take in one finite sample and return the new depth. The stack must have room for one more point."""
    if depth >= 2:
        top, below = stack[unsigned(depth - 1)].value, stack[unsigned(depth - 2)].value
        if value >= top if top > below else value <= top:
            depth -= 1
        elif depth == 2 and abs(top - below) <= gate:
            # No direction yet: keep the lowest and the highest sample, in their order.
            if value >= below if top > below else value <= below:
                return depth
            stack[0] = stack[1]
            depth = 1
        elif abs(value - top) <= gate:
            return depth
    elif depth == 1 and value == stack[0].value:
        return depth
    point = stack[unsigned(depth)]
    point.value, point.at = value, at
    return depth + 1


@inlined
def has_closed_cycle(stack: Records, depth: int) -> bool:
    """Whether the two points under the top lie within their neighbours, and so form a whole cycle."""
    if depth < 4:
        return False
    before, first = stack[unsigned(depth - 4)], stack[unsigned(depth - 3)]
    second, after = stack[unsigned(depth - 2)], stack[unsigned(depth - 1)]
    if first.value > second.value:
        return bool(before.value <= second.value and after.value >= first.value)
    return bool(before.value >= second.value and after.value <= first.value)


@inlined
def drop_closed_cycle(stack: Records, depth: int, value: float, at: int) -> int:
    """Given the top point, which is always the newest sample. Reading it back so soon would stall the processor."""
    point = stack[unsigned(depth - 3)]
    point.value, point.at = value, at
    return depth - 2


@inlined
def _rises_and_falls(signal: npt.NDArray[np.float64], first: int, steps: int) -> tuple[int, int]:
    """Two words whose bit i tells whether sample first + i + 1 is above, and below, the one before it."""
    rises = falls = 0
    for step in range(0, steps, LANES):
        wanted = first_lanes(steps - step)
        before, after = lanes_at(signal, first + step, wanted), lanes_at(signal, first + step + 1, wanted)
        rises, falls = rises | (after > before) << step, falls | (after < before) << step
    return rises, falls


@inlined
def find_turns(signal: npt.NDArray[np.float64], turns: npt.NDArray[np.uint16]) -> int:
    """List the samples that can change a residue, and return how many: the ends and the reversals. For no NaN.

    Whether a noisy signal turns cannot be predicted, so that is decided without a branch, for a word of steps at once.
    """
    last, at = len(signal) - 1, 0
    while at < last and signal[at + 1] == signal[0]:
        at += 1
    turns[0], turns[1] = 0, at
    found = 1 + (at > 0)
    if at == last:
        return found
    was_rising = any_int(signal[at + 1] > signal[at])
    while at < last:
        if at + WORD_BITS <= last:  # Apart, so that it is compiled without a loop.
            rises, falls = _rises_and_falls(signal, at, any_int(WORD_BITS))
        else:
            rises, falls = _rises_and_falls(signal, at, last - at)
        # A rise lasts through level steps just as a carry does through a sum.
        rose = wrapping_add(wrapping_add(rises, ~falls), was_rising) ^ rises ^ ~falls
        rising = rises | (rose & ~falls)
        reversals = rising ^ rose
        while reversals:
            turns[unsigned(found)] = at + lowest_bit(reversals)
            found, reversals = found + 1, reversals & wrapping_add(reversals, -1)
        at, was_rising = at + WORD_BITS, any_int(rising < 0)
    turns[found] = last
    return found + 1


@inlined
def _known_samples(signal: npt.NDArray[np.float64], turns: npt.NDArray[np.uint16]) -> int:
    """Like `find_turns`, for a signal with NaN: all the others."""
    found = 0
    for index in range(len(signal)):
        turns[found] = index
        found += not np.isnan(signal[index])
    return found


@entry_point
def count_signal(
    signal: npt.NDArray[np.float64], first_at: int, gate: float, stack: Records, depth: int, cycles: Records
) -> tuple[int, int]:
    """Return the new depth and the number of cycles written, or REFUSED for that if a sample is infinite.

    The caller leaves room for the worst case.
    """
    infinite = missing = False
    for index in range(len(signal)):
        infinite |= np.isinf(signal[index])
        missing |= np.isnan(signal[index])
    if infinite:
        return depth, REFUSED
    turns, closed = scratch(np.uint16), 0
    for start in range(0, len(signal), BLOCK):
        block = signal[start : start + BLOCK]
        for turn in turns[: _known_samples(block, turns) if missing else find_turns(block, turns)]:
            value, at = block[turn], first_at + start + turn
            depth = add_point(stack, depth, value, at, gate)
            while has_closed_cycle(stack, depth):
                first, second, cycle = stack[unsigned(depth - 3)], stack[unsigned(depth - 2)], cycles[unsigned(closed)]
                cycle["range"] = abs(first.value - second.value)
                cycle["mean"] = 0.5 * (first.value + second.value)
                cycle["count"] = 1.0
                cycle["start"] = first.at
                cycle["end"] = second.at
                closed += 1
                depth = drop_closed_cycle(stack, depth, value, at)
    return depth, closed
