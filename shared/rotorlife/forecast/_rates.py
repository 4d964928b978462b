"""What an engine's flights cost at each location: on average, and by their trend."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rotorlife.arrays import Floats
from rotorlife.forecast._blocks import FEWEST_FLIGHTS, Blocks, blocks_of
from rotorlife.forecast._columns import Columns, columns_of, stacked
from rotorlife.forecast._runs import Mask, Runs, in_any, ratio, sums
from rotorlife.forecast._trend import Trends, fit_trends

SERIES = ["engine", "part", "location"]

# EGT is fitted like a damage, on the scale on which it moves creep, so that the same priors serve.
LOG_PER_EGT_C = 0.07
EGT_SERIES = ("", "")
_EGT_ORIGIN_C = 600
# Wear and weather move a damage that follows speed alone far less.
_SENSITIVITY_WITHOUT_EGT = 0.15
# An engine's median flight is that of so many, spread evenly over its history.
_MEDIAN_OF_FLIGHTS = 51


class Rates(NamedTuple):
    series: Columns
    """By engine, part and location. Those with `has_trend` have a row of `trends` each, in order."""
    trends: Trends

    def of(self, is_wanted: Mask) -> "Rates":
        """Only these rows of `series`."""
        trends = Trends(*(values[is_wanted[self.series["has_trend"]]] for values in self.trends))
        return Rates({name: values[is_wanted] for name, values in self.series.items()}, trends)


def rates_of(runs: Runs, usual: Floats) -> Rates:
    """`usual` is the damage [account, run], with the fill-ins and without what odd flights cost beyond the rest."""
    found = [
        _series(runs, place, usual[accounts].sum(axis=0), ~in_any(runs.is_doubtful[accounts]))
        for place, accounts in runs.locations().items()
    ]
    egt = np.exp(LOG_PER_EGT_C * (runs.column("egt_max_c") - _EGT_ORIGIN_C))
    found.append(_series(runs, EGT_SERIES, np.nan_to_num(egt), ~np.isnan(egt) & ~in_any(runs.is_doubtful)))
    series = stacked(series for series, _ in found)
    blocks = Blocks(*map(np.concatenate, zip(*(blocks for _, blocks in found), strict=True)))
    return Rates(series, fit_trends(blocks, series["sensitivity"][series["has_trend"]]))


def joined(rates: Sequence[Rates]) -> Rates:
    trends = Trends(*map(np.concatenate, zip(*(it.trends for it in rates), strict=True)))
    return Rates(stacked(it.series for it in rates), trends)


def _follows_egt(runs: Runs, part: str, location: str) -> bool:
    return runs.profile.parts[part].locations[location].needs_egt("creep")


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

    is_whole = is_whole & runs.is_flight & runs.is_past
    whole = sums(is_whole, first, end).astype(np.int64)
    has_trend = (whole >= FEWEST_FLIGHTS) & (flown > 0)
    fitted = is_whole & has_trend[runs.engine]
    series = {
        "engine": runs.serial_array,
        "part": place[0],
        "location": place[1],
        "engine_flights": flights,
        "mean_per_flight": mean,
        "median_per_flight": np.nan if place == EGT_SERIES else _medians(runs, damage, is_whole),
        "relative_scatter": ratio(np.sqrt(variance), mean),
        "ground_run_factor": ratio(mean * flights, flown),
        "has_trend": has_trend,
        "sensitivity": 1.0 if place == EGT_SERIES or _follows_egt(runs, *place) else _SENSITIVITY_WITHOUT_EGT,
    }
    bounds = np.append(0, np.cumsum(whole[has_trend]))
    return columns_of(len(first), series), blocks_of(damage[fitted], runs.when_s[fitted], bounds)
