"""The whole accumulator with the check profile, on one core, beside a script of numpy and pyLife."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pyarrow as pa
from speed.measure import Figure, best_seconds, memory_figure, peak_mb, rate
from speed.traces import flights_in_a_row, joined

from rotorlife.accumulator import Accumulator
from support.flights import CHECK

SAMPLES = 8_000_000
BATCH_ROWS = 1_000_000
TARGET = 1


def long_batches(flown):
    table = joined(flown).table()
    return [table.slice(at, BATCH_ROWS) for at in range(0, len(table), BATCH_ROWS)]


def ours(batches):
    accumulator = Accumulator(CHECK)
    runs = pa.concat_tables([*(accumulator.feed(batch).runs for batch in batches), accumulator.finish()])
    return runs["damage"].to_numpy().reshape(-1, 2).sum(axis=0)


def creep_of(n2, egt):
    """With Horner's rule and exp, which are quicker than powers."""
    running = n2 > 0
    x = np.log10(200 * (n2[running] / 100) ** 2)
    rankine = 1.8 * (1.35 * (egt[running] + 273.15) - 273.15) + 492
    lg_life_h = -22.262 + (92202.77 + x * (-31964.91 + x * (12467.15 - 2414.596 * x))) / rankine
    return np.exp(-np.log(10) * lg_life_h).sum() / 3600


def script(traces):
    """Creep and fatigue of clean traces that begin and end at rest. It neither cleans nor looks for runs."""
    from pylife.stress.rainflow import FourPointDetector, LoopValueRecorder

    creep = fatigue = 0.0
    for trace in traces:
        creep += creep_of(trace.n2, trace.egt)
        detector = FourPointDetector(recorder=LoopValueRecorder()).process(np.r_[0, trace.n2, 0])
        closed, residue = detector.recorder, detector.residuals
        for count, *ends_pct in ((1, closed.values_from, closed.values_to), (0.5, residue[:-1], residue[1:])):
            low, high = (1000 * (pick(*ends_pct) / 100) ** 2 for pick in (np.minimum, np.maximum))
            fatigue += count * (((high - low) / (1 - low / 1400) / 1000) ** 5.28).sum() / 15000
    return np.array([creep, fatigue])


def peak_after_feeding(trace, batches):
    accumulator, span_s = Accumulator(CHECK), int(np.ptp(trace.time_s)) + 3000
    for number in range(batches):
        accumulator.feed(trace.at(trace.time_s[0] + number * span_s).table())
    return peak_mb()


def figures() -> Iterator[Figure]:
    peaks_mb = [peak_after_feeding(joined(flights_in_a_row(BATCH_ROWS)), batches) for batches in (10, 100)]
    flown = flights_in_a_row(SAMPLES)
    batches, samples = long_batches(flown), sum(map(len, flown))
    np.testing.assert_allclose(ours(batches), script(flown), rtol=1e-6)
    # The script gets whichever number of flights at once suits it best.
    groups = {size: [joined(flown[at : at + size]) for at in range(0, len(flown), size)] for size in (1, 10, 150)}
    scripts = {size: partial(script, traces) for size, traces in groups.items()}
    seconds = best_seconds({"ours": partial(ours, batches)} | scripts)
    our_s = seconds.pop("ours")
    ratio = min(seconds.values()) / our_s
    beside = f"numpy and pyLife, {rate(samples, min(seconds.values()))}"
    what = "Accumulator, long traces"
    yield Figure(what, rate(samples, our_s), beside, f"{ratio:.2f}×", f"{TARGET}×", ratio >= TARGET)
    yield memory_figure(what, *peaks_mb)
