"""`serve store`: from the samples and flights topics to Parquet."""

import math
import time
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import pyarrow as pa
from kafka import TopicPartition

from rotorlife.operations import warning_on
from rotorlife.spans import Spans
from rotorlife.store import RecordingEntry, Store
from rotorlife.store.sources import joined
from rotorlife_services.common import logs as log
from rotorlife_services.common import messages, topics
from rotorlife_services.common.consumer import Offsets
from rotorlife_services.common.kafka_settings import KafkaSettings
from rotorlife_services.common.metrics import SAMPLES
from rotorlife_services.common.notices import Notices
from rotorlife_services.common.producer import ConsumerRecord, Outbox
from rotorlife_services.store.settler import Settler

STAGE = "store"

# A notice for samples that the topic does not have must not hold up those behind it.
_SAMPLES_OVERDUE_S = 60
# Half of what `ingest` gathers: a live fleet needs the memory for settling its runs.
_ROWS_PER_WRITE = 1 << 20


class _Waiting(NamedTuple):
    """A notice that may have overtaken its samples."""

    offset: int
    after_offset: int
    notices: Notices
    since_s: float


class StoreWorker:
    def __init__(
        self, settings: KafkaSettings, store: Store, settler: Settler, commit_s: float, outbox: Outbox
    ) -> None:
        self._store, self._settler, self._commit_s, self._outbox = store, settler, commit_s, outbox
        self._samples_topic = settings.topic(topics.SAMPLES)
        self._tables: list[pa.Table] = []
        self._rows = 0
        self._files: dict[tuple[str, str], RecordingEntry] = {}
        self._waiting: dict[TopicPartition, deque[_Waiting]] = {}
        self._committed: Offsets = {}
        self._due_s = self._overdue_s = time.monotonic() + commit_s

    def resume(self, committed: Offsets) -> Offsets:
        self._committed = dict(committed)
        return committed

    def take(self, partition: TopicPartition, records: Sequence[ConsumerRecord]) -> None:
        if partition.topic == self._samples_topic:
            for message in self._outbox.readable(STAGE, records, (messages.SAMPLES, messages.END)):
                if message.kind == messages.SAMPLES:
                    self._tables.append(message.table if message.with_sources is None else message.with_sources)
                    if message.file is not None:
                        self._note_file(message.file, message.recording, Spans.of_samples(message.table))
                    self._rows += len(message.table)
                if self._rows >= _ROWS_PER_WRITE:
                    self._archive()
            return
        for record in records:
            for message in self._outbox.readable(STAGE, [record], (messages.RUNS, messages.COMPLETE, messages.GROWING)):
                if message.kind != messages.RUNS:
                    spans = Spans.from_table(message.table)
                    notices = Notices(complete=spans) if message.kind == messages.COMPLETE else Notices(growing=spans)
                    self._waiting.setdefault(partition, deque()).append(
                        _Waiting(record.offset, message.after_offset, notices, time.monotonic())
                    )

    def checkpoint(self, positions: Offsets, caught_up: set[TopicPartition], stopping: bool) -> Offsets:
        """1. Archive the samples. 2. Settle the notices whose samples are in. 3. Return the offsets of both."""
        began_s = time.monotonic()
        if not stopping and began_s < (self._due_s if caught_up >= positions.keys() else self._overdue_s):
            return {}
        self._archive()
        due, offsets = [], dict(positions)
        for partition, waiting in self._waiting.items():
            samples = TopicPartition(self._samples_topic, partition.partition)
            given_up_s = time.monotonic() - _SAMPLES_OVERDUE_S if samples in caught_up else -math.inf
            while waiting and (waiting[0].after_offset <= positions[samples] or waiting[0].since_s < given_up_s):
                due.append(waiting.popleft().notices)
            if waiting:
                offsets[partition] = waiting[0].offset
        self._settler.settle(Notices.concat(*due))
        if positions and caught_up >= positions.keys():
            self._settler.sweep()
        pa.default_memory_pool().release_unused()
        moved = {partition: offset for partition, offset in offsets.items() if offset != self._committed[partition]}
        self._committed = offsets
        self._plan_next(began_s)
        return moved

    def _plan_next(self, began_s: float) -> None:
        """Timed from the start, or the lag would grow with the work; but with time left to read the next samples.

        Much of a commit's cost is the same for any number of them, so a backlog gets as long as the commit took.
        """
        now_s = time.monotonic()
        self._due_s = max(began_s + self._commit_s, now_s + self._commit_s / 4)
        self._overdue_s = max(self._due_s, now_s + (now_s - began_s))

    def _note_file(self, file: RecordingEntry, delivery: str, spans: Spans) -> None:
        known = self._files.get((file.id, delivery))
        self._files[file.id, delivery] = file.with_spans(Spans.concat(spans, known.spans) if known else spans)

    def _archive(self) -> None:
        if self._tables:
            files, self._files = list(self._files.values()), {}
            self._store.recordings.note(files)
            self._store.add_samples(joined(self._tables))
            for file in files:
                if warning := warning_on(self._store, file):
                    log.warning("a corrected recording came again", file=file.path, recording=file.id, reason=warning)
            SAMPLES.labels(STAGE).inc(self._rows)
            self._tables, self._rows = [], 0
            pa.default_memory_pool().release_unused()  # Or what the writers freed would add to the peak of settling.
