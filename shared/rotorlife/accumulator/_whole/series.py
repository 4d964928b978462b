"""A channel as one value for each second of a run, with NaN where there is none."""

from collections.abc import Mapping

import numpy as np

from rotorlife.arrays import Floats, Integers
from rotorlife.samples import CHANNEL_TABLE, SortedSamples

Recorded = Mapping[str, Floats]
"""By channel. One that the samples lack is not there."""

_PADDED_RATES = (2, 4, 8)


def recorded_in(seconds: SortedSamples, rows: slice, start_s: int, duration_s: int) -> dict[str, Floats]:
    """`rows` are those of the run's engine."""
    first, end = rows.start + seconds.time_ms[rows].searchsorted([1000 * start_s, 1000 * (start_s + duration_s)])
    if end - first == duration_s:
        return {name: values[first:end] for name, values in seconds.values.items()}
    recorded = {name: np.full(duration_s, np.nan) for name in seconds.values}
    places = seconds.time_ms[first:end] // 1000 - start_s
    for name, values in seconds.values.items():
        recorded[name][places] = values[first:end]
    return recorded


def believable(name: str, values: Floats) -> Floats:
    """Without words that are out of range, and without zeros that pad a slower channel. Other zeros are values."""
    lowest, highest = CHANNEL_TABLE[name].plausible
    values = np.where((values >= lowest) & (values <= highest), values, np.nan)
    if (is_zero := values == 0).any() and len(true := np.flatnonzero(~is_zero & ~np.isnan(values))) > 8:
        steps_s = np.diff(true)
        if any(np.count_nonzero(steps_s == every_s) > 0.8 * len(steps_s) for every_s in _PADDED_RATES):
            between = slice(true[0], true[-1])
            values[between][is_zero[between]] = np.nan
    return values


def bridged(values: Floats, longest_step_s: int) -> Floats:
    """With straight lines between values that are at most so far apart."""
    known = np.flatnonzero(~np.isnan(values))
    if len(known) in (0, len(values)):
        return values
    filled = np.interp(np.arange(len(values)), known, values[known], np.nan, np.nan)
    steps_s = np.diff(known)
    filled[known[0] : known[-1]][np.repeat(steps_s > longest_step_s, steps_s)] = np.nan
    filled[known] = values[known]
    return np.asarray(filled)


def block_medians(values: Floats, block_s: int) -> Floats:
    """Of each whole block. They pass over corrupt words, however frequent, as long as they are the fewer."""
    blocks = np.sort(values[: len(values) // block_s * block_s].reshape(-1, block_s))
    known = np.count_nonzero(~np.isnan(blocks), axis=1)
    return np.asarray(blocks[np.arange(len(blocks)), np.maximum(known - 1, 0) // 2])


def stretches_of(is_in: np.ndarray) -> Integers:
    """The first second of each stretch in which this holds, and the first after it."""
    return np.flatnonzero(np.diff(is_in, prepend=False, append=False)).reshape(-1, 2)
