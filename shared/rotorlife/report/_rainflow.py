"""The rainflow matrix of an engine's latest runs: the very cycles that were charged."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rotorlife.arrays import Floats, Integers
from rotorlife.forecast import EngineHistory
from rotorlife.profile import Profile
from rotorlife.report._replay import PricedRun

_MOST_RUNS, _MOST_S = 30, 100 * 3600
PEAK_BIN_PCT, VALLEY_BIN_PCT = 5, 10
# Sensor noise makes thousands of smaller cycles, which would hide the others.
SMALLEST_RANGE_PCT = 2


class Matrix(NamedTuple):
    peaks_pct: list[int]
    """The lower edge of each row, the highest first."""
    valleys_pct: list[int]
    cycles: Floats
    """[peak, valley]"""
    small_cycles: float
    fatigue_at: str | None
    """The location with the most fatigue damage, if any has some."""
    fatigue_shares: Floats
    """Of each row, and last of the small cycles."""


def latest_runs(history: EngineHistory) -> Integers:
    """Few enough that the time to read them does not grow with the engine's age."""
    latest = history.own[::-1][:_MOST_RUNS]
    duration_s = history.runs.duration_s[latest]
    return latest[np.cumsum(duration_s) - duration_s < _MOST_S][::-1]


def matrix_of(runs: Sequence[PricedRun], profile: Profile) -> Matrix:
    _, _, low_pct, high_pct, times = map(np.concatenate, zip(*(run.cycles for run, _ in runs), strict=True))
    damage = np.concatenate([of_run.cycles for _, of_run in runs])
    worst = int(damage.sum(axis=0).argmax())
    total = damage[:, worst].sum()

    is_shown = high_pct - low_pct >= SMALLEST_RANGE_PCT
    peak = (high_pct[is_shown] // PEAK_BIN_PCT).astype(int)
    peaks = np.arange(peak.max(), peak.min() - 1, -1) if len(peak) else peak
    row = peak.max(initial=0) - peak
    column = (np.maximum(low_pct[is_shown], 0) // VALLEY_BIN_PCT).astype(int)
    counts = np.zeros((len(peaks), column.max(initial=90 // VALLEY_BIN_PCT) + 1))
    np.add.at(counts, (row, column), times[is_shown])
    by_row = np.append(np.bincount(row, damage[is_shown, worst], len(peaks)), damage[~is_shown, worst].sum())
    return Matrix(
        (PEAK_BIN_PCT * peaks).tolist(),
        [VALLEY_BIN_PCT * n for n in range(counts.shape[1])],
        counts,
        float(times[~is_shown].sum()),
        ".".join(profile.accounts()[worst][:2]) if total else None,
        by_row / (total or 1),
    )
