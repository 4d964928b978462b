"""What a second, a cycle or a hold costs under a profile, whether or not it was ever flown."""

from typing import Literal, NamedTuple

import numpy as np
import numpy.typing as npt

from rotorlife.accumulator._models import OVERLOAD_DAMAGE, SnFatigue, models_of
from rotorlife.accumulator._replayed_run import Cycles, ReplayedRun
from rotorlife.accumulator._whole.counting import cycles_from_rest, cycles_from_the_peak
from rotorlife.accumulator._whole.thermal import stress_of_run
from rotorlife.arrays import Floats, Integers
from rotorlife.flags import Flag
from rotorlife.profile import Profile, ThermalDiscStress

_AGREEMENT = 1e-9


class OwnCycles(NamedTuple):
    """The cycles of a location that does not follow N2."""

    quantity: Literal["n1_pct", "stress_mpa"]
    cycles: Cycles
    """Their `low_pct` and `high_pct` are in that quantity."""
    damage: Floats
    peak_s: Integers


class RunDamage(NamedTuple):
    """A run's damage item by item: a row for each item, and a column for each of the profile's accounts."""

    seconds: Floats
    cycles: Floats
    """Of the cycles of N2."""
    holds: Floats
    is_overloaded: npt.NDArray[np.bool_]
    """By account."""
    own_cycles: dict[int, OwnCycles]
    """By account."""
    flags: Flag
    """What the loads beyond N2 add to the run's."""

    def total(self) -> Floats:
        """By account: the run's `damage_at_least`."""
        total = self.seconds.sum(axis=0) + self.cycles.sum(axis=0) + self.holds.sum(axis=0)
        total[list(self.own_cycles)] += [it.damage.sum() for it in self.own_cycles.values()]
        return np.asarray(total)

    def adds_up_to(self, stored: npt.ArrayLike) -> bool:
        """Whether the total is this `damage_at_least` of each account."""
        return np.allclose(self.total(), np.asarray(stored), rtol=_AGREEMENT, atol=0)


class Prices:
    """Each method returns shares of life, by item and by the profile's accounts.

    Speeds are in % of rated N2, and cost only the accounts that follow N2, unless `of` names N1.
    """

    def __init__(self, profile: Profile) -> None:
        self._models, self._gate_pct = models_of(profile), profile.runs.gate_pct
        self._mechanisms = [account.mechanism for account in profile.accounts()]
        self._locations = list(map(profile.location_of, profile.accounts()))
        self._follows_egt = [it.needs_egt(name) for it, name in zip(self._locations, self._mechanisms, strict=True)]

    def seconds(self, n2_pct: npt.ArrayLike, egt_c: npt.ArrayLike, of: str = "n2") -> Floats:
        """The creep of one second. It is 0 where a value that it needs is NaN."""
        return np.where(np.isnan(np.atleast_1d(n2_pct))[:, None], 0, self._by_account("creep", of, n2_pct, egt_c))

    def cycles(self, low_pct: npt.ArrayLike, high_pct: npt.ArrayLike, of: str = "n2") -> Floats:
        """The fatigue of one whole cycle."""
        return self._by_account("fatigue", of, low_pct, high_pct)

    def holds(self, n2_pct: npt.ArrayLike, hold_s: npt.ArrayLike, of: str = "n2") -> Floats:
        """The dwell of one hold."""
        return self._by_account("dwell", of, n2_pct, hold_s)

    def of_run(self, run: ReplayedRun) -> RunDamage:
        hold_s, flags = run.holds.last_s - run.holds.first_s, Flag(0)
        seconds, holds = self._creep(run, run.n2_pct, run.assumed_n2_pct, "n2"), self.holds(run.holds.high_pct, hold_s)
        cycles = self.cycles(run.cycles.low_pct, run.cycles.high_pct)
        if on_n1 := [location for location in self._locations if location.follows == "n1"]:
            seconds += self._creep(run, run.n1_pct, np.where(np.isnan(run.assumed_n2_pct), np.nan, run.n1_pct), "n1")
            # The spools are steady together, so the holds are those of N2.
            held = (run.n1_pct[first : last + 1] for first, last in zip(*run.holds[:2], strict=True))
            holds += self.holds([np.fmax.reduce(n1_pct, initial=0) for n1_pct in held], hold_s, "n1")
            is_beyond = np.any(run.n1_pct > min(location.highest_tabulated_pct() for location in on_n1))
            flags |= run.n1_flags | (Flag.LOAD_EXTRAPOLATED if is_beyond else 0)
        is_overloaded, own = np.vstack([seconds, cycles]).max(axis=0) >= OVERLOAD_DAMAGE, {}
        for account, location in enumerate(self._locations):
            if location.follows != "n2" and self._mechanisms[account] == "fatigue":
                own[account], assumed = self._own_cycles(run, account)
                is_overloaded[account] = np.any(own[account].damage >= OVERLOAD_DAMAGE * own[account].cycles.times)
                flags |= assumed
        return RunDamage(seconds, cycles * run.cycles.times[:, None], holds, is_overloaded, own, flags)

    def _creep(self, run: ReplayedRun, speed_pct: Floats, assumed_pct: Floats, of: str) -> Floats:
        seconds, is_assumed = self.seconds(speed_pct, run.egt_c, of), ~np.isnan(assumed_pct)
        assumed = self.seconds(assumed_pct[is_assumed], run.assumed_egt_c[is_assumed], of)
        seconds[is_assumed] = np.maximum(seconds[is_assumed], assumed * self._follows_egt)
        return seconds

    def _own_cycles(self, run: ReplayedRun, account: int) -> tuple[OwnCycles, Flag]:
        stress, model = self._locations[account].stress, self._models[account]
        quantity: Literal["n1_pct", "stress_mpa"]
        with np.errstate(all="ignore"):
            if isinstance(stress, ThermalDiscStress):
                assert isinstance(model, SnFatigue)
                (values, flags), quantity = stress_of_run(run, stress), "stress_mpa"
                cycles = cycles_from_the_peak(values)
                each = model.of_stresses(cycles.low_pct, cycles.high_pct)
            else:
                values, flags, quantity = run.n1_pct, Flag(0), "n1_pct"
                cycles = cycles_from_rest(values, self._gate_pct)
                each = model(cycles.low_pct, cycles.high_pct)
        first_s, last_s = (np.clip(ends_s, 0, len(values) - 1) for ends_s in cycles[:2])
        peak_s = np.where(values[first_s] >= values[last_s], first_s, last_s).clip(max=run.duration_s - 1)
        return OwnCycles(quantity, cycles, each * cycles.times, peak_s), flags

    def _by_account(self, mechanism: str, of: str, *loads: npt.ArrayLike) -> Floats:
        arrays = np.broadcast_arrays(*(np.ravel(load).astype(np.float64) for load in loads))
        damage = np.zeros((len(arrays[0]), len(self._models)))
        with np.errstate(all="ignore"):  # Past an overload the equations give anything, and that is replaced.
            for account, model in enumerate(self._models):
                if self._mechanisms[account] == mechanism and self._locations[account].follows == of:
                    damage[:, account] = model(*arrays)
        return damage
