"""Writing whole recordings straight into a store."""

from collections.abc import Iterator
from contextlib import contextmanager

import pyarrow as pa

from rotorlife.history import HISTORY_SCHEMA
from rotorlife.memory import release_freed_memory
from rotorlife.operations._staging import Recording
from rotorlife.spans import Spans
from rotorlife.store import RecordingEntry, Store
from rotorlife.store.sources import joined

# About two million samples of N2, EGT and TAT.
_BYTES_PER_WRITE = 80 << 20


class Backfill:
    """Gathers small recordings into large writes. Nothing is certain to be stored until `backfilling` ends."""

    def __init__(self, store: Store) -> None:
        self.store, self.new_samples = store, 0
        self.runs = HISTORY_SCHEMA.empty_table()
        """Once `backfilling` has ended, the rows of the history that it computed."""
        self._tables: list[pa.Table] = []
        self._bytes = 0
        self._spans: list[Spans] = []
        self._begun: list[RecordingEntry] = []
        self._ended: list[RecordingEntry] = []

    def send_recording(self, recording: Recording) -> None:
        entries = [recording.entry] if recording.entry else []
        self._begun += entries
        for table in recording.tables:
            self._tables.append(table)
            self._bytes += table.nbytes
            if self._bytes >= _BYTES_PER_WRITE:
                self._write()
        self._ended += [] if recording.skipped else entries
        self._spans.append(recording.spans)

    def _write(self) -> None:
        """1. List the recordings, so that no sample is without one. 2. Archive. 3. Note those that are now whole."""
        self.store.recordings.note(self._begun)
        if self._tables:
            self.new_samples += self.store.add_samples(joined(self._tables))
        self.store.recordings.note_archived(self._ended)
        self._tables, self._bytes, self._begun, self._ended = [], 0, [], []
        release_freed_memory()


@contextmanager
def backfilling(store: Store) -> Iterator[Backfill]:
    """Yields what takes recordings. When it ends they are in the history."""
    backfill = Backfill(store)
    with store.writing():
        yield backfill
        backfill._write()
        backfill.runs = store.settle(Spans.concat(*backfill._spans))
    store.settle_abandoned()
