"""The archive's files: their names, their encoding, and an index of their row groups.

The sources of the rows stand in the footer. That costs nothing for each sample, and leaves the columns as they were.
"""

import hashlib
import os
import re
from collections.abc import Iterable
from functools import lru_cache
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np
import numpy.typing as npt
import pyarrow as pa

from rotorlife.arrays import Floats, Indices
from rotorlife.samples import SAMPLE_SCHEMA, SortedSamples, engine_codes, extra_channels_of, sample_schema
from rotorlife.spans import Mask, Seconds, Spans
from rotorlife.store import sources as sourcing
from rotorlife.store._lots import Lots
from rotorlife.store.files import DamagedFileError, FileVersion, file_version, open_parquet, parquet_writer
from rotorlife.store.sources import Source, SourceRuns

# A flight from a large live fleet lies in many files, and costs a row group and the footer of each to read back.
_ROW_GROUP_ENGINES = 10
_ROW_GROUP_ROWS = (1 << 13, 1 << 16)
# A dictionary is quicker to write, but all of it goes into every row group.
_SERIALS_AS_DICTIONARY = 16
_VALUES_TO_JUDGE_BY = 1000
_NAME = re.compile(r"(-?\d+)_(-?\d+)_(\d+)_[0-9a-f]{16}\.parquet")
_SOURCES_KEY = b"rotorlife.sources"


class SampleFile(NamedTuple):
    """What the name FIRST_LAST_ROWS_HASH.parquet says."""

    first_s: int
    last_s: int
    rows: int
    path: Path


class RowGroups(NamedTuple):
    """Some of the row groups of one file, in their order."""

    path: Path
    extra_channels: list[str]
    number: Indices
    first_row: npt.NDArray[np.int64]
    rows: npt.NDArray[np.int64]
    first_engine: npt.NDArray[np.object_]
    last_engine: npt.NDArray[np.object_]
    first_s: Seconds
    last_s: Seconds

    def only(self, chosen: Mask) -> "RowGroups":
        return RowGroups._make([self.path, self.extra_channels, *(column[chosen] for column in self[2:])])

    def reached_by(self, spans: Spans) -> "RowGroups":
        """Those that may hold a sample within the spans, which are sorted."""
        first = np.searchsorted(spans.engine, self.first_engine)
        end = np.searchsorted(spans.engine, self.last_engine, side="right")
        reached = first < end
        for at in np.flatnonzero(reached):
            reached[at] = spans[first[at] : end[at]].reach_into(self.first_s[at], self.last_s[at])
        return self.only(reached)

    def read(self, with_sources: bool = False) -> pa.Table:
        with open_parquet(self.path, read_dictionary=["engine"], pre_buffer=False) as file:
            table = file.read_row_groups(self.number.tolist(), use_threads=False)
        schema = sample_schema(self.extra_channels)
        samples = pa.Table.from_arrays(table.select(schema.names).columns, schema=schema)
        if not with_sources:
            return samples
        runs = source_runs(self.path)
        codes = [runs.codes(first, first + rows) for first, rows in zip(self.first_row, self.rows, strict=True)]
        return sourcing.with_sources(samples, runs.sources, np.concatenate(codes))


def sample_files(folder: Path) -> list[SampleFile]:
    """In time order, in which the samples of several need little sorting."""
    return sorted(filter(None, (_named(folder, name) for name in os.listdir(folder))))  # noqa: PTH208


@lru_cache(maxsize=1 << 14)
def _named(folder: Path, name: str) -> SampleFile | None:
    if (parts := _NAME.fullmatch(name)) is None:
        return None
    first_s, last_s, rows = map(int, parts.groups())
    return SampleFile(first_s, last_s, rows, folder / name)


@lru_cache(maxsize=1024)
def row_groups(path: Path) -> RowGroups:
    with open_parquet(path) as file:
        if file.schema.names[: len(SAMPLE_SCHEMA)] != SAMPLE_SCHEMA.names:
            raise DamagedFileError(path, "it has other columns than the archive")
        groups = [file.metadata.row_group(number) for number in range(file.num_row_groups)]
        extra_channels = extra_channels_of(file.schema_arrow)
    engines, times = ([group.column(column).statistics for group in groups] for column in (0, 1))
    if any(it is None or not it.has_min_max for it in engines + times):
        raise DamagedFileError(path, "its index is incomplete")
    rows = np.array([group.num_rows for group in groups])
    return RowGroups(
        path,
        extra_channels,
        np.arange(len(groups)),
        np.cumsum(rows) - rows,
        rows,
        np.array([it.min for it in engines], object),
        np.array([it.max for it in engines], object),
        np.array([it.min_raw for it in times]) // 1000,
        np.array([it.max_raw for it in times]) // 1000,
    )


def source_runs(path: Path) -> SourceRuns:
    return _source_runs(path, file_version(path))


@lru_cache(maxsize=1024)
def _source_runs(path: Path, version: FileVersion) -> SourceRuns:
    with open_parquet(path) as file:
        try:
            return SourceRuns.from_text((file.metadata.metadata or {}).get(_SOURCES_KEY), file.metadata.num_rows)
        except ValueError as error:
            raise DamagedFileError(path, str(error)) from error


@lru_cache(maxsize=64)
def engines_in(path: Path) -> list[str]:
    with open_parquet(path, read_dictionary=["engine"]) as file:
        return engine_codes(file.read(["engine"], use_threads=False))[0]


def encoded(pieces: Iterable[Lots]) -> tuple[str, pa.Buffer]:
    """The name and content of the file that holds these samples. Each piece has later serials than the one before."""
    sink, writer, ends_ms, rows = pa.BufferOutputStream(), None, [], 0
    sources: list[tuple[Source, int]] = []
    for lots in pieces:
        samples, engines = lots.samples, len(set(lots.samples.serials))
        writer = writer or parquet_writer(sink, _schema(samples, engines), **_options(samples))
        group_rows = int(np.clip(_ROW_GROUP_ENGINES * len(lots) // engines, *_ROW_GROUP_ROWS))
        writer.write_table(lots.plain_table().cast(writer.schema), group_rows)
        ends_ms += [samples.time_ms.min(), samples.time_ms.max()]
        sources += zip(*lots.source_runs(), strict=True)
        rows += len(lots)
    assert writer is not None
    runs = [(source, sum(count for _, count in alike)) for source, alike in groupby(sources, lambda run: run[0])]
    if runs != [(Source(), rows)]:
        text = SourceRuns([source for source, _ in runs], np.array([count for _, count in runs])).to_text()
        writer.add_key_value_metadata({_SOURCES_KEY: text})
    writer.close()
    data = sink.getvalue()
    return f"{min(ends_ms) // 1000}_{max(ends_ms) // 1000}_{rows}_{hashlib.sha256(data).hexdigest()[:16]}.parquet", data


def _schema(samples: SortedSamples, engines: int) -> pa.Schema:
    engine, *others = (field.with_nullable(False) for field in sample_schema(samples.values))
    is_plain = engines > _SERIALS_AS_DICTIONARY
    return pa.schema([engine.with_type(pa.string()) if is_plain else engine, *others])


def _options(samples: SortedSamples) -> dict[str, object]:
    split = [name for name in samples.values if _has_short_mantissas(samples.values[name])]
    return {
        "use_dictionary": ["engine", *(name for name in samples.values if name not in split)],
        "column_encoding": {"time": "DELTA_BINARY_PACKED", **dict.fromkeys(split, "BYTE_STREAM_SPLIT")},
        "write_statistics": ["engine", "time"],
        "write_batch_size": _ROW_GROUP_ROWS[1],
        "store_schema": False,
    }


def _has_short_mantissas(values: Floats) -> bool:
    """Recorder words are multiples of a power of two, and pack best byte by byte. Decimals need a dictionary."""
    some = values[:: 1 + len(values) // _VALUES_TO_JUDGE_BY]
    return not some.view(np.uint64).astype(np.uint32).any()
