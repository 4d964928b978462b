"""How much each engine is being flown."""

from collections.abc import Mapping, Sequence

import numpy as np

from rotorlife.arrays import Floats
from rotorlife.durations import DAY_S
from rotorlife.fleet import CycleCount
from rotorlife.forecast._columns import Columns
from rotorlife.forecast._fill_ins import Shortfalls
from rotorlife.forecast._runs import YEAR_S, Runs, ratio, sums

# Stands in, for seasons and thresholds, until an engine has shown its own.
TYPICAL_INTERVAL_S = 6 * 3600

# Recent use is that of the last 90 days, or of the last 30 runs if those go further back.
_RECENT_S = 90 * DAY_S
_RECENT_RUNS = 30
# A longer pause is a lay-up or lost data, and says nothing of how the engine is flown now.
_LAY_UP_S = 14 * DAY_S


def usage_of(
    runs: Runs, counts: Mapping[str, Sequence[CycleCount]], short: Mapping[int, Shortfalls], is_recent: bool
) -> Columns:
    """By engine, from its runs up to today. `as_of_s` is up to when its flights are accounted for."""
    first, end = runs.bounds[:-1], runs.past_end
    start_s = np.append(runs.when_s, 0)
    last_s = np.where(end > first, start_s[end - 1], 0)
    if is_recent:
        recent = runs.first_from(np.arange(len(first)), last_s - _RECENT_S)
        first = np.maximum(first, np.minimum(recent, end - _RECENT_RUNS))
    flights, observed_s = sums(runs.is_flight, first, end), last_s - start_s[first]
    # Less than a day says nothing about how much the engine is flown.
    interval_s = np.where((observed_s >= DAY_S) & (flights > 1), ratio(observed_s, flights - 1), np.nan)
    if is_recent:
        pauses_s, last = np.diff(runs.when_s, append=0), np.maximum(end - 1, first)
        is_lay_up = pauses_s > _LAY_UP_S
        flying_s, gaps = (
            observed_s - sums(pauses_s * is_lay_up, first, last),
            flights - 1 - sums(is_lay_up, first, last),
        )
        interval_s = np.where((flying_s >= DAY_S) & (gaps > 0), ratio(flying_s, gaps), interval_s)
    as_of_s = np.where(end > first, last_s, np.nan)
    for engine, serial in enumerate(runs.serials):
        if readings := counts.get(serial):
            is_possible = engine not in short or not short[engine].impossible.any()
            if is_possible and readings[-1].time_s >= last_s[engine] - _RECENT_S:
                interval_s[engine] = np.fmin(interval_s[engine], _logged_interval_s(readings))
            as_of_s[engine] = np.fmax(as_of_s[engine], readings[-1].time_s)
    return {
        "engine": runs.serial_array,
        "runs": np.diff(runs.bounds),
        "last_run_end_s": runs.last_end_s(runs.bounds[:-1], end),
        "hours_per_flight": ratio(sums(runs.duration_s, first, end), flights) / 3600,
        "flight_interval_s": interval_s,
        "as_of_s": as_of_s,
    }


def years_per_flight(flight_interval_s: Floats) -> Floats:
    return np.asarray(np.nan_to_num(flight_interval_s, nan=TYPICAL_INTERVAL_S) / YEAR_S)


def _logged_interval_s(readings: Sequence[CycleCount]) -> float:
    """The recordings alone would put the due date too late by the share of the flights that they miss."""
    last = readings[-1]
    first = next((it for it in reversed(readings) if it.time_s <= last.time_s - _RECENT_S), readings[0])
    observed_s, flights = last.time_s - first.time_s, last.cycles - first.cycles
    return observed_s / flights if observed_s >= DAY_S and flights else np.nan
