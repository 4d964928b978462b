"""One sample from each of 100,000 engines per call."""

import time
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
from speed.measure import Figure, memory_figure, peak_mb
from speed.traces import flights, joined

from rotorlife.accumulator import Accumulator
from rotorlife.samples import sample_table
from support.flights import CHECK, START_S

ENGINES = 100_000
CALLS = 40


class Fleet:
    """Every engine is at a place of its own in the flights, which follow each other without a pause."""

    def __init__(self):
        self._rng, self._trace, self._second = np.random.default_rng(0), joined(flights()), 0
        self._places = self._rng.integers(len(self._trace), size=ENGINES)
        self._serials = pa.array([f"{serial:07d}" for serial in self._rng.choice(10**7, ENGINES, replace=False)])
        self.accumulator = Accumulator(CHECK)

    def next_second(self, shuffled):
        """With a dictionary of its own, as if it had just been read from a message."""
        order = self._rng.permutation(ENGINES) if shuffled else np.arange(ENGINES)
        self._second += 1
        rows = (self._places[order] + self._second) % len(self._trace)
        engines = pa.DictionaryArray.from_arrays(np.arange(ENGINES, dtype=np.int32), self._serials.take(order))
        time_ms = np.full(ENGINES, (START_S + self._second) * 1000)
        return sample_table(engines, time_ms, self._trace.n2[rows], self._trace.egt[rows])

    def seconds_per_call(self, calls, shuffled=False):
        spent_s = 0.0
        for _ in range(calls):
            batch, started = self.next_second(shuffled), time.process_time()
            self.accumulator.feed(batch)
            spent_s += time.process_time() - started
        return spent_s / calls


def figures() -> Iterator[Figure]:
    fleet, peaks_mb = Fleet(), []
    for calls in (CALLS, 9 * CALLS):
        fleet.seconds_per_call(calls)
        peaks_mb.append(peak_mb())
    for what, shuffled in (("in the same order", False), ("in a new order", True)):
        call_s = min(fleet.seconds_per_call(CALLS // 2, shuffled) for _ in range(3))
        yield Figure(f"Accumulator, {ENGINES:,} engines a call, {what}", f"{1000 * call_s:.0f} ms a call")
    yield memory_figure(f"Accumulator, {ENGINES:,} engines", *peaks_mb)
