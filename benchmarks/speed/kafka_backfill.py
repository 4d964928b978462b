"""Recordings through Kafka to Parquet, beside bare kafka-python sending and receiving the same messages."""

import os
import time
from collections.abc import Iterator
from contextlib import closing
from typing import NamedTuple

import pyarrow as pa
from kafka import TopicPartition
from speed.brokered import PARTITIONS, new_cluster, processor_s, running_broker, serve
from speed.measure import Figure, memory_figure, peak_mb, rate
from speed.traces import flights_in_a_row, joined

from rotorlife.operations import Recording
from rotorlife.spans import Spans
from rotorlife.store import Store
from rotorlife_services.common.consumer import new_consumer
from rotorlife_services.common.producer import new_producer
from rotorlife_services.ingest.publisher import Publisher
from support.broker import Broker
from support.processes import wait_until

ENGINES = 100
SAMPLES_PER_ENGINE = 1_000_000


class Backfilled(NamedTuple):
    samples: int
    seconds: float
    processor_s: dict[str, float]
    peak_mb: float
    records: list


def is_stored(store: Store, rows: int) -> bool:
    return not any(store.path.glob("pending/*")) and len(store.read_history(columns=["engine"])) == rows


def ours(broker: Broker, engines: int) -> Backfilled:
    """From samples in memory, as the readers return them, until every flight is in the history."""
    flown = flights_in_a_row(SAMPLES_PER_ENGINE)
    trace = joined(flown)
    with new_cluster(broker) as cluster, closing(Publisher(cluster.settings)) as publisher:
        services = {name: serve(cluster, name) for name in ("store", "accumulator")}
        pids = {"sender": os.getpid(), **{name: it.process.pid for name, it in services.items()}}
        before_s, began_s = {name: processor_s(pid) for name, pid in pids.items()}, time.monotonic()
        for engine in range(engines):
            table: pa.Table = trace.table(f"E{engine}")
            spans = Spans.of([f"E{engine}"], trace.time_s[:1], trace.time_s[-1:])
            publisher.send_recording(Recording([table], spans, len(table)))
        rows = engines * len(flown) * len(cluster.store.profile.accounts())
        wait_until(lambda: is_stored(cluster.store, rows), "the history", 600)
        seconds = time.monotonic() - began_s
        used_s = {name: processor_s(pid) - before_s[name] for name, pid in pids.items()}
        assert services["store"].metric('rotorlife_samples_total{stage="store"}') == engines * len(trace)
        peak = max(peak_mb(it.process.pid) for it in services.values())
        return Backfilled(engines * len(trace), seconds, used_s, peak, cluster.records("samples"))


def bare_s(broker: Broker, records: list) -> float:
    with new_cluster(broker) as cluster:
        topic = cluster.settings.topic("samples")
        with closing(new_producer(cluster.settings)) as producer, closing(new_consumer(cluster.settings)) as consumer:
            consumer.assign([TopicPartition(topic, number) for number in range(PARTITIONS)])
            began_s, received = time.monotonic(), 0
            for record in records:
                producer.send(topic, record.value, headers=record.headers, partition=record.partition)
            while received < len(records):
                received += sum(map(len, consumer.poll(200).values()))
            return time.monotonic() - began_s


def figures() -> Iterator[Figure]:
    with running_broker() as broker:
        short, long = ours(broker, ENGINES // 10), ours(broker, ENGINES)
        peer_s = min(bare_s(broker, long.records) for _ in range(2))
    yield Figure(
        f"Backfill through Kafka to Parquet, {long.samples / 1e6:.0f} million samples",
        rate(long.samples, long.seconds),
        f"bare kafka-python, {rate(long.samples, peer_s)}",
        f"{peer_s / long.seconds:.2f}×",
    )
    used = ", ".join(f"{name} {1e9 * spent_s / long.samples:.0f}" for name, spent_s in long.processor_s.items())
    size = sum(len(record.value) for record in long.records) / long.samples
    yield Figure("Backfill: processor time, ns a sample", used, f"messages of {size:.1f} bytes a sample")
    yield memory_figure("Backfill, the larger service", short.peak_mb, long.peak_mb)
