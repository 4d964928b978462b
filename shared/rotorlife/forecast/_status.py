"""What `status` and `alerts` print, as DataFrames."""

from pathlib import Path

import pandas as pd

from rotorlife.errors import InputRefusedError
from rotorlife.fleet import Fleet
from rotorlife.forecast._remaining_life import Forecast, RemainingLife, remaining_life
from rotorlife.store import Store


def status(
    store: str | Path, fleet: Fleet | str | Path | None = None, forecast: Forecast = "trend", engine: str | None = None
) -> pd.DataFrame:
    """Each part's damage and remaining life, as one row for each part, the most urgent first.

    `store` is the store's folder. `fleet` is a fleet or its file, and by default the store's own. `forecast` is
    "trend", which follows wear and seasons, or "mean". `engine` keeps only the parts that are in that engine now; an
    unknown serial raises InputRefusedError.

    `damage` and `life_used` are shares of the life, from 0 to 1. `remaining_flights` has a 90% interval from
    `remaining_flights_low` to `remaining_flights_high`. `doubts` is a list of names, empty for a sound part.
    `attrs["doubts"]` has a sentence for each cause of doubt, and `attrs["notes"]` has the assumptions and then those
    sentences. docs/remaining-life.md lists every column.

    >>> first = rotorlife.status("fleet").iloc[0]
    >>> first["engine"], first["part"], float(first["remaining_flights"]), first["level"]
    ('SIM-0001', 'lpt_shaft', 360.0, 'critical')
    """
    opened = Store(store)
    life = remaining_life(opened, opened.fleet(fleet), forecast)
    if engine is not None and engine not in life.engines.index:
        raise InputRefusedError(f'{store} has no engine "{engine}"; `rotorlife status` lists its engines')
    return status_of(life, engine)


def status_of(life: RemainingLife, engine: str | None = None) -> pd.DataFrame:
    # Some doubts compare an engine with the others, so all are worked out even if one is asked for.
    parts = life.parts if engine is None else life.parts[life.parts["engine"] == engine]
    doubts = life.doubts.sentences(None if engine is None else parts.index.tolist())
    parts = parts.reset_index(drop=True)
    parts.attrs.update(notes=[*life.assumed(engine), *doubts], doubts=doubts)
    return parts


def alerts(store: str | Path) -> pd.DataFrame:
    """One row per recorded change of a part's level, oldest first.

    `store` is the store's folder. A row has its `time` in UTC, the part, the `previous` and the new `level`, and the
    `reason`.
    """
    changes: pd.DataFrame = Store(store).read_level_changes().to_pandas()
    return changes
