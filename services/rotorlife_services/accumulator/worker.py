"""`serve accumulator`: from the samples topic to the flights topic."""

import time
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby

from kafka import TopicPartition

from rotorlife.samples import concat_samples
from rotorlife.spans import Spans
from rotorlife_services.accumulator._snapshots import Snapshot, load_snapshots, save_snapshots
from rotorlife_services.accumulator.feeds import Feeds, Outcome
from rotorlife_services.accumulator.live_metrics import LiveMetrics
from rotorlife_services.common import logs as log
from rotorlife_services.common import messages, topics
from rotorlife_services.common.consumer import Offsets
from rotorlife_services.common.kafka_settings import KafkaSettings
from rotorlife_services.common.messages import Message
from rotorlife_services.common.metrics import SAMPLES
from rotorlife_services.common.producer import ConsumerRecord, Outbox

STAGE = "accumulator"

_SILENCE_CHECK_S = 1
# The state of a large fleet is saved a few partitions at a time, with rests, so that samples do not wait for it.
# An older snapshot only means more to replay after a crash.
_LONGEST_SAVING_S = 0.1
_REST_FACTOR = 15


class AccumulatorWorker:
    def __init__(
        self,
        settings: KafkaSettings,
        new_feeds: Callable[[], Feeds],
        live: LiveMetrics,
        commit_s: float,
        outbox: Outbox,
    ) -> None:
        self._settings, self._new_feeds, self._commit_s, self._outbox = settings, new_feeds, commit_s, outbox
        self._live = live
        self._feeds: dict[TopicPartition, Feeds] = {}
        self._positions: Offsets = {}
        self._changed: set[TopicPartition] = set()
        self._saving: list[TopicPartition] = []
        self._saved_s = self._rested_s = self._silence_checked_s = time.monotonic()

    def resume(self, committed: Offsets) -> Offsets:
        snapshots = load_snapshots(self._settings, [partition.partition for partition in committed])
        offsets = dict(committed)
        for partition in committed:
            self._feeds[partition] = self._new_feeds()
            if snapshot := snapshots.get(partition.partition):
                offsets[partition] = snapshot.next_offset
                try:
                    self._feeds[partition].restore(snapshot.state)
                except ValueError as error:  # The history does not suffer: the store computes from the archive.
                    log.warning("open runs start afresh", partition=partition.partition, reason=str(error))
        self._positions = dict(offsets)
        return offsets

    def take(self, partition: TopicPartition, records: Sequence[ConsumerRecord]) -> None:
        feeds, next_offset = self._feeds[partition], records[-1].offset + 1
        readable = self._outbox.readable(STAGE, records, (messages.SAMPLES, messages.END))
        for (kind, recording), alike in groupby(readable, key=lambda message: (message.kind, message.recording)):
            table = concat_samples(message.table for message in alike)
            if kind == messages.END:
                self._publish(partition, feeds.end(recording, Spans.from_table(table)), next_offset)
            else:
                self._publish(partition, feeds.feed(table, recording), next_offset)
                SAMPLES.labels(STAGE).inc(len(table))

    def checkpoint(self, positions: Offsets, caught_up: set[TopicPartition], stopping: bool) -> Offsets:
        """1. Confirm the runs. 2. Save the state. 3. Return its offsets. A crash between them repeats some runs."""
        self._changed |= {partition for partition, offset in positions.items() if offset != self._positions[partition]}
        self._positions = positions
        if time.monotonic() - self._silence_checked_s > _SILENCE_CHECK_S:
            self._silence_checked_s = time.monotonic()
            self._live.show(self._feeds.values())
            for partition in caught_up:  # Behind a backlog, silence proves nothing.
                for outcome in self._feeds[partition].close_silent():
                    self._publish(partition, outcome, positions[partition])
                    self._changed.add(partition)
        if stopping or (not self._saving and time.monotonic() - self._saved_s > self._commit_s):
            self._saving, self._saved_s = sorted(self._changed), time.monotonic()
        if not self._saving or not (stopping or time.monotonic() > self._rested_s):
            return {}
        self._outbox.confirm()
        snapshots = dict(self._snapshots(positions, stopping))
        save_snapshots(self._settings, self._outbox, ((at.partition, it) for at, it in snapshots.items()))
        return {partition: snapshot.next_offset for partition, snapshot in snapshots.items()}

    def _snapshots(self, positions: Offsets, stopping: bool) -> Iterator[tuple[TopicPartition, Snapshot]]:
        """As many as are quick to make."""
        spent_s = 0.0
        while self._saving and (stopping or spent_s < _LONGEST_SAVING_S):
            partition, began_s = self._saving.pop(), time.thread_time()
            self._changed.discard(partition)
            state = self._feeds[partition].to_bytes()
            spent_s += time.thread_time() - began_s
            yield partition, Snapshot(positions[partition], state)
        self._rested_s = time.monotonic() + _REST_FACTOR * spent_s

    def _publish(self, partition: TopicPartition, outcome: Outcome, after_offset: int) -> None:
        for kind, table in (
            (messages.RUNS, outcome.runs),
            (messages.COMPLETE, outcome.notices.complete.to_table()),
            (messages.GROWING, outcome.notices.growing.to_table()),
        ):
            if len(table):
                self._outbox.send(topics.FLIGHTS, partition.partition, Message(kind, table, after_offset=after_offset))
