"""Checks of an engine's runs and of its log."""

from itertools import pairwise

import numpy as np

from rotorlife.flags import Flag
from rotorlife.fleet import EVER_S, OPEN_END_S, Fleet
from rotorlife.forecast._doubts._evidence import EngineGroup, InStays, Period, as_date
from rotorlife.forecast._ledger import Booking, booked_in, parts_in
from rotorlife.forecast._runs import ROLLOVER_S, YEAR_S, Mask, Runs, ratio, sums

# A ground run is like a flight if it went above idle and lasted this share of the engine's mean flight, or this long
# if it has none. One is troubleshooting; three among ten runs in a row are a pattern.
_FLIGHT_SHARE, _SHORTEST_FLIGHT_S = 0.6, 300
_PATTERN_RUNS, _AMONG_RUNS = 3, 10
_YEARS_S = 2 * YEAR_S


def is_over_limit(runs: Runs) -> Mask:
    return np.asarray((runs.column("n2_over_limit_s") > 0) | (runs.column("egt_over_limit_s") > 0))


def is_uninspected(runs: Runs, is_found: Mask, fleet: Fleet) -> Mask:
    """Those of these runs that no inspection of their engine has followed."""
    is_open = is_found.copy()
    for engine in np.unique(runs.engine[is_found]).tolist():
        last_s = max((it.time_s for it in fleet.records_of(runs.serials[engine]).inspections), default=EVER_S)
        is_open[runs.bounds[engine] : runs.first_from(engine, last_s)] = False
    return is_open


def over_limit(group: EngineGroup) -> InStays:
    return group.parts_that_flew(is_uninspected(group.runs, is_over_limit(group.runs), group.fleet), _while_fitted)


def maybe_over_limit(group: EngineGroup) -> InStays:
    is_found = _has(group.runs, Flag.N2_POSSIBLE_EXCEEDANCE | Flag.EGT_POSSIBLE_EXCEEDANCE)
    return group.parts_that_flew(is_uninspected(group.runs, is_found, group.fleet), _while_fitted)


def conflicting(group: EngineGroup) -> InStays:
    return group.parts_that_flew(group.outside(_has(group.runs, Flag.CONFLICT), group.confirmed))


def flown_on_no_wing(group: EngineGroup) -> InStays:
    """Ground runs are left out: an engine in the shop has them."""
    if group.fleet.mountings:
        is_found = group.runs.is_flight & group.runs.is_past
        yield from group.parts_that_flew(group.outside(is_found, lambda it: group.mounted(it) + group.confirmed(it)))


def ground_runs_like_flights(group: EngineGroup) -> InStays:
    runs = group.runs
    if runs.is_flight.all():
        return
    first, end = runs.bounds[:-1], runs.bounds[1:]
    flight_s = ratio(sums(runs.duration_s * runs.is_flight, first, end), sums(runs.is_flight, first, end))
    is_long = runs.duration_s >= np.nan_to_num(_FLIGHT_SHARE * flight_s, nan=_SHORTEST_FLIGHT_S)[runs.engine]
    is_like = ~runs.is_flight & is_long & (runs.column("n2_max_pct") > runs.profile.runs.idle_max_pct)
    like = np.flatnonzero(group.outside(is_like, lambda it: group.accounted_for(it) + group.confirmed(it)))
    firsts, lasts = like[: 1 - _PATTERN_RUNS], like[_PATTERN_RUNS - 1 :]
    patterns = np.flatnonzero((lasts - firsts < _AMONG_RUNS) & (runs.engine[firsts] == runs.engine[lasts]))
    is_found = np.zeros(len(is_like), bool)
    is_found[like[patterns[:, None] + np.arange(_PATTERN_RUNS)]] = True
    yield from group.parts_that_flew(is_found)


def with_a_suspect_probe(group: EngineGroup) -> InStays:
    """The parts whose creep follows EGT, and that flew while the probe read low. A change of the probe settles it."""
    runs = group.runs
    locations = runs.profile.locations() if runs.egt_factors is not None else ()
    hot_parts = {part for part, _, location in locations if location.needs_egt("creep")}
    for engine, serial in enumerate(runs.serials if hot_parts else ()):
        if (condition := group.condition.engines.get(serial)) is None:
            continue
        changed_s = max((it.time_s for it in group.fleet.records_of(serial).probe_changes), default=EVER_S)
        for finding in condition.changes.findings:
            if finding.kind == "probe_suspect" and finding.size_c < 0 and condition.time_s(finding) >= changed_s:
                last_s = condition.series.start_s[np.flatnonzero(condition.changes.shortfall_c)[-1]]
                evidence = f"by {-finding.size_c:.0f} °C from {as_date(condition.time_s(finding))}"
                for part, booking in group.stays_in(engine):
                    stay = booking.stay
                    if part in hot_parts and stay.first_s <= last_s and condition.time_s(finding) < stay.end_s:
                        yield (part, stay), evidence


def flown_between_installations(group: EngineGroup) -> InStays:
    """Either part may have flown them, unless the balance of the later one was struck afterwards."""
    runs = group.runs
    for engine, serial in enumerate(runs.serials if group.fleet.installations else ()):
        for part in parts_in(group.bookings, runs, [serial]):
            for earlier, later in pairwise(booked_in(group.bookings, serial, part)):
                period = earlier.stay.end_s, later.fitted_s
                flights = runs.is_flight[slice(*runs.first_from(engine, period))].sum()
                for booking in (earlier, later) if flights else ():
                    if booking.opening_s is None or booking.opening_s < later.fitted_s:
                        yield (part, booking.stay), f"{as_date(period[0])} to {as_date(period[1])}"


def in_the_future(group: EngineGroup) -> InStays:
    return group.parts_that_flew(~group.runs.is_past)


def rolled_over(group: EngineGroup) -> InStays:
    if group.runs.is_rolled_over is not None:
        yield from group.parts_that_flew(group.outside(group.runs.is_rolled_over, group.confirmed))


def moved_when_read(group: EngineGroup) -> InStays:
    return group.parts_that_flew(group.outside(_has(group.runs, Flag.CLOCK_ROLLED_OVER), group.confirmed))


def years_early(group: EngineGroup) -> InStays:
    """Such a run may really belong to any part that the engine has had."""
    runs, is_early = group.runs, np.zeros(len(group.runs.engine), bool)
    before_leaps = np.flatnonzero(np.diff(runs.when_s) > _YEARS_S)
    is_own = (runs.engine[before_leaps] == runs.engine[before_leaps + 1]) & runs.is_past[before_leaps + 1]
    # Where all of an engine's runs have rolled over, only a balance can show it.
    lasts = runs.past_end[runs.past_end > runs.bounds[:-1]] - 1
    lasts = lasts[runs.when_s[lasts] + ROLLOVER_S < group.now_s]
    stray = [it for it in lasts if _follows_balance(group, runs.engine[it], runs.when_s[it] + ROLLOVER_S)]
    for run in [*before_leaps[is_own], *stray]:
        if not _is_vouched_for(group, runs.engine[run], runs.when_s[run]):
            is_early[runs.bounds[runs.engine[run]] : run + 1] = True
    return group.parts_that_flew(group.outside(is_early, group.confirmed), lambda _: (EVER_S, OPEN_END_S))


def impossible_counts(group: EngineGroup) -> InStays:
    for engine, periods in group.shortfalls.items():
        for first_s, end_s in np.column_stack([periods.first_s, periods.end_s])[periods.impossible > 0].tolist():
            cycles = {it.time_s: it.cycles for it in group.fleet.records_of(group.runs.serials[engine]).cycle_counts}
            evidence = " and ".join(f"{cycles[time_s]:,} on {as_date(time_s)}" for time_s in (first_s, end_s))
            for part, booking in group.stays_in(engine):
                if booking.stay.first_s < end_s and first_s < booking.stay.end_s:
                    yield (part, booking.stay), evidence


def _has(runs: Runs, flags: Flag) -> Mask:
    return np.asarray(runs.column("flags") & flags.value != 0)


def _while_fitted(booking: Booking) -> Period:
    """An opening balance answers for the life that a run took, but not for an inspection."""
    return booking.fitted_s, booking.stay.end_s


def _balance_times_s(group: EngineGroup, engine: int) -> list[int]:
    return [booking.opening_s for _, booking in group.stays_in(engine) if booking.opening_s is not None]


def _follows_balance(group: EngineGroup, engine: int, time_s: int) -> bool:
    return any(0 < time_s - balance_s < _YEARS_S for balance_s in _balance_times_s(group, engine))


def _is_vouched_for(group: EngineGroup, engine: int, time_s: int) -> bool:
    """Whether a dated record shows that the engine was in use then, or that its use ended then."""
    records = group.fleet.records_of(group.runs.serials[engine])
    times_s = [*_balance_times_s(group, engine), *(count.time_s for count in records.cycle_counts)]
    times_s += [*(lay_up.first_s for lay_up in records.lay_ups), *(mounting.end_s for mounting in records.mountings)]
    return any(abs(time_s - it) < _YEARS_S for it in times_s)
