"""Reducing each series of flights to a few blocks, which is all that the trend needs."""

from typing import NamedTuple

import numpy as np

from rotorlife.arrays import Floats, Integers
from rotorlife.forecast._runs import YEAR_S, sums

FEWEST_FLIGHTS = 30

_MOST_FLIGHTS = 6000
_MOST_BLOCKS = 40
_FLIGHTS_PER_BLOCK = 5
# Recent blocks are the smallest, so that a change of use shows soon.
_BLOCK_GROWTH = 1.5
# One flight far beyond the rest of its block is spread over the whole series instead.
_OUTLIER_FACTOR = 8
_CHEAPEST_SHARE, _NOTHING = 1e-3, 1e-100


class Blocks(NamedTuple):
    """[series, block], the latest block first. Unused blocks have no flights."""

    flights: Floats
    flights_ago: Floats
    years_ago: Floats
    log_mean: Floats
    """Not the mean of the logarithms, which a mix of short and long routes would pull far below what is flown."""
    squares: Floats
    """Of the flights' relative departures from that mean."""
    total: Floats


def blocks_of(values: Floats, start_s: Integers, bounds: Integers) -> Blocks:
    """Series s is `values[bounds[s]:bounds[s + 1]]`, in time order, and has at least FEWEST_FLIGHTS."""
    end = bounds[1:, None]
    flights = np.minimum(np.diff(bounds), _MOST_FLIGHTS)[:, None]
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
    years_ago = np.where(size > 0, (start_s[end - 1] - block_sums(start_s) / divisor) / YEAR_S, 0.0)
    return Blocks(size, (ago[:, 1:] + ago[:, :-1]) / 2, years_ago, np.log(mean), squares, total)
