"""`snapshots/`: the take-off and the cruise of each flight, in files that are named like those of the history."""

import shutil
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import pyarrow as pa

from rotorlife.history import SNAPSHOT_ORDER, SNAPSHOT_SCHEMA
from rotorlife.samples import times_ms
from rotorlife.spans import Spans
from rotorlife.store._damage import period_of
from rotorlife.store._periods import Period, period_bounds_s, rows_by_period
from rotorlife.store.files import DamagedFileError, exchange_folders, open_parquet, parquet_bytes, write_whole

FOLDER = "snapshots"


def snapshot_files(root: Path, shard: str = "shard-*") -> list[Path]:
    return sorted(filter(period_of, (root / FOLDER).glob(f"{shard}_*.parquet")))


def read_snapshot_file(path: Path, columns: Sequence[str] | None = None) -> pa.Table:
    with suppress(FileNotFoundError), open_parquet(path) as file:
        if not file.schema_arrow.equals(SNAPSHOT_SCHEMA):
            raise DamagedFileError(path, "it has other columns than the snapshots")
        return file.read(columns, use_threads=False)
    return SNAPSHOT_SCHEMA.empty_table().select(columns or SNAPSHOT_SCHEMA.names)


def replace_snapshots(root: Path, shard: str, windows: Spans, kept: Spans, new: pa.Table, period: Period) -> None:
    """Like `replace_runs`. The caller holds the shard's lock."""
    new = new.filter(~kept.cover(new, "start"))
    by_period = {name: new.filter(rows) for name, rows in rows_by_period(times_ms(new, "start"), period)}
    stored = {period_of(path) or "" for path in snapshot_files(root, shard)}
    for name in sorted({*by_period, *(it for it in stored if windows.reach_into(*period_bounds_s(it)))}):
        path, rows = root / FOLDER / f"{shard}_{name}.parquet", by_period.get(name, new[:0])
        if name in stored:
            old = read_snapshot_file(path)
            rows = pa.concat_tables([old.filter(~windows.cover(old, "start") | kept.cover(old, "start")), rows])
        if name not in stored or not rows.sort_by(SNAPSHOT_ORDER).equals(old):
            data = parquet_bytes(rows.sort_by(SNAPSHOT_ORDER), use_dictionary=["engine", "phase"])
            write_whole(path, data, root / "tmp" / shard)


def unstored_snapshots(root: Path, shard: str, period: Spans, computed: list[pa.Table]) -> Spans:
    """The times of those of the computed snapshots that the files of this period lack."""

    def times(tables: list[pa.Table]) -> Spans:
        rows = pa.concat_tables([SNAPSHOT_SCHEMA.empty_table(), *tables])
        return Spans.of(rows["engine"].to_pylist(), times_ms(rows) // 1000, times_ms(rows) // 1000)

    paths = [it for it in snapshot_files(root, shard) if period.reach_into(*period_bounds_s(period_of(it)))]
    wanted = times(computed)
    return wanted[~wanted.touch(times(list(map(read_snapshot_file, paths))))]


def adopt_snapshots(root: Path, rebuilt: Path) -> None:
    """Put those of a recompute in the place of the store's. The caller holds every shard's lock."""
    (rebuilt / FOLDER).mkdir(exist_ok=True)
    if not exchange_folders(rebuilt / FOLDER, root / FOLDER):
        shutil.rmtree(root / FOLDER, ignore_errors=True)
        (rebuilt / FOLDER).replace(root / FOLDER)
