"""Checks for time without data, in which an engine may have flown at no cost."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from rotorlife.arrays import Floats
from rotorlife.durations import DAY_S
from rotorlife.fleet import EVER_S
from rotorlife.forecast._doubts._evidence import EngineGroup, InStays, PartStay, Period, as_date, without
from rotorlife.forecast._ledger import Booking
from rotorlife.forecast._runs import YEAR_S, Mask, Runs, sums

# An engine's long pause is the one that a tenth of its pauses exceed: the weekend of an airliner, or three weeks of a
# business jet. A silence is this many times as long, and longer than a fortnight's check.
_LONG_PAUSE_SHARE, _TIMES_LONG_PAUSE, _SHORTEST_SILENCE_S = 0.1, 6, 15 * DAY_S
# Fewer pauses show no rhythm. Until then an engine may be one that flies once a month.
_FEWEST_PAUSES, _SILENCE_WITHOUT_RHYTHM_S = 4, 45 * DAY_S
# One that has flown this often in those few days is no such engine.
_FLIGHTS_OF_A_BUSY_ENGINE = 10
# Balances are often struck on the first of the month in which the recordings begin.
_SILENCE_AFTER_BALANCE_S = 31 * DAY_S
# If the fleet file has no mountings, an engine that was last heard longer ago than this is an old recording.
_IN_SERVICE_FOR_S = YEAR_S


class _Pause(NamedTuple):
    first_s: int
    end_s: int
    longest_s: float
    """That it may last without being a silence."""


def silent_now(group: EngineGroup) -> InStays:
    for part, (first_s, end_s) in group.once(_silences):
        if end_s == group.now_s:
            yield part, "no data at all" if first_s == EVER_S else f"since {as_date(first_s)}"


def silent_before(group: EngineGroup) -> InStays:
    for part, (first_s, end_s) in group.once(_silences):
        if first_s > EVER_S and end_s < group.now_s:
            yield part, f"{as_date(first_s)} to {as_date(end_s)}"


def _silences(group: EngineGroup) -> list[tuple[PartStay, Period]]:
    """For each part: the spells without data that are too long for its engine, less the time that is accounted for."""
    found = []
    for engine, pauses in _long_pauses(group).items():
        accounted, log = group.accounted_for(engine), group.fleet.records_of(group.runs.serials[engine]).cycle_counts
        before_log = [(EVER_S, count.time_s) for count in log[:1]]
        for part, booking in group.stays_in(engine):
            # A part that has always been in the engine pays for all the cycles of its log, from new.
            is_original = booking.stay.first_s == EVER_S and booking.opening_s is None
            for pause in pauses:
                if pause.first_s > EVER_S or pause.end_s == group.now_s or _is_dated(booking):
                    fitted = max(pause.first_s, booking.stay.first_s), min(pause.end_s, booking.stay.end_s)
                    left = without(fitted, accounted + before_log * is_original)
                    found += [((part, booking.stay), it) for it in left if it[1] - it[0] > pause.longest_s]
    return found


def _long_pauses(group: EngineGroup) -> dict[int, list[_Pause]]:
    """By engine: between its runs, before the first, and after the last if more are expected."""
    runs, fleet, (longest_s, has_rhythm) = group.runs, group.fleet, _longest_pauses_s(group.runs)
    pauses: dict[int, list[_Pause]] = defaultdict(list)
    for run in np.flatnonzero(np.diff(runs.when_s) > _SHORTEST_SILENCE_S).tolist():
        engine = int(runs.engine[run])
        if run + 1 < runs.past_end[engine]:
            pauses[engine].append(_Pause(int(runs.when_s[run]), int(runs.when_s[run + 1]), longest_s[engine]))

    has_run, when_s = runs.past_end > runs.bounds[:-1], np.append(runs.when_s, 0)
    for engine in np.flatnonzero(has_run).tolist() if group.bookings else ():
        if any(_is_dated(booking) for _, booking in group.stays_in(engine)):
            first_s = int(when_s[runs.bounds[engine]])
            pauses[engine].insert(0, _Pause(EVER_S, first_s, max(longest_s[engine], _SILENCE_AFTER_BALANCE_S)))

    last_s = np.where(has_run, when_s[runs.past_end - 1], EVER_S)
    longest_s = np.maximum(longest_s, 3600 * fleet.alerts.silent_hours)  # Recordings may take that long to arrive.
    is_in_service = has_rhythm & (last_s > group.now_s - _IN_SERVICE_FOR_S)
    for engine in np.flatnonzero(group.now_s - last_s > longest_s).tolist():
        if fleet.records_of(runs.serials[engine]).mountings if fleet.mountings else is_in_service[engine]:
            pauses[engine].append(_Pause(int(last_s[engine]), group.now_s, longest_s[engine]))
    return pauses


def _is_dated(booking: Booking) -> bool:
    """Whether the part's count begins at a known time. A balance without one reaches up to the first recording."""
    return booking.stay.first_s > EVER_S and booking.opening_s != EVER_S


def _longest_pauses_s(runs: Runs) -> tuple[Floats, Mask]:
    """By engine: the longest pause that is no silence, and whether its own rhythm has set that."""
    days = np.diff(runs.when_s // DAY_S)
    between = np.flatnonzero(days > 0)
    between = between[(runs.engine[between] == runs.engine[between + 1]) & runs.is_past[between + 1]]
    pauses = np.bincount(runs.engine[between], minlength=len(runs.serials))
    # Most pauses are one night, and need no sorting.
    longer = between[days[between] > 1]
    longer = longer[np.lexsort((-days[longer], runs.engine[longer]))]
    bounds = runs.engine[longer].searchsorted(np.arange(len(runs.serials) + 1))
    place = bounds[:-1] + np.ceil(_LONG_PAUSE_SHARE * pauses).astype(np.int64)
    long_pause_days = np.append(days[longer], 1)[np.where(place < bounds[1:], place, -1)]
    has_rhythm = pauses >= _FEWEST_PAUSES
    is_busy = sums(runs.is_flight, runs.bounds[:-1], runs.past_end) >= _FLIGHTS_OF_A_BUSY_ENGINE
    least_s = np.where(has_rhythm | is_busy, _SHORTEST_SILENCE_S, _SILENCE_WITHOUT_RHYTHM_S)
    return np.maximum(_TIMES_LONG_PAUSE * DAY_S * long_pause_days, least_s), has_rhythm
