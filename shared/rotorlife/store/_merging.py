"""Which of the archive's files to merge, and their samples in the order of one file."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rotorlife.samples import concat_samples, sample_schema
from rotorlife.store._lots import Lots
from rotorlife.store._sample_files import SampleFile, row_groups
from rotorlife.store.sources import SOURCE_COLUMN, SOURCE_TYPE

_FEWEST_FILES = 4
# Small files are merged by whoever writes, so that must be quick.
_MOST_SMALL_ROWS = 1 << 20
_LARGE_ROWS = 1 << 18
_MOST_ROWS = 1 << 24
# A bulk load makes files of more rows than this. They are few, and merging them would write each sample twice.
_ROWS_WORTH_A_FILE = 1 << 15
# Longer files would leave more brief ones waiting, and a flight in no fewer.
_LONG_ENOUGH_S = 2400
_ROWS_AT_ONCE = 1 << 18


def small_files_to_merge(files: list[SampleFile]) -> list[SampleFile]:
    """Files of like size, so that a sample is rewritten only a few times in its life."""
    if sum(it.rows < _ROWS_WORTH_A_FILE or _is_brief(it) for it in files) < _FEWEST_FILES:
        return []
    files = sorted((it for it in files if it.rows < _LARGE_ROWS or _is_brief(it)), key=lambda file: file.rows)
    rows = np.array([file.rows for file in files], int)
    total = np.cumsum(rows)
    fitting = np.flatnonzero((2 * rows <= total) & (total <= _MOST_SMALL_ROWS))
    return sorted(files[: fitting[-1] + 1]) if len(fitting) and fitting[-1] + 1 >= _FEWEST_FILES else []


def brief_files_to_merge(files: list[SampleFile]) -> list[SampleFile]:
    """A large live fleet fills a file in minutes, and a flight would have to be read back from hundreds of them."""
    chosen: list[SampleFile] = []
    for file in files:
        if not (_is_brief(file) and _LARGE_ROWS <= file.rows <= _MOST_ROWS // _FEWEST_FILES):
            continue
        if chosen and file.first_s - chosen[-1].last_s > _LONG_ENOUGH_S:
            chosen = []
        if sum(it.rows for it in chosen) + file.rows > _MOST_ROWS:
            return chosen
        chosen.append(file)
        if file.last_s - chosen[0].first_s >= _LONG_ENOUGH_S:
            return chosen
    return []


def merged(files: list[SampleFile]) -> Iterator[Lots]:
    """A range of serials at a time, so that the memory needed does not grow with the files."""
    unread = [row_groups(file.path) for file in files]
    # Every piece must have the same columns, to go into one file.
    schema = sample_schema({name for groups in unread for name in groups.extra_channels})
    held = [schema.append(pa.field(SOURCE_COLUMN, SOURCE_TYPE)).empty_table() for _ in files]
    for next_serial in [*_range_starts(files), None]:
        ready = []
        for number, groups in enumerate(unread):
            is_needed = np.ones(len(groups.number), bool) if next_serial is None else groups.first_engine < next_serial
            more = [groups.only(is_needed).read(with_sources=True)] if is_needed.any() else []
            table = concat_samples([held[number], *more])
            rows = len(table) if next_serial is None else _rows_before(table, next_serial)
            ready.append(table.slice(0, rows))
            unread[number], held[number] = groups.only(~is_needed), table.slice(rows)
        if len(table := concat_samples(ready)):
            yield Lots.of(table)


def _is_brief(file: SampleFile) -> bool:
    return file.last_s - file.first_s < _LONG_ENOUGH_S // 2


def _range_starts(files: list[SampleFile]) -> list[str]:
    indexes = [row_groups(file.path) for file in files]
    serials = np.concatenate([groups.first_engine for groups in indexes])
    order = np.argsort(serials, kind="stable")
    ranges = np.cumsum(np.concatenate([groups.rows for groups in indexes])[order]) // _ROWS_AT_ONCE
    return sorted(set(serials[order][1:][np.diff(ranges) > 0]))


def _rows_before(table: pa.Table, serial: str) -> int:
    is_before = (pc.less(chunk.dictionary, serial).take(chunk.indices) for chunk in table["engine"].chunks)
    return sum(chunk.true_count for chunk in is_before)
