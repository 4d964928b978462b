"""Robust measures of a series with one value for each flight."""

from collections.abc import Iterable

import numpy as np
from scipy.ndimage import median_filter

from rotorlife.arrays import Floats

_SIGMAS_PER_MAD = 1.4826


def scatter(values: Floats) -> float:
    """The standard deviation that the bulk of the values would have. NaN is passed over."""
    known = values[~np.isnan(values)]
    return float(_SIGMAS_PER_MAD * np.median(np.abs(known - np.median(known)))) if len(known) else np.nan


def noise(series: Floats) -> float:
    """The scatter from one flight to the next, which neither steps nor drifts move."""
    return scatter(np.diff(series)) / float(np.sqrt(2))


def median_around(series: Floats, flights: int) -> Floats:
    """`flights` is odd. Near either end the series is mirrored."""
    return np.asarray(median_filter(np.pad(series, flights, "reflect"), flights))[flights:-flights]


def level_around(series: Floats, flights: int) -> Floats:
    """Smooth, and right up to either end of a ramp. An outlier counts for no more than three sigmas."""
    usual, reach = median_around(series, 11), 3 * np.nan_to_num(noise(series))
    tamed, half = series.clip(usual - reach, usual + reach), min(flights, len(series) - 1) // 2
    if half < 2:
        return usual
    level, offsets = np.convolve(tamed, np.ones(2 * half + 1) / (2 * half + 1), "valid"), np.arange(-half, half + 1)
    first, last = (ends @ offsets / (offsets @ offsets) for ends in (tamed[: len(offsets)], tamed[-len(offsets) :]))
    return np.concatenate([level[0] + first * offsets[:half], level, level[-1] + last * offsets[-half:]])


def median_up_to(series: Floats, flights: int) -> Floats:
    """Of each flight and those before it. `flights` is odd."""
    padded = np.pad(series, flights, "reflect")
    return np.asarray(median_filter(padded, flights))[flights - flights // 2 :][: len(series)]


def slope_per_flight(pieces: Iterable[Floats], block: int = 10) -> tuple[float, float]:
    """And its standard error. Each piece has a level of its own, and is taken as the medians of blocks of flights."""
    blocks = [np.median(it[len(it) % block :].reshape(-1, block), axis=1) for it in pieces if len(it) >= 2 * block]
    if (spare := sum(len(it) - 1 for it in blocks) - 1) < 1:
        return np.nan, np.nan
    flights = np.concatenate([block * (np.arange(len(it)) - (len(it) - 1) / 2) for it in blocks])
    medians = np.concatenate([it - it.mean() for it in blocks])
    slope = float(flights @ medians / (flights @ flights))
    errors = medians - slope * flights
    return slope, float(np.sqrt(errors @ errors / spare / (flights @ flights)))
