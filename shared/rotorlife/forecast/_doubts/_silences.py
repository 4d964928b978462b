"""Checks for time without data, in which an engine may have flown at no cost."""

from collections.abc import Iterator

import numpy as np

from rotorlife.arrays import Floats
from rotorlife.fleet import EVER_S
from rotorlife.forecast._doubts._evidence import EngineGroup, InStays, PartStay, Period, as_date, without
from rotorlife.forecast._ledger import Booking
from rotorlife.forecast._runs import DAY_S, YEAR_S, Mask, Runs

# An engine's long pause is the one that a tenth of its pauses exceed: the weekend of an airliner, or three weeks of a
# business jet. A silence is this many times as long, and longer than a fortnight's check.
_LONG_PAUSE_SHARE, _TIMES_LONG_PAUSE, _SHORTEST_SILENCE_S = 0.1, 6, 15 * DAY_S
# Fewer pauses show no rhythm. Until then an engine may be one that flies once a month.
_FEWEST_PAUSES, _SILENCE_WITHOUT_RHYTHM_S = 4, 45 * DAY_S
# Balances are often struck on the first of the month in which the recordings begin.
_SILENCE_AFTER_BALANCE_S = 31 * DAY_S
# If the fleet file has no mountings, an engine that was last heard longer ago than this is an old recording.
_IN_SERVICE_FOR_S = YEAR_S


def silent_now(group: EngineGroup) -> InStays:
    for part, (first_s, end_s) in _silences(group):
        if end_s == group.now_s:
            yield part, "no data at all" if first_s == EVER_S else f"since {as_date(first_s)}"


def silent_before(group: EngineGroup) -> InStays:
    for part, (first_s, end_s) in _silences(group):
        if first_s > EVER_S and end_s < group.now_s:
            yield part, f"{as_date(first_s)} to {as_date(end_s)}"


def _silences(group: EngineGroup) -> Iterator[tuple[PartStay, Period]]:
    runs, (longest_s, has_rhythm) = group.runs, _longest_pauses_s(group.runs)
    after_long = np.flatnonzero(np.diff(runs.when_s) > _SHORTEST_SILENCE_S) + 1
    for engine, serial in enumerate(runs.serials):
        first, end = runs.bounds[engine], runs.past_end[engine]
        first_run_s, last_run_s = runs.when_s[[first, end - 1]].tolist() if end > first else (group.now_s, EVER_S)
        later = after_long[slice(*after_long.searchsorted((first + 1, end)))]
        pauses = list(zip(runs.when_s[later - 1].tolist(), runs.when_s[later].tolist(), strict=True))
        is_in_service = (
            not group.fleet.mountings and has_rhythm[engine] and last_run_s > group.now_s - _IN_SERVICE_FOR_S
        )
        if is_in_service or group.fleet.records_of(serial).mountings:
            pauses.append((last_run_s, group.now_s))
        accounted = group.accounted_for(engine)
        # Recordings may be known to take longer than that to arrive.
        longest_now_s = max(longest_s[engine], 3600 * group.fleet.alerts.silent_hours)
        for part, booking in group.stays_in(engine):
            limits_s = [(it, longest_now_s if it[1] == group.now_s else longest_s[engine]) for it in pauses]
            if end > first and _is_dated(booking):
                limits_s.append(((EVER_S, first_run_s), max(longest_s[engine], _SILENCE_AFTER_BALANCE_S)))
            for (first_s, end_s), limit_s in limits_s:
                fitted = max(first_s, booking.stay.first_s), min(end_s, booking.stay.end_s)
                for period in without(fitted, accounted):
                    if period[1] - period[0] > limit_s:
                        yield (part, booking.stay), period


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
    least_s = np.where(has_rhythm, _SHORTEST_SILENCE_S, _SILENCE_WITHOUT_RHYTHM_S)
    return np.maximum(_TIMES_LONG_PAUSE * DAY_S * long_pause_days, least_s), has_rhythm
