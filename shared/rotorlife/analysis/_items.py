"""A replayed run's damage at one account, as tables of its cycles, holds and minutes. Times are epoch seconds."""

import numpy as np
import pandas as pd

from rotorlife.accumulator import Cycles, Holds, ReplayedRun, RunDamage

_ENDS = {
    "n2_pct": ("n2_low_pct", "n2_high_pct"),
    "n1_pct": ("n1_low_pct", "n1_high_pct"),
    "stress_mpa": ("stress_low_mpa", "stress_high_mpa"),
}


def cycles_of(run: ReplayedRun, damage: RunDamage, account: int) -> pd.DataFrame:
    """`first_s` and `last_s` are the two reversals. The two halves of the major cycle become one row."""
    counted, cost, ends = run.cycles, damage.cycles[:, account], _ENDS["n2_pct"]
    if own := damage.own_cycles.get(account):
        counted, cost, ends = own.cycles, own.damage, _ENDS[own.quantity]
    cycles = _table(counted, run.start_s, ends).assign(count=counted.times, damage=cost)
    halves = cycles[cycles["count"] < 1].groupby(list(ends), as_index=False)
    joined = halves.agg({"first_s": "min", "last_s": "max", "count": "sum", "damage": "sum"})
    return pd.concat([cycles[cycles["count"] == 1], joined], ignore_index=True)


def holds_of(run: ReplayedRun, damage: RunDamage, account: int) -> pd.DataFrame:
    hold_s = run.holds.last_s - run.holds.first_s
    return _table(run.holds, run.start_s).assign(damage=damage.holds[:, account], hold_s=hold_s)


def minutes_of(run: ReplayedRun, damage: RunDamage, account: int) -> pd.DataFrame:
    """By the clock, with the highest speed and EGT charged."""
    seconds = pd.DataFrame(
        {
            "first_s": (run.start_s + np.arange(run.duration_s)) // 60 * 60,
            "n2_max_pct": run.highest_n2_pct,
            "egt_max_c": np.fmax(run.egt_c, run.assumed_egt_c),
            "damage": damage.seconds[:, account],
        }
    )
    minutes = seconds.dropna(subset="n2_max_pct").groupby("first_s", as_index=False)
    summed = minutes.agg({"n2_max_pct": "max", "egt_max_c": "max", "damage": "sum"})
    return summed.assign(last_s=summed["first_s"] + 60)


def _table(items: Cycles | Holds, start_s: int, ends: tuple[str, str] = _ENDS["n2_pct"]) -> pd.DataFrame:
    times = {"first_s": start_s + items.first_s, "last_s": start_s + items.last_s}
    return pd.DataFrame(times | {ends[0]: items.low_pct, ends[1]: items.high_pct})
