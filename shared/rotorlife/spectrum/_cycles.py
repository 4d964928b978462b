"""A run's rainflow cycles, each with its start and duration (Teng et al. 2020, section 1.1)."""

from typing import NamedTuple

import numpy as np

from rotorlife.accumulator import ReplayedRun, RunDamage
from rotorlife.arrays import Floats, Integers


class TimedCycles(NamedTuple):
    """The major cycle, then the others by start. Times are seconds from the start of the run."""

    valley_pct: Floats
    peak_pct: Floats
    first_s: Integers  # The reversal at which it starts.
    turn_s: Integers  # Its other reversal.
    end_s: Integers  # When the speed is back where it started.
    damage: Floats  # [cycle, account]


def timed_cycles(run: ReplayedRun, damage: RunDamage) -> TimedCycles:
    n2_pct, is_half = run.n2_pct, run.cycles.times < 1
    rows = np.flatnonzero(~is_half)
    rows = rows[np.argsort(run.cycles.first_s[rows], kind="stable")]
    first_s, turn_s = run.cycles.first_s[rows], run.cycles.last_s[rows]
    valley_pct, peak_pct = run.cycles.low_pct[rows], run.cycles.high_pct[rows]
    end_s = np.where(
        n2_pct[first_s] > n2_pct[turn_s],
        _first_reaching(n2_pct, turn_s, peak_pct),
        _first_reaching(-n2_pct, turn_s, -valley_pct),
    )
    return TimedCycles(
        np.append(0.0, valley_pct),
        np.append(run.cycles.high_pct[is_half].max(), peak_pct),
        np.append(0, first_s),
        np.append(n2_pct.argmax(), turn_s),
        np.append(len(n2_pct), end_s),
        np.vstack([damage.cycles[is_half].sum(axis=0), damage.cycles[rows]]),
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
