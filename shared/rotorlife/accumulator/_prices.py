"""What a second, a cycle or a hold costs under a profile, whether or not it was ever flown."""

from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from rotorlife.accumulator._models import OVERLOAD_DAMAGE, models_of
from rotorlife.accumulator._replayed_run import ReplayedRun
from rotorlife.arrays import Floats
from rotorlife.profile import Profile

_AGREEMENT = 1e-9


class RunDamage(NamedTuple):
    """A run's damage item by item: a row for each item, and a column for each of the profile's accounts."""

    seconds: Floats
    cycles: Floats
    holds: Floats
    is_overloaded: npt.NDArray[np.bool_]
    """By account."""

    def total(self) -> Floats:
        """By account: the run's `damage_at_least`."""
        return np.asarray(self.seconds.sum(axis=0) + self.cycles.sum(axis=0) + self.holds.sum(axis=0))

    def adds_up_to(self, stored: npt.ArrayLike) -> bool:
        """Whether the total is this `damage_at_least` of each account."""
        return np.allclose(self.total(), np.asarray(stored), rtol=_AGREEMENT, atol=0)


class Prices:
    """Speeds are in % of rated N2. Each method returns shares of life, by item and by the profile's accounts."""

    def __init__(self, profile: Profile) -> None:
        self._models = models_of(profile)
        self._mechanisms = [account.mechanism for account in profile.accounts()]
        self._follows_egt = [profile.location_of(it).needs_egt(it.mechanism) for it in profile.accounts()]

    def seconds(self, n2_pct: npt.ArrayLike, egt_c: npt.ArrayLike) -> Floats:
        """The creep of one second. It is 0 where a value that it needs is NaN."""
        return np.where(np.isnan(np.atleast_1d(n2_pct))[:, None], 0, self._by_account("creep", n2_pct, egt_c))

    def cycles(self, low_pct: npt.ArrayLike, high_pct: npt.ArrayLike) -> Floats:
        """The fatigue of one whole cycle."""
        return self._by_account("fatigue", low_pct, high_pct)

    def holds(self, n2_pct: npt.ArrayLike, hold_s: npt.ArrayLike) -> Floats:
        """The dwell of one hold."""
        return self._by_account("dwell", n2_pct, hold_s)

    def of_run(self, run: ReplayedRun) -> RunDamage:
        seconds, is_assumed = self.seconds(run.n2_pct, run.egt_c), ~np.isnan(run.assumed_n2_pct)
        assumed = self.seconds(run.assumed_n2_pct[is_assumed], run.assumed_egt_c[is_assumed])
        seconds[is_assumed] = np.maximum(seconds[is_assumed], assumed * self._follows_egt)
        cycles = self.cycles(run.cycles.low_pct, run.cycles.high_pct)
        holds = self.holds(run.holds.high_pct, run.holds.last_s - run.holds.first_s)
        is_overloaded = np.vstack([seconds, cycles]).max(axis=0) >= OVERLOAD_DAMAGE
        return RunDamage(seconds, cycles * run.cycles.times[:, None], holds, is_overloaded)

    def _by_account(self, mechanism: str, *loads: npt.ArrayLike) -> Floats:
        arrays = np.broadcast_arrays(*(np.ravel(load).astype(np.float64) for load in loads))
        damage = np.zeros((len(arrays[0]), len(self._models)))
        with np.errstate(all="ignore"):  # Past an overload the equations give anything, and that is replaced.
            for account, model in enumerate(self._models):
                if self._mechanisms[account] == mechanism:
                    damage[:, account] = model(*arrays)
        return damage
