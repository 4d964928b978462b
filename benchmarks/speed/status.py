"""`status` on 1,000 engines with 5 million flights, beside reading its columns with pyarrow."""

import tempfile
import timeit
from collections.abc import Iterator
from pathlib import Path

import pyarrow.parquet as pq
from speed.measure import Figure, in_new_process, memory_figure, peak_mb
from speed.stores import store_with_history

import rotorlife
from rotorlife.forecast._runs import HISTORY_COLUMNS

ENGINES, FLIGHTS = 1000, 5000
TARGET = 3


def ours(path: Path) -> tuple[float, float]:
    return min(timeit.repeat(lambda: rotorlife.status(path), number=1, repeat=3)), peak_mb()


def figures() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        short, long = Path(folder, "short"), Path(folder, "long")
        store_with_history(short, ENGINES, FLIGHTS // 10)
        store_with_history(long, ENGINES, FLIGHTS)
        (_, short_mb), (ours_s, long_mb) = in_new_process(ours, short), in_new_process(ours, long)
        read_s = min(timeit.repeat(lambda: pq.read_table(long / "damage", columns=HISTORY_COLUMNS), number=1, repeat=3))
    yield Figure(
        f"`status`, {ENGINES:,} engines, {ENGINES * FLIGHTS:,} flights",
        f"{ours_s:.1f} s",
        f"pyarrow, {read_s:.1f} s",
        f"{ours_s / read_s:.1f}×",
        f"at most {TARGET}×",
        ours_s <= TARGET * read_s,
    )
    yield memory_figure("`status`", short_mb, long_mb)
