"""Flights that stand for an engine type's use: a store's own, or simulated ones with the type's peaks."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from rotorlife.accumulator import ReplayedRun
from rotorlife.analysis.replay import ArchiveMismatchError, replay_runs
from rotorlife.profile import Peaks
from rotorlife.simulate import Mission, SimulatedEngine, simulate_flights
from rotorlife.spans import Spans
from rotorlife.store import Store

REFERENCE_FLIGHTS = 20
# Odd, so that the store's median flight is among them.
_MOST_REPLAYED = 41
_IDLE_PCT = 60
_COLUMNS = [
    "engine",
    "start",
    "end",
    "kind",
    "partial",
    "mechanism",
    "damage",
    "damage_at_least",
    "n2_max_pct",
    "egt_max_c",
]


class StoredFlights(NamedTuple):
    rows: pd.DataFrame
    """One for each flight, by rising `creep`, with its `engine`, `start`, `end`, `n2_max_pct` and `egt_max_c`."""
    are_whole: bool
    """False if no flight was recorded whole. `creep` is then only what was seen."""

    def peaks(self) -> Peaks:
        return Peaks(n2_pct=float(self.rows["n2_max_pct"].median()), egt_c=float(self.rows["egt_max_c"].median()))

    def replayed(self, store: Store) -> list[ReplayedRun]:
        """A few of them, evenly from the mildest to the harshest."""
        chosen = np.unique(np.linspace(0, len(self.rows) - 1, _MOST_REPLAYED).round().astype(int))
        spans = Spans.of_runs(pa.Table.from_pandas(self.rows.iloc[chosen].sort_values(["engine", "start"])))
        runs = []
        for row, run in enumerate(replay_runs(store, spans)):
            if run is None:
                raise ArchiveMismatchError(store, spans.engine[row], spans.first_s[row])
            runs.append(run)
        return runs


def stored_flights(store: Store, engines: Collection[str]) -> StoredFlights | None:
    """The engines' flights that were recorded whole, or else those that show the engine at work. None if none does."""
    is_flight = (pc.field("kind") == "flight") & pc.field("engine").isin(pa.array(engines, pa.string()))
    rows: pd.DataFrame = store.read_history(columns=_COLUMNS).filter(is_flight).to_pandas()
    is_creep = rows["mechanism"] == "creep"
    rows = rows.assign(creep=rows["damage_at_least"] * is_creep, is_holed=rows["partial"] | rows["damage"].isna())
    of_run = dict.fromkeys(["end", "n2_max_pct", "egt_max_c"], "first") | {"creep": "sum", "is_holed": "any"}
    flights = rows.groupby(["engine", "start"], as_index=False).agg(of_run).sort_values(["creep", "egt_max_c"])
    profile = store.profile_of(min(engines, default=""))
    at_work = (flights["n2_max_pct"] > profile.runs.idle_max_pct) & (flights["egt_max_c"] > profile.cleaning.egt_lit_c)
    whole = flights[at_work & ~flights["is_holed"]]
    if not at_work.any():
        return None
    return StoredFlights(flights[at_work], False) if whole.empty else StoredFlights(whole, True)


def reference_flights(mission: Mission, peaks: Peaks | None) -> pa.Table:
    """Simulated flights, always the same ones. With `peaks`, they are stretched until the median flight has those."""
    engine = SimulatedEngine("REFERENCE", seed=0, mission=mission)
    flights = list(simulate_flights(engine, REFERENCE_FLIGHTS, all_channels=True))
    samples = pa.concat_tables(flights)
    if peaks is None:
        return samples
    flown_pct, flown_c = (np.median([np.max(it[name]) for it in flights]) for name in ("n2_pct", "egt_c"))
    # Idle stays as it is, so that the profile's thresholds find the same runs.
    power = np.maximum(samples["n2_pct"].to_numpy() - _IDLE_PCT, 0) / (flown_pct - _IDLE_PCT)
    stretched = {
        "n2_pct": samples["n2_pct"].to_numpy() + power * (peaks.n2_pct - flown_pct),
        "egt_c": samples["egt_c"].to_numpy() + power * (peaks.egt_c - flown_c),
    }
    return pa.table({name: stretched.get(name, samples[name]) for name in samples.column_names}, samples.schema)
