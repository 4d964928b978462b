"""Parts and flights before and after a change to the store."""

import numpy as np
import pandas as pd
import pyarrow as pa

from rotorlife.spans import Spans
from rotorlife.store import differing_runs

_PART = ["engine", "part", "serial"]
_COMPARED = ["profile", "flights", "damage", "remaining_flights", "level", "life_used"]
_RUN = ["engine", "start", "end", "kind", "flags"]


def parts_compared(before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    """From two tables of `status`: each part with its figures `_before` and `_after`."""
    old, new = (it[_PART + _COMPARED].astype(dict.fromkeys(_PART, object)) for it in (before, after))
    both = old.merge(new.reset_index(), "outer", _PART, suffixes=("_before", "_after")).sort_values("index")
    columns = [f"{name}_{when}" for name in _COMPARED for when in ("before", "after")]
    compared = both[_PART + columns].reset_index(drop=True)
    return compared.astype({"flights_before": "Int64", "flights_after": "Int64"})


def parts_changed(before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    both = parts_compared(before, after)
    differs = (both["level_before"].fillna("") != both["level_after"].fillna("")).to_numpy(bool)
    for name in ("flights", "damage", "remaining_flights"):
        old, new = (both[f"{name}_{when}"].to_numpy(float, na_value=np.nan) for when in ("before", "after"))
        differs = differs | ~np.isclose(old, new, rtol=1e-9, atol=0, equal_nan=True)
    return both.iloc[np.flatnonzero(differs)].reset_index(drop=True)


def flights_changed(before: pa.Table, after: pa.Table) -> pd.DataFrame:
    """From rows of the history: each run whose `change` is removed, added or changed. The last as it is afterwards."""
    differing = differing_runs(before, after)
    old, new = (
        rows.filter(Spans.of_runs(rows).touch(differing)).select(_RUN).to_pandas().drop_duplicates(["engine", "start"])
        for rows in (before, after)
    )
    both: pd.DataFrame = pd.concat([old.assign(change="removed"), new.assign(change="added")], ignore_index=True)
    both["change"] = np.where(both.duplicated(["engine", "start"]), "changed", both["change"])
    both = both.drop_duplicates(["engine", "start"], keep="last").sort_values(["engine", "start"], ignore_index=True)
    return both.assign(flags=pd.Series(list(map(list, both["flags"])), dtype=object))
