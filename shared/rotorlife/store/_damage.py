"""`damage/`: one file per shard and month, or day. Writers hold the shard's lock; readers need none.

`written/` has an empty namesake of each, so that a file which is gone is noticed.
"""

import fcntl
import os
import re
import shutil
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rotorlife.durations import DAY_S
from rotorlife.errors import StoreError
from rotorlife.history import HISTORY_ORDER, HISTORY_SCHEMA
from rotorlife.samples import ENGINE_TYPE, times_ms
from rotorlife.spans import Mask, Spans
from rotorlife.store._periods import Period, period_bounds_s, rows_by_period
from rotorlife.store.files import (
    DamagedFileError,
    exchange_folders,
    locked,
    make_folder,
    open_parquet,
    parquet_bytes,
    set_aside,
    write_whole,
)

Result = TypeVar("Result")

EMPTY_FILE = "empty.parquet"
_NAME = re.compile(r"shard-\d\d_(\d{4}-\d\d(?:-\d\d)?)\.parquet")
# A reader may still be listing a folder that was swapped out.
_KEEP_SWAPPED_OUT_S = 600
_LONGEST_RUN_S = 31 * DAY_S


def period_of(path: Path) -> str | None:
    """The month or day of a history file. None for any other name, such as that of a stray copy."""
    with suppress(ValueError):
        if (parts := _NAME.fullmatch(path.name)) and period_bounds_s(parts[1]):
            return parts[1]
    return None


def history_files(root: Path, shard: str = "shard-*", folder: str = "damage") -> list[Path]:
    """Oldest first."""
    prefix = shard.removesuffix("*")
    with suppress(FileNotFoundError):
        names = sorted(name for name in os.listdir(root / folder) if name.startswith(prefix))  # noqa: PTH208
        return [path for name in names if period_of(path := root / "damage" / name)]
    return []


def missing_files(root: Path, shard: str = "shard-*") -> list[Path]:
    written = history_files(root, shard, "written")
    present = set(history_files(root, shard))
    # A recompute takes a namesake away before its file.
    return [path for path in written if path not in present and (root / "written" / path.name).exists()]


def mark_written(root: Path, paths: Iterable[Path]) -> None:
    make_folder(root / "written")
    for path in paths:
        if not (namesake := root / "written" / path.name).exists():
            namesake.touch()


def forget_file(root: Path, path: Path) -> None:
    """Set it aside if it is there, and no longer expect it."""
    with locked(root / "locks" / "damage", fcntl.LOCK_SH), suppress(FileNotFoundError):
        set_aside(root, path)
    if path.parent.name == "damage":
        (root / "written" / path.name).unlink(missing_ok=True)


def any_file(path: Path) -> bool:
    return True


def read_history(
    root: Path,
    shard: str = "shard-*",
    columns: Sequence[str] | None = None,
    as_codes: bool = False,
    can_spare: Callable[[Path], bool] = lambda path: False,
) -> pa.Table:
    """With `as_codes`, text comes as dictionaries, which is quicker.

    `can_spare` tells which damaged files to leave out.
    """
    empty = no_history(columns, as_codes)

    def rows_of(path: Path) -> pa.Table:
        try:
            return read_file(path, columns, coded_columns(empty))
        except DamagedFileError:
            if can_spare(path):
                return empty
            raise

    return read_files(root, shard, lambda paths: pa.concat_tables([empty, *map(rows_of, paths)]))


def read_period(root: Path, shard: str, first_s: int, last_s: int) -> pa.Table:
    """All rows of the files that reach into this time. The caller holds the shard's lock."""
    paths = _reached(history_files(root, shard), Spans.of([""], [first_s], [last_s]))
    return pa.concat_tables([HISTORY_SCHEMA.empty_table(), *map(read_file, paths)])


def runs_in(root: Path, shard: str, spans: Spans) -> pa.Table:
    """The rows of the runs that share a second with the spans. The caller holds the shard's lock."""
    rows = read_period(root, shard, spans.first_s.min() - _LONGEST_RUN_S, spans.last_s.max())
    return rows.filter(Spans.of_runs(rows).touch(spans))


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
        paths = history_files(root, shard)
        try:
            result = read(paths)
        except FileNotFoundError:
            if _folder_identity(root) == identity and history_files(root, shard) == paths:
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
    for path in _reached(missing_files(root, shard), windows):  # So would a file for its period.
        raise DamagedFileError(path, "it is missing")
    runs = runs.sort_by(HISTORY_ORDER)
    new_by_period = {name: runs.filter(rows) for name, rows in rows_by_period(times_ms(runs, "start"), period)}
    changed: dict[str, pa.Table] = {}
    alters_a_run = False
    stored = (period_of(path) or "" for path in _reached(history_files(root, shard), windows))
    for name in sorted({*new_by_period, *stored}):
        path = root / "damage" / f"{shard}_{name}.parquet"
        old, new = read_file(path) if path.exists() else runs[:0], new_by_period.get(name, runs[:0])
        is_outdated = windows.cover(old, "start") & ~kept.cover(old, "start")
        outdated = old.filter(is_outdated)
        if not new.equals(outdated):
            changed[path.name] = _merged(old, is_outdated, new)
            alters_a_run |= not new.filter(Spans.of_runs(outdated).cover(new, "start")).equals(outdated)
    scratch = root / "tmp" / shard
    # Where a run moves to another file, two renames would show it twice or not at all in between.
    if not (len(changed) > 1 and alters_a_run and _publish_at_once(root, changed, scratch)):
        with locked(root / "locks" / "damage", fcntl.LOCK_SH):
            for name, table in changed.items():
                write_whole(root / "damage" / name, _encoded(table), scratch)
    mark_written(root, map(Path, changed))


def _reached(paths: list[Path], spans: Spans) -> list[Path]:
    return [path for path in paths if spans.reach_into(*period_bounds_s(period_of(path)))]


def _merged(old: pa.Table, is_outdated: Mask, new: pa.Table) -> pa.Table:
    both = pa.concat_tables([old, new])
    order = pc.sort_indices(both, HISTORY_ORDER).to_numpy()
    return both.take(order[np.append(~is_outdated, np.ones(len(new), bool))[order]])


def _encoded(rows: pa.Table) -> pa.Buffer:
    """Dictionaries of times and damages would take twice as long, and more space."""
    text = [field.name for field in HISTORY_SCHEMA if field.type == pa.string()]
    return parquet_bytes(rows, use_dictionary=[*text, "flags.list.element"], write_batch_size=1 << 16)


def read_file(path: Path, columns: Sequence[str] | None = None, coded: Sequence[str] = ()) -> pa.Table:
    with open_parquet(path, read_dictionary=coded) as file:
        if file.schema_arrow.names != HISTORY_SCHEMA.names:
            raise DamagedFileError(path, "it has other columns than the history")
        rows = file.read(columns)
    if not coded and any(field != HISTORY_SCHEMA.field(field.name) for field in rows.schema):
        raise DamagedFileError(path, "its columns have other types than the history")
    return rows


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
