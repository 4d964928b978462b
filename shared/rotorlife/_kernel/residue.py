"""Four-point rainflow counting on a stack of reversals, the residue.

The top of the stack is the extreme reached so far in the present direction, so the stack is the whole state.
"""

import numpy as np
import numpy.typing as npt

from rotorlife._kernel.jit import Records, entry_point, inlined

POINT = np.dtype([("value", "f8"), ("at", "i8")])
CYCLE = np.dtype([("range", "f8"), ("mean", "f8"), ("count", "f8"), ("start", "i8"), ("end", "i8")])


@inlined
def add_point(stack: Records, depth: int, value: float, at: int, gate: float) -> int:
    """Take in one finite sample and return the new depth. The stack must have room for one more point."""
    if depth >= 2:
        top, below = stack[depth - 1].value, stack[depth - 2].value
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
    stack[depth].value = value
    stack[depth].at = at
    return depth + 1


@inlined
def has_closed_cycle(stack: Records, depth: int) -> bool:
    """Whether the two points under the top lie within their neighbours, and so form a whole cycle."""
    if depth < 4:
        return False
    before, first, second, after = stack[depth - 4], stack[depth - 3], stack[depth - 2], stack[depth - 1]
    if first.value > second.value:
        return bool(before.value <= second.value and after.value >= first.value)
    return bool(before.value >= second.value and after.value <= first.value)


@inlined
def drop_closed_cycle(stack: Records, depth: int) -> int:
    stack[depth - 3] = stack[depth - 1]
    return depth - 2


@entry_point
def count_signal(
    signal: npt.NDArray[np.float64], first_at: int, gate: float, stack: Records, depth: int, cycles: Records
) -> tuple[int, int]:
    """Return the new depth and the number of cycles written. The caller leaves room for the worst case."""
    closed = 0
    for index in range(len(signal)):
        if np.isnan(signal[index]):
            continue
        depth = add_point(stack, depth, signal[index], first_at + index, gate)
        while has_closed_cycle(stack, depth):
            first, second, cycle = stack[depth - 3], stack[depth - 2], cycles[closed]
            cycle["range"] = abs(first.value - second.value)
            cycle["mean"] = 0.5 * (first.value + second.value)
            cycle["count"] = 1.0
            cycle["start"] = first.at
            cycle["end"] = second.at
            closed += 1
            depth = drop_closed_cycle(stack, depth)
    return depth, closed
