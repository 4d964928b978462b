"""Writing to Kafka, and knowing that it was written."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any

from kafka import KafkaProducer

from rotorlife.errors import InputRefusedError
from rotorlife_services.common import logs as log
from rotorlife_services.common import topics
from rotorlife_services.common.kafka_settings import KafkaSettings
from rotorlife_services.common.messages import LARGEST_VALUE_BYTES, Headers, Message, decode, encode, pack_headers
from rotorlife_services.common.metrics import DEAD_LETTERS

# A record from kafka-python's consumer.
ConsumerRecord = Any

_DELIVERY_TIMEOUT_S = 15
# The client buffers without limit, so this bounds the memory of a fast sender.
_UNCONFIRMED_MESSAGES = 64


def new_producer(settings: KafkaSettings) -> KafkaProducer:
    return KafkaProducer(
        **settings.client_options(),
        acks="all",
        enable_idempotence=True,
        allow_auto_create_topics=False,
        request_timeout_ms=_DELIVERY_TIMEOUT_S * 500,
        delivery_timeout_ms=_DELIVERY_TIMEOUT_S * 1000,
        max_block_ms=_DELIVERY_TIMEOUT_S * 1000,
    )


class Outbox:
    """One thread's messages on their way through a producer. After a KafkaError, the producer must be replaced."""

    def __init__(self, settings: KafkaSettings, producer: KafkaProducer) -> None:
        self._settings, self._producer = settings, producer
        self._unconfirmed: deque[Any] = deque()

    def send(self, topic: str, partition: int, message: Message) -> None:
        for value, headers in encode(message):
            self.send_bytes(topic, partition, value, headers)

    def send_bytes(self, topic: str, partition: int, value: bytes, headers: Headers) -> Any:
        """Returns the client's future."""
        self.confirm(leaving=_UNCONFIRMED_MESSAGES)
        future = self._producer.send(self._settings.topic(topic), value, headers=headers, partition=partition)
        self._unconfirmed.append(future)
        return future

    def readable(self, stage: str, records: Iterable[ConsumerRecord], kinds: tuple[str, ...]) -> Iterator[Message]:
        """The messages among the records. The others go to the dead letters."""
        for record in records:
            try:
                message = decode(record.value, record.headers, kinds)
            except InputRefusedError as error:
                self.send_dead_letter(stage, record, str(error))
            else:
                yield message

    def send_dead_letter(self, stage: str, record: ConsumerRecord, reason: str) -> None:
        where = {"topic": record.topic, "partition": record.partition, "offset": record.offset}
        value = record.value or b""
        headers = pack_headers(stage=stage, reason=reason[:2000], **where, truncated=len(value) > LARGEST_VALUE_BYTES)
        headers += [(f"original-{key[:100]}", (text or b"")[:200]) for key, text in record.headers[:20]]
        self.send_bytes(topics.DEAD_LETTERS, 0, value[:LARGEST_VALUE_BYTES], headers)
        DEAD_LETTERS.labels(stage).inc()
        log.warning("dead letter", stage=stage, reason=reason, **where)

    def confirm(self, leaving: int = 0) -> None:
        """Wait until every in-sync replica has the messages."""
        while len(self._unconfirmed) > leaving:
            self._unconfirmed.popleft().get(timeout=_DELIVERY_TIMEOUT_S + 5)
