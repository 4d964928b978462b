"""How often a clock ticks and how many rows share a tick, and the times of the rows within it."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from rotorlife.arrays import Floats, Integers

MAX_DRIFT_MS = 60_000
_NOMINAL_PERIODS_MS = np.array([1000 / 2.0**power for power in range(-3, 7)] + [3000, 5000, 1000 / 3, 200, 100, 50])


@dataclass(frozen=True)
class Pace:
    tick_ms: float
    rows_per_tick: int
    period_ms: float

    @property
    def slack_ms(self) -> float:
        return self.tick_ms + 1000


def ticks(times: Floats) -> tuple[Integers, Integers]:
    """The first row and the length of each run of equal readings."""
    starts = np.flatnonzero(np.diff(times, prepend=np.nan) != 0)
    return starts, np.diff(starts, append=len(times))


def blank_runs(times: Floats) -> Integers:
    """The start and end of each run of NaN."""
    return np.flatnonzero(np.diff(np.isnan(times), prepend=False, append=False)).reshape(-1, 2)


def pace_of(times: Floats) -> Pace:
    starts, sizes = ticks(times)
    steps = np.diff(times[starts])
    whole_sizes = sizes[1:-1] if len(sizes) > 2 else sizes.max(keepdims=True)
    # Weighted by rows, so that a stretch of junk, each reading different, does not outvote a coarse clock.
    rows_per_tick = int(np.quantile(whole_sizes, 0.5, weights=whole_sizes, method="inverted_cdf"))
    is_typical = (steps > 0) & (sizes[:-1] == rows_per_tick)
    tick_ms = float(np.quantile(steps[is_typical if is_typical.any() else steps > 0], 0.5, method="lower"))
    if len(sizes) <= 2 and tick_ms >= 2000:
        # No tick was seen from start to end, so only 1 Hz is known to fit.
        rows_per_tick = round(tick_ms / 1000) if 1 < rows_per_tick <= tick_ms / 1000 else rows_per_tick
        return Pace(tick_ms, rows_per_tick, tick_ms / rows_per_tick)
    usual = (steps > 0) & (steps <= max(1.5 * tick_ms, 500)) & (sizes[:-1] <= 2 * rows_per_tick)
    usual[0] &= rows_per_tick == 1
    period_ms = steps[usual].sum() / sizes[:-1][usual].sum() if usual.any() else tick_ms / rows_per_tick
    nominal_ms = _NOMINAL_PERIODS_MS[np.abs(_NOMINAL_PERIODS_MS / period_ms - 1).argmin()]
    return Pace(tick_ms, rows_per_tick, float(nominal_ms if abs(nominal_ms / period_ms - 1) < 0.03 else period_ms))


def is_unmistakably_coarse(times: Floats, n2_pct: Floats, pace: Pace) -> bool:
    known = ~np.isnan(times)
    times, n2_pct = times[known], n2_pct[known]
    starts, sizes = ticks(times)
    # Two rows to a second are as likely two copies of a flight that disagree.
    if len(starts) < 3 or (pace.rows_per_tick < 3 and pace.tick_ms <= 1000):
        return False
    is_regular = np.mean(np.abs(sizes[1:-1] - pace.rows_per_tick) <= pace.rows_per_tick // 5) >= 0.8
    # Copies of a row agree with each other, whereas a signal changes within ticks as it does between them.
    changes, within_tick = np.abs(np.diff(n2_pct)) > 0, np.diff(times) == 0
    if not changes.any():
        return bool(is_regular and pace.tick_ms > 1000 and pace.period_ms <= 1000 and not np.isnan(n2_pct).any())
    return bool(is_regular and changes[within_tick].mean() >= changes[~within_tick].mean() / 4)


def spread(times: Floats, pace: Pace) -> None:
    """Give the rows that share a reading their own times."""
    # A bad reading in the middle of a tick must not make two ticks of it.
    for start, end in blank_runs(times):
        if start and end < len(times) and times[start - 1] == times[end] and end - start < pace.rows_per_tick:
            times[start:end] = times[end]
    starts, sizes = ticks(times)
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
        if first and 0 <= times[first - 1] - start_ms <= MAX_DRIFT_MS and stretch[0] > times[first - 1] - pace.slack_ms:
            start_ms = times[first - 1] + pace.period_ms
        steady = start_ms + np.arange(len(stretch)) * pace.period_ms
        if np.abs(steady - stretch).max() <= MAX_DRIFT_MS:
            stretch[:] = steady
