"""Millions of events as a few thousand: those of like speed and EGT become one, at their mean."""

import numpy as np

from rotorlife.accumulator._kernel.events import CYCLE, EVENT, LONG_GAP, OWED, SECONDS
from rotorlife.arrays import Floats
from rotorlife.compiled.jit import Records, entry_point
from rotorlife.life.loads import ZERO_CELSIUS_K
from rotorlife.profile import Profile

# Creep changes by about 3% across a cell either way, so charging it at its mean is too low by about 1e-4.
_STEP_PCT = 0.25
_STEP_C = 0.5
_COARSE_STEPS = 16
_NEGLIGIBLE_SHARE = 1e-6
# About the powers of speed and temperature that creep goes with, whatever the constants.
_SPEED_POWER, _KELVIN_POWER = 10, 55


@entry_point
def _add(events: Records, tally: int, until_s: int, seconds: Floats, cycles: Floats) -> int:
    """Returns the number of long gaps, which have two states and so fit no cell."""
    gaps = 0
    for number in range(len(events)):
        event = events[number]
        if event.tally != tally or event.first_s > until_s:
            continue
        times = event.times
        if event.kind == CYCLE:
            grid, value, column = cycles, event.other_pct, event.other_pct / _STEP_PCT
        elif event.kind in (SECONDS, OWED) and not np.isnan(event.egt_c):
            grid, value, column = seconds, event.egt_c, event.egt_c / _STEP_C
            if event.last_s > until_s:
                times *= (until_s + 1 - event.first_s) / (event.last_s + 1 - event.first_s)
        else:
            gaps += event.kind == LONG_GAP
            continue
        row = min(max(int(event.n2_pct / _STEP_PCT), 0), grid.shape[1] - 1)
        cell = min(max(int(column), 0), grid.shape[2] - 1)
        grid[0, row, cell] += times
        grid[1, row, cell] += times * event.n2_pct
        grid[2, row, cell] += times * value
    return gaps


class Cells:
    def __init__(self, profile: Profile) -> None:
        speeds = int(profile.cleaning.n2_max_pct / _STEP_PCT) + 1
        self._seconds = np.zeros((3, speeds, int(profile.cleaning.egt_max_c / _STEP_C) + 1))
        self._cycles = np.zeros((3, speeds, speeds))
        self._gaps: list[Records] = []

    def add(self, events: Records, tally: int, until_s: int) -> None:
        """Count the events of one tally, up to and including a second."""
        if _add(events, tally, until_s, self._seconds, self._cycles):
            gaps = events[(events["kind"] == LONG_GAP) & (events["tally"] == tally) & (events["first_s"] <= until_s)]
            gaps["times"] = np.minimum(gaps["times"], until_s + 1 - gaps["first_s"])
            self._gaps.append(gaps)

    def events(self) -> Records:
        found = list(self._gaps)
        for kind, grid in ((SECONDS, self._seconds), (CYCLE, self._cycles)):
            sums = grid.reshape(3, -1)
            found.append(_at_means(kind, *sums[:, np.flatnonzero(sums[0] > 0)]))
        return np.concatenate(found, dtype=EVENT)


def merged(*pieces: Records) -> Records:
    """Several results of `Cells.events` as one."""
    events = np.concatenate([np.zeros(0, EVENT), *pieces], dtype=EVENT)
    seconds, cycles, gaps = (events[events["kind"] == kind] for kind in (SECONDS, CYCLE, LONG_GAP))
    return np.concatenate([_pooled(SECONDS, seconds, 1), _pooled(CYCLE, cycles, 1), gaps], dtype=EVENT)


def thinned(events: Records) -> Records:
    """Far fewer events, by pooling the slow and cool seconds, which do next to no damage, into wide cells."""
    kelvin = events["egt_c"] + ZERO_CELSIUS_K
    weight = events["times"] * (events["n2_pct"] / 100) ** _SPEED_POWER * (kelvin / 1000) ** _KELVIN_POWER
    is_seconds = events["kind"] == SECONDS
    is_slight = is_seconds & (weight < _NEGLIGIBLE_SHARE * weight[is_seconds].sum())
    return np.concatenate([events[~is_slight], _pooled(SECONDS, events[is_slight], _COARSE_STEPS)], dtype=EVENT)


def _pooled(kind: int, events: Records, steps: int) -> Records:
    times, n2_pct = events["times"], events["n2_pct"]
    value, step = (events["other_pct"], _STEP_PCT) if kind == CYCLE else (events["egt_c"], _STEP_C)
    _, cell = np.unique(n2_pct // (steps * _STEP_PCT) * 2**20 + value // (steps * step), return_inverse=True)
    return _at_means(kind, *(np.bincount(cell, times * factor) for factor in (1, n2_pct, value)))


def _at_means(kind: int, times: Records, n2_sum: Records, value_sum: Records) -> Records:
    events = np.zeros(len(times), EVENT)
    events["kind"], events["times"], events["n2_pct"] = kind, times, n2_sum / times
    events["other_pct" if kind == CYCLE else "egt_c"] = value_sum / times
    return events
