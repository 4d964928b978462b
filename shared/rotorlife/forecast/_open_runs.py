"""Runs that a feed has begun and not ended. They are not in the history, and so have cost nothing yet."""

from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np
import pandas as pd

from rotorlife.forecast._levels import LEVELS
from rotorlife.store import Store

# The longest airline flights take 19 hours.
LONGEST_FLIGHT_S = 22 * 3600
# About half a second's work. The longest runs are taken, and all that are too long.
_MOST_RUNS = 250
_COLUMNS = ["engine", "part", "location", "damage_at_least", "duration_s"]


class OpenRuns(NamedTuple):
    damage: "pd.Series[float]"
    """So far, by engine, part and location."""
    duration_s: dict[str, int]
    """By engine."""

    def long(self) -> dict[str, int]:
        return {engine: seconds for engine, seconds in self.duration_s.items() if seconds > LONGEST_FLIGHT_S}

    def grave(self) -> set[str]:
        """The engines that `status` must list even if they have no run in the history."""
        return {*self.long(), *self.damage[self.damage > 0.5].index.get_level_values("engine")}

    def levels_raised(
        self, locations: pd.DataFrame, parts: pd.DataFrame, table_of: Callable[[pd.DataFrame], pd.DataFrame]
    ) -> dict[int, str]:
        """By row of `parts`, the level that it would rise to if its open run ended now."""
        rows = locations[locations["installed"] & locations["engine"].isin(list(self.duration_s))]
        if rows.empty:
            return {}
        after = table_of(self._charged(rows))["level"]
        after = after[after.map(LEVELS.index) > parts["level"][after.index].map(LEVELS.index)]
        return dict(zip(parts.index.get_indexer(after.index).tolist(), after.tolist(), strict=True))

    def _charged(self, rows: pd.DataFrame) -> pd.DataFrame:
        cost = self.damage.reindex(pd.MultiIndex.from_frame(rows[["engine", "part", "location"]])).fillna(0).to_numpy()
        left = (1 - cost / (1 - rows["damage"].fillna(0)).clip(lower=1e-12)).clip(lower=1e-12)
        return rows.assign(
            damage=rows["damage"] + cost,
            life_to_spare=rows["life_to_spare"] - cost,
            **{name: rows[name] * left for name in ("expected", "low", "high")},
        )


def open_runs_of(store: Store, engines: Collection[str] | None) -> OpenRuns:
    pending = store.pending()
    if engines is not None:
        pending = pending[np.array([engine in engines for engine in pending.engine], bool)]
    spans = pending[np.argsort(-pending.seconds(), kind="stable")]
    spans = spans[(np.arange(len(spans)) < _MOST_RUNS) | (spans.seconds() > LONGEST_FLIGHT_S)]
    runs = store.open_runs(spans.ends()).to_pandas() if len(spans) else None
    rows = pd.DataFrame(columns=_COLUMNS) if runs is None else runs.loc[~runs["advisory"], _COLUMNS]
    damage = rows.groupby(_COLUMNS[:3], observed=True)["damage_at_least"].sum().astype(float)
    longest_s = rows.groupby("engine", observed=True)["duration_s"].max()
    return OpenRuns(damage, dict(zip(longest_s.index.tolist(), longest_s.tolist(), strict=True)))
