"""Reading spans out of the archive's files, in tables of bounded size."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pyarrow as pa

from rotorlife.samples import concat_samples
from rotorlife.spans import Spans
from rotorlife.store._sample_files import RowGroups

_ROWS_IN_MEMORY = 1 << 19

# Some spans, and the row groups that they reach into.
_Share = tuple[Spans, list[RowGroups]]


def fit_in_memory(samples: int) -> bool:
    return bool(samples <= _ROWS_IN_MEMORY)


def parts_in_memory(groups: RowGroups) -> Iterator[RowGroups]:
    """Even one second of every engine lies in all the row groups of a file."""
    part = (np.cumsum(groups.rows) - groups.rows) // _ROWS_IN_MEMORY
    return (groups.only(part == number) for number in np.unique(part))


def scan_files(spans: Spans, files: list[RowGroups], by_engine: bool, with_sources: bool) -> Iterator[pa.Table]:
    """An engine's tables come in time order. With `by_engine` they also come before the next engine's."""
    first_s, last_s = min(it.first_s.min() for it in files), max(it.last_s.max() for it in files)
    return _scan(_share(spans.clipped(first_s, last_s).merged(), files), by_engine, with_sources)


def _scan(share: _Share, by_engine: bool, with_sources: bool) -> Iterator[pa.Table]:
    """Halve the spans until what they hold fits in memory, in the way that reads the fewest row groups twice."""
    spans, files = share
    if fit_in_memory(min(spans.seconds().sum(), _rows(files))):
        parts = (part for groups in files for part in parts_in_memory(groups))
        if found := [table for part in parts for table in _read_within(part, spans, with_sources) if len(table)]:
            yield concat_samples(found)
        return
    ways = [[spans[: len(spans) // 2], spans[len(spans) // 2 :]]] if len(spans) > 1 else []
    if not (ways and by_engine):
        ways += _halves_in_time(spans)
    halvings = ([_share(half, files) for half in halves] for halves in ways)
    for half in min(halvings, key=lambda halves: sum(_rows(reached) for _, reached in halves)):
        yield from _scan(half, by_engine, with_sources)


def _halves_in_time(spans: Spans) -> list[list[Spans]]:
    """No way, if the spans are all of the same second."""
    middle_s = (spans.first_s.min() + spans.last_s.max()) // 2
    early, late = spans.clipped(spans.first_s.min(), middle_s), spans.clipped(middle_s + 1, spans.last_s.max())
    return [[early, late]] if len(late) else []


def _share(spans: Spans, files: list[RowGroups]) -> _Share:
    return spans, [reached for groups in files if len((reached := groups.reached_by(spans)).number)]


def _rows(files: list[RowGroups]) -> int:
    return sum(int(groups.rows.sum()) for groups in files)


def _read_within(groups: RowGroups, spans: Spans, with_sources: bool) -> Iterator[pa.Table]:
    """Row groups that are wanted whole are not searched."""
    table, starts = groups.read(with_sources), np.append(0, np.cumsum(groups.rows))
    is_whole = groups.first_engine == groups.last_engine
    if is_whole.any():
        is_whole &= Spans(groups.first_engine, groups.first_s, groups.last_s).lie_within(spans)
    for first, end in pairwise([0, *(np.flatnonzero(np.diff(is_whole)) + 1), len(is_whole)]):
        rows = table[starts[first] : starts[end]]
        yield rows if is_whole[first] else rows.filter(spans.cover(rows))
