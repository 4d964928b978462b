"""A fleet streams through the real services while they, and the broker, are killed, frozen, added and removed.

ROTORLIFE_FAULTS sets the number of faults, and ROTORLIFE_FAULT_SEED their order.
"""

import os
import signal
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from threading import Event

import httpx
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest

from rotorlife.history import HISTORY_ORDER
from rotorlife.store import Store
from support.commands import as_csv, write_samples
from support.flights import CHECK, assert_same_history, simulated
from support.processes import wait_until
from support.stores import deliver, wait_for_history

pytestmark = pytest.mark.kafka

FAULTS = int(os.environ.get("ROTORLIFE_FAULTS", 10))
SEED = int(os.environ.get("ROTORLIFE_FAULT_SEED", 1))
POSTS_PER_FAULT = 12
# So long that neither a time-out nor the store's sweep can make up for a lost message.
NO_TIME_OUT = ("--silence-s", 86_400, "--stopping-silence-s", 86_400)


class Saboteur:
    def __init__(self, cluster, inbox, rng):
        self.cluster, self.rng = cluster, rng
        self.ingest = cluster.serve("ingest", "--watch", inbox, "--quiet-s", 0.5)
        self.workers = {name: [cluster.serve(name, *NO_TIME_OUT)] for name in ("accumulator", "store")}
        self.kinds = [("kill", "ingest"), ("restart", "broker")]
        self.kinds += [(action, name) for action in ("kill", "add", "freeze", "remove") for name in self.workers]

    def everything(self):
        return [self.ingest, *self.workers["accumulator"], *self.workers["store"]]

    def plan(self):
        """Every kind in each round, in a random order."""
        while True:
            yield from (self.kinds[number] for number in self.rng.permutation(len(self.kinds)))

    def strike(self, action, name):
        if name == "broker":
            self.cluster.broker.kill()
            self.cluster.broker.start()
        elif name == "ingest":
            self.ingest.kill().start()
        else:
            getattr(self, action)(name, self.workers[name][self.rng.integers(len(self.workers[name]))])

    def kill(self, name, victim):
        victim.kill().start()

    def add(self, name, victim):
        self.workers[name].append(self.cluster.serve(name, *NO_TIME_OUT))

    def freeze(self, name, victim):
        victim.process.send_signal(signal.SIGSTOP)
        time.sleep(self.cluster.settings.session_timeout_s + 3)
        victim.process.send_signal(signal.SIGCONT)

    def remove(self, name, victim):
        wait_until(lambda: victim.get("/healthz").status_code == 200, "the worker to handle signals")
        assert victim.end() == 0
        self.workers[name].remove(victim)
        if not self.workers[name]:
            self.add(name, victim)


def post_until_acknowledged(ingest, table):
    def acknowledged():
        with suppress(httpx.TransportError):
            status = ingest.post("/v1/samples", as_csv(table)).status_code
            assert status in (200, 429, 503)
            return status == 200

    wait_until(acknowledged, "a post to be acknowledged", 300)


def test_no_fault_loses_or_doubles_damage(cluster, tmp_path):
    rng, flights = np.random.default_rng(SEED), 2 + FAULTS // 4
    live = pa.concat_tables(simulated(seed, flights, f"LIVE-{seed}") for seed in range(8)).sort_by("time")
    filed = pa.concat_tables(simulated(seed, flights, f"FILE-{seed}") for seed in range(8, 12)).sort_by("time")
    expected = deliver(Store.open_or_create(tmp_path / "embedded", CHECK), live, filed).sort_by(HISTORY_ORDER)
    post_rows, file_rows = len(live) // (FAULTS * POSTS_PER_FAULT) + 1, len(filed) // FAULTS + 1
    posts = [live.slice(at, post_rows) for at in range(0, len(live), post_rows)]
    files = [filed.slice(number * file_rows, file_rows + 500) for number in rng.permutation(FAULTS)]

    saboteur, struck, finished = Saboteur(cluster, tmp_path / "inbox", rng), Counter(), Event()

    def feed():
        """Keeps pace with the faults, so that each one meets flights in the air."""
        for number, table in enumerate(posts):
            while number >= (struck.total() + 1) * POSTS_PER_FAULT and not finished.wait(0.1):
                pass
            post_until_acknowledged(saboteur.ingest, table)
            finished.wait(0.25)

    for service in saboteur.everything():
        service.wait_ready()
    with ThreadPoolExecutor(1) as pool:
        feeding = pool.submit(feed)
        try:
            for number, fault in zip(range(FAULTS), saboteur.plan(), strict=False):
                write_samples(tmp_path / "inbox" / f"{number}.parquet", files[number])
                time.sleep(rng.uniform(0.3, 3))
                saboteur.strike(*fault)
                time.sleep(rng.uniform(0, 3))
                struck[fault] += 1
                rows = pq.read_table(cluster.store.path / "damage").to_pandas()
                assert not rows.duplicated(["engine", "start", "part"]).any()
                runs = rows[rows.part == "hpt_disc"].sort_values(["engine", "start"])
                assert not (runs.groupby("engine").end.shift() > runs.start).any()
        finally:
            finished.set()
        feeding.result()

    wait_for_history(cluster.store, expected, timeout_s=300)
    assert all(service.process.poll() is None for service in saboteur.everything())
    # What the accumulators counted in the stream, across every move of their state, is right by itself too.
    is_live = pc.starts_with(pc.field("engine"), "LIVE")
    assert_same_history(cluster.published_runs().filter(is_live), expected.filter(is_live))
    print(f"{struck.total()} faults {dict(struck)}; {len(live) + len(filed)} samples, {len(expected) // 2} runs")
