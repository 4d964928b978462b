"""Long spells without a recording, which no cycle count vouches for. Flights in them would cost nothing."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from rotorlife.fleet import EVER_S, OPEN_END_S, CycleCount
from rotorlife.forecast._columns import Columns, stacked
from rotorlife.forecast._runs import Runs
from rotorlife.forecast._usage import DAY_S

_LONG_S = 31 * DAY_S


def silences_of(runs: Runs, counts: Mapping[str, Sequence[CycleCount]]) -> Columns:
    """`engine`, `from_s` and `to_s`; also before the first run and after the last."""
    is_first, is_last = np.diff(runs.engine, prepend=-1) != 0, np.diff(runs.engine, append=-1) != 0
    next_s = np.where(is_last, OPEN_END_S, np.roll(runs.start_s, -1))
    is_long = next_s - runs.start_s > _LONG_S
    engine = np.append(runs.engine[is_first], runs.engine[is_long])
    from_s = np.append(np.full(is_first.sum(), EVER_S), runs.start_s[is_long])
    to_s = np.append(runs.start_s[is_first], next_s[is_long])
    logged = [
        (it[0].time_s, it[-1].time_s) if (it := counts.get(name)) else (OPEN_END_S, OPEN_END_S) for name in runs.serials
    ]
    log_first_s, log_last_s = np.array(logged)[engine].T
    serial = runs.serial_array[engine]
    before = {"engine": serial, "from_s": from_s, "to_s": np.minimum(to_s, log_first_s)}
    after = {"engine": serial, "from_s": np.maximum(from_s, log_last_s), "to_s": to_s}
    return stacked([before, {name: values[log_last_s < OPEN_END_S] for name, values in after.items()}])


def silent_while_fitted(stays: pd.DataFrame, silences: pd.DataFrame) -> "pd.Series[str]":
    """The engines. Time before all records, or since the last, is no silence."""
    if silences.empty:
        return pd.Series(dtype=str)
    both = stays[["engine", "first_s", "end_s"]].merge(silences, on="engine")
    from_s, to_s = np.maximum(both["first_s"], both["from_s"]), np.minimum(both["end_s"], both["to_s"])
    return both["engine"][(from_s > EVER_S) & (to_s < OPEN_END_S) & (to_s - from_s > _LONG_S)]
