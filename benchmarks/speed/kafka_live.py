"""100,000 engines at 1 Hz for ten minutes, with the sender, the broker and the services on this machine."""

import os
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager

import numpy as np
from speed.brokered import PARTITIONS, largest_child_mb, new_cluster, processor_s, running_broker, serve
from speed.many_engines import ENGINES, Fleet
from speed.measure import MEMORY_BOUND_MB, Figure, peak_mb

from rotorlife_services.ingest.publisher import Publisher
from support.cluster import Cluster
from support.processes import Service, wait_until

SECONDS = int(os.environ.get("ROTORLIFE_LIVE_S", "600"))
SHARING_S = 60
WITHIN_S = 5
TARGET_SHARE = 0.99
# No multiple of the time between commits, or it would see the lag at the same point of each.
LOOK_EVERY_S = 7


def taken(service: Service, stage: str) -> float:
    return service.metric(f'rotorlife_samples_total{{stage="{stage}"}}')


def send(fleet: Fleet, publisher: Publisher, seconds: int) -> Iterator[float]:
    """Yields, for each second, how long after its time it had been acknowledged."""
    began_s = time.monotonic()
    for second in range(seconds):
        time.sleep(max(began_s + second - time.monotonic(), 0))
        publisher.send_live(fleet.next_second(shuffled=False))
        yield time.monotonic() - began_s - second


@contextmanager
def live_services(cluster: Cluster) -> Iterator[tuple[Publisher, dict[str, Service]]]:
    with closing(Publisher(cluster.settings)) as publisher:
        yield publisher, {name: serve(cluster, name) for name in ("store", "accumulator")}


def figures() -> Iterator[Figure]:
    with running_broker() as broker, new_cluster(broker) as cluster, live_services(cluster) as (publisher, services):
        fleet = Fleet()
        yield from ten_minutes("Live", cluster, fleet, publisher, services)
        yield shared_work(fleet, publisher, [services["accumulator"], serve(cluster, "accumulator")])


def ten_minutes(
    what: str, cluster: Cluster, fleet: Fleet, publisher: Publisher, services: dict[str, Service]
) -> Iterator[Figure]:
    pids = {name: it.process.pid for name, it in services.items()}
    pids |= {"broker": cluster.broker.process.pid, "sender": os.getpid()}
    sent_late_s, behind_s, child_mb, runs_before = [], [], 0.0, stored_runs(cluster)
    before_s = {name: processor_s(pid) for name, pid in pids.items()}
    for second, late_s in enumerate(send(fleet, publisher, SECONDS), 1):
        sent_late_s.append(late_s)
        child_mb = max(child_mb, largest_child_mb(pids["store"]))
        if second % LOOK_EVERY_S == 0:
            behind_s.append([second - taken(service, name) / ENGINES for name, service in services.items()])
    cores = {name: (processor_s(pid) - before_s[name]) / SECONDS for name, pid in pids.items()}
    wait_until(lambda: taken(services["accumulator"], "accumulator") >= SECONDS * ENGINES, "the accumulator", 600)

    yield in_time(what, services["accumulator"], np.array(sent_late_s))
    for name, series in zip(services, np.array(behind_s).T, strict=True):
        early_s, late_s = (third.mean() for third in np.array_split(series, 3)[::2])
        yield Figure(
            f"{what}: how far the {name} is behind, last third",
            f"{late_s:.1f} s",
            f"first third, {early_s:.1f} s; at worst {series.max():.0f} s",
            target="does not grow",
            met=late_s < early_s + 1,
        )
    peaks = {name: peak_mb(pids[name]) for name in services} | {"a child of the store": child_mb}
    yield Figure(
        f"{what}: peak memory",
        ", ".join(f"{name} {mb:.0f} MB" for name, mb in peaks.items()),
        target="under 1 GB",
        met=max(peaks.values()) < MEMORY_BOUND_MB,
    )
    yield Figure(
        f"{what}: cores in use, storing {stored_runs(cluster) - runs_before:,} runs",
        ", ".join(f"{name} {it:.2f}" for name, it in cores.items()),
    )


def stored_runs(cluster: Cluster) -> int:
    return len(cluster.store.read_history(columns=["start"])) // len(cluster.store.profile.accounts())


def in_time(what: str, accumulator: Service, sent_late_s: np.ndarray) -> Figure:
    """A lower bound: the share that was both sent and taken within half of the time. Messages are of one size."""
    total = accumulator.metric('rotorlife_latency_seconds_count{stage="accumulator"}')
    quick = accumulator.metric(f'rotorlife_latency_seconds_bucket{{le="{WITHIN_S / 2}",stage="accumulator"}}')
    share = quick / total - np.mean(sent_late_s > WITHIN_S / 2)
    return Figure(
        f"{what}: {ENGINES:,} engines at 1 Hz for {SECONDS} s, in the accumulator's state within {WITHIN_S} s",
        f"at least {share:.1%}",
        target=f"{TARGET_SHARE:.0%}",
        met=share >= TARGET_SHARE,
    )


def shared_work(fleet: Fleet, publisher: Publisher, accumulators: list[Service]) -> Figure:
    def partitions() -> list[float]:
        return [it.metric('rotorlife_assigned_partitions{stage="accumulator"}') for it in accumulators]

    wait_until(lambda: all(partitions()) and sum(partitions()) == PARTITIONS, "the rebalance")
    list(send(fleet, publisher, SHARING_S // 3))
    before = np.array([(taken(it, "accumulator"), processor_s(it.process.pid)) for it in accumulators])
    list(send(fleet, publisher, SHARING_S))
    used = np.array([(taken(it, "accumulator"), processor_s(it.process.pid)) for it in accumulators]) - before
    samples, processor = used[1] / used.sum(axis=0)
    return Figure(
        "Live: what a second accumulator takes",
        f"{partitions()[1]:.0f} of {PARTITIONS} partitions, {samples:.0%} of samples, {processor:.0%} of the work",
        target="half",
        met=abs(samples - 0.5) < 0.05 and abs(processor - 0.5) < 0.1,
    )
