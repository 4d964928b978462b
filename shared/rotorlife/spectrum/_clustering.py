"""k-means on one axis, where dynamic programming finds the best clusters outright: no seed and no local minimum."""

import numpy as np
import numpy.typing as npt

from rotorlife.arrays import Floats

# Chance alone gives drops of up to a fifth in one airline flight.
_SHARP_DROP = 0.25


class Clusterings:
    """The best split of rising, weighted values into each number of clusters up to `most`."""

    def __init__(self, values: Floats, weights: Floats, most: int) -> None:
        self._values, self._weights = values, weights
        shares = weights / weights.sum()
        centred = values - shares @ values
        weight, moment, square = (np.append(0, np.cumsum(shares * centred**power)) for power in range(3))
        # cost[first, end]: the sum of squares of values[first:end] as one cluster.
        with np.errstate(divide="ignore", invalid="ignore"):
            cost = square - square[:, None] - (moment - moment[:, None]) ** 2 / (weight - weight[:, None])
        cost = np.where(weight > weight[:, None], np.maximum(cost, 0), np.inf)
        best = np.append(0, np.full(len(values), np.inf))
        self._last_cluster_starts: list[npt.NDArray[np.intp]] = []
        distortions = []
        for _ in range(min(most, len(values))):
            totals = best[:, None] + cost
            best = totals.min(axis=0)
            self._last_cluster_starts.append(totals.argmin(axis=0))
            distortions.append(best[-1])
        self.distortions: Floats = np.array(distortions)
        """The mean squared distance from a centre, for one cluster, two, and so on."""

    def centres(self, clusters: int) -> Floats:
        centres, end = [], len(self._values)
        for starts in reversed(self._last_cluster_starts[:clusters]):
            first = int(starts[end])
            centres.append(np.average(self._values[first:end], weights=self._weights[first:end]))
            end = first
        return np.array(centres[::-1])


def elbow(distortions: Floats, finest: float, coarsest: float) -> int:
    """The last number of clusters k at which k·√J drops sharply to a new low, but enough to bring √J within `coarsest`.

    Cutting a shapeless spread into k pieces leaves k·√J level, so a drop means that a real cluster was found. A spread
    under `finest` counts as none.
    """
    spread = np.arange(1, len(distortions) + 1) * np.sqrt(distortions + finest**2)
    drops = (spread[1:] < (1 - _SHARP_DROP) * spread[:-1]) & (spread[1:] < np.minimum.accumulate(spread)[:-1])
    needed = drops | (distortions[:-1] > coarsest**2)
    return int(np.flatnonzero(np.append(True, needed))[-1]) + 1
