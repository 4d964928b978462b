"""What a check is given, and what it gives back: the parts in doubt, each with a few words of evidence."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from rotorlife.durations import DAY_S
from rotorlife.fleet import EVER_S, OPEN_END_S, Fleet, PartLife, Stay, as_text
from rotorlife.forecast._condition import Condition
from rotorlife.forecast._fill_ins import Shortfalls
from rotorlife.forecast._ledger import Booking, Bookings, booked_in, parts_in
from rotorlife.forecast._runs import Mask, Runs
from rotorlife.profile import EngineProfiles
from rotorlife.store import Store

Result = TypeVar("Result")

PartStay = tuple[str, Stay]
"""A part's name, and one of its stays in an engine."""
InStays = Iterator[tuple[PartStay, str]]
InRows = Iterator[tuple[int, str]]
"""By row of `status`."""
Period = tuple[int, int]
"""Its first second, and the first that is no longer included."""


@dataclass(frozen=True)
class EngineGroup:
    """Some engines with all their runs. An `engine` is an index into `runs.serials`."""

    runs: Runs
    fleet: Fleet
    bookings: Bookings
    shortfalls: Mapping[int, Shortfalls]
    now_s: int
    condition: Condition
    _results: dict[object, Any] = field(default_factory=dict)

    def once(self, work: Callable[["EngineGroup"], Result]) -> Result:
        """For work that several checks share."""
        if work not in self._results:
            self._results[work] = work(self)
        result: Result = self._results[work]
        return result

    def stays_in(self, engine: int) -> Iterator[tuple[str, Booking]]:
        for part in parts_in(self.bookings, self.runs, [self.runs.serials[engine]]):
            for booking in booked_in(self.bookings, self.runs.serials[engine], part):
                yield part, booking

    def parts_that_flew(self, is_found: Mask, period_of: Callable[[Booking], Period] | None = None) -> InStays:
        """The parts that are charged for any of these runs, or that have one in the period which `period_of` gives."""
        runs, found = self.runs, np.flatnonzero(is_found)
        for engine in np.unique(runs.engine[found]).tolist():
            for part, booking in self.stays_in(engine):
                period = booking.stay[1:] if period_of is None else period_of(booking)
                if len(own := found[slice(*found.searchsorted(runs.first_from(engine, period)))]):
                    first = as_text(int(runs.start_s[own[0]]))
                    yield (part, booking.stay), f"{len(own):,} runs from {first}" if len(own) > 1 else f"run at {first}"

    def outside(self, is_found: Mask, periods_of: Callable[[int], Iterable[Period]]) -> Mask:
        """Those of these runs that begin in none of their engine's periods."""
        is_left = is_found.copy()
        for engine in np.unique(self.runs.engine[is_found]).tolist():
            for period in periods_of(engine):
                is_left[slice(*self.runs.first_from(engine, period))] = False
        return is_left

    def confirmed(self, engine: int) -> list[Period]:
        return [(it.first_s, it.end_s) for it in self.fleet.records_of(self.runs.serials[engine]).confirmed_runs]

    def mounted(self, engine: int) -> list[Period]:
        return [(it.first_s, it.end_s) for it in self.fleet.records_of(self.runs.serials[engine]).mountings]

    def accounted_for(self, engine: int) -> list[Period]:
        """When no flight can go uncounted: the engine was laid up or off the wing, or its log counts the cycles."""
        runs, records = self.runs, self.fleet.records_of(self.runs.serials[engine])
        periods = without((EVER_S, OPEN_END_S), self.mounted(engine)) if records.mountings else []
        if readings_s := [count.time_s for count in records.cycle_counts]:
            periods.append((min(readings_s), max(readings_s)))
        for lay_up in records.lay_ups:
            # A flight ends it, or one that is left open or has the wrong year would hide every later silence.
            later = slice(int(runs.first_from(engine, lay_up.first_s + DAY_S)), runs.past_end[engine])
            flights_s = runs.when_s[later][runs.is_flight[later]]
            for first_s, end_s in self.confirmed(engine):
                flights_s = flights_s[(flights_s < first_s) | (flights_s >= end_s)]
            periods.append((lay_up.first_s, min([lay_up.end_s, *flights_s[:1].tolist()])))
        return periods


class WholeFleet(NamedTuple):
    """Every part that `status` lists, once the history has been reduced."""

    store: Store
    profiles: EngineProfiles
    fleet: Fleet
    lives: Sequence[PartLife]
    """For each row."""
    locations: pd.DataFrame
    """The totals of each `row` and `location`."""
    engines: pd.DataFrame
    """By serial."""
    damaged: Mapping[str, str]
    """The engines that depend on a damaged file of the store, and which."""
    long_runs_s: Mapping[str, int]
    """The engines whose open run has lasted longer than any flight, and how long."""
    raised_levels: Mapping[int, str]
    """By row, the level that an open run has brought the part to."""

    def parts_of(self, evidence: Mapping[str, str]) -> InRows:
        """The parts that are or have been in these engines."""
        for row, life in enumerate(self.lives if evidence else ()):
            yield from ((row, evidence[stay.engine]) for stay in life.stays if stay.engine in evidence)


def without(period: Period, others: Iterable[Period]) -> list[Period]:
    """What is left of the period, in time order."""
    (first_s, end_s), left = period, []
    for other_first_s, other_end_s in sorted(others):
        left.append((first_s, min(other_first_s, end_s)))
        first_s = max(first_s, other_end_s)
    return [(first, end) for first, end in [*left, (first_s, end_s)] if first < end]


def as_date(epoch_s: int) -> str:
    return as_text(int(epoch_s))[:10]
