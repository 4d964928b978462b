"""A shard's history a few engines at a time, so that a longer one takes no more memory.

The files are in time order, so each engine is spread over all of them. They are read once, and their rows are set aside
in a temporary file. Each batch is sorted by engine, so a group of engines is one slice of each.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import numpy as np
import numpy.typing as npt
import pyarrow as pa
import pyarrow.compute as pc

from rotorlife.errors import StoreError
from rotorlife.flags import Flag
from rotorlife.store._damage import coded_columns, no_history, read_files
from rotorlife.store._records import RecordCodec, Records, Spool
from rotorlife.store.files import open_parquet

# Of a batch, and of a group unless one engine has more. Fewer would cost time, and more memory.
_MOST_ROWS = 200_000

_FLAG_NAMES = pa.array([name.lower() for name in Flag.__members__])
# The last stands for a flag of a later version.
_FLAG_BITS = np.array([*Flag.__members__.values(), 0], np.int64)


class _Batch(NamedTuple):
    """The engine with the code `engines[n]` has the rows from `bounds[n]` up to `bounds[n + 1]`."""

    position: int
    """In the spool."""
    engines: npt.NDArray[np.int32]
    bounds: npt.NDArray[np.int32]

    def slice_of(self, group: int, group_of: npt.NDArray[np.int64]) -> tuple[int, int, int]:
        first, end = self.bounds[group_of[self.engines].searchsorted((group, group + 1))].tolist()
        return self.position, first, end


def history_in_groups(
    root: Path,
    shard: int,
    columns: Sequence[str],
    also: Collection[str],
    only: Collection[str] | None,
    on_damaged: Callable[[Path], None] | None = None,
) -> Iterator[tuple[list[str], pa.Table]]:
    """Engines and all their rows, in the order of the files, with text as dictionaries and `flags` as `Flag` bits.

    `also` are engines that may have no run. Every file has been read before the first group comes. A file that cannot
    be read raises StoreError; or, with `on_damaged`, it is passed to that function and all its rows are left out.
    """
    empty = no_history(columns, as_codes=True)
    codec = RecordCodec(_with_flag_bits(pa.RecordBatch.from_pylist([], empty.schema)).schema)
    with closing(Spool(codec.dtype, in_memory=_MOST_ROWS)) as spool:

        def set_aside(paths: list[Path]) -> list[_Batch]:
            batches = []
            for path in paths:
                try:
                    batches += [_spooled(codec.to_records(rows), spool) for rows in _read(path, empty, only)]
                except StoreError:
                    if on_damaged is None:
                        raise
                    on_damaged(path)
            return batches

        batches = read_files(root, f"shard-{shard:02d}", set_aside)
        serials = codec.labels("engine")
        row_counts = np.zeros(len(serials), np.int64)
        for batch in batches:
            row_counts[batch.engines] += np.diff(batch.bounds)
        flown = {serial: rows for serial, rows in zip(serials, row_counts.tolist(), strict=True) if rows}
        groups = _groups({engine: 0 for engine in also if only is None or engine in only} | flown)

        numbers = {engine: number for number, engines in enumerate(groups) for engine in engines}
        group_of = np.array([numbers.get(serial, -1) for serial in serials], np.int64)
        for number, engines in enumerate(groups):
            yield engines, codec.to_table(spool.read([batch.slice_of(number, group_of) for batch in batches]))


def _read(path: Path, empty: pa.Table, only: Collection[str] | None) -> Iterator[pa.RecordBatch]:
    with open_parquet(path, read_dictionary=coded_columns(empty), pre_buffer=False) as file:
        for rows in file.iter_batches(_MOST_ROWS, columns=empty.column_names, use_threads=False):
            if rows.num_columns < empty.num_columns:
                raise StoreError(f"{path} lacks columns of the history; `rotorlife recompute` rebuilds it")
            _require_sorted(rows["engine"], path)
            wanted = rows if only is None else rows.filter(pc.is_in(rows["engine"], pa.array(list(only), pa.string())))
            if len(wanted):
                yield _with_flag_bits(wanted)


def _with_flag_bits(rows: pa.RecordBatch) -> pa.RecordBatch:
    """A list has no fixed width, so it could not be set aside."""
    if "flags" not in rows.schema.names:
        return rows
    lists = rows["flags"]
    bits = _FLAG_BITS[pc.index_in(lists.values, _FLAG_NAMES).fill_null(-1).to_numpy()]
    by_row = np.diff(np.append(0, bits.cumsum())[lists.offsets.to_numpy()]) if len(bits) else np.zeros(len(rows), int)
    return rows.set_column(rows.schema.get_field_index("flags"), "flags", pa.array(by_row))


def _require_sorted(engines: pa.DictionaryArray, path: Path) -> None:
    serials = engines.take(_changes(engines.indices.to_numpy())).dictionary_decode()
    if pc.any(pc.less(serials[1:], serials[:-1])).as_py():
        raise StoreError(f"{path} is not sorted by engine; `rotorlife recompute` rebuilds it")


def _spooled(records: Records, spool: Spool) -> _Batch:
    firsts = _changes(records["engine"])
    return _Batch(
        spool.append(records), records["engine"][firsts], np.append(firsts, len(records["engine"])).astype(np.int32)
    )


def _changes(codes: npt.NDArray[np.int32]) -> npt.NDArray[np.intp]:
    return np.append(0, np.flatnonzero(codes[1:] != codes[:-1]) + 1)


def _groups(row_counts: dict[str, int]) -> list[list[str]]:
    groups: list[list[str]] = []
    rows = 0
    for engine in sorted(row_counts):
        if not groups or rows + row_counts[engine] > _MOST_ROWS:
            groups.append([])
            rows = 0
        groups[-1].append(engine)
        rows += row_counts[engine]
    return groups
