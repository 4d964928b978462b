"""Plain JSON samples from other people's producers."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import pyarrow as pa
from kafka import TopicPartition

from rotorlife.errors import InputRefusedError
from rotorlife.formats import parse_samples
from rotorlife.operations import WithSerials, placed
from rotorlife.store.sources import joined
from rotorlife_services.common import messages
from rotorlife_services.common.consumer import Offsets
from rotorlife_services.common.kafka_settings import KafkaSettings
from rotorlife_services.common.messages import Message
from rotorlife_services.common.metrics import SAMPLES
from rotorlife_services.common.producer import ConsumerRecord, Outbox
from rotorlife_services.ingest.publisher import publish

STAGE = "ingest"


class JsonTopicWorker:
    def __init__(self, settings: KafkaSettings, with_serials: WithSerials, outbox: Outbox) -> None:
        self._settings, self._with_serials, self._outbox = settings, with_serials, outbox
        self._tables: list[pa.Table] = []
        self._read: set[TopicPartition] = set()

    def resume(self, committed: Offsets) -> Offsets:
        return committed

    def take(self, partition: TopicPartition, records: Sequence[ConsumerRecord]) -> None:
        self._tables += self._parsed(records)
        self._read.add(partition)

    def checkpoint(self, positions: Offsets, caught_up: set[TopicPartition], stopping: bool) -> Offsets:
        if self._tables:
            samples = joined(self._tables)
            publish(self._outbox, self._settings.partitions, Message(messages.SAMPLES, samples))
            SAMPLES.labels(STAGE).inc(len(samples))
        offsets = {partition: positions[partition] for partition in self._read}
        self._tables, self._read = [], set()
        return offsets

    def _parsed(self, records: Sequence[ConsumerRecord]) -> Iterator[pa.Table]:
        """Parse many one-sample messages in one call, and halve the lot until the bad ones stand alone."""
        values = [(record.value or b"").strip() for record in records]
        if len(records) == 1:
            try:
                yield placed(parse_samples(values[0], name="message"), self._with_serials, "message")
            except InputRefusedError as error:
                self._outbox.send_dead_letter(STAGE, records[0], str(error))
            return
        if all(value.startswith(b"{") and value.endswith(b"}") and b"\n" not in value for value in values):
            with suppress(InputRefusedError):
                table = parse_samples(b"\n".join(values) + b"\n", name="messages")
                if len(table) == len(records):
                    yield placed(table, self._with_serials, "messages")
                    return
        yield from self._parsed(records[: len(records) // 2])
        yield from self._parsed(records[len(records) // 2 :])
