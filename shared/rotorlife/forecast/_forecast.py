"""From the damage so far and a model of the flights to come, to the flights that are left."""

from typing import NamedTuple

import numpy as np
from scipy.special import exprel, iv, ndtri

from rotorlife.arrays import Floats
from rotorlife.forecast._trend import COSINE, LEVEL, SINE, WEAR

UPPER_QUANTILE = 0.95

_HARMONICS = np.arange(1, 7)[:, None]
_BISECTIONS = 24
# Beyond this swing the series of harmonics would need more terms. It is a 150-fold cost in summer over winter.
_LARGEST_SEASON = 2.5
_NUDGE = 1e-4


class Outlook(NamedTuple):
    """For each location: the damage per flight to come, as `Trends` describes it."""

    central: Floats
    mean: Floats
    covariance: Floats
    scatter: Floats
    years_per_flight: Floats


class Life(NamedTuple):
    expected: Floats
    low: Floats
    high: Floats


def flights_left(damage: Floats, outlook: Outlook, life_error: Floats) -> Life:
    """`life_error` is the standard deviation of the logarithm of the damage at which the part really fails.

    Each end of the interval is the life at the most likely point that lies 1.645 deviations out, over all sources of
    error together (the first-order reliability method).
    """
    years = outlook.years_per_flight
    # A flight that costs nothing, or a missing figure, gives an infinite or NaN life. Both are meant.
    with np.errstate(all="ignore"):
        expected = _flights_to_spend(1 - damage, outlook.central, years)
        flights = np.maximum(_flights_to_spend(1 - damage, outlook.mean, years), 1)
        gradient = _gradient(flights, outlook.mean, years)
        pull = (outlook.covariance @ gradient[:, :, None])[:, :, 0]
        scatter_variance = outlook.scatter**2 / flights
        to_come = np.maximum(1 - damage, 0)
        deviation = np.sqrt(to_come**2 * ((pull * gradient).sum(axis=1) + scatter_variance) + life_error**2)
        ends = []
        for sign in (1, -1):
            reach = np.where(deviation == 0, 0.0, sign * ndtri(UPPER_QUANTILE) / deviation)
            state = outlook.mean + (reach * to_come)[:, None] * pull
            state[:, LEVEL] += reach * to_come * scatter_variance
            ends.append(_flights_to_spend(np.exp(-reach * life_error**2) - damage, state, years))
    is_spent = damage >= 1
    low, high = np.minimum(ends[0], expected), np.maximum(ends[1], expected)
    return Life(expected, np.where(is_spent, 0.0, low), np.where(is_spent & np.isnan(high), 0.0, high))


class _Path:
    """The damage of the next n flights over exp(LEVEL): the integral of exp(wear·n + swing·cos(turn·n − phase))."""

    def __init__(self, state: Floats, years_per_flight: Floats) -> None:
        self.wear = np.maximum(state[:, WEAR], 0)
        self.swing = np.minimum(np.hypot(state[:, COSINE], state[:, SINE]), _LARGEST_SEASON)
        self._yearly_mean = iv(0, self.swing)
        phase = np.arctan2(state[:, SINE], state[:, COSINE])
        self._turn = 2j * np.pi * years_per_flight
        self._growth = self.wear + _HARMONICS * self._turn
        terms = 2 * iv(_HARMONICS, self.swing) * np.exp(-1j * _HARMONICS * phase) / self._growth
        self._terms = np.where(self.swing > 0, terms, 0)

    def __call__(self, flights: Floats) -> Floats:
        turns = np.cumprod(np.broadcast_to(np.exp(self._turn * flights), self._terms.shape), axis=0)
        seasons = (self._terms * (np.exp(self.wear * flights) * turns - 1)).real.sum(axis=0)
        return np.asarray(self._yearly_mean * flights * exprel(self.wear * flights) + seasons)

    def without_seasons(self, amount: Floats) -> Floats:
        """The flights that would add up to this amount."""
        return np.where(self.wear > 0, np.log1p(self.wear * amount) / self.wear, amount)


def _flights_to_spend(damage: Floats, state: Floats, years_per_flight: Floats) -> Floats:
    path, amount = _Path(state, years_per_flight), np.maximum(damage, 0) * np.exp(-state[:, LEVEL])
    fewest, most = (path.without_seasons(amount * np.exp(sign * path.swing)) for sign in (-1, 1))
    for _ in range(_BISECTIONS if path.swing.any() else 0):
        middle = (fewest + most) / 2
        is_enough = path(middle) >= amount
        fewest, most = np.where(is_enough, fewest, middle), np.where(is_enough, middle, most)
    return np.where(damage <= 0, 0.0, (fewest + most) / 2)


def _gradient(flights: Floats, state: Floats, years_per_flight: Floats) -> Floats:
    """Of the logarithm of the damage of these flights, by each element of the state."""
    gradient, base = np.ones_like(state), _Path(state, years_per_flight)(flights)
    for element, step in ((WEAR, _NUDGE / flights), (COSINE, _NUDGE), (SINE, _NUDGE)):
        nudged = state.copy()
        nudged[:, element] += step
        gradient[:, element] = np.log(_Path(nudged, years_per_flight)(flights) / base) / step
    return np.nan_to_num(gradient, nan=0.0, posinf=0.0, neginf=0.0)
