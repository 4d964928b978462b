"""From the ridge to an estimate and its uncertainty.

A part fails when its ln damage reaches a normal variate of mean 0 and standard deviation `scatter`. A failed set gives
that density and a survivor its upper tail, each divided by the chance of lasting until the set was first seen.
The estimate is the most likely point. Intervals come from the posterior, with priors flat in ln stress, level and
ln scatter: without survivors and bounds that gives Student's intervals, and unlike those it allows for both.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.optimize import brentq, minimize
from scipy.special import log_ndtr, ndtr, ndtri

from rotorlife.arrays import Floats
from rotorlife.calibration._ridge import Ridge

COVERAGE = 0.9
SCATTER_RANGE = (0.01, 2.0)

_TAILS = np.array([1 - COVERAGE, 1 + COVERAGE]) / 2
_Z = float(ndtri(_TAILS[1]))
_STRESS_NODES, _LEVEL_NODES, _SCATTER_NODES, _DRAWS = 48, 40, 32, 400
# In units of the scatter. Many survivors put the first failures far down the tail.
_LEVEL_RANGE = (-8.0, 5.0)
_NEGLIGIBLE_WEIGHT = 1e-6


class Point(NamedTuple):
    log_mpa: float
    level: float
    """The failed sets' mean ln damage. Survivors make it negative."""
    scatter: float


class Evidence:
    def __init__(self, ridge: Ridge, failures: int, entry_shares: list[float], scatter: float | None) -> None:
        """The ridge's first sets are the failed ones, and the next the survivors. A given `scatter` is not fitted.

        `entry_shares` has, for each set that counts, the share of its damage that it had when it was first seen.
        """
        self.ridge, self.failures, self._entry_shares = ridge, failures, entry_shares
        self.scatter_range = SCATTER_RANGE if scatter is None else (scatter, scatter)
        self._splines: dict[str, PchipInterpolator] = {}

    def along(self, field: str, log_mpa: float | Floats) -> Floats:
        """A field of the ridge between its nodes."""
        values = getattr(self.ridge, field)
        if len(values) == 1:
            return np.broadcast_to(values[0], np.shape(log_mpa) + values.shape[1:])
        if field not in self._splines:
            self._splines[field] = PchipInterpolator(self.ridge.log_mpa, values)
        return np.asarray(self._splines[field](log_mpa))

    def log_likelihood(self, log_mpa: float | Floats, level: float | Floats, scatter: float | Floats) -> Floats:
        on_ridge, steepness = self.along("log_damage", log_mpa), self.along("steepness", log_mpa)
        total = -self.failures * np.log(scatter)
        for number, entry_share in enumerate(self._entry_shares):
            z = (on_ridge[..., number] + steepness[..., number] * level) / scatter
            total = total + (-0.5 * z**2 if number < self.failures else log_ndtr(-z))
            if entry_share > 0:
                total = total - log_ndtr(-z - np.log(entry_share) / scatter)
        return np.asarray(total)

    def most_likely(self, log_mpa: float | None = None) -> Point:
        """Over the whole ridge, or at one stress."""
        nodes = self.ridge.log_mpa
        stresses = np.linspace(nodes[0], nodes[-1], 2 * len(nodes) - 1) if log_mpa is None else np.array([log_mpa])
        grid = (stresses, np.linspace(*_LEVEL_RANGE, 27), np.log(np.geomspace(*self.scatter_range, 12)))

        def cost(stress: Floats, level_z: Floats, log_scatter: Floats) -> Floats:
            return -self.log_likelihood(stress, level_z * np.exp(log_scatter), np.exp(log_scatter))

        costs = cost(*np.ix_(*grid))
        start = [axis[at] for axis, at in zip(grid, np.unravel_index(costs.argmin(), costs.shape), strict=True)]
        bounds = [(axis[0], axis[-1]) for axis in grid]
        options = {"ftol": 1e-14, "gtol": 1e-9}
        stress, level_z, log_scatter = minimize(
            lambda x: cost(*x), start, jac="3-point", bounds=bounds, options=options
        ).x
        return Point(float(stress), float(level_z * np.exp(log_scatter)), float(np.exp(log_scatter)))


class Posterior:
    """Weights on a grid of [stress, level, scatter], which is finest around the most likely point."""

    def __init__(self, evidence: Evidence, best: Point) -> None:
        self._evidence = evidence
        # The stress may be known to a percent, and still have a tail that runs the length of the ridge.
        finest = 0.2 * best.scatter
        reach = np.arcsinh((evidence.ridge.log_mpa[[0, -1]] - best.log_mpa) / finest)
        self._stress_edges = best.log_mpa + finest * np.sinh(_edges(reach, _STRESS_NODES))
        stress, widths = _middles(self._stress_edges), np.diff(self._stress_edges)
        level_range, scatter_range = np.array(_LEVEL_RANGE), np.log(evidence.scatter_range)
        for _ in range(2):  # The second pass zooms in on where the first found any weight.
            level_edges, self._scatter_edges = _edges(level_range, _LEVEL_NODES), _edges(scatter_range, _SCATTER_NODES)
            self._stress, level_z, log_scatter = np.ix_(stress, _middles(level_edges), _middles(self._scatter_edges))
            self._scatter = np.exp(log_scatter)
            self._level = level_z * self._scatter
            log_weight = evidence.log_likelihood(self._stress, self._level, self._scatter) + log_scatter
            self._weight = (
                np.exp(log_weight - log_weight.max()) * (widths if widths.any() else widths + 1)[:, None, None]
            )
            self._weight /= self._weight.sum()
            level_range = _occupied(level_edges, self._weight.sum(axis=(0, 2)))
            scatter_range = _occupied(self._scatter_edges, self._weight.sum(axis=(0, 1)))
        self._level_blur = np.diff(level_edges)[0] * self._scatter / 2

    def median_stress_mpa(self) -> float:
        return float(np.exp(_quantiles(self._stress_edges, self._weight.sum(axis=(1, 2)), np.array(0.5))))

    def median_scatter(self) -> float:
        return float(np.exp(_quantiles(self._scatter_edges, self._weight.sum(axis=(0, 1)), np.array(0.5))))

    def stress_interval_mpa(self) -> Floats:
        return np.exp(_quantiles(self._stress_edges, self._weight.sum(axis=(1, 2)), _TAILS))

    def scatter_interval(self) -> Floats:
        return np.exp(_quantiles(self._scatter_edges, self._weight.sum(axis=(0, 1)), _TAILS))

    def beta_interval(self) -> Floats:
        """The ends of the stress's interval, each widened by the doubt in the level."""
        along, ends = self._evidence.along, np.log(self.stress_interval_mpa()[::-1])
        levels = np.array([self._level_quantile(tail) for tail in _TAILS])
        middle, per_level = self._level_quantile(0.5), along("log_beta_per_level", ends)
        at_ends = along("log_beta", ends) + middle * per_level
        centre = at_ends.mean()
        return np.asarray(np.exp(centre + [-1, 1] * np.hypot(at_ends - centre, (levels - middle) * per_level)))

    def level_error(self, point: Point, with_scatter: bool) -> float:
        """The standard deviation of a normal law around the point whose 90% interval holds 90% of the posterior.

        With the scatter it is that of a new part's ln life; without, that of the mean part's.
        """
        offset, spread = self._level - point.level, self._scatter if with_scatter else self._level_blur

        def held(half_width: float) -> float:
            share = ndtr((half_width - offset) / spread) - ndtr((-half_width - offset) / spread)
            return float((self._level_weight * share).sum()) - COVERAGE

        return float(brentq(held, 0, 100)) / _Z

    def ridge_errors(self, point: Point, contrasts: Floats) -> Floats:
        """Like `level_error`, for what the doubt in the stress does to [set, contrast] sums of ln damage."""
        shares = (np.arange(_DRAWS) + 0.5) / _DRAWS
        draws = _quantiles(self._stress_edges, self._weight.sum(axis=(1, 2)), shares)
        errors = self._evidence.along("log_damage", draws) - self._evidence.along("log_damage", point.log_mpa)
        return np.asarray(np.quantile(np.abs(errors @ contrasts), COVERAGE, axis=0) / _Z)

    @cached_property
    def _level_weight(self) -> Floats:
        return np.asarray(self._weight.sum(axis=0, keepdims=True))

    def _level_quantile(self, share: float) -> float:
        def below(level: float) -> float:
            return float((self._level_weight * ndtr((level - self._level) / self._level_blur)).sum()) - share

        return float(brentq(below, -100, 100))


def _edges(ends: Floats, cells: int) -> Floats:
    """One cell of no width where the value is known."""
    return np.linspace(ends[0], ends[1], cells + 1 if ends[0] < ends[1] else 2)


def _middles(edges: Floats) -> Floats:
    return (edges[:-1] + edges[1:]) / 2


def _occupied(edges: Floats, weights: Floats) -> Floats:
    cells = np.flatnonzero(weights > _NEGLIGIBLE_WEIGHT)
    return edges[[max(cells[0] - 1, 0), min(cells[-1] + 2, len(weights))]]


def _quantiles(edges: Floats, weights: Floats, shares: Floats) -> Floats:
    return np.interp(shares, np.append(0, np.cumsum(weights)), edges)
