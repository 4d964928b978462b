"""Faults seen in real recordings. Each takes a trace and a random generator, and returns a changed copy."""

import numpy as np

from support.flights import Trace, short_flight


def takeoff_second(trace):
    return int(np.argmax(trace.n2 > 85))


def all_ones_words(trace, rng):
    """Bursts of one or two samples, in a fifth of the recording."""
    trace = trace[:]
    for row in np.flatnonzero(rng.random(len(trace)) < 0.14):
        burst = slice(row, row + rng.integers(1, 3))
        trace.n2[burst], trace.egt[burst] = 127.88, 1023
    return trace


def corrupt_value(trace, rng):
    trace = trace[:]
    row = takeoff_second(trace) + rng.integers(300, 900)
    trace.n2[row + np.argmax((trace.n2[row:] > 0) & (trace.n2[row:] < 100))] = 104.5
    return trace


def zero_padded_egt(trace, rng):
    trace = trace[:]
    trace.egt[rng.integers(2) :: 2] = 0
    return trace


def spikes_with_engine_off(trace, _):
    trace = trace[:]
    for row in (4, len(trace) - 5):
        trace.n2[row], trace.egt[row] = 50, 1226
    return trace


def thirty_gaps(trace, rng):
    """One lies across the take-off, and stale values follow it."""
    trace, keep = trace[:], np.ones(len(trace), bool)
    running = np.flatnonzero(trace.n2 > 45)
    takeoff = takeoff_second(trace)
    starts = [row for row in range(running[0] + 30, running[-1] - 30, 40) if abs(row - takeoff) > 60]
    for row in rng.choice(starts, 29, replace=False):
        keep[row : row + rng.integers(4, 17)] = False
    keep[takeoff - 6 : takeoff + 6] = False
    trace.n2[takeoff + 6 : takeoff + 9], trace.egt[takeoff + 6 : takeoff + 9] = (
        trace.n2[takeoff - 7],
        trace.egt[takeoff - 7],
    )
    return trace[keep]


def dropout(trace, rng):
    trace = trace[:]
    row = takeoff_second(trace) + rng.integers(1000, 1500)
    trace.n2[row : row + 8] = trace.egt[row : row + 8] = 0
    return trace


def all_together(trace, rng):
    for fault in (dropout, thirty_gaps, spikes_with_engine_off, all_ones_words, zero_padded_egt, corrupt_value):
        trace = fault(trace, rng)
    return trace


def mangled_days(rng):
    """Several flights with faults of any kind and length, and pauses on either side of every threshold."""
    trace = short_flight()
    for _ in range(rng.integers(1, 5)):
        piece = short_flight()[rng.choice([0, 0, 30, 100, 400]) : rng.choice([951, 951, 920, 850, 500])]
        trace = trace.then(piece, rng.choice([0, 5, 20, 100, 290, 310, 3000, 7190, 7300, 40_000]))
    trace.n2 = np.round(trace.n2 + (trace.n2 > 0) * rng.normal(0, 0.3, len(trace)), 1)
    keep = np.ones(len(trace), bool)
    for _ in range(rng.integers(0, 16)):
        first = rng.integers(len(trace))
        rows = slice(first, first + rng.choice([1, 2, 3, 10, 14, 28, 70, 400, 900]))
        channel = trace.n2 if rng.random() < 0.6 else trace.egt
        if rng.random() < 0.25:
            keep[rows] = False
        elif rng.random() < 0.15:
            channel[rows][:: rng.integers(2, 4)] = 0
        else:
            channel[rows] = rng.choice([np.nan, 0, 50, 119, 127.88, 1023, channel[first]])
    return Trace(trace.n2, trace.egt, trace.time_s)[keep]
