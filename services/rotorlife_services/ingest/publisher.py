"""The sink of Kafka mode."""

import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager

import pyarrow as pa
from kafka import KafkaProducer
from kafka.errors import KafkaError

from rotorlife.operations import Recording
from rotorlife.samples import split_by_shard
from rotorlife_services.common import messages, topics
from rotorlife_services.common.kafka_settings import KafkaSettings
from rotorlife_services.common.messages import Message
from rotorlife_services.common.producer import Outbox, new_producer
from rotorlife_services.common.sink import UnavailableError

_CONNECT_WAIT_S = 15


def publish(outbox: Outbox, partitions: int, message: Message) -> None:
    """Send each engine's rows to its own partition of the samples topic."""
    for partition, table in split_by_shard(message.table, partitions).items():
        outbox.send(topics.SAMPLES, partition, message._replace(table=table))


class Publisher:
    def __init__(self, settings: KafkaSettings) -> None:
        self._settings = settings
        self._producer: KafkaProducer | None = None
        self._lock = threading.Lock()

    def send_live(self, samples: pa.Table) -> None:
        with self._outbox() as outbox:
            publish(outbox, self._settings.partitions, Message(messages.SAMPLES, samples))

    def send_recording(self, recording: Recording) -> None:
        name = uuid.uuid4().hex
        with self._outbox() as outbox:
            for table in recording.tables:
                publish(outbox, self._settings.partitions, Message(messages.SAMPLES, table, name, file=recording.entry))
            publish(outbox, self._settings.partitions, Message(messages.END, recording.spans.to_table(), name))

    def close(self) -> None:
        if self._producer is not None:
            self._discard(self._producer)

    @contextmanager
    def _outbox(self) -> Iterator[Outbox]:
        with topics.broker_errors(self._settings):
            producer = self._connected()
            outbox = Outbox(self._settings, producer)
            try:
                yield outbox
                outbox.confirm()
            except KafkaError:
                self._discard(producer)
                raise

    def _connected(self) -> KafkaProducer:
        if not self._lock.acquire(timeout=_CONNECT_WAIT_S):
            raise UnavailableError(f"Kafka at {self._settings.servers} is not available")
        try:
            if self._producer is None:
                topics.ensure_topics(self._settings, [topics.SAMPLES])
                self._producer = new_producer(self._settings)
            return self._producer
        finally:
            self._lock.release()

    def _discard(self, producer: KafkaProducer) -> None:
        if self._producer is producer:
            self._producer = None
        producer.close(timeout=0)
