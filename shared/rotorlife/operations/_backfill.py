"""Writing whole recordings straight into a store."""

from collections.abc import Iterator
from contextlib import contextmanager

import pyarrow as pa

from rotorlife.history import HISTORY_SCHEMA
from rotorlife.operations._staging import Recording
from rotorlife.spans import NO_SPANS, Spans
from rotorlife.store import Store

ROWS_PER_WRITE = 1 << 21


class Backfill:
    """Gathers small recordings into large writes. Nothing is certain to be stored until `backfilling` ends."""

    def __init__(self, store: Store) -> None:
        self.new_samples = 0
        self.runs = HISTORY_SCHEMA.empty_table()
        """Once `backfilling` has ended, the rows of the history that it computed."""
        self.store = store
        self._tables: list[pa.Table] = []
        self._rows = 0
        self._spans = [NO_SPANS]

    def send_recording(self, recording: Recording) -> None:
        for table in recording.tables:
            self._tables.append(table)
            self._rows += len(table)
            if self._rows >= ROWS_PER_WRITE:
                self._write()
        self._spans.append(recording.spans)

    def _write(self) -> None:
        if self._tables:
            self.new_samples += self.store.add_samples(pa.concat_tables(self._tables))
        self._tables, self._rows = [], 0


@contextmanager
def backfilling(store: Store) -> Iterator[Backfill]:
    backfill = Backfill(store)
    with store.writing():
        yield backfill
        backfill._write()
        pa.default_memory_pool().release_unused()  # Or what the writers freed would add to the peak of what follows.
        backfill.runs = store.settle(Spans.concat(*backfill._spans))
    store.settle_abandoned()
