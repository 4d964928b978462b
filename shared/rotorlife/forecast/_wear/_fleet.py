"""Which patterns to expect of an engine before looking at its own flights.

A type has one pattern, and its engines scatter about it. The others' flights show which that is; and where they cannot,
all that is assumed is that an engine wears on the time scale of its parts' lives.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from rotorlife.arrays import Floats
from rotorlife.forecast._wear._patterns import FIRST_PACES, GRID_AXES, PACE_STEP, SEASONS, fit_patterns
from rotorlife.forecast._wear._trends import GROWTH_STEP, GROWTHS, Trends

# More would cost time and add nothing: engines share weather, routes and the model's faults, so however many there
# are, they count as ten independent ones at most.
_MOST_TEACHERS, _MOST_INDEPENDENT = 100, 10
# How far an engine's ln growth and ln pace lie from its type's, on average; and the share that wear quite unlike it.
_ENGINE_SCATTER, _ODD_SHARE = 0.3, 0.02

# Where no engine shows otherwise. The horizon is the recorded flights and those left at the present cost.
_SHARE_WITH_SEASONS, _SHARE_STRAIGHT, _SHARE_WORN = 0.6, 0.4, 0.8
# Medians and deviations of lognormal laws: of growth·horizon, and of the rise of ln damage over the horizon. Straight
# wear is taken from the simulator, and wear that grows from NASA's C-MAPSS engines.
_GROWTH, _GROWTH_DEVIATION = 6.0, 0.5
_RISES, _RISE_DEVIATION = np.where(GROWTHS > 0, 2.5, 1.0)[:, None], 1.1
# No pattern is ruled out.
_LEAST_SHARE = 1e-5
_WIDEST_EXPONENT = 200


def _scatter(cells: int, step: float) -> Floats:
    """[the type's cell, an engine's], for values that rise by the factor `step`. "None" has no neighbour."""
    weights = np.exp(-np.abs(np.subtract.outer(np.arange(cells), np.arange(cells))) * np.log(step) / _ENGINE_SCATTER)
    weights[0, 1:] = weights[1:, 0] = 0
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


_GROWTH_SCATTER, _PACE_SCATTER = _scatter(len(GROWTHS), GROWTH_STEP), _scatter(len(FIRST_PACES), PACE_STEP)


class TypeWear(NamedTuple):
    """What the engines of a type show of its pattern, at one location."""

    by_engine: dict[str, Floats]
    """The log likelihood of each pattern."""
    total: Floats

    def without(self, engine: str) -> Floats:
        """An engine's own flights must not count twice."""
        others = len(self.by_engine) - (engine in self.by_engine)
        return (self.total - self.by_engine.get(engine, 0)) * _MOST_INDEPENDENT / max(others, _MOST_INDEPENDENT)


NO_ENGINES = TypeWear({}, np.zeros((len(SEASONS), len(GROWTHS), len(FIRST_PACES))))


def learn_from(engines: Sequence[str], trends: Trends) -> TypeWear:
    """Of a large fleet it takes a sample, from the youngest engine to the oldest."""
    ranks = np.linspace(0, len(engines) - 1, min(len(engines), _MOST_TEACHERS)).round().astype(int)
    teachers = np.lexsort((np.array(engines), trends.flights))[ranks]
    likelihood = fit_patterns(trends.of(teachers)).likelihood
    if_odd = _ODD_SHARE * likelihood.mean(axis=GRID_AXES, keepdims=True)
    logs = np.log(_GROWTH_SCATTER @ likelihood @ _PACE_SCATTER.T + if_odd)
    return TypeWear({engines[it]: own for it, own in zip(teachers, logs, strict=True)}, logs.sum(axis=0))


def expected_patterns(by_others: Floats, horizon: Floats, sensitivity: Floats) -> Floats:
    """[series, season, growth, first pace], in proportion.

    `by_others` is `TypeWear.without` of each series, and `sensitivity` scales the wear that is assumed: 1 for creep.
    """
    assumed = _assumed(horizon, sensitivity)
    of_type = assumed * np.exp(by_others - by_others.max(axis=GRID_AXES, keepdims=True))
    of_type /= of_type.sum(axis=GRID_AXES, keepdims=True)
    return np.asarray(_GROWTH_SCATTER.T @ (of_type + _ODD_SHARE * assumed) @ _PACE_SCATTER)


def _assumed(horizon: Floats, sensitivity: Floats) -> Floats:
    """What falls outside the grid goes to "none"."""
    growths = GROWTHS * horizon[:, None]
    rises = FIRST_PACES[1:] * (horizon[:, None] * exprel(np.minimum(growths, _WIDEST_EXPONENT)))[:, :, None]
    by_growth = _with_none((1 - _SHARE_STRAIGHT) * _in_cells(growths[:, 1:] / _GROWTH, GROWTH_STEP, _GROWTH_DEVIATION))
    usual_rises = _RISES * sensitivity[:, None, None]
    by_pace = _with_none(_SHARE_WORN * _in_cells(rises / usual_rises, PACE_STEP, _RISE_DEVIATION))
    by_season = _with_none(np.full(len(SEASONS) - 1, _SHARE_WITH_SEASONS / (len(SEASONS) - 1)))
    return by_season[:, None, None] * (by_growth[:, :, None] * by_pace)[:, None]


def _in_cells(values: Floats, step: float, deviation: float) -> Floats:
    """The shares of a lognormal law of median 1, for values that rise by the factor `step`."""
    density = np.exp(-0.5 * (np.log(values) / deviation) ** 2) / (np.sqrt(2 * np.pi) * deviation)
    return np.asarray(density * np.log(step) + _LEAST_SHARE)


def _with_none(shares: Floats) -> Floats:
    return np.concatenate([1 - shares.sum(axis=-1, keepdims=True), shares], axis=-1)
