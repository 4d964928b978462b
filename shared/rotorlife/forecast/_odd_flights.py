"""One odd flight, such as an hour of circuits, is charged in full but says nothing of the other flights."""

import numpy as np

from rotorlife.arrays import Floats, Integers
from rotorlife.forecast._runs import Mask, Runs, sums

# A run is odd if it cost this many times as much as any other: of all the engine's runs, or of its latest.
_ODD_FACTOR = 1.5
_LATEST_RUNS = 50
# Among fewer whole flights, nothing is usual yet.
_FEWEST_FLIGHTS = 10


def odd_damage(runs: Runs) -> Floats:
    """[account, run]: what an odd run cost beyond the next costliest, and 0 for all other runs."""
    usual, first, end = runs.damage_at_least.copy(), runs.bounds[:-1], runs.bounds[1:]
    for damage, is_doubtful in zip(usual, runs.is_doubtful, strict=True):
        for since in (first, np.maximum(first, end - _LATEST_RUNS)):
            for odd, among in _odd_runs(damage, runs.is_flight & ~is_doubtful, since, end):
                damage[odd] = np.partition(damage[among], -2)[-2]
    return runs.damage_at_least - usual


def _odd_runs(damage: Floats, is_whole: Mask, first: Integers, end: Integers) -> list[tuple[int, slice]]:
    """Of the runs from each `first` up to its `end`: the odd one where there is one, and those runs."""
    lengths = end - first
    bounds = np.append(0, lengths.cumsum())
    rows = slice(None) if bounds[-1] == len(damage) else np.arange(bounds[-1]) + (first - bounds[:-1]).repeat(lengths)
    among = damage[rows]
    highest = np.maximum.reduceat(np.append(among, 0), bounds[:-1])
    rivals = sums(among > (highest / _ODD_FACTOR).repeat(lengths), bounds[:-1], bounds[1:])
    has_odd = (rivals == 1) & (sums(is_whole[rows], bounds[:-1], bounds[1:]) >= _FEWEST_FLIGHTS)
    return [(it.start + damage[it].argmax(), it) for it in map(slice, first[has_odd], end[has_odd])]
