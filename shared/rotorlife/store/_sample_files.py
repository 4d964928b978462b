"""The archive's files: their names, their encoding, and an index of their row groups."""

import hashlib
import os
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import numpy.typing as npt
import pyarrow as pa

from rotorlife.arrays import Floats, Indices
from rotorlife.samples import CHANNELS, SAMPLE_SCHEMA, SortedSamples
from rotorlife.spans import Mask, Seconds, Spans
from rotorlife.store.files import open_parquet, parquet_writer

# A flight from a large live fleet lies in many files, and costs a row group and the footer of each to read back.
_ROW_GROUP_ENGINES = 10
_ROW_GROUP_ROWS = (1 << 13, 1 << 16)
# A dictionary is quicker to write, but all of it goes into every row group.
_SERIALS_AS_DICTIONARY = 16
_VALUES_TO_JUDGE_BY = 1000


class SampleFile(NamedTuple):
    """What the name FIRST_LAST_ROWS_HASH.parquet says."""

    first_s: int
    last_s: int
    rows: int
    path: Path


class RowGroups(NamedTuple):
    """Some of the row groups of one file, in their order."""

    path: Path
    number: Indices
    rows: npt.NDArray[np.int64]
    first_engine: npt.NDArray[np.object_]
    last_engine: npt.NDArray[np.object_]
    first_s: Seconds
    last_s: Seconds

    def only(self, chosen: Mask) -> "RowGroups":
        return RowGroups._make([self.path, *(column[chosen] for column in self[1:])])

    def reached_by(self, spans: Spans) -> "RowGroups":
        """Those that may hold a sample within the spans, which are sorted."""
        first = np.searchsorted(spans.engine, self.first_engine)
        end = np.searchsorted(spans.engine, self.last_engine, side="right")
        reached = first < end
        for at in np.flatnonzero(reached):
            reached[at] = spans[first[at] : end[at]].reach_into(self.first_s[at], self.last_s[at])
        return self.only(reached)

    def read(self) -> pa.Table:
        with open_parquet(self.path, read_dictionary=["engine"], pre_buffer=False) as file:
            table = file.read_row_groups(self.number.tolist(), use_threads=False)
        return pa.Table.from_arrays(table.columns, schema=SAMPLE_SCHEMA)


def sample_files(folder: Path) -> list[SampleFile]:
    """In time order, in which the samples of several need little sorting."""
    return sorted(filter(None, (_named(folder, name) for name in os.listdir(folder))))  # noqa: PTH208


@lru_cache(maxsize=1 << 14)
def _named(folder: Path, name: str) -> SampleFile | None:
    if name.startswith(".") or not name.endswith(".parquet") or name.count("_") < 3:
        return None
    first_s, last_s, rows = map(int, name.split("_")[:3])
    return SampleFile(first_s, last_s, rows, folder / name)


@lru_cache(maxsize=1024)
def row_groups(path: Path) -> RowGroups:
    with open_parquet(path) as file:
        groups = [file.metadata.row_group(number) for number in range(file.num_row_groups)]
    engines, times = ([group.column(column).statistics for group in groups] for column in (0, 1))
    return RowGroups(
        path,
        np.arange(len(groups)),
        np.array([group.num_rows for group in groups]),
        np.array([it.min for it in engines], object),
        np.array([it.max for it in engines], object),
        np.array([it.min_raw for it in times]) // 1000,
        np.array([it.max_raw for it in times]) // 1000,
    )


def encoded(pieces: Iterable[SortedSamples]) -> tuple[str, pa.Buffer]:
    """The name and content of the file that holds these samples. Each piece has later serials than the one before."""
    sink, writer, ends_ms, rows = pa.BufferOutputStream(), None, [], 0
    for samples in pieces:
        writer = writer or parquet_writer(sink, _schema(samples), **_options(samples))
        writer.write_table(samples.to_table().cast(writer.schema), _row_group_rows(samples))
        ends_ms += [samples.time_ms.min(), samples.time_ms.max()]
        rows += len(samples.codes)
    assert writer is not None
    writer.close()
    data = sink.getvalue()
    return f"{min(ends_ms) // 1000}_{max(ends_ms) // 1000}_{rows}_{hashlib.sha256(data).hexdigest()[:16]}.parquet", data


def _row_group_rows(samples: SortedSamples) -> int:
    return int(np.clip(_ROW_GROUP_ENGINES * len(samples.codes) // len(samples.serials), *_ROW_GROUP_ROWS))


def _schema(samples: SortedSamples) -> pa.Schema:
    engine, *others = (field.with_nullable(False) for field in SAMPLE_SCHEMA)
    is_plain = len(samples.serials) > _SERIALS_AS_DICTIONARY
    return pa.schema([engine.with_type(pa.string()) if is_plain else engine, *others])


def _options(samples: SortedSamples) -> dict[str, object]:
    split = [name for name in CHANNELS if _has_short_mantissas(samples.values[name])]
    return {
        "use_dictionary": ["engine", *(name for name in CHANNELS if name not in split)],
        "column_encoding": {"time": "DELTA_BINARY_PACKED", **dict.fromkeys(split, "BYTE_STREAM_SPLIT")},
        "write_statistics": ["engine", "time"],
        "write_batch_size": _ROW_GROUP_ROWS[1],
        "store_schema": False,
    }


def _has_short_mantissas(values: Floats) -> bool:
    """Recorder words are multiples of a power of two, and pack best byte by byte. Decimals need a dictionary."""
    some = values[:: 1 + len(values) // _VALUES_TO_JUDGE_BY]
    return not some.view(np.uint64).astype(np.uint32).any()
