"""Seconds from a flight's last sample being posted to its rows being in Parquet, with the services' defaults."""

import statistics
import sys
import tempfile
import time
from contextlib import closing
from functools import partial
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from rotorlife.store import Store
from support.broker import Broker
from support.commands import as_csv
from support.flights import short_flight
from support.processes import Service, Services, wait_until

FLIGHTS = 20
SHUTDOWN_ROW = 930


def report(mode: str, ingest: Service, store: Store) -> None:
    latencies_s = []
    for number in range(FLIGHTS):
        flight = short_flight().table(f"E{number}")
        ingest.post("/v1/samples", as_csv(flight.slice(0, SHUTDOWN_ROW))).raise_for_status()
        time.sleep(number % 5 + 0.5)  # Meet the commit interval at different phases.
        posted_s = time.monotonic()
        ingest.post("/v1/samples", as_csv(flight.slice(SHUTDOWN_ROW))).raise_for_status()
        wait_until(partial(store.read_history, f"E{number}"), "the flight")
        latencies_s.append(time.monotonic() - posted_s)
    print(f"{mode}: median {statistics.median(latencies_s):.1f} s, worst {max(latencies_s):.1f} s of {FLIGHTS} flights")


def main(folder: Path) -> None:
    with closing(Services(folder)) as services:
        report("serve all", services.start("serve", "all", "--store", folder / "a").wait_ready(), Store(folder / "a"))
    broker = Broker(folder)
    try:
        broker.start()
        with closing(Services(folder)) as services:
            for name in ("store", "accumulator", "ingest"):
                service = services.start("serve", name, "--kafka", broker.address, "--store", folder / "b").wait_ready()
            report("Kafka", service, Store(folder / "b"))
    finally:
        broker.kill()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
