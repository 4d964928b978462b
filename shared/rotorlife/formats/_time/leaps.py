"""Clocks that leap and stay there: summer time, a stale clock that gets its GPS fix, a GPS week rollover.

A leap is only undone where a pause in recording could not look the same. A clock that comes back is left to `repair`.
"""

import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rotorlife.arrays import Floats, Integers
from rotorlife.formats._source import Mask
from rotorlife.formats._time.numbers import GPS_ERA_MS
from rotorlife.formats._time.stamps import DAY_MS, HOUR_MS
from rotorlife.formats._time.zones import clocks_change_on

SMALLEST_LEAP_MS = 120_000
TURNING_PCT = 5
_RUNNING_PCT = 40
_IDLE_BELOW_PCT = 75
_MAX_N2_STEP_PCT = 3
_LONGEST_WAIT_FOR_FIX_MS = 15 * 60_000
# A shorter leap forward may be a dropout in one flight.
_LONGEST_DROPOUT_MS = 2 * HOUR_MS
_LONGEST_PAUSE_AT_ROLLOVER_MS = 180 * DAY_MS
_MAX_LEAPS = 2000
_SUMMER_LEAPS_MS = (HOUR_MS, HOUR_MS / 2)
# Everywhere the clocks change on the hour, between midnight and this.
_LATEST_CHANGE_MS = 4 * HOUR_MS


@dataclass(frozen=True)
class ClockTraits:
    wraps_daily: bool
    # What to add to a reading for the time that the clock showed. None if it does not follow summer time.
    local_offset_ms: float | None
    # The samples format promises true times, so it takes more to doubt them.
    is_trusted: bool


def n2_across(n2_pct: Floats, row: int) -> tuple[float, float]:
    """The last speed before a row and the first from it on, if there are any nearby."""
    before, after = n2_pct[max(row - 300, 0) : row][::-1], n2_pct[row : row + 300]
    last, first = (float(side[np.isnan(side).argmin()]) if len(side) else np.nan for side in (before, after))
    return last, first


def runs_through(n2_pct: Floats, row: int) -> bool:
    before, after = n2_across(n2_pct, row)
    return before > _RUNNING_PCT and abs(after - before) < _MAX_N2_STEP_PCT


def undo_rollover(times: Floats, earlier_ms: float | None) -> Floats | None:
    """The times with those that are 1,024 weeks from the rest moved to them, or None if there are none.

    `earlier_ms` is a true time from the rows before these.
    """
    known = np.append(times, np.nan if earlier_ms is None else earlier_ms)
    if not np.fmax.reduce(known) - np.fmin.reduce(known) > GPS_ERA_MS / 2:
        return None
    past = known[known < time.time() * 1000 + DAY_MS]
    if not len(past):
        return None
    true = past[past > past.max() - GPS_ERA_MS / 4]
    first_ms, last_ms = true.min() - _LONGEST_PAUSE_AT_ROLLOVER_MS, true.max() + _LONGEST_PAUSE_AT_ROLLOVER_MS
    for shift_ms in (GPS_ERA_MS, -GPS_ERA_MS):
        wrong = np.abs(times + shift_ms - past.max()) < GPS_ERA_MS / 4
        moved = times[wrong] + shift_ms
        # Times in the years between would make it a long history.
        between = np.abs(times + shift_ms / 2 - past.max()) < GPS_ERA_MS / 4
        if len(moved) and moved.max() > first_ms and moved.min() < last_ms and np.mean(between) < 0.01:
            return np.where(wrong, times + shift_ms, times)
    return None


def undo_leaps(times: Floats, n2_pct: Floats, traits: ClockTraits) -> Iterator[str]:
    """Close the leaps in one recorder's readings, in place, and say what was done."""
    rows = np.flatnonzero(~np.isnan(times))
    steps_ms = np.diff(times[rows])
    forward = steps_ms[steps_ms > 0]
    if len(forward) < 3 or np.count_nonzero(steps_ms < 0) > len(forward) / 20 + 1:
        return
    tick_ms = float(np.median(forward))
    leaps_ms = steps_ms - tick_ms * np.maximum(1, np.diff(rows) * len(forward) / len(steps_ms))
    # What a leap amounts to, since a time of day falls back by a day each midnight.
    sizes_ms = (leaps_ms + DAY_MS / 2) % DAY_MS - DAY_MS / 2 if traits.wraps_daily else leaps_ms
    at = np.flatnonzero(np.abs(sizes_ms) > SMALLEST_LEAP_MS)
    if len(at) > _MAX_LEAPS or tick_ms > 60_000:
        return
    recording = _Recording(times, n2_pct, rows, at + 1, traits, slack_ms=tick_ms + 1000)
    for index in at[_lasting(sizes_ms[at], recording.slack_ms)]:
        if done := recording.undo(index + 1, float(leaps_ms[index]), float(sizes_ms[index])):
            yield done


def _lasting(sizes_ms: Floats, slack_ms: float) -> Mask:
    """Which leaps are no part of an excursion that returns to where it began."""
    levels_ms = np.append(0, np.cumsum(sizes_ms))
    lasting = np.ones(len(sizes_ms), bool)
    for first, level_ms in enumerate(levels_ms[:-1]):
        returns = np.flatnonzero(np.abs(levels_ms[first + 1 :] - level_ms) <= 2 * slack_ms)
        lasting[first : first + returns[0] + 1 if len(returns) else first] = False
    return lasting


@dataclass(frozen=True)
class _Recording:
    """`rows` are those with a reading. A leap is known by the index into them of the reading after it."""

    times: Floats
    n2_pct: Floats
    rows: Integers
    leaps: Integers
    traits: ClockTraits
    slack_ms: float

    def undo(self, leap: int, leap_ms: float, size_ms: float) -> str | None:
        head, tail = self._one_sitting(leap)
        if summer_ms := self._summer_change_ms(leap, size_ms):
            self.times[tail] -= summer_ms
            return "the clock changes for summer time during the recording, which keeps the time that it began with"
        if size_ms < 0 and self._is_in_place(head, tail):
            return None
        days_ms = self._whole(size_ms, DAY_MS)
        if self._is_stale(leap, size_ms, days_ms):
            has_run = np.ptp(self.times[self.rows[:leap]]) > 0
            self.times[self.rows[:leap]] += (days_ms or round(leap_ms, -3)) if has_run else np.nan
            return "the clock was set soon after the start, as at a GPS fix, so the rows before that were moved to it"
        if self.traits.is_trusted or not runs_through(self.n2_pct, self.rows[leap]):
            return None
        if days_ms and not self._is_at_midnight(leap) and abs(days_ms) <= 366 * DAY_MS:
            side, sign = (head, 1) if len(head) < len(tail) else (tail, -1)
            self.times[side] += sign * days_ms
            return "the date leaps by whole days while the engine runs on; the date of the longer part was kept"
        hours_ms = self._whole(size_ms, HOUR_MS / 2) if abs(size_ms) <= 14 * HOUR_MS else 0
        if hours_ms < 0 or (hours_ms == HOUR_MS and self._is_on_a_day_of_change(leap)):
            self.times[tail] -= hours_ms
            return "the clock is set to another hour in flight; the recording keeps the time that it began with"
        if hours_ms:
            return f"a gap of just {hours_ms / HOUR_MS:g} h in flight was kept; if the clock was set, correct the times"
        return None

    def _one_sitting(self, leap: int) -> tuple[Integers, Integers]:
        """The rows before and after a leap, as far as the nearest leaps that are real pauses."""
        place = int(np.searchsorted(self.leaps, leap))
        pauses = (
            next((other for other in others if self._is_pause(other)), default)
            for others, default in ((self.leaps[:place][::-1], 0), (self.leaps[place + 1 :], len(self.rows)))
        )
        first, end = pauses
        return self.rows[first:leap], self.rows[leap:end]

    def _is_pause(self, leap: int) -> bool:
        step_ms = self.times[self.rows[leap]] - self.times[self.rows[leap - 1]]
        return not 0 < step_ms < _LONGEST_DROPOUT_MS or not runs_through(self.n2_pct, self.rows[leap])

    def _whole(self, size_ms: float, unit_ms: float) -> float:
        """The leap if it is a whole number of these units, else 0."""
        whole_ms = round(size_ms / unit_ms) * unit_ms
        return whole_ms if abs(size_ms - whole_ms) <= self.slack_ms else 0

    def _is_at_midnight(self, leap: int) -> bool:
        return bool(self.times[self.rows[leap]] % DAY_MS <= self.slack_ms)

    def _is_on_a_day_of_change(self, leap: int) -> bool:
        """Whether a local clock may have been put to summer time late. On other days a leap may be a dropout."""
        offset_ms = self.traits.local_offset_ms
        return offset_ms is not None and clocks_change_on(self.times[self.rows[leap]] + offset_ms)

    def _summer_change_ms(self, leap: int, size_ms: float) -> float:
        change_ms = self._whole(size_ms, HOUR_MS / 2)
        if self.traits.local_offset_ms is None or abs(change_ms) not in _SUMMER_LEAPS_MS:
            return 0
        before_ms = (self.times[self.rows[leap - 1]] + self.traits.local_offset_ms + self.slack_ms) % DAY_MS
        is_on_a_night_hour = before_ms % HOUR_MS <= self.slack_ms and before_ms < _LATEST_CHANGE_MS + HOUR_MS
        before_pct, after_pct = n2_across(self.n2_pct, self.rows[leap])
        return change_ms if is_on_a_night_hour and min(before_pct, after_pct) > TURNING_PCT else 0

    def _is_in_place(self, head: Integers, tail: Integers) -> bool:
        """Whether rows that step back are a piece that was merely put out of order, or a copy."""
        times, n2_pct = self.times, self.n2_pct
        _, old, new = np.intersect1d(times[head], times[tail], return_indices=True)
        if len(old):
            return bool(np.count_nonzero(np.abs(n2_pct[head[old]] - n2_pct[tail[new]]) > 0) <= len(old) / 20)
        others = np.delete(times, tail)
        return any(np.any(np.abs(others - times[end]) <= self.slack_ms) for end in (tail[0], tail[-1]))

    def _is_stale(self, leap: int, size_ms: float, days_ms: float) -> bool:
        """Whether the rows before a leap are the first minutes of a recorder whose clock was not yet set."""
        head = self.rows[:leap]
        span_ms = np.ptp(self.times[head])
        later_ms = self.times[self.rows[self.leaps[self.leaps > leap]]] - self.times[head[-1]]
        if np.any((later_ms > 0) & (later_ms < min(abs(size_ms) / 2, _LONGEST_DROPOUT_MS))):
            # The clock comes back to these rows' time, so they were right.
            return False
        is_too_late = self.times[self.rows[leap]] > time.time() * 1000 + DAY_MS
        if span_ms > _LONGEST_WAIT_FOR_FIX_MS or is_too_late:
            return False
        if self.traits.is_trusted and not days_ms and abs(size_ms) < DAY_MS:
            return False
        if days_ms == -DAY_MS and self._is_at_midnight(leap):
            return False
        before_pct, after_pct = n2_across(self.n2_pct, self.rows[leap])
        is_set_back = size_ms < -span_ms and leap < len(self.rows) / 2
        # No engine lingers half-way through its start.
        is_starting = size_ms > 0 and TURNING_PCT < before_pct < after_pct < _RUNNING_PCT
        if not (size_ms > _LONGEST_DROPOUT_MS or is_set_back or is_starting):
            return False
        speeds = self.n2_pct[: head[-1] + 1]
        speeds = speeds[~np.isnan(speeds)]
        if not np.any(speeds > TURNING_PCT):
            return not self.traits.is_trusted
        runs_on = before_pct > TURNING_PCT and abs(after_pct - before_pct) < 2 * _MAX_N2_STEP_PCT
        # Once at power, rows that are cut off may be a flight of their own, which meets the next at the same speed.
        is_no_pause = days_ms or is_set_back or size_ms > 366 * DAY_MS
        is_from_power_on = days_ms or (speeds[0] < _IDLE_BELOW_PCT and not speeds.max() > _IDLE_BELOW_PCT > before_pct)
        return bool(runs_on and is_from_power_on and (is_no_pause or speeds.max() < _IDLE_BELOW_PCT))
