"""Cleaning N1. It follows the rules of N2, and has the cleaned N2 as its witness."""

import numpy as np

from rotorlife.accumulator._whole.series import bridged, stretches_of
from rotorlife.arrays import Floats, Indices
from rotorlife.flags import Flag
from rotorlife.profile import Profile
from rotorlife.spans import Mask

# A core gains about 0.3 % for each 1 % of its fan's speed. A third of that shows a change of N1 to be real.
_WITNESS_SHARE = 0.1
_SPOOL_LAG_S = 3
# Each pass bares what lay beside the spikes of the one before.
_PASSES = 3


def cleaned_n1_pct(recorded_pct: Floats, n2_pct: Floats, profile: Profile) -> tuple[Floats, Flag]:
    """N1 for each second, with NaN where nothing speaks for it, and the flags of what was done."""
    rules, is_running = profile.cleaning, n2_pct >= profile.runs.idle_min_pct
    is_possible = (recorded_pct >= rules.n2_min_pct) & (recorded_pct <= rules.n2_max_pct)
    # A core cannot run without turning its fan.
    is_possible &= ~(is_running & (recorded_pct < profile.runs.stop_pct))
    n1_pct = np.where(is_possible, np.maximum(recorded_pct, 0), np.nan)
    for _ in range(_PASSES):
        if not len(spikes := _spikes(n1_pct, n2_pct, profile)):
            break
        n1_pct[spikes] = np.nan
    n1_pct[_stuck(np.where(is_running, n1_pct, np.nan), n2_pct, profile)] = np.nan
    is_repaired = (np.isnan(n1_pct) & ~np.isnan(recorded_pct) & is_running).any()

    n1_pct = bridged(n1_pct, rules.short_gap_s)
    for first, end in stretches_of(np.isnan(n1_pct)).tolist():
        n1_pct[first:end] = _in_long_gap(n1_pct, n2_pct, first, end, profile)
        is_repaired |= is_running[first:end].any()
    return n1_pct, Flag.N1_UNKNOWN if np.isnan(n1_pct).any() else Flag.N1_REPAIRED if is_repaired else Flag(0)


def _spikes(n1_pct: Floats, n2_pct: Floats, profile: Profile) -> Indices:
    """The seconds of each brief excursion that begins and ends with a leap, and that N2 knows nothing of."""
    rules, time_s = profile.cleaning, np.flatnonzero(~np.isnan(n1_pct))
    steps = np.pad(np.diff(n1_pct[time_s]), 1)  # Into each sample.
    leaps, found = np.flatnonzero(np.abs(steps) > rules.n2_spike_pct), [np.empty(0, np.intp)]
    entries, exits = leaps[:-1], leaps[1:]
    is_brief = (steps[entries] * steps[exits] < 0) & (time_s[exits] - time_s[entries] <= rules.spike_s)
    for entry, exit_ in zip(entries[is_brief].tolist(), exits[is_brief].tolist(), strict=True):
        sign, size = np.sign(steps[entry]), min(abs(steps[entry]), abs(steps[exit_]))
        is_impossible = size > rules.n2_rate_pct_per_s * (time_s[entry] - time_s[entry - 1])
        is_on_a_ramp = sign * steps[entry - 1] > size / 2 or -sign * steps[exit_ + 1] > size / 2
        around = sign * n2_pct[max(time_s[entry - 1] - _SPOOL_LAG_S, 0) : time_s[exit_] + _SPOOL_LAG_S + 1]
        rises, falls = around - np.minimum.accumulate(around), around - np.minimum.accumulate(around[::-1])[::-1]
        is_witnessed = np.minimum(rises, falls).max() > _WITNESS_SHARE * size
        if is_impossible or not (is_on_a_ramp or is_witnessed):
            found.append(time_s[entry:exit_])
    return np.concatenate(found)


def _stuck(n1_pct: Floats, n2_pct: Floats, profile: Profile) -> Mask:
    """Where N1 stays as it is for long, while N2 moves far."""
    rules, time_s = profile.cleaning, np.flatnonzero(~np.isnan(n1_pct))
    is_stuck = np.zeros(len(n1_pct), bool)
    for jitter_pct in (0, rules.n2_jitter_pct):
        ends = stretches_of(np.abs(np.diff(n1_pct[time_s])) <= jitter_pct)
        for first, last in ends[time_s[ends[:, 1]] - time_s[ends[:, 0]] >= rules.stuck_s].tolist():
            still = time_s[first : last + 1]
            if np.ptp(n1_pct[still]) <= 2 * jitter_pct and np.ptp(n2_pct[still]) > rules.egt_stuck_n2_change_pct:
                is_stuck[still] = True
    return is_stuck


def _in_long_gap(n1_pct: Floats, n2_pct: Floats, first: int, end: int, profile: Profile) -> Floats | float:
    """A straight line at idle. Above it, the faster edge, if N2 stayed between its values at the edges."""
    edges = [second for second in (first - 1, end) if 0 <= second < len(n1_pct)]
    inside_pct, reach_pct = n2_pct[first:end], profile.cleaning.egt_vouches_pct
    if edges and inside_pct.max() <= profile.runs.idle_max_pct:
        before, after = n1_pct[first - 1] if first else 0.0, n1_pct[end] if end < len(n1_pct) else 0.0
        return np.linspace(before, after, end - first + 2)[1:-1]
    if len(edges) == 2 and np.all(np.abs(inside_pct - inside_pct.clip(*np.sort(n2_pct[edges]))) <= reach_pct):
        return float(n1_pct[edges].max())
    return np.nan
