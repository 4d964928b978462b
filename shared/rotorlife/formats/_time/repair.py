"""Gives each row of one recorder its time, where the clock is coarse or goes bad for a while.

Rows come at a steady rate, so a reading less its row number times the period stays level while the clock is sound.
"""

import numpy as np

from rotorlife.arrays import Floats
from rotorlife.formats._source import Mask
from rotorlife.formats._time.leaps import n2_across, runs_through
from rotorlife.formats._time.pace import MAX_DRIFT_MS, Pace, blank_runs, is_unmistakably_coarse, pace_of, spread, ticks
from rotorlife.formats._time.stamps import CORRUPT_FROM_MS, DAY_MS, HOUR_MS

_MIN_SOUND_ROWS = 10
_FROZEN_MS = 5000
_STRETCHES_SEARCHED = 2000


class ClockFaultError(Exception):
    """The time of a row cannot be told. `row` counts from 0, and `cause` reads on from the time as written."""

    def __init__(self, row: int | np.integer, cause: str) -> None:
        super().__init__(cause)
        self.row, self.cause = int(row), cause


def repair_clock(
    readings_ms: Floats, n2_pct: Floats, *, wraps_daily: bool = False, in_any_order: bool = False
) -> tuple[Floats, Mask]:
    """The time of each row, and whether it was rebuilt.

    With `in_any_order`, as in the samples format, a reading that is a real time is believed and a repeated one is
    a duplicate, unless the rows are unmistakably those of a regular coarse clock.
    """
    known = ~np.isnan(readings_ms)
    steps = np.diff(readings_ms[known])
    forward, backward = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    if backward > 4 * forward + 1:
        try:
            times, rebuilt = repair_clock(
                readings_ms[::-1], n2_pct[::-1], wraps_daily=wraps_daily, in_any_order=in_any_order
            )
        except ClockFaultError as fault:
            raise ClockFaultError(len(known) - 1 - fault.row, fault.cause) from None
        return times[::-1], rebuilt[::-1]

    times = readings_ms.copy()
    is_ordered = forward > 0 and backward <= forward / 4 + 1
    pace = pace_of(times[known]) if is_ordered else None
    if pace and in_any_order and pace.rows_per_tick > 1 and not is_unmistakably_coarse(times, n2_pct, pace):
        pace = None
    if pace is None or np.count_nonzero(known) < max(_MIN_SOUND_ROWS, len(known) / 2):
        _refuse_unknown(known, "there are too few sound readings in order around it to rebuild it")
        if wraps_daily and pace is None and np.ptp(times) > 12 * HOUR_MS:
            raise ClockFaultError(0, "has no date and the rows are out of order; sort them, or add the date")
        times = _unwrapped(times) if wraps_daily else times
        _refuse_crowded(times, n2_pct, in_any_order)
        return times, np.zeros(len(times), bool)

    if not in_any_order:
        _blank_frozen(times, pace)
        if backward:
            _blank_strays(times, pace, wraps_daily)
        _blank_far_ends(times, n2_pct)
    if wraps_daily:
        times = _unwrapped(times)
    believed = times.copy()
    if pace.rows_per_tick > 1:
        spread(times, pace)
    _fill(times, n2_pct, pace, may_push=known)
    if not in_any_order:
        _undo_steps_back(times, n2_pct, pace)
        _refuse_crowded(times, n2_pct, in_any_order)
    return times, ~(np.floor(times / 1000) == np.floor(believed / 1000))


def _refuse_unknown(known: Mask, why: str) -> None:
    if not known.all():
        raise ClockFaultError(known.argmin(), f"is missing or impossible, and {why}; correct or remove the row")


def _refuse_crowded(times: Floats, n2_pct: Floats, in_any_order: bool) -> None:
    """Many values to one reading are a clock that is too coarse or has stopped, not conflicts."""
    readings = np.unique(times)
    is_fine = np.diff(readings).min(initial=DAY_MS) <= 1000
    if len(times) < (20 if is_fine else 5 if in_any_order else 2) * len(readings):
        return
    values = len(np.unique(times + 1j * np.nan_to_num(n2_pct)))
    if len(times) >= _MIN_SOUND_ROWS and values > 2 * len(readings):
        raise ClockFaultError(0, "is one of too few readings to give each row its own; export times to the second")


def _blank_frozen(times: Floats, pace: Pace) -> None:
    starts, sizes = ticks(times)
    frozen = (sizes - pace.rows_per_tick) * pace.period_ms >= max(_FROZEN_MS, pace.tick_ms / 2)
    for start, size in zip(starts[frozen], sizes[frozen], strict=True):
        times[start + pace.rows_per_tick : start + size] = np.nan


def _blank_strays(times: Floats, pace: Pace, wraps_daily: bool) -> None:
    """Blank the readings between the clock's leaving its course and its coming back."""
    rows = np.flatnonzero(~np.isnan(times))
    levels = times[rows] - rows * pace.period_ms
    breaks = np.flatnonzero(np.abs(np.diff(levels)) > pace.slack_ms) + 1
    firsts, lasts = np.append(0, breaks), np.append(breaks, len(rows)) - 1
    is_stray = np.zeros(len(firsts), bool)
    # Long stretches go first, so that a wrong value which recurs is not taken for the course.
    for stretch in np.argsort(firsts - lasts, kind="stable"):
        later = np.arange(stretch + 1, min(stretch + _STRETCHES_SEARCHED, len(firsts)))
        earlier = np.arange(stretch - 1, max(stretch - _STRETCHES_SEARCHED, -1), -1)
        for others, own_ends, other_ends in ((later, lasts, firsts), (earlier, firsts, lasts)):
            misfits = levels[other_ends[others]] - levels[own_ends[stretch]]
            if wraps_daily:
                misfits = (misfits + DAY_MS / 2) % DAY_MS - DAY_MS / 2
            fitting = others[(np.abs(misfits) <= pace.slack_ms) & ~is_stray[others]]
            if is_stray[stretch] or not len(fitting):
                continue
            early, late = sorted((stretch, fitting[0]))
            before, after = rows[lasts[early]], rows[firsts[late]]
            if late > early + 1 and not _is_only_shuffled(times[before : after + 1], pace):
                times[before + 1 : after] = np.nan
                is_stray[early + 1 : late] = True


def _is_only_shuffled(times: Floats, pace: Pace) -> bool:
    """Whether the readings all lie between the outer two, as with rows out of order or gaps, and none is overused."""
    inner = times[1:-1][~np.isnan(times[1:-1])]
    is_inside = np.all((inner >= times[0]) & (inner <= times[-1]))
    return bool(is_inside and len(inner) <= 1.1 * (len(np.unique(inner)) * pace.rows_per_tick))


def _blank_far_ends(times: Floats, n2_pct: Floats) -> None:
    """Blank a start or end that is over a year from the rest while the engine runs on: the corrupt or shorter side."""
    rows = np.flatnonzero(~np.isnan(times))
    leaps = np.flatnonzero(np.abs(np.diff(times[rows])) > 366 * DAY_MS) + 1
    for leap in (*leaps[:1], *leaps[-1:]):
        sides = rows[:leap], rows[leap:]
        side = min(sides, key=lambda side: (not times[side].min() >= CORRUPT_FROM_MS, len(side)))
        if runs_through(n2_pct, rows[leap]) and not np.ptp(times[side]) > DAY_MS:
            times[side] = np.nan


def _unwrapped(times: Floats) -> Floats:
    """Times of day, run on past midnight: a step back of more than an hour is the next day."""
    rows = np.flatnonzero(~np.isnan(times))
    steps = np.diff(times[rows], prepend=times[rows[0]])
    times = times.copy()
    times[rows] += DAY_MS * np.cumsum((steps < -HOUR_MS - 60_000).astype(int) - (steps > DAY_MS - 60_000))
    return times


def _fill(times: Floats, n2_pct: Floats, pace: Pace, may_push: Mask) -> None:
    """Count on through each run of blank readings from the side that it belongs to."""
    for start, end in blank_runs(times):
        counted_ms = np.arange(1, end - start + 1) * pace.period_ms
        if start == 0:
            times[:end] = times[end] - counted_ms[::-1]
            continue
        times[start:end] = times[start - 1] + counted_ms
        if end == len(times):
            continue
        spare_ms = times[end] - times[end - 1] - pace.period_ms
        if spare_ms > pace.slack_ms:
            step_in, step_out = (abs(np.subtract(*n2_across(n2_pct, row))) for row in (start, end))
            if step_out < step_in:
                times[start:end] += spare_ms
        elif spare_ms < -pace.period_ms / 2:
            room_ms = times[end] - times[start - 1]
            if room_ms > max(counted_ms[-1] / 2, counted_ms[-1] - MAX_DRIFT_MS) + pace.period_ms / 2:
                times[start:end] = np.linspace(times[start - 1], times[end], end - start + 2)[1:-1]
            elif may_push[start:end].all() and room_ms >= 0:
                _push(times, end, -spare_ms)
            else:
                _refuse_unknown(np.arange(len(times)) != start, "the rows around it leave no room for it")


def _push(times: Floats, row: int, by_ms: float) -> None:
    """Move rows later, up to the first gap that is long enough to take up the shift."""
    gaps = np.flatnonzero(np.diff(times[row:]) > by_ms)
    times[row : row + 1 + gaps[0] if len(gaps) else None] += by_ms


def _undo_steps_back(times: Floats, n2_pct: Floats, pace: Pace) -> None:
    """A clock that is set back would lay two parts of a recording over each other."""
    for row in (np.flatnonzero(np.diff(times) < -pace.slack_ms) + 1).tolist():
        back_ms = times[row - 1] - times[row] + pace.period_ms
        if back_ms <= pace.slack_ms:
            continue
        # A date that does not turn at midnight.
        if abs(back_ms - DAY_MS) <= pace.slack_ms and times[row] % DAY_MS <= pace.slack_ms:
            _push(times, row, DAY_MS)
            continue
        later = slice(row, row + min(int(back_ms / pace.period_ms), 100_000))
        earlier = slice(max(row - 200_000, 0), row)
        _, old, new = np.intersect1d(times[earlier] // 1000, times[later] // 1000, return_indices=True)
        differing = np.count_nonzero(np.abs(n2_pct[earlier][old] - n2_pct[later][new]) > 0)
        if differing <= len(old) / 20:
            continue
        if runs_through(n2_pct, row):
            _push(times, row, back_ms)
        elif len(old) > 60:
            raise ClockFaultError(
                row,
                "goes back over rows already read, with other values; if a new recording or another engine "
                "starts here, split the file or add an engine column",
            )
