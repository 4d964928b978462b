"""Reducing each series of flights to a few blocks, which is all that the trend needs."""

from typing import NamedTuple

import numpy as np

from rotorlife.arrays import Floats, Integers
from rotorlife.forecast._runs import YEAR_S, sums

FEWEST_FLIGHTS = 30
# A few ferry flights or a failing probe must not lengthen the life: a cheaper use counts once it has lasted this long.
LASTING_FLIGHTS = 200

_MOST_FLIGHTS = 6000
_MOST_BLOCKS = 40
_FLIGHTS_PER_BLOCK = 5
# Recent blocks are the smallest, so that a change of use shows soon.
_BLOCK_GROWTH = 1.5
# One flight far beyond the rest of its block is spread over the whole series instead.
_OUTLIER_FACTOR = 8
_CHEAPEST_SHARE, _NOTHING = 1e-3, 1e-100
# An overhaul halves the cost at once, from a peak that stood further above the earlier mean than straight wear does.
_OVERHAUL_FALL, _LEAST_SURGE, _SURGE_FACTOR = 0.7, 0.4, 1.5


class Blocks(NamedTuple):
    """[series, block], the latest block first. Unused blocks have no flights."""

    flights: Floats
    flights_ago: Floats
    season: Floats
    """[series, block, 2]: the cosine and sine of the time of year."""
    log_mean: Floats
    """Not the mean of the logarithms, which a mix of short and long routes would pull far below what is flown."""
    squares: Floats
    """Of the flights' relative departures from that mean."""
    total: Floats
    latest_year: Floats
    """By series: the time of its latest flight, in years since the epoch."""


def season_of(year: Floats) -> Floats:
    return np.stack([np.cos(2 * np.pi * year), np.sin(2 * np.pi * year)], axis=-1)


def blocks_of(values: Floats, start_s: Integers, bounds: Integers) -> Blocks:
    """Series s is `values[bounds[s]:bounds[s + 1]]`, in time order, and has at least FEWEST_FLIGHTS.

    Where accelerating wear has ended in an overhaul, the series begins anew: no one curve fits both lives.
    """
    end, flights = bounds[1:, None], np.minimum(np.diff(bounds), _MOST_FLIGHTS)[:, None]
    blocks = _of_latest(values, start_s, end, flights)
    since = _flights_since_overhaul(blocks)[:, None]
    return blocks if (since == flights).all() else _of_latest(values, start_s, end, since)


def of_older_blocks(values: Floats) -> Floats:
    """[series, block, ...]: the sum over each block and those before it in time."""
    return np.cumsum(values[:, ::-1], axis=1)[:, ::-1]


def _flights_since_overhaul(blocks: Blocks) -> Floats:
    """All of them, if there was none. The block in which it falls is left out."""
    weights, logs, newer = blocks.flights, blocks.log_mean, np.cumsum(blocks.flights, axis=1)
    mean = of_older_blocks(weights * logs) / np.maximum(of_older_blocks(weights), 1)
    lowest = np.minimum.accumulate(np.where(weights > 0, logs, np.inf)[:, ::-1], axis=1)[:, ::-1]
    is_peak = (weights > 0) & (logs - mean > np.maximum(_SURGE_FACTOR * (mean - lowest), _LEAST_SURGE))
    is_overhaul = is_peak[:, 2:] & (logs[:, 2:] - logs[:, :-2] > _OVERHAUL_FALL) & (newer[:, :-2] >= LASTING_FLIGHTS)
    return np.asarray(np.where(is_overhaul, newer[:, :-2], newer[:, -1:]).min(axis=1))


def _of_latest(values: Floats, start_s: Integers, end: Integers, flights: Floats | Integers) -> Blocks:
    """Of so many flights before each `end`. Both are [series, 1]."""
    count = np.minimum(flights // _FLIGHTS_PER_BLOCK, _MOST_BLOCKS)
    share = np.minimum(np.arange(_MOST_BLOCKS + 1) / count, 1)
    ago = np.rint(flights * (0.2 * share + 0.8 * share**_BLOCK_GROWTH)).astype(np.int64)
    firsts, ends = end - ago[:, 1:], end - ago[:, :-1]

    def block_sums(column: Floats | Integers) -> Floats:
        return sums(column, firsts[:, ::-1], ends[:, ::-1])[:, ::-1]

    size, total = (ends - firsts).astype(float), block_sums(values)
    divisor, largest = np.maximum(size, 1), np.zeros_like(size)
    if len(values):
        edges = np.stack([firsts, ends], axis=-1)[:, ::-1].ravel()
        largest = np.maximum.reduceat(np.append(values, 0), edges)[::2].reshape(size.shape)[:, ::-1] * (size > 0)
    capped = np.minimum(largest, _OUTLIER_FACTOR * (total - largest) / np.maximum(size - 1, 1))
    floor = np.maximum(_CHEAPEST_SHARE * total.sum(axis=1, keepdims=True) / flights, _NOTHING)
    mean = np.maximum((total - largest + capped) / divisor, floor)
    squares = np.maximum((block_sums(values**2) - largest**2 + capped**2) / mean**2 - size, 0)
    season, latest_year = season_of(block_sums(start_s) / divisor / YEAR_S), start_s[end[:, 0] - 1] / YEAR_S
    return Blocks(size, (ago[:, 1:] + ago[:, :-1]) / 2, season, np.log(mean), squares, total, latest_year)
