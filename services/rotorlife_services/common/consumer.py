"""A member of a consumer group. Every stage is idempotent, so the answer to any doubt is to start again."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Protocol

from kafka import ConsumerRebalanceListener, KafkaConsumer, OffsetAndMetadata, TopicPartition
from kafka.coordinator.assignors.range import RangePartitionAssignor

from rotorlife.errors import RotorlifeError
from rotorlife_services.common import logs as log
from rotorlife_services.common.kafka_settings import KafkaSettings
from rotorlife_services.common.metrics import LAG, LAST_COMMIT, LATENCY, PARTITIONS, RETRIES
from rotorlife_services.common.producer import ConsumerRecord, Outbox, new_producer
from rotorlife_services.common.service import Pulse
from rotorlife_services.common.sink import UnavailableError
from rotorlife_services.common.topics import DEAD_LETTERS, broker_errors, ensure_topics

Offsets = dict[TopicPartition, int]

_POLL_MS = 200
_JOIN_POLL_MS = 500
_JOIN_SESSIONS = 4
_CALL_TIMEOUT_MS = 15_000
_BROKER_CHECK_S = 5
_RETRY_AFTER_S = 1


class DataLossError(RotorlifeError):
    """The broker no longer has messages that a stage had not handled."""


class Worker(Protocol):
    """A stage's work on one assignment of partitions. It is thrown away at a rebalance or a failure."""

    def resume(self, committed: Offsets) -> Offsets:
        """Return where to read each partition from."""

    def take(self, partition: TopicPartition, records: Sequence[ConsumerRecord]) -> None: ...

    def checkpoint(self, positions: Offsets, caught_up: set[TopicPartition], stopping: bool) -> Offsets:
        """Make work durable if that is due, and return the offsets that it is then safe to commit."""


@dataclass(frozen=True)
class Member:
    stage: str
    topics: tuple[str, ...]
    settings: KafkaSettings
    new_worker: Callable[[Outbox], Worker]
    accept_data_loss: bool = False
    writes_to: tuple[str, ...] = ()

    def run(self, pulse: Pulse) -> None:
        while not pulse.stop.is_set():
            try:
                ensure_topics(self.settings, (*self.topics, *self.writes_to, DEAD_LETTERS))
                with broker_errors(self.settings), self._connected() as (consumer, outbox):
                    _Session(self, consumer, outbox).run(pulse)
            except (UnavailableError, OSError) as error:
                pulse.beat(ready=False)
                RETRIES.labels(self.stage).inc()
                log.warning("starting again from the last commit", stage=self.stage, reason=str(error))
                pulse.stop.wait(_RETRY_AFTER_S)

    @contextmanager
    def _connected(self) -> Iterator[tuple[KafkaConsumer, Outbox]]:
        session_ms = int(self.settings.session_timeout_s * 1000)
        with ExitStack() as stack:
            producer = new_producer(self.settings)
            stack.callback(producer.close, timeout=0)
            consumer = new_consumer(
                self.settings,
                group_id=self.settings.topic(self.stage),
                # It gives a member the same partition numbers of every topic.
                partition_assignment_strategy=[RangePartitionAssignor],
                session_timeout_ms=session_ms,
                heartbeat_interval_ms=min(session_ms // 4, 1000),
            )
            stack.callback(consumer.close, autocommit=False, timeout_ms=2000)
            yield consumer, Outbox(self.settings, producer)


def new_consumer(settings: KafkaSettings, **options: object) -> KafkaConsumer:
    return KafkaConsumer(
        **settings.client_options(),
        enable_auto_commit=False,
        auto_offset_reset="earliest",
        isolation_level="read_committed",
        allow_auto_create_topics=False,
        fetch_max_wait_ms=_POLL_MS,
        fetch_max_bytes=8 << 20,
        max_poll_records=5000,
        **options,
    )


class _Rebalances(ConsumerRebalanceListener):  # type: ignore[misc]
    """Runs on the client's I/O thread, where nothing may block, so it only counts."""

    count = 0
    assigned = False

    def on_partitions_revoked(self, revoked: object) -> None:
        self.count, self.assigned = self.count + 1, False

    def on_partitions_assigned(self, assigned: object) -> None:
        self.count, self.assigned = self.count + 1, True


class _Session:
    def __init__(self, member: Member, consumer: KafkaConsumer, outbox: Outbox) -> None:
        self._member, self._consumer, self._outbox = member, consumer, outbox
        self._rebalances = _Rebalances()
        self._positions: Offsets = {}
        self._broker_seen_s = time.monotonic()
        consumer.subscribe([member.settings.topic(name) for name in member.topics], listener=self._rebalances)
        # kafka-python 3.0.13 never finishes a rejoin that new metadata caused if a poll times out in the middle of it.
        # With the metadata in hand before the first join there is no such rejoin; `_await_assignment` catches the rest.
        consumer.topics()

    def run(self, pulse: Pulse) -> None:
        while (rebalances := self._await_assignment(pulse)) is not None:
            try:
                self._work(pulse, rebalances)
            finally:  # The partitions may go to another instance, which would count them too.
                for gauge in (LAG, PARTITIONS):
                    gauge.labels(self._member.stage).set(0)

    def _await_assignment(self, pulse: Pulse) -> int | None:
        """The number of the rebalance that gave it, or None if the service is stopping."""
        deadline_s = time.monotonic() + _JOIN_SESSIONS * self._member.settings.session_timeout_s
        while not pulse.stop.is_set():
            rebalances = self._rebalances.count
            if self._rebalances.assigned:
                return rebalances
            if time.monotonic() > deadline_s:
                raise UnavailableError("the consumer group gave no assignment")
            pulse.beat(ready=False)
            self._consumer.poll(_JOIN_POLL_MS, max_records=1)  # Whatever it returns is read again after the seek.
        return None

    def _work(self, pulse: Pulse, rebalances: int) -> None:
        """1. Take records. 2. Let the worker make them durable. 3. Only then commit their offsets."""
        worker = self._start_worker()
        stopping = False
        while not stopping:
            stopping = pulse.stop.is_set()
            polled = {} if stopping else self._consumer.poll(_POLL_MS)
            if self._rebalances.count != rebalances:
                return
            self._take(worker, polled)
            self._commit(worker.checkpoint(dict(self._positions), self._caught_up(), stopping))
            self._check_broker()
            pulse.beat(ready=True)

    def _take(self, worker: Worker, polled: dict[TopicPartition, list[ConsumerRecord]]) -> None:
        """Follow the client's position, since the markers of transactions take offsets and are never delivered.

        It also leaps over messages that have expired, so each leap is checked at once, while the two can be told apart.
        """
        reached = {partition: records[-1].offset + 1 for partition, records in polled.items()}
        leaps = [partition for partition, records in polled.items() if records[0].offset != self._positions[partition]]
        for partition in self._consumer.assignment() & self._positions.keys():
            offset = reached.get(partition, self._positions[partition])
            is_behind = (self._consumer.highwater(partition) or 0) > offset
            if is_behind and (position := self._consumer.position(partition, _POLL_MS) or offset) > offset:
                reached[partition] = position
                leaps += [] if partition in polled else [partition]
        self._verified({partition: self._positions[partition] for partition in leaps})
        latency, now_s = LATENCY.labels(self._member.stage), time.time()
        for partition, records in polled.items():
            worker.take(partition, records)
            for record in records:
                latency.observe(max(now_s - record.timestamp / 1000, 0))
        self._positions |= reached

    def _start_worker(self) -> Worker:
        partitions = sorted(self._consumer.assignment())
        first = self._consumer.beginning_offsets(partitions, _CALL_TIMEOUT_MS) if partitions else {}
        stored = {
            partition: self._consumer.committed(partition, timeout_ms=_CALL_TIMEOUT_MS) for partition in partitions
        }
        worker = self._member.new_worker(self._outbox)
        committed = {partition: first[partition] if offset is None else offset for partition, offset in stored.items()}
        self._positions = self._verified(worker.resume(committed))
        # Without a commit, messages that expire before the next start would go unnoticed.
        self._commit(
            {partition: offset for partition, offset in self._positions.items() if offset != stored[partition]}
        )
        for partition in self._consumer.assignment() & self._positions.keys():
            self._consumer.seek(partition, self._positions[partition])
        numbers = sorted({partition.partition for partition in partitions})
        PARTITIONS.labels(self._member.stage).set(len(numbers))
        log.info("assigned", stage=self._member.stage, partitions=numbers)
        return worker

    def _verified(self, offsets: Offsets) -> Offsets:
        """The offsets, if the broker still has them."""
        if not offsets:
            return {}
        first = self._consumer.beginning_offsets(list(offsets), _CALL_TIMEOUT_MS)
        end = self._consumer.end_offsets(list(offsets), _CALL_TIMEOUT_MS)
        lost = [partition for partition, offset in offsets.items() if not first[partition] <= offset <= end[partition]]
        for partition in lost:
            loss = (
                f"data loss: {self._member.stage} needs {partition.topic} partition {partition.partition} from offset "
                f"{offsets[partition]}, but the broker holds only {first[partition]} to {end[partition]}"
            )
            if not self._member.accept_data_loss:
                raise DataLossError(f"{loss}. Start once with --accept-data-loss, then send those recordings again")
            log.error(loss)
        return offsets | {partition: first[partition] for partition in lost}

    def _commit(self, offsets: Offsets) -> None:
        if offsets:
            self._outbox.confirm()
            commits = {partition: OffsetAndMetadata(offset) for partition, offset in offsets.items()}
            self._consumer.commit(commits, _CALL_TIMEOUT_MS)
            LAST_COMMIT.labels(self._member.stage).set_to_current_time()

    def _caught_up(self) -> set[TopicPartition]:
        ends = {at: self._consumer.highwater(at) for at in self._consumer.assignment() & self._positions.keys()}
        lags = {partition: end - self._positions[partition] for partition, end in ends.items() if end is not None}
        LAG.labels(self._member.stage).set(sum(max(lag, 0) for lag in lags.values()))
        return {partition for partition, lag in lags.items() if lag <= 0}

    def _check_broker(self) -> None:
        """A poll looks the same whether the topic is quiet or the broker is gone."""
        if time.monotonic() - self._broker_seen_s > _BROKER_CHECK_S:
            first_topic = self._member.settings.topic(self._member.topics[0])
            self._consumer.end_offsets([TopicPartition(first_topic, 0)], _CALL_TIMEOUT_MS)
            self._broker_seen_s = time.monotonic()
