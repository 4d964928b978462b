"""What `status` and `alerts` print, as DataFrames."""

from pathlib import Path

import pandas as pd

from rotorlife.fleet import Fleet
from rotorlife.forecast._remaining_life import Forecast, remaining_life
from rotorlife.store import Store


def status(store: str | Path, fleet: Fleet | str | Path | None = None, forecast: Forecast = "trend") -> pd.DataFrame:
    """One row per part, the most urgent first. `attrs["notes"]` lists the assumptions that the figures rest on.

    `fleet` is a fleet or its file; by default the one that the store was last written with, if any.
    """
    opened = Store(store)
    life = remaining_life(opened, opened.fleet(fleet), forecast)
    life.parts.attrs["notes"] = life.notes
    return life.parts


def alerts(store: str | Path) -> pd.DataFrame:
    """One row per recorded change of a part's level, oldest first."""
    changes: pd.DataFrame = Store(store).read_level_changes().to_pandas()
    return changes
