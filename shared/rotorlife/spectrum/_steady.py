"""The seconds of a run that belong to a small cycle or a hold, and the speed corrected to standard day."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter, minimum_filter1d

from rotorlife.arrays import Floats
from rotorlife.life.loads import ZERO_CELSIUS_K
from rotorlife.profile import Profile
from rotorlife.spans import Mask
from rotorlife.spectrum._runs import CountedRun

STANDARD_DAY_K = 288.15

# Longer than a speed rests at the top of a slam. It must be odd.
_SHORTEST_HOLD_S = 9
_ROUNDING_PCT = 1e-9
_PLAUSIBLE_TAT_C = 100
# An exact zero among readings further from it than this is padding.
_NEAR_ZERO_C = 3


class SteadySeconds(NamedTuple):
    """For each second, the smallest cycle that it lies in. A hold is a cycle of no range (Wang et al. 2022)."""

    is_steady: Mask
    valley_pct: Floats
    peak_pct: Floats


def steady_seconds(run: CountedRun, profile: Profile, small_pct: float) -> SteadySeconds:
    """Cycles nest, so their durations do not add up. Here each second counts once."""
    cycles, valley_pct, peak_pct = run.timed_cycles, run.n2_pct.copy(), run.n2_pct.copy()
    is_steady = _holds(run.n2_pct, profile.holds.range_pct)
    small = np.flatnonzero(cycles.peak_pct - cycles.valley_pct <= small_pct + _ROUNDING_PCT)
    for row in small:  # By start, so that an inner cycle overwrites the one around it.
        seconds = slice(cycles.first_s[row], cycles.end_s[row])
        is_steady[seconds], valley_pct[seconds], peak_pct[seconds] = True, cycles.valley_pct[row], cycles.peak_pct[row]
    is_level = _holds(run.n2_pct, 0.0)
    valley_pct[is_level] = peak_pct[is_level] = run.n2_pct[is_level]
    return SteadySeconds(is_steady & run.has_n2() & (valley_pct >= profile.runs.idle_min_pct), valley_pct, peak_pct)


def _holds(n2_pct: Floats, range_pct: float) -> Mask:
    spread_pct = maximum_filter1d(n2_pct, _SHORTEST_HOLD_S) - minimum_filter1d(n2_pct, _SHORTEST_HOLD_S)
    return np.asarray(maximum_filter1d(spread_pct <= range_pct + _ROUNDING_PCT, _SHORTEST_HOLD_S))


def standard_day_factor(raw_tat_c: Floats) -> Floats | None:
    """√(288.15/T_inlet) at each second, or None without any TAT. The kernel does not clean TAT, so this does."""
    seconds = np.flatnonzero(np.abs(raw_tat_c) <= _PLAUSIBLE_TAT_C)
    if not raw_tat_c[seconds].any():  # Nothing but zeros is padding.
        return None
    tat_c = raw_tat_c[seconds]
    is_padding = (tat_c == 0) & (maximum_filter1d(np.abs(tat_c), 9) > _NEAR_ZERO_C)
    seconds, tat_c = seconds[~is_padding], median_filter(tat_c[~is_padding], 5, mode="mirror")
    inlet_k = np.interp(np.arange(len(raw_tat_c)), seconds, tat_c) + ZERO_CELSIUS_K
    return np.asarray(np.sqrt(STANDARD_DAY_K / inlet_k))
