"""A backlog of JSON messages through `serve ingest`, beside a bare kafka-python consumer."""

import time
from collections.abc import Iterator
from contextlib import closing
from itertools import islice

from kafka import KafkaProducer, TopicPartition
from speed.brokered import PARTITIONS, new_cluster, running_broker, serve, taken
from speed.json_messages import SAMPLES_EACH, messages
from speed.measure import Figure

from rotorlife_services.common.consumer import new_consumer
from support.cluster import Cluster
from support.processes import wait_until

TARGET = 0.25
AIRCRAFT, MESSAGES = 20_000, 400_000


def new_sender(cluster: Cluster) -> KafkaProducer:
    return KafkaProducer(bootstrap_servers=cluster.broker.address, acks="all", linger_ms=200, batch_size=1 << 19)


def send(cluster: Cluster, sender: KafkaProducer, some: Iterator[tuple[int, bytes]]) -> None:
    topic = cluster.settings.topic("samples-json")
    for aircraft, body in some:
        last = sender.send(topic, body, partition=aircraft % PARTITIONS)
    sender.flush()
    last.get()


def bare(cluster: Cluster) -> float:
    with closing(new_consumer(cluster.settings)) as consumer:
        consumer.assign([TopicPartition(cluster.settings.topic("samples-json"), it) for it in range(PARTITIONS)])
        while not (first := sum(map(len, consumer.poll(200).values()))):
            pass
        received, began_s = first, time.monotonic()
        while received < MESSAGES:
            received += sum(map(len, consumer.poll(200).values()))
        return (received - first) / (time.monotonic() - began_s)


def figures() -> Iterator[Figure]:
    with running_broker() as broker, new_cluster(broker) as cluster:
        with closing(new_sender(cluster)) as sender:
            bodies = messages(AIRCRAFT)
            for _ in range(MESSAGES // AIRCRAFT):
                send(cluster, sender, islice(bodies, AIRCRAFT))
        peer = max(bare(cluster) for _ in range(2))
        ingest = serve(cluster, "ingest")
        first, began_s = wait_until(lambda: taken(ingest, "ingest"), "the first samples"), time.monotonic()
        while taken(ingest, "ingest") < MESSAGES * SAMPLES_EACH:
            assert ingest.process.poll() is None
            time.sleep(0.5)
        rate = (MESSAGES - first / SAMPLES_EACH) / (time.monotonic() - began_s)
    yield Figure(
        "JSON messages on Kafka, through `serve ingest`",
        f"{rate:,.0f} a second, or {rate * SAMPLES_EACH:,.0f} engines",
        f"bare kafka-python, {peer:,.0f}",
        f"{rate / peer:.2f}×",
        f"{TARGET}×",
        rate >= TARGET * peer,
    )
