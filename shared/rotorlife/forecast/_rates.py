"""What an engine's flights cost at each location: on average, and by their trend."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rotorlife.arrays import Floats
from rotorlife.forecast._columns import Columns, columns_of, stacked
from rotorlife.forecast._runs import Mask, Runs, in_any, ratio, sums
from rotorlife.forecast._wear import FEWEST_FLIGHTS, Blocks, Trends, blocks_of, fit_trends, measured_pace

SERIES = ["engine", "part", "location"]
Place = tuple[str, str, str]

# EGT is fitted like a damage, on the scale on which it moves creep, so that steps and seasons are found alike.
_LOG_PER_EGT_C, _EGT_ORIGIN_C = 0.07, 600
# Its slope is given if its standard error is within either of these.
_EGT_ERROR_SHARE, _EGT_ERROR_C_PER_1000_FLIGHTS = 0.5, 1.5
# An engine's median flight is that of so many, spread evenly over its history.
_MEDIAN_OF_FLIGHTS = 51


class Rates(NamedTuple):
    series: Columns
    """By engine, part and location. Those with `has_trend` have a row of `trends` each, in order."""
    trends: Trends

    def of(self, is_wanted: Mask) -> "Rates":
        """Only these rows of `series`."""
        trends = self.trends.of(is_wanted[self.series["has_trend"]])
        return Rates({name: values[is_wanted] for name, values in self.series.items()}, trends)

    def places_with_trend(self) -> list[Place]:
        return list(zip(*(self.series[key][self.series["has_trend"]].tolist() for key in SERIES), strict=True))


def rates_of(runs: Runs, usual: Floats) -> Rates:
    """`usual` is the damage [account, run], with the fill-ins and without what odd flights cost beyond the rest."""
    found = [
        _series(runs, place, usual[accounts].sum(axis=0), whole_flights(runs, accounts))
        for place, accounts in runs.locations().items()
    ]
    blocks = Blocks(*map(np.concatenate, zip(*(blocks for _, blocks in found), strict=True)))
    return Rates(stacked(series for series, _ in found), fit_trends(blocks))


def egt_trends(runs: Runs) -> Floats:
    """By engine: the slope of its flights' peak EGT in °C per 1,000 flights, or NaN where that cannot be told."""
    like_creep = np.exp(_LOG_PER_EGT_C * (runs.column("egt_max_c") - _EGT_ORIGIN_C))
    has_trend, blocks = blocks_by_engine(runs, like_creep, ~np.isnan(like_creep) & whole_flights(runs, slice(None)))
    slope, error = (1000 / _LOG_PER_EGT_C * it for it in measured_pace(fit_trends(blocks)))
    found = np.full(len(runs.serials), np.nan)
    is_told = error <= np.maximum(_EGT_ERROR_SHARE * np.abs(slope), _EGT_ERROR_C_PER_1000_FLIGHTS)
    found[has_trend] = np.where(is_told, slope.round(6) + 0.0, np.nan)
    return found


def whole_flights(runs: Runs, accounts: list[int] | slice) -> Mask:
    """The runs that a trend can be fitted to."""
    return ~in_any(runs.is_doubtful[accounts]) & runs.is_flight & runs.is_past


def blocks_by_engine(runs: Runs, values: Floats, is_wanted: Mask) -> tuple[Mask, Blocks]:
    """Which engines have enough of these runs for a trend, and the blocks of those that have."""
    first, end = runs.bounds[:-1], runs.bounds[1:]
    flights = sums(is_wanted, first, end).astype(np.int64)
    has_trend = (flights >= FEWEST_FLIGHTS) & (sums(is_wanted & (values > 0), first, end) > 0)
    fitted, bounds = is_wanted & has_trend[runs.engine], np.append(0, np.cumsum(flights[has_trend]))
    return has_trend, blocks_of(values[fitted], runs.when_s[fitted], bounds)


def joined(rates: Sequence[Rates]) -> Rates:
    trends = Trends(*map(np.concatenate, zip(*(it.trends for it in rates), strict=True)))
    return Rates(stacked(it.series for it in rates), trends)


def _medians(runs: Runs, damage: Floats, is_whole: Mask) -> Floats:
    """By engine: the median damage of its whole flights, or NaN."""
    chosen = np.flatnonzero(is_whole)
    bounds = chosen.searchsorted(runs.bounds)
    flights, medians = np.diff(bounds), np.full(len(runs.serials), np.nan)
    shares = (np.arange(_MEDIAN_OF_FLIGHTS) + 0.5) / _MEDIAN_OF_FLIGHTS
    picks = bounds[:-1, None] + (flights[:, None] * shares).astype(np.int64)
    medians[flights > 0] = np.median(damage[chosen[picks[flights > 0]]], axis=1)
    return medians


def _series(runs: Runs, place: tuple[str, str], damage: Floats, is_whole: Mask) -> tuple[Columns, Blocks]:
    first, end = runs.bounds[:-1], runs.bounds[1:]
    of_flights = np.where(runs.is_flight, damage, 0.0)
    flights, flown, squares = (sums(values, first, end) for values in (runs.is_flight, of_flights, of_flights**2))
    mean = ratio(sums(damage, first, end), flights)
    variance = np.maximum(ratio(squares - flown * ratio(flown, flights), flights - 1), 0)

    has_trend, blocks = blocks_by_engine(runs, damage, is_whole)
    series = {
        "engine": runs.serial_array,
        "part": place[0],
        "location": place[1],
        "engine_flights": flights,
        "mean_per_flight": mean,
        "median_per_flight": _medians(runs, damage, is_whole),
        "relative_scatter": ratio(np.sqrt(variance), mean),
        "ground_run_factor": ratio(mean * flights, flown),
        "has_trend": has_trend,
    }
    return columns_of(len(first), series), blocks
