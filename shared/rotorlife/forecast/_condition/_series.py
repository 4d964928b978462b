"""One engine's residuals flight by flight, beside those of the engines on the same aircraft."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from rotorlife.arrays import Floats, Integers
from rotorlife.fleet import Fleet, tail_spelling
from rotorlife.forecast._condition._baseline import LATEST
from rotorlife.forecast._condition._smoothing import noise

# An engine's first snapshots set its zero.
_FIRST = 20
_LEAST_NOISE_K = 0.3
# The engines of one aircraft start within minutes of each other, and no two of its flights do.
_SAME_FLIGHT_S = 900
# Engines of no known aircraft may be sisters if they are no more than one aircraft could have had.
_MOST_UNMOUNTED = 8


class Series(NamedTuple):
    """Departures from the engine's first flights. The take-off and the cruise of a flight are taken together."""

    start_s: Integers
    egt_c: Floats
    fuel_pct: Floats
    n2_pct: Floats
    """Either may be NaN throughout."""
    has_tat: bool

    @property
    def has_fuel(self) -> bool:
        return not np.isnan(self.fuel_pct[0])


def series_of(rows: pd.DataFrame, c_per_fuel_pct: float) -> Series:
    """`rows` are one engine's from `with_residuals`."""
    start_s, flight = np.unique(rows["start_s"].to_numpy(), return_inverse=True)
    values, phase = rows[["egt_k", "fuel_pct", "speed_pct"]].to_numpy(), rows["is_cruise"].to_numpy()
    with_fuel = ~np.isnan(values[:, 1])
    has_fuel = np.isin(np.arange(len(start_s))[-LATEST:], flight[with_fuel]).mean() > 0.5
    totals, weights = np.zeros((len(start_s), 3)), np.zeros((len(start_s), 3))
    for is_cruise in (False, True):
        chosen = (phase == is_cruise) & (with_fuel | ~has_fuel)
        if len(own := values[chosen] * [1, 1 if has_fuel else np.nan, 1]) > 1:
            own -= np.median(own[:_FIRST], axis=0)
            # The same weights for EGT and fuel, so that what moves both in one phase still cancels.
            weight = max(noise(own[:, 0] - c_per_fuel_pct * np.nan_to_num(own[:, 1])), _LEAST_NOISE_K) ** -2
            totals[flight[chosen]] += weight * np.nan_to_num(own)
            weights[flight[chosen]] += weight * ~np.isnan(own)
    means = (totals / np.where(weights > 0, weights, np.nan))[is_kept := weights[:, 0] > 0]
    return Series(start_s[is_kept], means[:, 0], means[:, 1], means[:, 2], bool(rows["has_tat"].all()))


def sisters_egt_c(series: Mapping[str, Series], fleet: Fleet) -> Iterator[tuple[str, Floats]]:
    """For each engine, a row for each sister: its EGT on each of this engine's flights, or NaN."""
    tails = {engine: _tails_of(engine, fleet) for engine in series}
    by_tail: dict[str, list[str]] = defaultdict(list)
    for engine, stays in tails.items():
        for tail in {tail for tail, _, _ in stays}:
            by_tail[tail].append(engine)
    if len(by_tail[""]) > _MOST_UNMOUNTED:
        by_tail[""] = []
    for engine, own in series.items():
        rows = []
        for other in sorted({it for tail, _, _ in tails[engine] for it in by_tail[tail]} - {engine}):
            theirs = series[other]
            nearest = theirs.start_s.searchsorted(own.start_s - _SAME_FLIGHT_S).clip(max=len(theirs.start_s) - 1)
            is_together = np.abs(theirs.start_s[nearest] - own.start_s) <= _SAME_FLIGHT_S
            is_together &= _share_a_tail(own.start_s, tails[engine], tails[other])
            rows += [np.where(is_together, theirs.egt_c[nearest], np.nan)] * bool(is_together.sum() >= _FIRST)
        yield engine, np.array(rows).reshape(len(rows), len(own.start_s))


_Stays = list[tuple[str, float, float]]


def _tails_of(engine: str, fleet: Fleet) -> _Stays:
    """With the time from and up to which it hung there. The tail is empty where none is known."""
    if mountings := fleet.records_of(engine).mountings:
        return [(tail_spelling(it.aircraft), it.first_s, it.end_s) for it in mountings]
    named = re.fullmatch(r"(.+)-[1-8]", engine)
    return [(tail_spelling(named[1]) if named else "", -np.inf, np.inf)]


def _share_a_tail(time_s: Integers, own: _Stays, theirs: _Stays) -> np.ndarray:
    is_shared = np.zeros(len(time_s), bool)
    for tail, first_s, end_s in own:
        for _, their_first_s, their_end_s in (stay for stay in theirs if stay[0] == tail):
            is_shared |= (time_s >= max(first_s, their_first_s)) & (time_s < min(end_s, their_end_s))
    return is_shared
