"""Running the kernel again over one run, and keeping what each event cost."""

from typing import NamedTuple

import numpy as np
import numpy.typing as npt
import pandas as pd
import pyarrow as pa

from rotorlife.accumulator._kernel import events as kinds
from rotorlife.accumulator._kernel.charging import charge
from rotorlife.accumulator._stage import Accumulator
from rotorlife.arrays import Floats
from rotorlife.compiled.jit import Records
from rotorlife.profile import Profile

_AGREEMENT = 1e-9


class ItemizedRun(NamedTuple):
    events: Records
    damage: Floats  # [event, account]

    def adds_up_to(self, stored: npt.ArrayLike) -> bool:
        """Whether the archive still gives each account's `damage_at_least`."""
        return np.allclose(self.damage.sum(axis=0), np.asarray(stored), rtol=_AGREEMENT, atol=0)


class _Itemizer(Accumulator):
    """Follows the events through every fork of a tally, and keeps those of each run that closes."""

    def __init__(self, profile: Profile) -> None:
        super().__init__(profile)
        self.by_start_s: dict[int, list[ItemizedRun]] = {}
        self._by_tally: dict[int, list[ItemizedRun]] = {}

    def _charge(self, events: Records) -> None:
        damage = np.zeros((len(events), len(self._models.accounts)))
        charge(events, self._models, self._state.balances, self._state.closed_balances, damage)
        first = 0
        for end in [*np.flatnonzero(np.isin(events["kind"], (kinds.BEGIN, kinds.COPY, kinds.CLOSE))), len(events)]:
            for tally in np.unique(events["tally"][first:end]):
                rows = first + np.flatnonzero(events["tally"][first:end] == tally)
                self._by_tally[tally].append(ItemizedRun(events[rows], damage[rows]))
            if end < len(events):
                self._keep_books(*events[["kind", "tally", "target"]][end].item())
            first = end + 1

    def _keep_books(self, kind: int, tally: int, target: int) -> None:
        if kind == kinds.BEGIN:
            self._by_tally[tally] = [ItemizedRun(np.empty(0, kinds.EVENT), np.empty((0, len(self._models.accounts))))]
        elif kind == kinds.COPY:
            self._by_tally[target] = list(self._by_tally[tally])
        else:
            self.by_start_s[int(self._state.closed["start_s"][target])] = list(self._by_tally[tally])


def itemize(samples: pa.Table, profile: Profile) -> dict[int, ItemizedRun]:
    """The runs in whole stretches of one engine's samples, by the epoch second of their start."""
    itemizer = _Itemizer(profile)
    if len(samples):
        itemizer.feed(samples)
        itemizer.finish()
    return {
        start_s: ItemizedRun(*(np.concatenate(column) for column in zip(*pieces, strict=True)))
        for start_s, pieces in itemizer.by_start_s.items()
    }


def cycles_of(run: ItemizedRun, account: int) -> pd.DataFrame:
    """`first_s` and `last_s` are the two reversals. The two halves of the major cycle become one row."""
    cycles = _rows(run, account, kinds.CYCLE).rename(columns={"times": "count"})
    halves = cycles[cycles["count"] < 1].groupby(["n2_low_pct", "n2_high_pct"], as_index=False)
    joined = halves.agg({"first_s": "min", "last_s": "max", "count": "sum", "damage": "sum"})
    return pd.concat([cycles[cycles["count"] == 1], joined], ignore_index=True)


def holds_of(run: ItemizedRun, account: int) -> pd.DataFrame:
    holds = _rows(run, account, kinds.HOLD).drop(columns="times")
    return holds.assign(hold_s=holds["last_s"] - holds["first_s"])


def minutes_of(run: ItemizedRun, account: int) -> pd.DataFrame:
    """By the clock, with the highest speed and EGT charged. What a gap cost is spread evenly over it."""
    is_time = np.isin(run.events["kind"], (kinds.SECONDS, kinds.OWED, kinds.LONG_GAP))
    events = run.events[is_time]
    is_gap, seconds = events["kind"] == kinds.LONG_GAP, events["last_s"] + 1 - events["first_s"]
    each = pd.DataFrame(
        {
            "first_s": events["first_s"],
            "n2_max_pct": np.fmax(events["n2_pct"], np.where(is_gap, events["other_pct"], np.nan)),
            "egt_max_c": np.fmax(events["egt_c"], np.where(is_gap, events["other_egt_c"], np.nan)),
            "damage": run.damage[is_time, account] / seconds,
        }
    )
    each = each.loc[each.index.repeat(seconds)]
    time_s = each["first_s"].to_numpy() + each.groupby(level=0).cumcount().to_numpy()
    minutes = each.assign(first_s=time_s // 60 * 60).groupby("first_s", as_index=False)
    summed = minutes.agg({"n2_max_pct": "max", "egt_max_c": "max", "damage": "sum"})
    return summed.assign(last_s=summed["first_s"] + 60)


def _rows(run: ItemizedRun, account: int, kind: int) -> pd.DataFrame:
    chosen = run.events["kind"] == kind
    events = run.events[chosen]
    return pd.DataFrame(
        {
            "first_s": events["first_s"],
            "last_s": events["last_s"],
            "n2_low_pct": events["other_pct"],
            "n2_high_pct": events["n2_pct"],
            "times": events["times"],
            "damage": run.damage[chosen, account],
        }
    )
