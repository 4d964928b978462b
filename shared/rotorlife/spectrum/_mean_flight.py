"""What a rig test has to reproduce: the selected runs, summed and divided by their number of flights."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rotorlife.arrays import Floats, Integers
from rotorlife.spans import Mask
from rotorlife.spectrum._iso_life import classify_cycles, cycle_types
from rotorlife.spectrum._runs import CountedRun, Progress, counted_runs
from rotorlife.spectrum._selection import Selection
from rotorlife.spectrum._states import BINS, speed_bins

# A cycle's start is kept as a share of its run, to one part in this many.
PHASES = 2000


@dataclass(frozen=True)
class MeanFlight:
    """Where there is no flight among the runs, the mean ground run. An unknown damage is NaN."""

    flights: int
    duration_s: float
    damage: Floats  # [account]
    major_damage: Floats  # [account]: of the flights' major cycles alone.
    peak_pct: float
    highest_pct: float
    peak_phase: float
    lowest_valley_pct: float
    pairs_pct: Floats  # [type, valley and peak]: the cycle types other than 0–max–0.
    starts: Floats  # [type, phase]: the cycles of each type that start there.
    type_damage: Floats  # [type, account]: what the cycles given each type really did.
    by_speed: pd.DataFrame  # By bin: `seconds`, `phase_s`, `egt_s`, `egt_sum`, `egt_min_c`, `egt_max_c`.
    creep_by_speed: Floats  # [bin, account]

    def type_counts(self) -> Integers:
        return np.asarray(np.floor(self.starts.sum(axis=1) + 0.5), np.int64)


def mean_flight(selection: Selection, states_pct: Floats, progress: Progress | None = None) -> MeanFlight:
    sums = _Sums(selection, cycle_types(states_pct)[1:])
    for run in counted_runs(selection, progress):
        sums.add(run)
    flights = selection.flights or len(selection.runs)
    # An account that is unknown in some flights is averaged over the others.
    known = np.where(sums.known_flights > 0, sums.known_flights, np.nan)
    by_speed = {name: column / flights for name, column in sums.by_speed.items()}
    return MeanFlight(
        flights,
        sums.duration_s / flights,
        sums.damage / known,
        sums.major_damage / known,
        sums.peak_pct / flights,
        sums.highest_pct,
        sums.peak_phase / flights,
        sums.lowest_valley_pct,
        sums.pairs_pct,
        sums.starts / flights,
        sums.type_damage / known,
        pd.DataFrame(by_speed | {"egt_min_c": sums.egt_min_c, "egt_max_c": sums.egt_max_c}),
        sums.creep_by_speed / known,
    )


class _Sums:
    def __init__(self, selection: Selection, pairs_pct: Floats) -> None:
        accounts = len(selection.profile.accounts())
        self._idle_min_pct, self._has_flights = selection.profile.runs.idle_min_pct, selection.flights > 0
        self.pairs_pct = pairs_pct
        self.duration_s = self.peak_pct = self.highest_pct = self.peak_phase = 0.0
        self.lowest_valley_pct = np.inf
        self.known_flights, self.damage, self.major_damage = np.zeros((3, accounts))
        self.starts = np.zeros((len(pairs_pct), PHASES))
        self.type_damage = np.zeros((len(pairs_pct), accounts))
        self.by_speed = {name: np.zeros(BINS) for name in ("seconds", "phase_s", "egt_s", "egt_sum")}
        self.egt_min_c, self.egt_max_c = np.full((2, BINS), np.nan)
        self.creep_by_speed = np.zeros((BINS, accounts))

    def add(self, run: CountedRun) -> None:
        damage = run.damage.total()
        known = run.known & (damage < 1)  # No repeated load can stand for an overload.
        self.duration_s += len(run.n2_pct)
        self.damage += damage * known
        if run.is_flight or not self._has_flights:
            self.known_flights += known
            self.major_damage += run.timed_cycles.damage[0] * known
            self.peak_pct += run.timed_cycles.peak_pct[0]
            self.highest_pct = max(self.highest_pct, run.timed_cycles.peak_pct[0])
            self.peak_phase += run.timed_cycles.turn_s[0] / len(run.n2_pct)
        self._add_cycles(run, known)
        self._add_seconds(run)
        bins = speed_bins(run.highest_n2_pct)
        for account in np.flatnonzero(known):
            self.creep_by_speed[:, account] += np.bincount(bins, run.damage.seconds[:, account], BINS)

    def _add_cycles(self, run: CountedRun, known: Mask) -> None:
        """The major cycle is 0–max–0, and no other can be: that would be a second start."""
        cycles = run.timed_cycles
        minor = 1 + np.flatnonzero(cycles.peak_pct[1:] >= self._idle_min_pct)
        types = classify_cycles(cycles.valley_pct[minor] / 100, cycles.peak_pct[minor] / 100, self.pairs_pct / 100)
        minor, types = minor[types >= 0], types[types >= 0]
        np.add.at(self.starts, (types, cycles.first_s[minor] * PHASES // len(run.n2_pct)), 1)
        np.add.at(self.type_damage, types, cycles.damage[minor] * known)
        valleys_pct = cycles.valley_pct[cycles.valley_pct >= self._idle_min_pct]
        self.lowest_valley_pct = valleys_pct.min(initial=self.lowest_valley_pct)

    def _add_seconds(self, run: CountedRun) -> None:
        seconds = np.flatnonzero(run.n2_pct >= self._idle_min_pct)
        bins, egt_c = speed_bins(run.n2_pct[seconds]), run.egt_c[seconds]
        weights = (None, seconds / len(run.n2_pct), np.isfinite(egt_c), np.nan_to_num(egt_c))
        for column, weight in zip(self.by_speed.values(), weights, strict=True):
            column += np.bincount(bins, weight, BINS)
        np.fmin.at(self.egt_min_c, bins, egt_c)
        np.fmax.at(self.egt_max_c, bins, egt_c)
