"""What the rows on Kafka share: a broker with the services at their defaults, and what each process has used."""

import logging
import os
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from speed.measure import peak_mb

from support.broker import Broker
from support.cluster import Cluster
from support.processes import Service

PARTITIONS = 16


@contextmanager
def running_broker() -> Iterator[Broker]:
    logging.getLogger("kafka").setLevel(logging.CRITICAL)
    with tempfile.TemporaryDirectory() as folder:
        broker = Broker(Path(folder))
        try:
            broker.start()
            yield broker
        finally:
            broker.kill()


@contextmanager
def new_cluster(broker: Broker) -> Iterator[Cluster]:
    with tempfile.TemporaryDirectory() as folder, closing(Cluster(Path(folder), broker, PARTITIONS)) as cluster:
        del cluster.environment["ROTORLIFE_KAFKA_SESSION_TIMEOUT_S"]
        yield cluster


def serve(cluster: Cluster, name: str) -> Service:
    store = [] if name == "ingest" else ["--store", cluster.store.path]
    return cluster.start("serve", name, "--kafka", cluster.broker.address, *store).wait_ready()


def taken(service: Service, stage: str) -> float:
    return service.metric(f'rotorlife_samples_total{{stage="{stage}"}}')


def processor_s(pid: int) -> float:
    """With that of its children that have ended."""
    return sum(map(int, _stat(Path(f"/proc/{pid}"))[11:15])) / os.sysconf("SC_CLK_TCK")


def largest_child_mb(pid: int) -> float:
    """The highest peak so far among the children that it has now."""
    peaks = [0.0]
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError, TypeError):  # It has ended.
            if int(_stat(process)[1]) == pid:
                peaks.append(peak_mb(process.name))
    return max(peaks)


def _stat(process: Path) -> list[str]:
    return (process / "stat").read_text().rpartition(")")[2].split()
