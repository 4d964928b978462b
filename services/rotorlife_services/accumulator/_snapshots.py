"""The state topic. A snapshot names the input offset that it belongs to, so any whole one is safe to resume from.

That is why no transaction is needed: a worker that was frozen and writes an old snapshot only causes a replay.
"""

import time
import uuid
from collections.abc import Iterable
from contextlib import closing
from typing import Any, NamedTuple

from kafka import KafkaAdminClient, KafkaConsumer, TopicPartition

from rotorlife.errors import InputRefusedError
from rotorlife_services.common import logs as log
from rotorlife_services.common.consumer import new_consumer
from rotorlife_services.common.kafka_settings import KafkaSettings
from rotorlife_services.common.messages import LARGEST_VALUE_BYTES, pack_headers, unpack_headers
from rotorlife_services.common.producer import ConsumerRecord, Outbox
from rotorlife_services.common.sink import UnavailableError
from rotorlife_services.common.topics import STATE

_STALLED_AFTER_S = 15


class Snapshot(NamedTuple):
    next_offset: int
    state: bytes


def save_snapshots(settings: KafkaSettings, outbox: Outbox, snapshots: Iterable[tuple[int, Snapshot]]) -> None:
    """Write each partition's snapshot, and once all are durable delete what came before them."""
    first_parts = {
        TopicPartition(settings.topic(STATE), number): _send(outbox, number, snapshot) for number, snapshot in snapshots
    }
    outbox.confirm()
    with KafkaAdminClient(**settings.client_options()) as admin:
        admin.delete_records({partition: future.get().offset for partition, future in first_parts.items()})


def _send(outbox: Outbox, partition: int, snapshot: Snapshot) -> Any:
    starts = range(0, len(snapshot.state), LARGEST_VALUE_BYTES)
    fields = {"snapshot": uuid.uuid4().hex, "next_offset": snapshot.next_offset, "parts": len(starts)}
    futures = [
        outbox.send_bytes(
            STATE, partition, snapshot.state[at : at + LARGEST_VALUE_BYTES], pack_headers(**fields, part=part)
        )
        for part, at in enumerate(starts)
    ]
    return futures[0]


def load_snapshots(settings: KafkaSettings, numbers: Iterable[int]) -> dict[int, Snapshot]:
    """The whole snapshot that reaches furthest, for each partition that has one."""
    partitions = [TopicPartition(settings.topic(STATE), number) for number in numbers]
    if not partitions:
        return {}
    with closing(new_consumer(settings)) as consumer:
        consumer.assign(partitions)
        while True:
            first = consumer.beginning_offsets(partitions)
            records = _read(consumer, first, consumer.end_offsets(partitions))
            # The previous owner may have replaced a snapshot while we were reading it.
            if consumer.beginning_offsets(partitions) == first:
                break
    whole = {partition.partition: _whole_snapshots(found) for partition, found in records.items()}
    # Of two at one offset, the later has closed more silent feeds.
    return {
        number: max(reversed(found), key=lambda snapshot: snapshot.next_offset)
        for number, found in whole.items()
        if found
    }


def _read(
    consumer: KafkaConsumer, first: dict[TopicPartition, int], end: dict[TopicPartition, int]
) -> dict[TopicPartition, list[ConsumerRecord]]:
    records: dict[TopicPartition, list[ConsumerRecord]] = {partition: [] for partition in first}
    for partition, offset in first.items():
        consumer.seek(partition, offset)
    progress_s = time.monotonic()
    while any(consumer.position(partition, _STALLED_AFTER_S * 1000) < offset for partition, offset in end.items()):
        for partition, polled in consumer.poll(200).items():
            records[partition] += polled
            progress_s = time.monotonic()
        if time.monotonic() - progress_s > _STALLED_AFTER_S:
            raise UnavailableError("the state topic does not answer")
    return records


def _whole_snapshots(records: list[ConsumerRecord]) -> list[Snapshot]:
    parts: dict[str, dict[int, bytes]] = {}
    whole = []
    for record in records:
        try:
            fields = unpack_headers(record.headers)
            found = parts.setdefault(fields["snapshot"], {})
            found[int(fields["part"])] = record.value
            if len(found) == int(fields["parts"]):
                whole.append(Snapshot(int(fields["next_offset"]), b"".join(found[part] for part in sorted(found))))
        except (InputRefusedError, KeyError, ValueError, TypeError) as error:
            log.warning(
                "skipping unreadable state", partition=record.partition, offset=record.offset, reason=str(error)
            )
    return whole
