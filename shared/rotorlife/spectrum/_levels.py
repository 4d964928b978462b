"""The speeds at which a test spectrum dwells, with the time and the EGT flown at each."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from rotorlife.accumulator import Prices
from rotorlife.arrays import Floats
from rotorlife.profile import Profile
from rotorlife.spans import Mask
from rotorlife.spectrum._block import least_egt_move_c
from rotorlife.spectrum._mean_flight import MeanFlight
from rotorlife.spectrum._states import BINS, BINS_PER_PCT, nearest

# Levels that together do no more than this share of any creep or dwell are harmless.
HARMLESS_SHARE = 0.02

_EGT_CANDIDATES = 1000


@dataclass(frozen=True)
class Levels:
    """Slowest first. Every second flown at or above idle belongs to the nearest level."""

    n2_pct: Floats
    seconds: Floats
    phase: Floats
    egt_c: Floats
    coolest_c: Floats
    hottest_c: Floats
    creep: Floats  # [level, account]

    @classmethod
    def of(cls, n2_pct: Floats, flown: MeanFlight, states: pd.DataFrame) -> Self:
        """With a state's steady EGT, or else the mean. A level that has none takes it from its neighbours."""
        level_of_bin = nearest(n2_pct, np.arange(BINS) / BINS_PER_PCT)
        groups = flown.by_speed.groupby(level_of_bin)
        sums = groups.sum().reindex(range(len(n2_pct)), fill_value=0)
        steady_c = pd.Series(n2_pct).map(states.groupby("n2_pct")["egt_c"].max())
        egt_c = steady_c.fillna(sums["egt_sum"] / sums["egt_s"]).to_numpy()
        if (known := np.isfinite(egt_c)).any():
            egt_c = np.interp(n2_pct, n2_pct[known], egt_c[known])
        return cls(
            n2_pct,
            sums["seconds"].to_numpy(),
            (sums["phase_s"] / sums["seconds"]).fillna(flown.peak_phase).to_numpy(),
            egt_c,
            np.fmin(groups["egt_min_c"].min().reindex(sums.index).to_numpy(), egt_c),
            np.fmax(groups["egt_max_c"].max().reindex(sums.index).to_numpy(), egt_c),
            np.array([flown.creep_by_speed[level_of_bin == level].sum(axis=0) for level in range(len(n2_pct))]),
        )

    def with_creep_equivalent_egt(self, seconds: Floats, prices: Prices, follows_egt: Mask) -> Self:
        """Where creep matters, the EGT among those flown at the level that does its creep in these `seconds`.

        Creep is convex in temperature, so the mean EGT does too little, and much too little in a fleet.
        """
        egt_c = self.egt_c.copy()
        for level in np.flatnonzero(~harmless_levels(self.creep[:, follows_egt]) & np.isfinite(egt_c)):
            candidates_c = np.linspace(self.coolest_c[level], self.hottest_c[level], _EGT_CANDIDATES)
            creep = seconds[level] * prices.seconds(self.n2_pct[level], candidates_c)[:, follows_egt]
            ratios = np.log(creep + np.finfo(float).tiny) - np.log(
                self.creep[level, follows_egt] + np.finfo(float).tiny
            )
            egt_c[level] = candidates_c[np.abs(ratios.mean(axis=1)).argmin()]
        return replace(self, egt_c=egt_c)

    def egt_at(self, n2_pct: Floats, profile: Profile) -> Floats:
        """An EGT that stays put while N2 moves looks like a stuck sensor, so the slower level is cooled a little."""
        egt_c, apart_c = self.egt_c.round(1), least_egt_move_c(profile)
        for level in reversed(range(len(egt_c) - 1)):
            is_far = self.n2_pct - self.n2_pct[level] > profile.cleaning.egt_stuck_n2_change_pct / 10
            while (np.abs(egt_c[is_far] - egt_c[level]) < apart_c).any():
                egt_c[level] -= 0.5
        return np.asarray(np.interp(n2_pct, self.n2_pct, egt_c).round(1))


def harmless_levels(damage: Floats) -> Mask:
    """From damage by level and account: the mildest levels, for as long as their sum stays harmless."""
    shares = damage / np.maximum(damage.sum(axis=0), np.finfo(float).tiny)
    mildest_first = np.argsort(shares.max(axis=1, initial=0), kind="stable")
    harmless = np.zeros(len(damage), bool)
    harmless[mildest_first] = np.cumsum(shares[mildest_first], axis=0).max(axis=1, initial=0) <= HARMLESS_SHARE
    return harmless
