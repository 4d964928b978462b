"""Searches through a block of values that are not NaN, eight at a time."""

from rotorlife.accumulator._kernel.batch import Floats
from rotorlife.compiled.jit import inlined
from rotorlife.compiled.lanes import ALL_LANES, LANES, every_lane, first_lanes, lane, lanes_at, where
from rotorlife.compiled.machine import highest_bit, lowest_bit


@inlined
def first_apart(values: Floats, first: int, level: float, limit: float) -> int:
    """The first row from `first` on that is not within `limit` of the level, or else the length."""
    while first + LANES <= len(values):
        apart = ALL_LANES ^ (abs(lanes_at(values, first, ALL_LANES) - level) <= limit)
        if apart:
            return int(first + lowest_bit(apart))
        first += LANES
    rest = first_lanes(len(values) - first)
    return int(first + lowest_bit(~(rest & (abs(lanes_at(values, first, rest) - level) <= limit))))


@inlined
def last_step_over(values: Floats, end: int, limit: float) -> int:
    """The last row before `end` that differs by more than `limit` from the one before it, or else 0."""
    while end > 1:
        first = max(end - LANES, 1)
        wanted = first_lanes(end - first)
        steps = abs(lanes_at(values, first, wanted) - lanes_at(values, first - 1, wanted)) > limit
        if steps:
            return int(first + highest_bit(steps))
        end = first
    return 0


@inlined
def highest(values: Floats) -> float:
    so_far = every_lane(values[0])
    for first in range(0, len(values), LANES):
        wanted = first_lanes(len(values) - first)
        so_far = max(so_far, where(wanted, lanes_at(values, first, wanted), values[0]))
    lower_half = max(max(lane(so_far, 0), lane(so_far, 1)), max(lane(so_far, 2), lane(so_far, 3)))
    upper_half = max(max(lane(so_far, 4), lane(so_far, 5)), max(lane(so_far, 6), lane(so_far, 7)))
    return float(max(lower_half, upper_half))
