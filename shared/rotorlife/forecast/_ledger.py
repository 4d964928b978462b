"""What each stay of a part in an engine has cost it."""

from bisect import insort
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from rotorlife.arrays import Floats, Integers
from rotorlife.durations import DAY_S
from rotorlife.fleet import EVER_S, OPEN_END_S, PartLife, Stay
from rotorlife.forecast._columns import Columns, columns_of, stacked
from rotorlife.forecast._fill_ins import CautiousRates, Shortfalls, mean_flight_s
from rotorlife.forecast._odd_flights import odd_damage
from rotorlife.forecast._runs import Mask, Runs, in_any, sums

MECHANISMS = ["creep", "dwell", "fatigue"]
# The one location of a part that has no model.
COUNTED = "approved_cycles"
STAY = ["engine", "part", "first_s", "end_s"]

_NO_DAMAGES = dict.fromkeys([*MECHANISMS, "advisory_damage"], np.nan) | {"unknown": False, "lacks_advisory": False}
_NO_DAMAGES |= dict.fromkeys(["damage", "recorded_damage", "odd_damage", "opening_rate", "covered_damage"], 0.0)


class Booking(NamedTuple):
    stay: Stay
    fitted_s: int
    opening_s: int | None
    """Up to when the part's opening balance reaches, if it has one."""
    unpriced_cycles: int
    """Of an opening balance that gives no damage, or one from before a calibration."""
    reading_s: int = OPEN_END_S
    """When the part's latest reading was taken."""


Bookings = Mapping[str, Mapping[str, list[Booking]]]
"""By engine and part, in time order."""


class _Stays(NamedTuple):
    """Those of one type of part. Its opening balance covers the runs from `fitted` up to `first`."""

    bookings: list[Booking]
    engine: Integers
    first_s: Integers
    end_s: Integers
    fitted: Integers
    first: Integers
    end: Integers
    missing: dict[int, Shortfalls]


def bookings_of(lives: Sequence[PartLife]) -> Bookings:
    bookings: dict[str, dict[str, list[Booking]]] = {}
    for life in lives:
        unpriced = life.opening.cycles if life.opening is not None and life.is_opening_unpriced else 0
        opening_s = None if life.opening is None else life.opening.at_s
        reading_s = life.readings[-1].time_s if life.readings else OPEN_END_S
        for stay, fitted_s in zip(life.stays, life.fitted_s, strict=True):
            in_place = bookings.setdefault(stay.engine, {}).setdefault(life.part, [])
            insort(in_place, Booking(stay, fitted_s, opening_s, unpriced, reading_s), key=lambda booking: booking.stay)
    return bookings


def booked_in(bookings: Bookings, engine: str, part: str) -> list[Booking]:
    """An engine without bookings has had one part for ever."""
    return bookings.get(engine, {}).get(part) or [Booking(Stay(engine, EVER_S, OPEN_END_S), EVER_S, None, 0)]


def parts_in(bookings: Bookings, runs: Runs, engines: Iterable[str]) -> list[str]:
    """The profile's, and then those that any of these engines has without a model."""
    booked = {part for engine in engines for part in bookings.get(engine, ())}
    return [*runs.profile.parts, *sorted(booked - runs.profile.parts.keys())]


class Ledger:
    def __init__(self, runs: Runs, short: Mapping[int, Shortfalls]) -> None:
        self.odd_damage = odd_damage(runs)
        self._runs, self._short, self._rates = runs, short, CautiousRates(runs, self.odd_damage)
        self.damage, self._unfilled = self._rates.charged()
        self._flight_s = mean_flight_s(runs)

    def of_stays(self, bookings: Bookings) -> Columns:
        """One row per stay and location."""
        return stacked(self._of_part(part, bookings) for part in parts_in(bookings, self._runs, self._runs.serials))

    def _of_part(self, part: str, bookings: Bookings) -> Columns:
        stays, runs = self._stays_of(part, bookings), self._runs
        counted = {name: accounts for (owner, name), accounts in runs.locations().items() if owner == part}
        advisory = runs.locations(advisory=True)
        is_doubtful = in_any(runs.is_doubtful[list(chain(*counted.values()))]) if counted else runs.column("partial")
        per_stay = self._counts(stays, is_doubtful) | self._around_readings(stays) | {"part": part}
        rows = len(stays.engine)
        if not counted:
            return columns_of(rows, per_stay | _NO_DAMAGES | {"location": COUNTED})
        return stacked(
            columns_of(rows, per_stay | self._damages(stays, accounts, advisory.get((part, name))) | {"location": name})
            for name, accounts in counted.items()
        )

    def _stays_of(self, part: str, bookings: Bookings) -> _Stays:
        runs = self._runs
        is_modelled = part in runs.profile.parts
        by_engine = [
            booked_in(bookings, it, part) if is_modelled or part in bookings.get(it, ()) else [] for it in runs.serials
        ]
        booked, engine = list(chain(*by_engine)), np.repeat(np.arange(len(by_engine)), list(map(len, by_engine)))
        fitted_s = np.array([it.fitted_s for it in booked])
        first_s, end_s = np.array([it.stay.first_s for it in booked]), np.array([it.stay.end_s for it in booked])
        lacking = np.flatnonzero(np.isin(engine, list(self._short))).tolist()
        missing = {row: self.missing(engine[row], booked[row]) for row in lacking}
        fitted, first, end = (runs.first_from(engine, time_s) for time_s in (fitted_s, first_s, end_s))
        return _Stays(booked, engine, first_s, end_s, fitted, first, end, missing)

    def _counts(self, stays: _Stays, is_doubtful: Mask) -> dict[str, object]:
        runs, (bookings, engine, first_s, end_s, fitted, first, end, missing) = self._runs, stays
        missing_flights, (straddling, unchecked) = np.zeros(len(engine)), np.zeros((2, len(engine)), bool)
        for row, periods in missing.items():
            stay, short = bookings[row].stay, self._short[engine[row]]
            missing_flights[row] = periods.flights.sum()
            straddling[row] = ((periods.first_s < stay.first_s) | (periods.end_s > stay.end_s)).any()
            # The log counts more before its first reading than was recorded, and some of that may be this part's.
            reaches_back = short.first_s[0] == EVER_S and EVER_S not in periods.first_s
            began_s = runs.when_s[first[row]] if stay.first_s == EVER_S and end[row] > first[row] else stay.first_s
            unchecked[row] = reaches_back and EVER_S < began_s < min(stay.end_s, short.end_s[0] - DAY_S)
        is_first_stay = np.diff(engine, prepend=-1) != 0
        is_opened = np.array([it.opening_s is not None and it.opening_s >= it.stay.first_s for it in bookings])
        is_whole = runs.is_flight & ~is_doubtful
        flown_s = sums(runs.duration_s, first, end) + np.nan_to_num(missing_flights * self._flight_s[engine])
        return {
            "engine": runs.serial_array[engine],
            "first_s": first_s,
            "end_s": end_s,
            "runs": end - first,
            "hours": flown_s / 3600,
            "recorded_flights": sums(runs.is_flight, first, end),
            "whole_flights": sums(is_whole, first, end),
            "unknown_runs": sums(is_doubtful, first, end),
            "missing_flights": missing_flights,
            "covered_flights": sums(runs.is_flight, fitted, first),
            "covered_whole_flights": sums(is_whole, fitted, first),
            "last_data_s": runs.last_end_s(fitted, np.minimum(end, runs.past_end[engine])),
            "engine_whole_flights": sums(is_whole, runs.bounds[:-1], runs.bounds[1:])[engine],
            "straddling": straddling,
            "unchecked": unchecked,
            "uncharged_before": is_first_stay & (first > runs.bounds[engine]) & ~is_opened,
        }

    def _around_readings(self, stays: _Stays) -> dict[str, object]:
        """The flights since the part's latest reading, and how many of all its flights may be on the other side."""
        runs, (after, unsure) = self._runs, np.zeros((2, len(stays.engine)))
        for row, booking in ((row, it) for row, it in enumerate(stays.bookings) if it.reading_s != OPEN_END_S):
            # A sheet may give only its date.
            days_s = [time_s + np.array([0, DAY_S]) for time_s in (booking.opening_s or EVER_S, booking.reading_s)]
            first, end = np.clip(runs.first_from(stays.engine[row], days_s), stays.first[row], stays.end[row]).T
            after[row] = runs.is_flight[first[1] : stays.end[row]].sum()
            unsure[row] = sums(runs.is_flight, first, end).sum()
            if periods := stays.missing.get(row):
                is_after = periods.end_s > booking.reading_s
                after[row] += periods.flights[is_after].sum()
                unsure[row] += periods.flights[is_after & (periods.first_s < booking.reading_s)].sum()
        return {"flights_after_reading": after, "flights_around_reading": unsure}

    def _damages(self, stays: _Stays, accounts: list[int], advisory: list[int] | None) -> dict[str, object]:
        names, ever_s = self._runs.profile.accounts(), np.array([EVER_S])
        recorded = {
            names[it].mechanism: sums(self._runs.damage_at_least[it], stays.first, stays.end) for it in accounts
        }
        opening_rate, covered = np.full(len(stays.engine), np.nan), np.zeros(len(stays.engine))
        for row in np.flatnonzero([booking.unpriced_cycles for booking in stays.bookings]):
            opening_rate[row] = self.rate(stays.engine[row], accounts, ever_s, ever_s)[0]
            covered[row] = self.damage[accounts, stays.fitted[row] : stays.first[row]].sum()
        damage, is_unknown = self._total(stays, accounts)
        shown, shown_is_unknown = self._total(stays, advisory) if advisory else (np.nan, False)
        return {name: recorded.get(name, np.nan) for name in MECHANISMS} | {
            "damage": np.fmax(damage, sum(recorded.values())),
            "recorded_damage": sum(recorded.values()),
            "odd_damage": sums(self.odd_damage[accounts].sum(axis=0), stays.first, stays.end),
            "unknown": is_unknown,
            "opening_rate": opening_rate,
            "covered_damage": covered,
            "advisory_damage": shown,
            "lacks_advisory": shown_is_unknown,
        }

    def _total(self, stays: _Stays, accounts: list[int]) -> tuple[Floats, Mask]:
        """With the fill-ins; and where a run or a missing flight has nothing to be charged by."""
        damage = sums(self.damage[accounts].sum(axis=0), stays.first, stays.end)
        for row, periods in stays.missing.items():
            damage[row] += periods.flights @ self.rate(stays.engine[row], accounts, periods.first_s, periods.end_s)
        return damage, np.isnan(damage) | (sums(in_any(self._unfilled[accounts]), stays.first, stays.end) > 0)

    def missing(self, engine: int, booking: Booking) -> Shortfalls:
        """Nothing says when in a period the missing flights were, so each part that may have flown them pays."""
        periods, stay = self._short[engine], booking.stay
        overlap_s = np.minimum(periods.end_s, stay.end_s) - np.maximum(periods.first_s, stay.first_s)
        # The cycles before the first reading are those of a part that has been there since the engine was new.
        is_original = stay.first_s == EVER_S and booking.opening_s is None
        counts = (overlap_s > 0) & ((periods.first_s > EVER_S) | is_original)
        would_fit = np.where(overlap_s < periods.end_s - periods.first_s, overlap_s / self._flight_s[engine], np.inf)
        flights = np.fmin(periods.flights, np.ceil(would_fit)).astype(np.int64)
        return Shortfalls(*(column[counts] for column in periods._replace(flights=flights)))

    def rate(self, engine: int, accounts: list[int], first_s: Integers, last_s: Integers) -> Floats:
        return np.asarray(np.sum([self._rates.between(engine, account, first_s, last_s) for account in accounts], 0))
