"""`rotorlife ingest` of a folder of wide exports, beside pyarrow reading only the columns that rotorlife uses.

Each is the NASA flight at 1 Hz with all its parameters, or without it a simulated flight among as many columns.
"""

import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import scipy.io
from speed.ingest import Cost, ingest, numbers_from
from speed.measure import Figure, memory_figure
from speed.traces import has_nasa, simulated_flights

from rotorlife.formats import describe
from support.flights import NASA_FILE, START_S

FILES, TAILS, COLUMNS = 400, 40, 180
TARGET, TARGET_AGAIN = 2.5, 1

_READ_FOLDER = """
import pathlib, sys, time, pyarrow.csv
paths, options = sorted(pathlib.Path(sys.argv[1]).iterdir()), pyarrow.csv.ConvertOptions(include_columns=sys.argv[2:])
pyarrow.csv.read_csv(paths[0], convert_options=options)
started = time.perf_counter(), time.process_time()
for path in paths:
    pyarrow.csv.read_csv(path, convert_options=options)
print(time.perf_counter() - started[0], time.process_time() - started[1])
"""


def one_flight():
    if not has_nasa():
        flight = simulated_flights()[0]
        own = {f"{name}_{n}": flight[of] for name, of in (("N2", "n2_pct"), ("EGT", "egt_c")) for n in range(1, 5)}
        noise = np.random.default_rng(0).normal(0, 50, (COLUMNS - len(own), len(flight))).round(1)
        return own | {f"P{n:03d}X": values for n, values in enumerate(noise)}
    mat = scipy.io.loadmat(
        Path(os.environ["ROTORLIFE_RECORDINGS"]) / NASA_FILE, squeeze_me=True, struct_as_record=False
    )
    seconds = np.arange(len(mat["TAT"].data))
    others = ("_", "DATE_", "GMT_", "ESN_", "ACID")
    kept = {name: it for name, it in mat.items() if not name.startswith(others)}
    return {name: it.data[(seconds * float(it.Rate)).astype(int)].round(3) for name, it in kept.items()}


def write_exports(folder, files):
    folder.mkdir()
    text = pa.BufferOutputStream()
    pyarrow.csv.write_csv(pa.table(columns := one_flight()), text, pyarrow.csv.WriteOptions(include_header=False))
    lines = text.getvalue().to_pybytes().splitlines(keepends=True)
    for number in range(files):
        first_s, tail = START_S + number // TAILS * 86_400, b"N%03dRL" % (number % TAILS)
        times = (first_s + np.arange(len(lines))).astype("datetime64[s]").astype(bytes).tolist()
        rows = (b"%sZ,%s,%s" % (time, tail, line) for time, line in zip(times, lines, strict=True))
        (folder / f"{number:04d}.csv").write_bytes(
            ",".join(["Time", "Tail", *columns]).encode() + b"\n" + b"".join(rows)
        )


def figures() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_exports(folder / "few", FILES // 10)
        write_exports(folder / "all", FILES)
        os.sync()
        used = {use.column for use in describe(folder / "few" / "0000.csv").parts[0].columns}
        ingest(folder / "few" / "0000.csv", folder / "warm-up")
        few = ingest(folder / "few", folder / "few-store")
        peer_s = min(Cost(*numbers_from(_READ_FOLDER, folder / "all", *used)).wall_s for _ in range(2))
        first, again = (ingest(folder / "all", folder / "store") for _ in range(2))
        for what, cost, target in (
            (f"`ingest`, {FILES} wide exports", first, TARGET),
            ("The same folder again", again, TARGET_AGAIN),
        ):
            peer, ratio = f"`read_csv` of {len(used)} columns, {peer_s:.1f} s", cost.wall_s / peer_s
            yield Figure(what, f"{cost.wall_s:.1f} s", peer, f"{ratio:.1f}×", f"at most {target}×", ratio <= target)
        yield memory_figure("`ingest` of exports", few.peak_mb, first.peak_mb)
