"""Keeping the changes of level in the store."""

from collections.abc import Collection, Iterator
from datetime import UTC, datetime
from typing import Any

import pandas as pd
import pyarrow as pa

from rotorlife.fleet import Fleet
from rotorlife.forecast._levels import part_keys
from rotorlife.forecast._remaining_life import RemainingLife, remaining_life
from rotorlife.store import CHANGE_SCHEMA, Store, append_changes
from rotorlife.store.files import locked


def record_levels(
    store: Store, fleet: Fleet, engines: Collection[str] | None = None, with_health: bool = False
) -> tuple[RemainingLife, list[dict[str, Any]]]:
    """Work out the levels, and keep and return those that have changed. A part starts at `ok`."""
    # Levels are worked out under the lock, or a slower process could record older ones after newer.
    with locked(store.path / "locks" / "alerts"):
        life = remaining_life(store, fleet, engines=engines, with_health=with_health)
        now = datetime.now(UTC).replace(microsecond=0)
        changes = [change | {"time": now} for change in _changes(life.parts, store.read_level_changes(), engines)]
        if changes:
            append_changes(store.path, pa.Table.from_pylist(changes, CHANGE_SCHEMA))
    return life, changes


def _changes(parts: pd.DataFrame, recorded: pa.Table, engines: Collection[str] | None) -> Iterator[dict[Any, Any]]:
    """Only the parts that have changed become rows of Python objects: a large fleet has few."""
    levels = recorded["level"].to_pylist()
    last_rows = {key: row for row, key in enumerate(part_keys(recorded))}
    previous = [levels[last_rows.pop(key)] if key in last_rows else "ok" for key in part_keys(parts)]
    parts = parts.rename(columns={"level_reason": "reason"}).assign(previous=pd.Series(previous, parts.index, str))
    changed = parts.loc[parts["level"] != parts["previous"], [name for name in CHANGE_SCHEMA.names if name in parts]]
    yield from changed.astype(object).where(changed.notna(), None).to_dict("records")
    gone = pa.array([row for row in last_rows.values() if levels[row] != "ok"], pa.int64())
    for change in recorded.take(gone).to_pylist():
        if engines is None or change["engine"] in engines:
            yield change | {"level": "ok", "previous": change["level"], "reason": "no longer in the fleet"}
