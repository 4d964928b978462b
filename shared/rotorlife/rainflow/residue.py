"""Four-point rainflow counting on a stack of reversals, the residue.

The top of the stack is the extreme reached so far in the present direction, so the stack is the whole state.
"""

from math import isnan

import numpy as np

from rotorlife.arrays import Floats, Integers
from rotorlife.compiled.jit import Records, entry_point, inlined, unsigned

# Samples that are searched for turns at once, so that they are still in the processor's first cache when counted.
BLOCK = 512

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
def find_turns(signal: Floats, turns: Integers) -> int:
    """List the samples that can change a residue, and return how many: the ends and the reversals. For no NaN.

    `turns` needs one element more than the signal. Whether a noisy signal turns cannot be predicted, so every sample
    is written down, and only a turn is kept: that takes no branch.
    """
    last, moves = len(signal) - 1, 0
    while moves < last and signal[moves + 1] == signal[0]:
        moves += 1
    turns[0], turns[1], found = 0, moves, 1 + (0 < moves < last)
    was_rising = moves < last and signal[moves + 1] > signal[0]
    for at in range(moves, last):
        now, after = signal[unsigned(at)], signal[unsigned(at + 1)]
        rising = (after > now) | (was_rising & (after >= now))
        turns[unsigned(found)] = at
        found, was_rising = found + (rising ^ was_rising), rising
    turns[found] = last
    return found + (last > 0)


@inlined
def _known_samples(signal: Floats, turns: Integers) -> int:
    """Like `find_turns`, for a signal with NaN: all the others."""
    found = 0
    for at in range(len(signal)):
        turns[found] = at
        found += not isnan(signal[at])
    return found


@entry_point
def count_signal(
    signal: Floats,
    has_nan: bool,
    first_at: int,
    gate: float,
    stack: Records,
    depth: int,
    turns: Integers,
    cycles: Records,
) -> tuple[int, int]:
    """Return the new depth and the number of cycles written. The caller leaves room for the worst case."""
    closed = 0
    for start in range(0, len(signal), BLOCK):
        block = signal[start : start + BLOCK]
        for number in range(_known_samples(block, turns) if has_nan else find_turns(block, turns)):
            value, at = block[unsigned(turns[number])], first_at + start + turns[number]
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
