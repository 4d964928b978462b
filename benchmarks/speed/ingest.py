"""`rotorlife ingest` of one large CSV into a new store, beside `pyarrow.csv.read_csv`. Both may use every core.

The flights are always simulated: the few of NASA's, repeated, would compress better than any real archive.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from itertools import cycle
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.csv
from speed.measure import Figure, memory_figure
from speed.traces import TURNAROUND_S, simulated_flights

from rotorlife.samples import sample_table
from support.flights import CHECK_PATH, START_S

ROWS = 50_000_000
ROWS_PER_ENGINE = 500_000
TARGET = 4
MOST_BYTES_PER_SAMPLE = 3

# The peer is timed without its start-up, and rotorlife with it.
_READ_CSV = """
import sys, time, pyarrow.csv
started = time.perf_counter(), time.process_time()
table = pyarrow.csv.read_csv(sys.argv[1])
print(time.perf_counter() - started[0], time.process_time() - started[1])
"""
_INGEST = """
import atexit, time
from rotorlife_services.cli import main
from speed.measure import peak_mb
atexit.register(lambda: print(time.process_time(), peak_mb()))
main()
"""


class Cost(NamedTuple):
    wall_s: float
    processor_s: float
    peak_mb: float = 0.0


def flown(serial, flights, rows):
    """One engine's next flights, cut off after so many rows."""
    tables, start_s = [], START_S
    while rows > 0:
        flight = next(flights).slice(0, rows)
        channels = (flight[name].to_numpy() for name in ("n2_pct", "egt_c", "tat_c"))
        tables.append(sample_table(serial, (start_s + np.arange(len(flight))) * 1000, *channels))
        start_s, rows = start_s + len(flight) + TURNAROUND_S, rows - len(flight)
    return pa.concat_tables(tables)


def write_csv(path, rows):
    """Engine after engine, as `engine,time,n2_pct,egt_c,tat_c` with epoch seconds."""
    flights = cycle(simulated_flights())
    with path.open("wb") as file:
        file.write(b"engine,time,n2_pct,egt_c,tat_c\n")
        for number, first in enumerate(range(0, rows, ROWS_PER_ENGINE)):
            table = flown(f"SIM-{number:04d}", flights, min(ROWS_PER_ENGINE, rows - first)).drop_columns("marks")
            epoch_s = table["time"].cast(pa.timestamp("s", "UTC")).cast(pa.int64())
            options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
            pyarrow.csv.write_csv(table.set_column(1, "time", epoch_s).combine_chunks(), file, options)


def numbers_from(program, *arguments):
    paths = os.pathsep.join([str(Path(__file__).parents[1]), os.environ.get("PYTHONPATH", "")]).rstrip(os.pathsep)
    command, environment = [sys.executable, "-c", program, *arguments], os.environ | {"PYTHONPATH": paths}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return [float(word) for word in done.stdout.splitlines()[-1].split()]


def ingest(path, store):
    started = time.perf_counter()
    processor_s, peak_mb = numbers_from(_INGEST, "ingest", path, "--store", store, "--profile", CHECK_PATH)
    return Cost(time.perf_counter() - started, processor_s, peak_mb)


def figures() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_csv(folder / "short.csv", ROWS // 10)
        write_csv(folder / "long.csv", ROWS)
        os.sync()
        ingest(folder / "short.csv", folder / "warm-up")  # It may have to compile the kernel.
        short = ingest(folder / "short.csv", folder / "short")
        peers, ours = [], []
        for store in ("first", "second"):
            peers.append(Cost(*numbers_from(_READ_CSV, folder / "long.csv")))
            ours.append(ingest(folder / "long.csv", folder / store))
        for clock, what in enumerate((f"`ingest`, {ROWS / 1e6:g} million CSV rows", "The same, in processor time")):
            our_s, peer_s = (min(cost[clock] for cost in costs) for costs in (ours, peers))
            figure = Figure(what, f"{our_s:.1f} s", f"`read_csv`, {peer_s:.1f} s", f"{our_s / peer_s:.1f}×")
            yield figure if clock else figure._replace(target=f"at most {TARGET}×", met=our_s <= TARGET * peer_s)
        yield memory_figure("`ingest`", short.peak_mb, max(cost.peak_mb for cost in ours))
        size = sum(path.stat().st_size for path in (folder / "first" / "samples").rglob("*.parquet")) / ROWS
        target = f"at most {MOST_BYTES_PER_SAMPLE}"
        yield Figure("Archive, bytes a sample", f"{size:.2f}", target=target, met=size <= MOST_BYTES_PER_SAMPLE)
