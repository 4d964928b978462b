"""Millions of seconds and cycles as a few thousand: those of like speed and EGT become one, at their mean."""

from typing import NamedTuple

import numpy as np

from rotorlife.accumulator import ReplayedRun
from rotorlife.arrays import Floats
from rotorlife.life.loads import ZERO_CELSIUS_K

# Creep changes by about 3% across a cell either way, so charging it at its mean is too low by about 1e-4.
_STEP_PCT = 0.25
_STEP_C = 0.5
_COARSE_STEPS = 16
_NEGLIGIBLE_SHARE = 1e-6
# About the powers of speed and temperature that creep goes with, whatever the constants.
_SPEED_POWER, _KELVIN_POWER = 10, 55


class Loads(NamedTuple):
    """The first row of each array says how often each of its columns happened."""

    seconds: Floats = np.zeros((3, 0))
    """Times, N2 and EGT."""
    gap_seconds: Floats = np.zeros((5, 0))
    """Times, and N2 and EGT at either edge of a long gap. The worse edge is charged, so these fit no cell."""
    cycles: Floats = np.zeros((3, 0))
    """Times, the low speed and the high one."""


def loads_of(run: ReplayedRun, until_s: int) -> Loads:
    """Up to and including an epoch second, and not pooled yet."""
    end = max(until_s + 1 - run.start_s, 0)
    states = np.stack([np.ones(run.duration_s), run.n2_pct, run.egt_c, run.assumed_n2_pct, run.assumed_egt_c])[:, :end]
    in_gap, lacks_egt = run.in_long_gap[:end], np.isnan(states[2])
    seconds = np.where(lacks_egt, states[[0, 3, 4]], states[:3])
    edges, times = np.unique(states[1:, in_gap], axis=1, return_counts=True)
    cycles = np.stack([run.cycles.times, run.cycles.low_pct, run.cycles.high_pct])
    return Loads(
        seconds.compress(~in_gap & ~np.isnan(seconds[2]), axis=1),
        np.vstack([times, edges]),
        cycles.compress(run.cycles.first_s < end, axis=1),
    )


def pooled(*pieces: Loads) -> Loads:
    seconds, gap_seconds, cycles = map(np.hstack, zip(Loads(), *pieces, strict=True))
    return Loads(_in_cells(seconds, _STEP_PCT, _STEP_C), gap_seconds, _in_cells(cycles, _STEP_PCT, _STEP_PCT))


def thinned(loads: Loads) -> Loads:
    """With far fewer cells, by pooling the slow and cool seconds, which do next to no damage, into wide ones."""
    times, n2_pct, egt_c = loads.seconds
    weight = times * (n2_pct / 100) ** _SPEED_POWER * ((egt_c + ZERO_CELSIUS_K) / 1000) ** _KELVIN_POWER
    is_slight = weight < _NEGLIGIBLE_SHARE * weight.sum()
    coarse = _in_cells(loads.seconds[:, is_slight], _COARSE_STEPS * _STEP_PCT, _COARSE_STEPS * _STEP_C)
    return loads._replace(seconds=np.hstack([loads.seconds[:, ~is_slight], coarse]))


def _in_cells(items: Floats, x_step: float, y_step: float) -> Floats:
    """Rows of times, x and y, with one column for each cell that is not empty."""
    times, x, y = items
    row, column = (np.maximum(values / step, 0).astype(np.intp) for values, step in ((x, x_step), (y, y_step)))
    cell = row * (column.max(initial=0) + 1) + column
    counts = np.bincount(cell, times)
    used = np.flatnonzero(counts)
    return np.stack([counts[used], *(np.bincount(cell, times * values)[used] / counts[used] for values in (x, y))])
