"""A run's rainflow cycles, each with its start and duration (Teng et al. 2020, section 1.1)."""

from typing import NamedTuple

import numpy as np

from rotorlife.accumulator._itemize import ItemizedRun
from rotorlife.accumulator._kernel import events as kinds
from rotorlife.arrays import Floats, Integers


class Cycles(NamedTuple):
    """The major cycle, then the others by start. Times are seconds from the start of the run."""

    valley_pct: Floats
    peak_pct: Floats
    first_s: Integers  # The reversal at which it starts.
    turn_s: Integers  # Its other reversal.
    end_s: Integers  # When the speed is back where it started.
    damage: Floats  # [cycle, account]


def cycles_of(items: ItemizedRun, start_s: int, n2_pct: Floats) -> Cycles:
    """A run starts and ends at rest, so its only half cycles are the two of the major cycle."""
    is_cycle = items.events["kind"] == kinds.CYCLE
    is_half = is_cycle & (items.events["times"] < 1)
    rows = np.flatnonzero(is_cycle & ~is_half)
    rows = rows[np.argsort(items.events["first_s"][rows], kind="stable")]
    minor = items.events[rows]
    valley_pct, peak_pct = minor["other_pct"], minor["n2_pct"]
    first_s, turn_s = minor["first_s"] - start_s, minor["last_s"] - start_s
    end_s = np.where(
        n2_pct[first_s] > n2_pct[turn_s],
        _first_reaching(n2_pct, turn_s, peak_pct),
        _first_reaching(-n2_pct, turn_s, -valley_pct),
    )
    return Cycles(
        np.append(0.0, valley_pct),
        np.append(items.events["n2_pct"][is_half].max(), peak_pct),
        np.append(0, first_s),
        np.append(n2_pct.argmax(), turn_s),
        np.append(len(n2_pct), end_s),
        np.vstack([items.damage[is_half].sum(axis=0), items.damage[rows]]),
    )


def _first_reaching(signal: Floats, after: Integers, level: Floats) -> Integers:
    """For each query, the first position past `after` at which the signal is at `level` or above, or else its length.

    All queries advance together, by halving strides, over a table of the highest value in each stride.
    """
    highest = [np.append(signal, np.inf)]
    while (stride := 1 << (len(highest) - 1)) < len(signal):
        highest.append(np.maximum(highest[-1], np.append(highest[-1][stride:], np.full(stride, np.inf))))
    position = after + 1
    for power in reversed(range(len(highest))):
        position = position + np.where(highest[power][position] < level, 1 << power, 0)
    return position
