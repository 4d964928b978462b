"""`damage/`: one file per shard and month, or day. Writers hold the shard's lock; readers need none."""

import fcntl
import fnmatch
import os
import shutil
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rotorlife.errors import StoreError
from rotorlife.history import HISTORY_ORDER, HISTORY_SCHEMA
from rotorlife.samples import ENGINE_TYPE, times_ms
from rotorlife.spans import Mask, Spans
from rotorlife.store._periods import Period, period_bounds_s, rows_by_period
from rotorlife.store.files import exchange_folders, locked, open_parquet, parquet_bytes, write_whole

Result = TypeVar("Result")

# A reader may still be listing a folder that was swapped out.
_KEEP_SWAPPED_OUT_S = 600


def read_history(
    root: Path, shard: str = "shard-*", columns: Sequence[str] | None = None, as_codes: bool = False
) -> pa.Table:
    """With `as_codes`, text comes as dictionaries, which is quicker."""
    empty = no_history(columns, as_codes)
    coded = coded_columns(empty)
    return read_files(
        root, shard, lambda paths: pa.concat_tables([empty, *(_read(it, columns, coded) for it in paths)])
    )


def no_history(columns: Sequence[str] | None, as_codes: bool) -> pa.Table:
    fields = map(HISTORY_SCHEMA.field, columns or HISTORY_SCHEMA.names)
    schema = pa.schema(it.with_type(ENGINE_TYPE) if it.type == pa.string() and as_codes else it for it in fields)
    return schema.empty_table()


def coded_columns(history: pa.Table) -> list[str]:
    return [field.name for field in history.schema if field.type == ENGINE_TYPE]


def read_files(root: Path, shard: str, read: Callable[[list[Path]], Result]) -> Result:
    """What `read` makes of the shard's files, oldest first.

    Reads again if the whole folder was swapped meanwhile, so the rows are never half old and half new.
    """
    while True:
        identity = _folder_identity(root)
        try:
            result = read(sorted((root / "damage").glob(f"{shard}_*.parquet")))
        except FileNotFoundError:
            if _folder_identity(root) == identity:
                raise
        else:
            if _folder_identity(root) == identity:
                return result


def _folder_identity(root: Path) -> int:
    try:
        return (root / "damage").stat().st_ino
    except FileNotFoundError:
        raise StoreError(f"{root} has lost its damage folder; `rotorlife recompute` rebuilds it") from None


def replace_runs(root: Path, shard: str, windows: Spans, kept: Spans, runs: pa.Table, period: Period = "month") -> None:
    """Make `runs` the only ones that start within the windows, apart from those that start in the `kept` spans."""
    _folder_identity(root)  # A folder made anew would pass for the whole history.
    runs = runs.sort_by(HISTORY_ORDER)
    new_by_period = {name: runs.filter(rows) for name, rows in rows_by_period(times_ms(runs, "start"), period)}
    changed: dict[str, pa.Table] = {}
    alters_a_run = False
    for name in sorted({*new_by_period, *_stored_periods(root, shard, windows)}):
        path = root / "damage" / f"{shard}_{name}.parquet"
        old, new = _read(path) if path.exists() else runs[:0], new_by_period.get(name, runs[:0])
        is_outdated = windows.cover(old, "start") & ~kept.cover(old, "start")
        outdated = old.filter(is_outdated)
        if not new.equals(outdated):
            changed[path.name] = _merged(old, is_outdated, new)
            alters_a_run |= not new.filter(Spans.of_runs(outdated).cover(new, "start")).equals(outdated)
    scratch = root / "tmp" / shard
    # Where a run moves to another file, two renames would show it twice or not at all in between.
    if len(changed) > 1 and alters_a_run and _publish_at_once(root, changed, scratch):
        return
    with locked(root / "locks" / "damage", fcntl.LOCK_SH):
        for name, table in changed.items():
            write_whole(root / "damage" / name, _encoded(table), scratch)


def _stored_periods(root: Path, shard: str, windows: Spans) -> list[str]:
    """Those that the windows reach into."""
    files = fnmatch.filter(os.listdir(root / "damage"), f"{shard}_*.parquet")  # noqa: PTH208
    names = (file.removeprefix(f"{shard}_").removesuffix(".parquet") for file in files)
    return [name for name in names if windows.reach_into(*period_bounds_s(name))]


def _merged(old: pa.Table, is_outdated: Mask, new: pa.Table) -> pa.Table:
    both = pa.concat_tables([old, new])
    order = pc.sort_indices(both, HISTORY_ORDER).to_numpy()
    return both.take(order[np.append(~is_outdated, np.ones(len(new), bool))[order]])


def _encoded(rows: pa.Table) -> pa.Buffer:
    """Dictionaries of times and damages would take twice as long, and more space."""
    text = [field.name for field in HISTORY_SCHEMA if field.type == pa.string()]
    return parquet_bytes(rows, use_dictionary=[*text, "flags.list.element"], write_batch_size=1 << 16)


def _read(path: Path, columns: Sequence[str] | None = None, coded: Sequence[str] = ()) -> pa.Table:
    with open_parquet(path, read_dictionary=coded) as file:
        return file.read(columns)


def _publish_at_once(root: Path, changed: dict[str, pa.Table], scratch: Path) -> bool:
    """Build the next `damage/` from hard links and swap it in. False where the file system cannot."""
    with locked(root / "locks" / "damage"):
        for folder in (root / "tmp").glob("damage-*"):
            if time.time() - folder.stat().st_ctime > _KEEP_SWAPPED_OUT_S:
                shutil.rmtree(folder)
        successor = root / "tmp" / f"damage-{time.time_ns()}"
        successor.mkdir(parents=True)
        try:
            for path in (root / "damage").iterdir():
                (successor / path.name).hardlink_to(path)
        except OSError:
            return False
        for name, table in changed.items():
            write_whole(successor / name, _encoded(table), scratch)
        return exchange_folders(successor, root / "damage")
