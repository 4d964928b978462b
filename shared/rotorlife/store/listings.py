"""The history, as DataFrames."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from rotorlife.history import HISTORY_ORDER
from rotorlife.store._store import Store


def damage_history(store: str | Path, engine: str | None = None) -> pd.DataFrame:
    """One row per run, part, location and mechanism, by engine and time.

    `store` is the store's folder. `engine` keeps only that serial. `damage` is a share of the life, and NaN where it is
    unknown. docs/store.md lists every column.
    """
    rows: pd.DataFrame = Store(store).read_history(engine).sort_by(HISTORY_ORDER).to_pandas()
    return rows


def flights(store: str | Path, engine: str | None = None) -> pd.DataFrame:
    """One row per run. `damage` maps "part.location.mechanism" to a share of life, or to None where unknown.

    `store` is the store's folder. `engine` keeps only that serial. Times are UTC, N2 is in % and EGT in °C.

    `advisory` lists those of its keys that are not counted against the part. `attrs["notes"]` names the engines that
    may lack runs, because a file of the store is damaged or missing.

    >>> runs = rotorlife.flights("fleet", "SIM-0001")
    >>> len(runs), sorted(runs["damage"][0])
    (40, ['hpt_blade.airfoil.creep', 'hpt_disc.bore.fatigue'])
    """
    runs = runs_of(Store(store).read_history(engine))
    runs.attrs["notes"] = list(_notes_on_damage(Store(store), engine))
    return runs


def runs_of(history: pa.Table, latest: int | None = None) -> pd.DataFrame:
    """Rows of the history as `flights` gives them. `latest` keeps only so many of one engine's runs."""
    if latest is not None:
        history = history.filter(pc.is_in(history["start"], history["start"].unique().sort()[-latest:]))
    rows: pd.DataFrame = history.sort_by(HISTORY_ORDER).to_pandas()
    opens_run = ~rows.duplicated(["engine", "start"]).to_numpy()
    damage: list[dict[str, float | None]] = [{} for _ in range(opens_run.sum())]
    accounts = rows["part"] + "." + rows["location"] + "." + rows["mechanism"]
    for run, account, value in zip(np.cumsum(opens_run) - 1, accounts, rows["damage"], strict=True):
        damage[run][account] = None if np.isnan(value) else value
    runs = rows[opens_run].drop(columns=["part", "location", "mechanism", "damage_at_least"]).reset_index(drop=True)
    advisory = accounts[rows["advisory"]].groupby(rows["profile_hash"]).unique().map(sorted).to_dict()
    return runs.assign(
        damage=pd.Series(damage, dtype=object),
        advisory=pd.Series([list(advisory.get(name, ())) for name in runs["profile_hash"]], dtype=object),
        flags=runs["flags"].map(list),
    )


def _notes_on_damage(store: Store, only: str | None) -> Iterator[str]:
    engines_by_cause = defaultdict(list)
    for engine, cause in sorted(store.damaged_engines().items()):
        if only in (None, engine):
            engines_by_cause[cause].append(engine)
    for cause, engines in engines_by_cause.items():
        yield f"Runs of {', '.join(engines)} may be lacking, because {cause}; run `rotorlife verify --repair`."
