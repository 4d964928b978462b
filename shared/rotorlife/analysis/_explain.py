"""Why a run cost what it did."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rotorlife.accumulator import ReplayedRun, RunDamage
from rotorlife.analysis._exchange_rates import exchange_rates
from rotorlife.analysis._items import cycles_of, holds_of, minutes_of
from rotorlife.analysis.replay import replay_with_damage
from rotorlife.errors import unknown_engine
from rotorlife.history import HISTORY_ORDER
from rotorlife.profile import Profile
from rotorlife.spans import Spans
from rotorlife.store import Store

_ACCOUNT = ["part", "location", "mechanism"]
_PER_ACCOUNT = [*_ACCOUNT, "damage", "damage_at_least", "advisory"]


@dataclass(frozen=True)
class Explanation:
    """`cycles`, `minutes` and `holds` are complete: for each account they add up to its `damage_at_least`."""

    run: dict[str, Any]
    """The run's columns of the history, and `chosen`: why this run."""
    damage: pd.DataFrame
    cycles: pd.DataFrame
    minutes: pd.DataFrame
    holds: pd.DataFrame
    exchange_rates: pd.DataFrame


def explain(store: str | Path, engine: str, at: datetime | None = None) -> Explanation:
    """Recompute the run at or nearest `at` (UTC unless it has a zone), or else the latest flight, item by item.

    `store` is the store's folder. `engine` is a serial. Returns the run with a DataFrame each of its cycles, minutes
    and holds, whose `damage` is a share of the life.

    Raises InputRefusedError if the engine has no run, or the archive no longer gives the stored damage.

    >>> why = rotorlife.explain("fleet", "SIM-0001")
    >>> why.run["kind"], float(why.cycles["n2_low_pct"].iloc[0])  # The costliest cycle is the one from rest.
    ('flight', 0.0)
    """
    opened = Store(store)
    history: pd.DataFrame = opened.read_history(engine).sort_by(HISTORY_ORDER).to_pandas()
    if history.empty:
        raise unknown_engine(store, engine)
    start, chosen = _choose(history.drop_duplicates("start"), at)
    stored = history[history["start"] == start]
    run = {str(key): value for key, value in stored.drop(columns=_PER_ACCOUNT).iloc[0].items()}
    profile = opened.profile_of(engine)
    span = Spans.of([engine], [start.timestamp()], [run["end"].timestamp() - 1])
    (items,) = replay_with_damage(opened, span, [stored.set_index(_ACCOUNT)["damage_at_least"].loc[profile.accounts()]])
    fleet = opened.read_history(columns=[*_ACCOUNT, "kind", "duration_s", "damage", "profile_hash"]).to_pandas()
    fleet = fleet[fleet["profile_hash"] == run["profile_hash"]]
    return Explanation(
        run | {"flags": list(run["flags"]), "chosen": chosen},
        _damage(stored, history),
        _listed(*items, profile, "fatigue", cycles_of),
        _listed(*items, profile, "creep", minutes_of),
        _listed(*items, profile, "dwell", holds_of),
        exchange_rates({"run": stored, "engine": history, "fleet": fleet}, profile),
    )


def _choose(runs: pd.DataFrame, at: datetime | None) -> tuple[pd.Timestamp, str]:
    if at is None:
        flights = runs[runs["kind"] == "flight"]
        if flights.empty:
            return runs["start"].max(), "the engine's latest run; it has no flight"
        return flights["start"].max(), "the engine's latest flight"
    moment = pd.Timestamp(at.replace(tzinfo=at.tzinfo or UTC)).tz_convert("UTC").floor("s")
    at_s, second = moment.timestamp(), pd.Timedelta(seconds=1)
    first_s, end_s = ((runs[key] - pd.Timestamp(0, tz="UTC")).div(second).to_numpy() for key in ("start", "end"))
    away_s = np.maximum(np.maximum(first_s - at_s, at_s - (end_s - 1)), 0)
    nearest, when = int(away_s.argmin()), moment.strftime("%Y-%m-%dT%H:%M:%SZ")
    if away_s[nearest] == 0:
        return runs["start"].iloc[nearest], f"the run in progress at {when}"
    return runs["start"].iloc[nearest], f"the run nearest {when}, {away_s[nearest] / 3600:,.2f} h away"


def _damage(stored: pd.DataFrame, history: pd.DataFrame) -> pd.DataFrame:
    usual = history[history["kind"] == "flight"].groupby(_ACCOUNT)["damage"].median().rename("median_flight_damage")
    rows = stored[_PER_ACCOUNT].join(usual, on=_ACCOUNT).reset_index(drop=True)
    counted = rows.assign(counted=rows["damage_at_least"].mask(rows["advisory"], 0.0), unknown=rows["damage"].isna())
    at_location = counted.groupby(["part", "location"])["counted"].transform("sum")
    is_worst = at_location == at_location.groupby(rows["part"]).transform("max")
    return rows.assign(
        times_median=rows["damage"] / rows["median_flight_damage"].where(rows["median_flight_damage"] > 0),
        worst_location=is_worst & ~counted.groupby("part")["unknown"].transform("any"),
    )


def _listed(
    run: ReplayedRun,
    items: RunDamage,
    profile: Profile,
    mechanism: str,
    rows_of: Callable[[ReplayedRun, RunDamage, int], pd.DataFrame],
) -> pd.DataFrame:
    """The items of every account of one mechanism, each account's costliest first."""
    tables, span_s = [], (run.start_s, run.start_s + run.duration_s)
    for number, account in enumerate(profile.accounts()):
        if account.mechanism != mechanism:
            continue
        rows = rows_of(run, items, number).sort_values("damage", ascending=False, kind="stable")
        start, end = (pd.to_datetime(rows.pop(key).clip(*span_s), unit="s", utc=True) for key in ("first_s", "last_s"))
        damage = rows.pop("damage")
        labels = pd.DataFrame(account._asdict() | {"start": start, "end": end})
        tables.append(labels.join(rows).assign(damage=damage, share=damage / (damage.sum() or np.nan)))
    if not tables:
        return pd.DataFrame(columns=[*_ACCOUNT, "start", "end", "damage", "share"])
    return pd.concat(tables, ignore_index=True)
