"""The pages of `serve all` with 1,000 engines, and what looking at them does to the time that a post takes."""

import tempfile
import threading
import time
from collections.abc import Iterator
from itertools import count, cycle, takewhile
from pathlib import Path

import httpx
import numpy as np
import pyarrow as pa
import tomli_w
from speed.measure import Figure
from speed.stores import serial, store_with_history

from rotorlife.simulate import SimulatedEngine, simulate_flights
from support.commands import as_csv
from support.flights import short_flight
from support.processes import Services
from support.stores import deliver

ENGINES, FLIGHTS, COUNTED_PARTS, TARGET_S = 1000, 1000, 11, 1
PAGES = ["/", "/?q=E05+disc", "/engines/E0000", "/parts/E0000-0", "/plan", "/v1/status", "/v1/plan", "/v1/trend"]


def write_store(folder):
    store = store_with_history(folder / "store", ENGINES, FLIGHTS)
    deliver(store, pa.concat_tables(simulate_flights(SimulatedEngine(serial(0), 0), 40, all_channels=True)))
    parts = [(serial(engine), f"disc_{n}", n) for engine in range(ENGINES) for n in range(COUNTED_PARTS)]
    fleet = {
        "limits": [{"part": f"disc_{n}", "approved_cycles": 20_000} for n in range(COUNTED_PARTS)],
        "installations": [{"part": part, "serial": f"{engine}-{n}", "engine": engine} for engine, part, n in parts],
    }
    (folder / "fleet.toml").write_text(tomli_w.dumps(fleet))
    return "--store", store.path, "--fleet", folder / "fleet.toml"


def seconds(request):
    started = time.perf_counter()
    request().raise_for_status()
    return time.perf_counter() - started


def figures() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name, httpx.Client(trust_env=False, timeout=120) as client:
        services, samples, sent = Services(Path(name)), short_flight().table("LIVE"), count()
        try:
            url = services.start("serve", "all", *write_store(Path(name))).wait_ready().url
            times_s = {page: [seconds(lambda page=page: client.get(url + page)) for _ in range(5)] for page in PAGES}

            def post_ms():
                bodies = [as_csv(samples.slice(next(sent), 1)) for _ in range(100)]
                return 1000 * np.median(
                    [seconds(lambda it=it: client.post(f"{url}/v1/samples", content=it)) for it in bodies]
                )

            def look():
                for page in takewhile(lambda _: not done.is_set(), cycle(PAGES[:5])):
                    client.get(url + page)

            alone_ms, done = post_ms(), threading.Event()
            (looker := threading.Thread(target=look)).start()
            beside_ms = post_ms()
            done.set()
            looker.join()
        finally:
            services.close()
    for page, each_s in times_s.items():
        what, usual_s = f"`GET {page}`, {ENGINES:,} engines", np.median(each_s)
        yield Figure(
            what, f"{usual_s:.2f} s", f"the first time, {each_s[0]:.2f} s", "", "under 1 s", usual_s < TARGET_S
        )
    yield Figure(
        "A post, while pages are asked for without a pause", f"{beside_ms:.0f} ms", f"alone, {alone_ms:.0f} ms"
    )
