"""Flying on: 99 futures for each series, of which the fifth lowest and the fifth highest bound the 90% interval."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from rotorlife.arrays import Floats
from rotorlife.forecast._runs import Mask
from rotorlife.forecast._wear._blocks import season_of
from rotorlife.forecast._wear._fleet import expected_patterns
from rotorlife.forecast._wear._patterns import GRID_AXES, PatternFits, drawn_pace, fit_patterns
from rotorlife.forecast._wear._trends import GROWTH_STEP, GROWTHS, Trends, wear_curves

UPPER_QUANTILE = 0.95

_FUTURES, _LOW, _MEDIAN, _HIGH = 99, 4, 49, 94
# The same draws for every series, so that a forecast is repeatable. Each row holds every percentile once, and these
# strides through them leave the rows unrelated.
_STRIDES = np.array([1, 40, 35, 31, 46, 4, 16])
_SHARES = ((np.outer(_STRIDES, np.arange(_FUTURES) - _MEDIAN) + _MEDIAN) % _FUTURES + 1) / (_FUTURES + 1)
_FOR_PATTERN = _SHARES[0]
_FOR_PACE, _FOR_COSINE, _FOR_SINE, _FOR_LEVEL, _FOR_STRENGTH, _FOR_GROWTH = ndtri(_SHARES[1:])
# Wear need not keep to its exponential, and tends to outrun it: from now on, ln growth is 0.2 ± 0.3 higher.
_GROWTH_SHIFTS = np.rint((0.2 + 0.3 * _FOR_GROWTH) / np.log(GROWTH_STEP)).astype(int)

# The flights to come are summed in stages that lengthen, up to some times as many as the present cost would allow.
_STAGES, _FIRST_STAGE_FLIGHTS, _FIRST_STAGE_SHARE, _LAST_STAGE_FACTOR = 32, 20, 0.03, 3
_FLIGHTS_RANGE = (1, 1e9)
_DEAREST_LOG = 20
# An engine is young until its record is this share of its horizon.
_YOUNG_SHARE = 0.1


class Outlook(NamedTuple):
    """By series, what is known of its future apart from its trend."""

    damage_left: Floats
    life_error: Floats
    """The standard deviation of the logarithm of the damage at which the part really fails."""
    cost_factor: Floats
    """Scales the damage of the flights to come."""
    years_per_flight: Floats


class Interval(NamedTuple):
    expected: Floats
    low: Floats
    high: Floats


class Futures(NamedTuple):
    """The damage of the flights to come. Within a stage each costs the same, and the last stage goes on for ever."""

    outlook: Outlook
    edges: Floats
    """[series, stage + 1]: flights from now."""
    per_flight: Floats
    """[series, future, stage]"""
    present_cost: Floats
    """The mean damage per flight of the present use."""
    belief: Floats
    """How far the expected figures go from those of that cost towards the median future, from 0 to 1."""

    def flights_left(self) -> Interval:
        left, life_error = self.outlook.damage_left, self.outlook.life_error
        totals = np.cumsum(self.per_flight * np.diff(self.edges)[:, None], axis=-1)
        to_spend = left[:, None] + np.expm1(life_error[:, None] * _FOR_STRENGTH)
        with np.errstate(divide="ignore", invalid="ignore"):  # Flights that cost nothing give an infinite life.
            nominal = self._flights_to_spend(np.broadcast_to(left[:, None], to_spend.shape), totals)
            lives = self._flights_to_spend(to_spend, totals) if life_error.any() else nominal
            expected = np.where(left > 0, self._expected(left / self.present_cost, nominal), 0.0)
        return _around(expected, lives, is_spent=left <= 0)

    def damage_of(self, flights: Floats) -> Interval:
        """Of so many flights from now."""
        ends = np.minimum(self.edges[:, 1:], flights[:, None])
        ends[:, -1] = flights
        damages = np.sort((self.per_flight @ np.diff(ends, prepend=0)[:, :, None])[:, :, 0])
        return _around(self._expected(flights * self.present_cost, damages), damages)

    def cost_now(self) -> Floats:
        return self._expected(self.present_cost, np.sort(self.per_flight[:, :, 0]))

    def _expected(self, at_present_cost: Floats, futures: Floats) -> Floats:
        return np.asarray(at_present_cost ** (1 - self.belief) * futures[:, _MEDIAN] ** self.belief)

    def _flights_to_spend(self, damage: Floats, totals: Floats) -> Floats:
        """[series, future], rising."""
        stage = np.count_nonzero(totals[:, :, :-1] < damage[:, :, None], axis=-1, keepdims=True)
        total, per_flight = (np.take_along_axis(it, stage, -1)[:, :, 0] for it in (totals, self.per_flight))
        flights = np.take_along_axis(self.edges, stage[:, :, 0] + 1, -1) + (damage - total) / per_flight
        return np.sort(np.where(damage > 0, flights, 0.0))


def _around(expected: Floats, futures: Floats, is_spent: Mask | bool = False) -> Interval:
    low, high = np.minimum(futures[:, _LOW], expected), np.maximum(futures[:, _HIGH], expected)
    return Interval(expected, np.where(is_spent, 0.0, low), high)


def futures_of(trends: Trends, outlook: Outlook, by_others: Floats, sensitivity: Floats) -> Futures:
    """The last two are those of `expected_patterns`. The work takes about 300 kB a series."""
    present_cost = np.exp(trends.log) * outlook.cost_factor
    least_cost = np.maximum(present_cost, 1 / _FLIGHTS_RANGE[1])
    horizon = trends.flights + np.maximum(outlook.damage_left, 0) / least_cost
    fits = fit_patterns(trends)
    weights = fits.likelihood * expected_patterns(by_others, horizon, sensitivity)
    weights /= weights.sum(axis=GRID_AXES, keepdims=True)

    flights = np.clip((outlook.damage_left + outlook.life_error) / least_cost, *_FLIGHTS_RANGE)
    first_stage = np.minimum(_FIRST_STAGE_SHARE * flights, _FIRST_STAGE_FLIGHTS)
    ends = np.geomspace(first_stage, _LAST_STAGE_FACTOR * flights, _STAGES - 1, axis=1)
    edges = np.pad(ends, [(0, 0), (2, 0)])  # A first stage of no length gives the cost now.
    logs = _log_costs(trends, fits, weights, edges, flights, outlook.years_per_flight)
    per_flight = np.exp(np.minimum(logs, _DEAREST_LOG)) * outlook.cost_factor[:, None, None]

    # What is merely assumed widens a young engine's interval. It takes evidence to move its expected life.
    steady = weights[:, 0, :, 0].sum(axis=1)
    changing = (1 - steady).clip(0) * np.minimum(trends.flights / (_YOUNG_SHARE * horizon), 1) ** 3
    return Futures(outlook, edges, per_flight, present_cost, (changing / (changing + steady)).round(3))


def _log_costs(
    trends: Trends, fits: PatternFits, weights: Floats, edges: Floats, flights: Floats, years_per_flight: Floats
) -> Floats:
    """[series, future, stage]: ln of the mean damage per flight. `flights` is about how many are to come."""
    series, seasons = np.arange(len(weights))[:, None], fits.seasons
    cells = [np.searchsorted(np.cumsum(own), _FOR_PATTERN) for own in weights]
    in_season, growth, first_pace = np.unravel_index(cells, weights.shape[1:])
    by_season, by_growth = (series, in_season), (series, in_season, growth)

    by_pattern = fits.paces[series, growth, first_pace]
    pace = drawn_pace(by_pattern, seasons.pace[by_growth], seasons.pace_precision[by_growth], _FOR_PACE)
    variances, axes = np.linalg.eigh(seasons.season_covariance)
    spread = (axes * np.sqrt(variances.clip(0))[..., None, :])[by_season]
    season = seasons.season[by_season] + seasons.season_per_pace[by_growth] * pace[..., None]
    season += spread[..., 0] * _FOR_COSINE[:, None] + spread[..., 1] * _FOR_SINE[:, None]
    level = trends.log[:, None] - pace * trends.wear[series, growth] - (season @ trends.season[:, :, None])[..., 0]
    level += np.sqrt(trends.noise * (1 / trends.present_flights + 1 / flights))[:, None] * _FOR_LEVEL

    middles, years = (edges[:, 1:] + edges[:, :-1]) / 2, np.diff(edges) * years_per_flight[:, None]
    growth_ahead = np.where(growth > 0, (growth + _GROWTH_SHIFTS).clip(1, len(GROWTHS) - 1), 0)
    wear = pace[..., None] * wear_curves(middles).mT[series, growth_ahead]
    # A long stage evens the seasons out, but a summer costs more than a winter saves.
    kept = np.sinc(years)[:, None]
    of_season = kept * season_of(trends.latest_year[:, None] + middles * years_per_flight[:, None]).mT
    terms = np.concatenate([season, (season**2).sum(axis=-1, keepdims=True), level[..., None]], axis=-1)
    return np.asarray(wear + terms @ np.concatenate([of_season, (1 - kept**2) / 4, np.ones_like(kept)], axis=1))
