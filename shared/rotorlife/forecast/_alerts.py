"""Keeping the changes of level in the store."""

from collections.abc import Collection, Iterator
from datetime import UTC, datetime
from typing import Any

import pandas as pd
import pyarrow as pa

from rotorlife.fleet import Fleet
from rotorlife.forecast._doubts import remember_balances
from rotorlife.forecast._levels import part_keys
from rotorlife.forecast._remaining_life import RemainingLife, remaining_life
from rotorlife.store import Store


def record_levels(
    store: Store, fleet: Fleet, engines: Collection[str] | None = None, with_health: bool = False, afresh: bool = False
) -> tuple[RemainingLife, list[dict[str, Any]]]:
    """Work out the levels, and keep and return those that have changed. A part starts at `ok`.

    The arguments are those of `remaining_life`. The store also notes under which profile it has seen each balance.
    """
    # Levels are worked out under the lock, or a slower process could record older ones after newer.
    with store.recording_levels() as append:
        life = remaining_life(store, fleet, engines=engines, with_health=with_health, afresh=afresh)
        remember_balances(store, fleet)
        now = datetime.now(UTC).replace(microsecond=0)
        changes = [change | {"time": now} for change in _changes(life, store.read_level_changes(), engines)]
        if changes:
            append(changes)
    return life, changes


def _changes(life: RemainingLife, recorded: pa.Table, engines: Collection[str] | None) -> Iterator[dict[Any, Any]]:
    """Only the parts that have changed become rows of Python objects: a large fleet has few."""
    parts, levels = life.parts, recorded["level"].to_pylist()
    last_rows = {key: row for row, key in enumerate(part_keys(recorded))}
    previous = [levels[last_rows.pop(key)] if key in last_rows else "ok" for key in part_keys(parts)]
    parts = parts.rename(columns={"level_reason": "reason"}).assign(previous=pd.Series(previous, parts.index, str))
    changed = parts.loc[parts["level"] != parts["previous"], [name for name in recorded.column_names if name in parts]]
    yield from changed.astype(object).where(changed.notna(), None).to_dict("records")
    gone = pa.array([row for row in last_rows.values() if levels[row] != "ok"], pa.int64())
    for change in recorded.take(gone).to_pylist():
        if (engines is None or change["engine"] in engines) and change["engine"] not in life.damaged:
            yield change | {"level": "ok", "previous": change["level"], "reason": "no longer in the fleet"}
