"""Adjusting the cycles of a test spectrum until they do the fatigue damage of the flights, at every location."""

import numpy as np

from rotorlife.accumulator import Prices
from rotorlife.arrays import Floats
from rotorlife.spans import Mask
from rotorlife.spectrum._mean_flight import MeanFlight
from rotorlife.spectrum._sequence import Cycle, typed_cycles

_CLOSE_ENOUGH = 0.005
_MOST_ADDED_CYCLES = 500
_SPEED_STEP_PCT = 0.1


def matched_peak_pct(flown: MeanFlight, prices: Prices, is_fatigue: Mask) -> float:
    """The highest peak whose cycle does no more damage than the mean major cycle. For one flight, its own."""
    peaks_pct = np.arange(1, round(flown.highest_pct * 100) + 1) / 100
    excess = prices.cycles(0.0, peaks_pct)[:, is_fatigue] / flown.major_damage[is_fatigue]
    return float(peaks_pct[(excess <= 1 + 1e-9).all(axis=1)][-1])


def matched_cycles(
    peak_pct: float, states_pct: Floats, flown: MeanFlight, prices: Prices, is_fatigue: Mask
) -> list[Cycle]:
    """Keep as many cycles of each type as do its members' damage, take more out while any location gets too much, and
    add the cycles that best make up what is short.

    An added cycle peaks at a state or at `peak_pct`. Its valley is free, which is what makes the match close.
    """

    def shares(valleys_pct: Floats, peaks_pct: Floats) -> Floats:
        return prices.cycles(valleys_pct, peaks_pct)[:, is_fatigue] / flown.damage[is_fatigue]

    pairs_pct, states_pct = np.minimum(flown.pairs_pct, peak_pct), np.minimum(states_pct, peak_pct)
    each, members = shares(*pairs_pct.T), flown.type_damage[:, is_fatigue] / flown.damage[is_fatigue]
    worth = (members / np.where(each > 0, each, np.inf)).max(axis=1)
    counts = np.minimum(flown.type_counts(), np.rint(worth)).astype(np.int64)
    error = shares(np.zeros(1), np.array([peak_pct]))[0] + counts @ each - 1
    while counts.any() and error.max() > _CLOSE_ENOUGH:
        overstated = (counts[:, None] * each - members)[:, error.argmax()]
        row = int(np.where(counts > 0, overstated, -np.inf).argmax())
        counts[row] -= 1
        error = error - each[row]
    cycles = typed_cycles(pairs_pct, flown.starts, counts)

    valleys_pct, peaks_pct = _candidates(states_pct, peak_pct, flown.lowest_valley_pct)
    each, added = shares(valleys_pct, peaks_pct), list[int]()
    while len(each) and np.abs(error).max() > _CLOSE_ENOUGH and len(added) < _MOST_ADDED_CYCLES:
        row = int(((error + each) ** 2).sum(axis=1).argmin())
        if np.linalg.norm(error + each[row]) > np.linalg.norm(error) - _CLOSE_ENOUGH / 10:
            break
        error = error + each[row]
        added.append(row)
    phases = np.linspace(flown.peak_phase, 1, len(added) + 2)[1:-1]
    return cycles + [Cycle(valleys_pct[row], peaks_pct[row], phase) for row, phase in zip(added, phases, strict=True)]


def _candidates(states_pct: Floats, peak_pct: float, lowest_valley_pct: float) -> tuple[Floats, Floats]:
    lowest_pct = min(states_pct[0], lowest_valley_pct)
    between_pct = np.arange(np.ceil(lowest_pct / _SPEED_STEP_PCT), peak_pct / _SPEED_STEP_PCT) * _SPEED_STEP_PCT
    valleys_pct, peaks_pct = np.meshgrid(np.union1d(states_pct, between_pct.round(2)), np.union1d(states_pct, peak_pct))
    return valleys_pct[valleys_pct < peaks_pct], peaks_pct[valleys_pct < peaks_pct]
