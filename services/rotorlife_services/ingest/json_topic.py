"""Plain JSON samples from other people's producers."""

import time
from collections.abc import Sequence

from kafka import TopicPartition

from rotorlife.operations import WithSerials
from rotorlife_services.common import messages
from rotorlife_services.common.consumer import Offsets
from rotorlife_services.common.kafka_settings import KafkaSettings
from rotorlife_services.common.messages import Message
from rotorlife_services.common.metrics import SAMPLES
from rotorlife_services.common.producer import ConsumerRecord, Outbox
from rotorlife_services.ingest._messages import take_messages
from rotorlife_services.ingest.publisher import publish

STAGE = "ingest"

# Every stage spends about as long on a message of twenty samples as on one of thousands.
_GATHER_S = 0.5
_GATHER_BYTES = 16 << 20


class JsonTopicWorker:
    def __init__(self, settings: KafkaSettings, with_serials: WithSerials, outbox: Outbox) -> None:
        self._settings, self._with_serials, self._outbox = settings, with_serials, outbox
        self._records: list[ConsumerRecord] = []
        self._bytes, self._due_s = 0, 0.0
        self._committed: Offsets = {}

    def resume(self, committed: Offsets) -> Offsets:
        self._committed = dict(committed)
        return committed

    def take(self, partition: TopicPartition, records: Sequence[ConsumerRecord]) -> None:
        # A tombstone has no samples, and lacks none.
        with_values = [record for record in records if record.value is not None]
        self._records += with_values
        self._bytes += sum(len(record.value) for record in with_values)

    def checkpoint(self, positions: Offsets, caught_up: set[TopicPartition], stopping: bool) -> Offsets:
        if not stopping and time.monotonic() < self._due_s and self._bytes < _GATHER_BYTES:
            return {}
        if self._records:
            self._due_s = time.monotonic() + _GATHER_S
            self._publish()
        moved = {partition: offset for partition, offset in positions.items() if offset != self._committed[partition]}
        self._records, self._bytes, self._committed = [], 0, positions
        return moved

    def _publish(self) -> None:
        taken = take_messages([record.value for record in self._records], self._with_serials, "message")
        for place, error in taken.failures.items():
            self._outbox.send_dead_letter(STAGE, self._records[place], str(error))
        publish(self._outbox, self._settings.partitions, Message(messages.SAMPLES, taken.samples))
        SAMPLES.labels(STAGE).inc(len(taken.samples))
