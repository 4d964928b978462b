"""Decoding a raw stream of 1,024 words a second with `read_samples`."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from speed.measure import Figure, in_new_process, memory_figure, peak_mb

from rotorlife.formats import ReadOptions, load_layout, read_samples
from support.raw_streams import as_bytes, subframes, write_layout

RATE, HOURS, TARGET_MB_PER_S = 1024, 100, 100


def write_stream(path, packing, hours):
    with path.open("wb") as file:
        for hour in range(hours):
            file.write(as_bytes(subframes(3600 * hour + np.arange(3600), RATE), packing))
    return path


def decode(path, layout):
    options, started = ReadOptions(layout=load_layout(layout)), time.perf_counter()
    assert sum(map(len, read_samples(path, options, all_channels=True)))
    return path.stat().st_size / 1e6 / (time.perf_counter() - started), peak_mb()


def figures() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name:
        path, layout = Path(name) / "raw.dat", write_layout(Path(name), rate=RATE)
        _, short_mb = in_new_process(decode, write_stream(path, 0, HOURS // 10), layout)
        for what, packing in (("aligned", "<u2"), ("packed", 0)):
            rate, long_mb = in_new_process(decode, write_stream(path, packing, HOURS), layout)
            what = f"Decoding {HOURS} hours of ARINC 717, {what}"
            yield Figure(what, f"{rate:,.0f} MB/s", target=f"{TARGET_MB_PER_S} MB/s", met=rate >= TARGET_MB_PER_S)
        yield memory_figure("Decoding", short_mb, long_mb)
