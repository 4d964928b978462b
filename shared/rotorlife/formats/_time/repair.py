"""Gives each row of one recorder its time, where the clock is coarse or goes bad for a while.

Rows come at a steady rate, so a reading less its row number times the period stays level while the clock is sound.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from rotorlife.arrays import Floats, Integers
from rotorlife.formats._source import Mask
from rotorlife.formats._time.stamps import DAY_MS, HOUR_MS

_MIN_SOUND_ROWS = 10
_FROZEN_MS = 5000
_RUNNING_PCT = 40
_MAX_N2_STEP_PCT = 3
_MAX_DRIFT_MS = 60_000
_STRETCHES_SEARCHED = 2000
_NOMINAL_PERIODS_MS = np.array([1000 / 2.0**power for power in range(-3, 7)] + [3000, 5000, 1000 / 3, 200, 100, 50])


class ClockFaultError(Exception):
    """The time of a row cannot be told. `row` counts from 0, and `cause` reads on from the time as written."""

    def __init__(self, row: int | np.integer, cause: str) -> None:
        super().__init__(cause)
        self.row, self.cause = int(row), cause


@dataclass(frozen=True)
class _Pace:
    tick_ms: float
    rows_per_tick: int
    period_ms: float

    @property
    def slack_ms(self) -> float:
        return self.tick_ms + 1000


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
    pace = _pace(times[known]) if is_ordered else None
    if pace and in_any_order and pace.rows_per_tick > 1 and not _is_unmistakably_coarse(times, n2_pct, pace):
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
        _spread(times, pace)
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


def _ticks(times: Floats) -> tuple[Integers, Integers]:
    """The first row and the length of each run of equal readings."""
    starts = np.flatnonzero(np.diff(times, prepend=np.nan) != 0)
    return starts, np.diff(starts, append=len(times))


def _blank_runs(times: Floats) -> Integers:
    """The start and end of each run of NaN."""
    return np.flatnonzero(np.diff(np.isnan(times), prepend=False, append=False)).reshape(-1, 2)


def _pace(times: Floats) -> _Pace:
    starts, sizes = _ticks(times)
    steps = np.diff(times[starts])
    whole_sizes = sizes[1:-1] if len(sizes) > 2 else sizes.max(keepdims=True)
    # Weighted by rows, so that a stretch of junk, each reading different, does not outvote a coarse clock.
    rows_per_tick = int(np.quantile(whole_sizes, 0.5, weights=whole_sizes, method="inverted_cdf"))
    is_typical = (steps > 0) & (sizes[:-1] == rows_per_tick)
    tick_ms = float(np.quantile(steps[is_typical if is_typical.any() else steps > 0], 0.5, method="lower"))
    if len(sizes) <= 2 and tick_ms >= 2000:
        # No tick was seen from start to end, so only 1 Hz is known to fit.
        rows_per_tick = round(tick_ms / 1000) if 1 < rows_per_tick <= tick_ms / 1000 else rows_per_tick
        return _Pace(tick_ms, rows_per_tick, tick_ms / rows_per_tick)
    usual = (steps > 0) & (steps <= max(1.5 * tick_ms, 500)) & (sizes[:-1] <= 2 * rows_per_tick)
    usual[0] &= rows_per_tick == 1
    period_ms = steps[usual].sum() / sizes[:-1][usual].sum() if usual.any() else tick_ms / rows_per_tick
    nominal_ms = _NOMINAL_PERIODS_MS[np.abs(_NOMINAL_PERIODS_MS / period_ms - 1).argmin()]
    return _Pace(tick_ms, rows_per_tick, float(nominal_ms if abs(nominal_ms / period_ms - 1) < 0.03 else period_ms))


def _is_unmistakably_coarse(times: Floats, n2_pct: Floats, pace: _Pace) -> bool:
    known = ~np.isnan(times)
    times, n2_pct = times[known], n2_pct[known]
    starts, sizes = _ticks(times)
    # Two rows to a second are as likely two copies of a flight that disagree.
    if len(starts) < 3 or (pace.rows_per_tick < 3 and pace.tick_ms <= 1000):
        return False
    is_regular = np.mean(np.abs(sizes[1:-1] - pace.rows_per_tick) <= pace.rows_per_tick // 5) >= 0.8
    # Copies of a row agree with each other, whereas a signal changes within ticks as it does between them.
    changes, within_tick = np.abs(np.diff(n2_pct)) > 0, np.diff(times) == 0
    if not changes.any():
        return bool(is_regular and pace.tick_ms > 1000 and pace.period_ms <= 1000 and not np.isnan(n2_pct).any())
    return bool(is_regular and changes[within_tick].mean() >= changes[~within_tick].mean() / 4)


def _blank_frozen(times: Floats, pace: _Pace) -> None:
    starts, sizes = _ticks(times)
    frozen = (sizes - pace.rows_per_tick) * pace.period_ms >= max(_FROZEN_MS, pace.tick_ms / 2)
    for start, size in zip(starts[frozen], sizes[frozen], strict=True):
        times[start + pace.rows_per_tick : start + size] = np.nan


def _n2_across(n2_pct: Floats, row: int) -> tuple[float, float]:
    """The last speed before a row and the first from it on, if there are any nearby."""
    before, after = n2_pct[max(row - 300, 0) : row][::-1], n2_pct[row : row + 300]
    last, first = (float(side[np.isnan(side).argmin()]) if len(side) else np.nan for side in (before, after))
    return last, first


def _runs_through(n2_pct: Floats, row: int) -> bool:
    before, after = _n2_across(n2_pct, row)
    return before > _RUNNING_PCT and abs(after - before) < _MAX_N2_STEP_PCT


def _blank_strays(times: Floats, pace: _Pace, wraps_daily: bool) -> None:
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


def _is_only_shuffled(times: Floats, pace: _Pace) -> bool:
    """Whether the readings all lie between the outer two, as with rows out of order or gaps, and none is overused."""
    inner = times[1:-1][~np.isnan(times[1:-1])]
    is_inside = np.all((inner >= times[0]) & (inner <= times[-1]))
    return bool(is_inside and len(inner) <= 1.1 * (len(np.unique(inner)) * pace.rows_per_tick))


def _blank_far_ends(times: Floats, n2_pct: Floats) -> None:
    """Blank a short start or end that is over a year away from the rest while the engine runs on."""
    rows = np.flatnonzero(~np.isnan(times))
    leaps = np.flatnonzero(np.abs(np.diff(times[rows])) > 366 * DAY_MS) + 1
    for leap in (*leaps[:1], *leaps[-1:]):
        side = rows[:leap] if leap < len(rows) / 2 else rows[leap:]
        if _runs_through(n2_pct, rows[leap]) and not np.ptp(times[side]) > DAY_MS:
            times[side] = np.nan


def _unwrapped(times: Floats) -> Floats:
    """Times of day, run on past midnight: a step back of more than an hour is the next day."""
    rows = np.flatnonzero(~np.isnan(times))
    steps = np.diff(times[rows], prepend=times[rows[0]])
    times = times.copy()
    times[rows] += DAY_MS * np.cumsum((steps < -HOUR_MS - 60_000).astype(int) - (steps > DAY_MS - 60_000))
    return times


def _spread(times: Floats, pace: _Pace) -> None:
    """Give the rows that share a reading their own times."""
    # A bad reading in the middle of a tick must not make two ticks of it.
    for start, end in _blank_runs(times):
        if start and end < len(times) and times[start - 1] == times[end] and end - start < pace.rows_per_tick:
            times[start:end] = times[end]
    starts, sizes = _ticks(times)
    readings = times[starts]
    # Where recording resumes, the first tick was caught part-way through.
    follows_on = np.abs(np.diff(readings, prepend=np.nan) - pace.tick_ms) <= pace.tick_ms / 2
    is_followed = np.append(follows_on[1:], False)
    missing_ms = np.maximum(pace.tick_ms - sizes * pace.period_ms, 0)
    lead_ms = np.where(~follows_on & is_followed, missing_ms, 0)
    row_in_tick = np.arange(len(times)) - np.repeat(starts, sizes)
    periods_ms = np.minimum(pace.period_ms, pace.tick_ms / sizes)
    times += np.repeat(lead_ms, sizes) + row_in_tick * np.repeat(periods_ms, sizes)
    if pace.tick_ms <= 1000:
        return
    # A slow tick gains or loses a row now and then. The rows keep the better time, unless the two drift far apart.
    is_whole = np.abs(sizes * pace.period_ms - pace.tick_ms) <= max(1000, pace.period_ms)
    joins = follows_on & np.append(False, (is_whole | ~follows_on)[:-1])
    for first, end in pairwise([*starts[~joins & ~np.isnan(readings)], len(times)]):
        stretch = times[first:end][: np.count_nonzero(~np.isnan(times[first:end]))]
        start_ms = np.floor(stretch[0] / 1000) * 1000
        if (
            first
            and 0 <= times[first - 1] - start_ms <= _MAX_DRIFT_MS
            and stretch[0] > times[first - 1] - pace.slack_ms
        ):
            start_ms = times[first - 1] + pace.period_ms
        steady = start_ms + np.arange(len(stretch)) * pace.period_ms
        if np.abs(steady - stretch).max() <= _MAX_DRIFT_MS:
            stretch[:] = steady


def _fill(times: Floats, n2_pct: Floats, pace: _Pace, may_push: Mask) -> None:
    """Count on through each run of blank readings from the side that it belongs to."""
    for start, end in _blank_runs(times):
        counted_ms = np.arange(1, end - start + 1) * pace.period_ms
        if start == 0:
            times[:end] = times[end] - counted_ms[::-1]
            continue
        times[start:end] = times[start - 1] + counted_ms
        if end == len(times):
            continue
        spare_ms = times[end] - times[end - 1] - pace.period_ms
        if spare_ms > pace.slack_ms:
            step_in, step_out = (abs(np.subtract(*_n2_across(n2_pct, row))) for row in (start, end))
            if step_out < step_in:
                times[start:end] += spare_ms
        elif spare_ms < -pace.period_ms / 2:
            room_ms = times[end] - times[start - 1]
            if room_ms > max(counted_ms[-1] / 2, counted_ms[-1] - _MAX_DRIFT_MS) + pace.period_ms / 2:
                times[start:end] = np.linspace(times[start - 1], times[end], end - start + 2)[1:-1]
            elif may_push[start:end].all() and room_ms >= 0:
                _push(times, end, -spare_ms)
            else:
                _refuse_unknown(np.arange(len(times)) != start, "the rows around it leave no room for it")


def _push(times: Floats, row: int, by_ms: float) -> None:
    """Move rows later, up to the first gap that is long enough to take up the shift."""
    gaps = np.flatnonzero(np.diff(times[row:]) > by_ms)
    times[row : row + 1 + gaps[0] if len(gaps) else None] += by_ms


def _undo_steps_back(times: Floats, n2_pct: Floats, pace: _Pace) -> None:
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
        if _runs_through(n2_pct, row):
            _push(times, row, back_ms)
        elif len(old) > 60:
            raise ClockFaultError(
                row,
                "goes back over rows already read, with other values; if a new recording or another engine "
                "starts here, split the file or add an engine column",
            )
