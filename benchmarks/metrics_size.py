"""What the life metrics cost in a large fleet."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from prometheus_client import generate_latest

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from rotorlife.fleet import NO_FLEET
from rotorlife_services.common.fleet_file import FleetFile
from rotorlife_services.store.monitor import Monitor
from support.histories import history, write_history

FLIGHTS = 200
ENGINE_LIMIT = 1000


def timed(work):
    began_s = time.perf_counter()
    return work(), time.perf_counter() - began_s


for engines in (1000, 10_000):
    start = pd.Timestamp.now() - pd.Timedelta(hours=6 * FLIGHTS)
    runs = history(np.random.default_rng(0).lognormal(-11, 0.5, FLIGHTS), start=start.floor("s"))
    fleet = runs.drop(columns="engine").merge(pd.DataFrame({"engine": [f"E{n}" for n in range(engines)]}), "cross")
    with tempfile.TemporaryDirectory() as folder:
        monitor = Monitor(write_history(Path(folder), fleet), FleetFile(NO_FLEET), ENGINE_LIMIT)
        (_, life_s), (_, idle_s) = timed(monitor.refresh), timed(monitor.refresh)
        text, scrape_s = timed(lambda monitor=monitor: generate_latest(monitor))
    series = sum(not line.startswith(b"#") for line in text.splitlines())
    print(
        f"{engines:,} engines: life {life_s:.2f} s, a look with nothing new {idle_s:.2f} s, "
        f"{series:,} series, {len(text) / 1e6:.1f} MB, scrape {scrape_s:.2f} s"
    )
