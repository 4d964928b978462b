"""A live fleet as JSON messages on Kafka, to Parquet, with the sender, the broker and all services on this machine."""

import os
import time
from collections.abc import Iterator
from contextlib import closing
from itertools import islice

import numpy as np
from speed.brokered import largest_child_mb, new_cluster, processor_s, running_broker, serve, taken
from speed.json_kafka import new_sender, send
from speed.json_messages import SAMPLES_EACH, SECONDS_EACH, messages
from speed.measure import MEMORY_BOUND_MB, Figure, peak_mb

import rotorlife

ENGINES = int(os.environ.get("ROTORLIFE_LIVE_ENGINES", "60000"))
SECONDS = int(os.environ.get("ROTORLIFE_LIVE_S", "1800"))
# No multiple of the time between commits, or it would see the lag at the same point of each.
LOOK_EVERY_S = 7


def figures() -> Iterator[Figure]:
    each_second, what = ENGINES // SAMPLES_EACH, f"Live as JSON, {ENGINES:,} engines for {SECONDS / 60:g} minutes"
    with running_broker() as broker, new_cluster(broker) as cluster, closing(new_sender(cluster)) as sender:
        rotorlife.recompute(cluster.store.path, history_files="day")
        services = {name: serve(cluster, name) for name in ("ingest", "accumulator", "store")}
        pids = {name: it.process.pid for name, it in services.items()}
        pids |= {"broker": broker.process.pid, "sender": os.getpid()}
        before_s = {name: processor_s(pid) for name, pid in pids.items()}
        bodies, behind_s, child_mb, began_s = messages(each_second * SECONDS_EACH), [], 0.0, time.monotonic()
        for second in range(SECONDS):
            time.sleep(max(began_s + second - time.monotonic(), 0))
            send(cluster, sender, islice(bodies, each_second))
            child_mb = max(child_mb, largest_child_mb(pids["store"]))
            for name, service in services.items():
                if (status := service.process.poll()) is not None:
                    said = service.log_path.read_text()[-4000:]
                    raise ChildProcessError(f"{name} ended with {status} after {second} s. Its log ends:\n{said}")
            if second % LOOK_EVERY_S == 0:
                # By the clock, so that a sender that is held up counts as lag too.
                stored_s = taken(services["store"], "store") / ENGINES
                behind_s.append(time.monotonic() - began_s - stored_s)
        cores = {name: (processor_s(pid) - before_s[name]) / SECONDS for name, pid in pids.items()}
        peaks = {name: peak_mb(pids[name]) for name in services} | {"a child of the store": child_mb}
        runs = len(cluster.store.read_history(columns=["start"])) // len(cluster.store.profile.accounts())
    early_s, late_s = (third.mean() for third in np.array_split(np.array(behind_s), 3)[::2])
    yield Figure(
        f"{what}: how far the archive is behind, last third",
        f"{late_s:.1f} s",
        f"first third, {early_s:.1f} s; at worst {max(behind_s):.0f} s",
        target="does not grow",
        met=late_s < early_s + 1,
    )
    shown = ", ".join(f"{name} {mb:.0f} MB" for name, mb in peaks.items())
    yield Figure("The same: peak memory", shown, target="under 1 GB", met=max(peaks.values()) < MEMORY_BOUND_MB)
    yield Figure(f"The same: cores, storing {runs:,} runs", ", ".join(f"{k} {it:.2f}" for k, it in cores.items()))
