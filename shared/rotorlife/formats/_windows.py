"""Batches of rows, regrouped into the windows in which they are judged."""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np
import pyarrow as pa

from rotorlife.arrays import Floats
from rotorlife.formats import _limits as limits
from rotorlife.formats._columns.channels import Preview
from rotorlife.formats._header import Batch


def previewed(
    batches: Iterator[Batch], numbers: Callable[[int, pa.ChunkedArray], Floats]
) -> tuple[Preview, Iterator[Batch]]:
    """About one window of rows to look at, and all the batches still to be read. `numbers` reads a column's cells."""
    first: list[Batch] = []
    rows = 0
    while rows <= limits.MAX_TABLE_ROWS and (batch := next(batches, None)):
        first.append(batch)
        rows += len(batch.lines)

    @cache
    def values(column: int) -> Floats:
        return np.concatenate([np.empty(0), *(numbers(column, batch.columns[column]) for batch in first)])

    def all_batches() -> Iterator[Batch]:
        values.cache_clear()
        while first:
            yield first.pop(0)
        yield from batches

    return Preview(values, is_whole=rows <= limits.MAX_TABLE_ROWS), all_batches()


def windows(batches: Iterator[Batch]) -> Iterator[Batch]:
    """Rows in windows that are long enough to judge a clock by, the last one too, and do not depend on batch sizes."""
    window_rows = limits.MAX_TABLE_ROWS * 3 // 4
    pending: list[Batch] = []
    rows = 0
    for batch in batches:
        pending.append(batch)
        rows += len(batch.lines)
        while rows > limits.MAX_TABLE_ROWS:
            joined = _joined(pending)
            yield _sliced(joined, slice(window_rows))
            pending, rows = [_sliced(joined, slice(window_rows, None))], rows - window_rows
    if rows:
        yield _joined(pending)


def _sliced(batch: Batch, rows: slice) -> Batch:
    return Batch({column: cells[rows] for column, cells in batch.columns.items()}, batch.lines[rows])


def _joined(batches: list[Batch]) -> Batch:
    if len(batches) == 1:
        return batches[0]
    columns = {}
    for column in batches[0].columns:
        pieces = [batch.columns[column] for batch in batches]
        if len({piece.type for piece in pieces}) > 1:
            pieces = [piece.cast(pa.string()) for piece in pieces]
        columns[column] = pa.chunked_array([chunk for piece in pieces for chunk in piece.chunks], pieces[0].type)
    return Batch(columns, np.concatenate([batch.lines for batch in batches]))
