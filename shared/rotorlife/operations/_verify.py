"""Checking a store, and mending it."""

from collections.abc import Callable
from itertools import count
from pathlib import Path

import pandas as pd

from rotorlife.errors import ConfigError
from rotorlife.forecast import record_levels
from rotorlife.history import METHOD_VERSION
from rotorlife.store import Store, check


def verify(
    store: str | Path, repair: bool = False, on_progress: Callable[[int], None] = lambda shards: None
) -> pd.DataFrame:
    """Check every file, and compute every run again to compare it. Returns one row for each fault, so none if sound.

    `store` is the store's folder. `on_progress` is called with the number of shards done.

    A row has the fault's `kind`, its `file` and `engine` if it has any, a `detail`, and whether it was `repaired`.
    `repair` rebuilds what the archive allows, and moves what cannot be read to the store's `set-aside/`.
    `attrs["notes"]` says what to do next.
    """
    opened, done, notes = Store(store), count(1), []
    findings = check(opened, repair, lambda: on_progress(next(done)))
    try:
        fleet = opened.fleet()
        if repair and findings:
            record_levels(Store(store), fleet)
    except ConfigError as error:
        notes.append(f"The levels of the parts cannot be worked out: {error}")
    if not repair and any(it.is_repairable for it in findings):
        notes.append("`rotorlife verify --repair` rebuilds what the archive allows, and erases nothing.")
    if not all(it.is_repairable for it in findings):
        notes.append("For lost samples, ingest those recordings again or restore samples/; or else retract the runs.")
    if (opened.path / "damage").is_dir() and (older := opened.older_methods()):
        notes.append(
            f"{len(older)} engine(s) have rows from before method {METHOD_VERSION}, whose figures cannot be compared. "
            "Run `rotorlife recompute`."
        )
    rows = [(it.kind, it.file, it.engine, it.detail, repair and it.is_repairable) for it in findings]
    frame = pd.DataFrame(rows, columns=["kind", "file", "engine", "detail", "repaired"]).astype({"repaired": bool})
    frame.attrs["notes"] = notes
    return frame
