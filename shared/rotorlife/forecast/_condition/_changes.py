"""Steps and drifts in one engine's EGT, and whether the engine or its probe changed."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from rotorlife.arrays import Floats
from rotorlife.durations import DAY_S
from rotorlife.fleet import EngineRecords
from rotorlife.forecast._condition._series import Series
from rotorlife.forecast._condition._smoothing import level_around, median_up_to, noise, scatter
from rotorlife.profile import Trends

# A step is sought between the medians of so many flights before and after it.
_BEFORE, _AFTER, _FEWEST_BEFORE = 21, 5, 8
_STEP_SIGMAS, _DRIFT_SIGMAS, _CLIPPED_SIGMAS = 4.5, 2.4, 3
_LEAST_NOISE_C = 0.3
# A record may give only the day, and a step may be placed a few flights out.
_RECORD_WITHIN_S, _RECORD_WITHIN_FLIGHTS = DAY_S, 3
# Without TAT or a sister, the weather is in the series: a cold spell as a step, and the winter as a drift.
_SPELL_FACTOR, _SEASON_FACTOR, _SEASON_SIGMAS = 1.5, 2.5, 10
# Sisters are subtracted if that leaves less than this share of the noise.
_SISTERS_HELP_BELOW = 0.6
# The fastest wear that is taken to hide under a falling reading.
_FASTEST_WEAR_C_PER_FLIGHT = 0.1
_DRIFT_JUDGED_FLIGHTS = 100

_PROBE = "fuel flow did not follow"
_UNEXPLAINED = "there is no fuel flow to show that the engine got cooler"
_SHARED = "every engine of the aircraft changed alike, which points to air data or weather"


class Finding(NamedTuple):
    kind: Literal["step", "drift", "probe_suspect"]
    flight: int
    """Its onset, as an index into the series."""
    size_c: float
    cause: str


class Changes(NamedTuple):
    findings: list[Finding]
    shortfall_c: Floats
    """For each flight, how much too low a suspect probe is taken to read."""
    steps: list[int]
    """The flights at which the level may have changed at once, in order."""


def find_changes(
    series: Series, sisters_c: Floats, records: EngineRecords, rules: Trends, c_per_fuel: float
) -> Changes:
    return _Search(series, sisters_c, records, rules, c_per_fuel).changes()


class _Search:
    def __init__(
        self, series: Series, sisters_c: Floats, records: EngineRecords, rules: Trends, c_per_fuel_pct: float
    ) -> None:
        self._series, self._sisters_c, self._rules = series, sisters_c, rules
        self._fuel_c = c_per_fuel_pct * np.nan_to_num(series.fuel_pct)
        self._washes_s = [it.time_s for it in records.washes]
        self._probes_s = [it.time_s for it in records.probe_changes]
        # With fuel flow, weather that moves EGT moves that too, and the engine's own figures are enough.
        relative_c = None if series.has_fuel else _less_sisters(series.egt_c, sisters_c)
        self._egt_c = series.egt_c if relative_c is None else relative_c
        self._has_weather = not series.has_tat and relative_c is None
        self._step_sigma_c = _step_scatter(self._egt_c)

    def changes(self) -> Changes:
        flights = len(self._egt_c)
        new_probes = self._series.start_s.searchsorted(self._probes_s).tolist()
        findings: list[Finding] = []
        shortfall_c, removed_c = np.zeros((2, flights))
        for finding, is_real in self._steps():
            onset, size_c = finding.flight, finding.size_c
            end = min((it for it in new_probes if it > onset), default=flights)
            if finding.kind == "probe_suspect" and size_c < 0:
                shortfall_c[onset:end] -= size_c
            elif size_c > 0 and not is_real and shortfall_c[onset] > 0 and finding.cause != _SHARED:
                back_c = shortfall_c[onset] if size_c > shortfall_c[onset] - self._rules.drift_c else size_c
                shortfall_c[onset:end] -= back_c
                finding = Finding("step", onset, size_c, "the reading came back")
            removed_c[onset:] += 0 if is_real else size_c
            findings.append(finding)
        egt_c, steps = self._egt_c - removed_c, sorted({*new_probes, *(it.flight for it in findings)})
        for first, end in pairwise(sorted({0, *new_probes, flights})):
            for finding, drift_c in self._drifts(egt_c, first, end):
                shortfall_c[finding.flight : end] += drift_c
                findings.append(finding)
        return Changes(sorted(findings, key=lambda it: it.flight), shortfall_c, steps)

    def _steps(self) -> Iterator[tuple[Finding, bool]]:
        """Each with whether fuel flow followed it."""
        egt_c, since = self._egt_c, 0
        least_c = max(self._rules.step_c, _STEP_SIGMAS * self._step_sigma_c)
        # Few flights give a level that wear has not moved, and many one that noise has not.
        around = int(np.clip((2.5 * noise(egt_c - self._fuel_c)) ** 2, 7, _BEFORE))
        for seen in np.flatnonzero(np.abs(_step_sizes(egt_c)) > 0.7 * least_c).tolist():
            if seen < (since + _AFTER if since else _FEWEST_BEFORE):
                continue
            onset = _onset(egt_c, max(since, seen - _BEFORE), seen)
            before, after = slice(max(since, onset - around), onset), slice(onset, onset + around)
            size_c = _change(egt_c, before, after)
            is_sudden = _change(egt_c, slice(onset - _AFTER, onset), slice(onset, onset + _AFTER)) / (size_c or 1) > 0.5
            lasts = _change(egt_c, before, slice(onset, onset + _BEFORE)) / (size_c or 1) > 0.5
            if abs(size_c) > least_c and is_sudden and lasts and self._is_own(before, after, size_c):
                since = onset
                yield self._judged(before, after, size_c)

    def _is_own(self, before: slice, after: slice, size_c: float) -> bool:
        """Against its sisters an engine also seems to change when they do. A fall has the benefit of the doubt."""
        own_c = self._series.egt_c
        leeway_c = 2 * _step_scatter(own_c) if size_c < 0 else 0
        return self._egt_c is own_c or np.sign(size_c) * _change(own_c, before, after) + leeway_c > abs(size_c) / 2

    def _judged(self, before: slice, after: slice, size_c: float) -> tuple[Finding, bool]:
        onset, rules, has_fuel = after.start, self._rules, self._series.has_fuel
        follows = has_fuel and _change(self._fuel_c, before, after) / size_c >= rules.fuel_follows_share
        large_c = rules.large_fall_c * (_SPELL_FACTOR if self._has_weather and not len(self._sisters_c) else 1)
        # A fall that only ends a spell of high readings, as when anti-ice goes off, is none.
        is_new_low = _change(self._egt_c, slice(max(onset - 5 * _BEFORE, 0), onset), after) < size_c / 3
        if self._is_recorded(self._probes_s, onset):
            cause = "the probe was changed"
        elif size_c < 0 and self._is_recorded(self._washes_s, onset):
            cause = "a wash or a repair is recorded"
        elif follows:
            cause = "fuel flow followed, so the engine changed"
        elif self._is_shared(before, after):
            cause = _SHARED
        elif has_fuel and (size_c < 0 or size_c > large_c):
            return Finding("probe_suspect", onset, size_c, _PROBE), False
        elif -size_c > large_c and is_new_low:
            return Finding("probe_suspect", onset, size_c, _UNEXPLAINED), False
        else:
            cause = "its cause is not known"
        return Finding("step", onset, size_c, cause), follows

    def _is_recorded(self, times_s: list[int], onset: int) -> bool:
        start_s = self._series.start_s
        first_s, last_s = start_s[np.clip(onset + _RECORD_WITHIN_FLIGHTS * np.array([-1, 1]), 0, len(start_s) - 1)]
        return any(first_s - _RECORD_WITHIN_S <= time_s <= last_s for time_s in times_s)

    def _is_shared(self, before: slice, after: slice) -> bool:
        own_c = _change(self._series.egt_c, before, after)
        beside = [it for it in self._sisters_c if not (np.isnan(it[before]).all() or np.isnan(it[after]).all())]
        is_alike = [abs(np.nanmedian(it[after]) - np.nanmedian(it[before]) - own_c) < 0.4 * abs(own_c) for it in beside]
        return self._egt_c is self._series.egt_c and bool(beside) and all(is_alike)

    def _drifts(self, egt_c: Floats, first: int, end: int) -> Iterator[tuple[Finding, Floats | float]]:
        """Among the flights of one probe. Each comes with the shortfall from its onset up to `end`."""
        while end - first > _BEFORE + _AFTER:
            found = filter(None, (self._drift(egt_c, first, end, sign) for sign in (-1, 1)))
            if (earliest := min(found, key=lambda it: it[0].flight, default=None)) is None:
                return
            finding, shortfall_c, first = earliest
            yield finding, shortfall_c

    def _drift(self, egt_c: Floats, first: int, end: int, sign: int) -> tuple[Finding, Floats | float, int] | None:
        """The first in this direction, its shortfall, and the flight from which to search on."""
        rules, has_fuel = self._rules, self._series.has_fuel
        if sign > 0 and not has_fuel:  # That is wear.
            return None
        probe_c = egt_c - self._fuel_c
        sigma_c = max(noise(probe_c[first:end]), _LEAST_NOISE_C)
        least_c = max(rules.drift_c * (2 if sign > 0 else 1), _DRIFT_SIGMAS * sigma_c)
        if not has_fuel:
            least_c = max(least_c, rules.large_fall_c)
        if self._has_weather:
            least_c = max(_SEASON_FACTOR * rules.large_fall_c, _SEASON_SIGMAS * _step_scatter(probe_c))
        if (alarm := _cusum_alarm(sign * probe_c[first:end], sigma_c, least_c, rules)) is None:
            return None
        onset, raised = (first + flight for flight in alarm)
        before, later = slice(max(first, onset - 2 * _BEFORE), onset), slice(onset, end)
        moved_c, fell_c = (level_around(it[later], 2 * _BEFORE) - np.median(it[before]) for it in (probe_c, egt_c))
        judged = slice(raised - onset, raised - onset + _DRIFT_JUDGED_FLIGHTS)
        is_low = (fell_c <= -rules.drift_c) & (fell_c - moved_c > rules.fuel_follows_share * fell_c)
        at = judged.start + int(np.argmax(sign * moved_c[judged]))
        around = slice(max(onset, onset + at - _AFTER), min(onset + at + _AFTER + 1, end))
        if self._is_shared(before, around):
            cause = _SHARED
        elif sign < 0 and is_low[judged].any() and self._is_own(before, around, fell_c[at]):
            shortfall_c = np.minimum(-moved_c, _FASTEST_WEAR_C_PER_FLIGHT * np.arange(end - onset) - fell_c).clip(0)
            # Without fuel flow, wear would pass for the probe's recovery.
            shortfall_c = shortfall_c if has_fuel else np.maximum.accumulate(shortfall_c)
            cause = f"EGT drifted down, and {_PROBE if has_fuel else _UNEXPLAINED}"
            return Finding("probe_suspect", onset, -float(shortfall_c.max()), cause), shortfall_c, end
        else:
            cause = "EGT and fuel flow drifted apart; check the flowmeter" if has_fuel else "its sisters got hotter"
        return Finding("drift", onset, float(moved_c[at]), cause), 0.0, around.stop


def _cusum_alarm(values: Floats, sigma: float, least: float, rules: Trends) -> tuple[int, int] | None:
    """Where a rise above the lowest level so far began, and where it was large enough and the CUSUM had seen it."""
    level = np.minimum.accumulate(median_up_to(values, _BEFORE)[_BEFORE - 1 :])[:-1]
    excess = np.clip((values[_BEFORE:] - level) / sigma, -_CLIPPED_SIGMAS, _CLIPPED_SIGMAS) - rules.cusum_allowance
    totals = np.append(0, np.cumsum(excess))
    cusum = (totals - np.minimum.accumulate(totals))[1:]
    is_alarm = (cusum > rules.cusum_limit) & (median_up_to(values, 11)[_BEFORE:] - level > least)
    if not is_alarm.any():
        return None
    raised = int(is_alarm.argmax())
    # The lowest level lies below the usual one, so the CUSUM has crept up for long. The rise began where the values
    # last stood at the usual one.
    crept = int(np.flatnonzero(np.append(0, cusum[:raised]) == 0)[-1])
    since = values[crept : _BEFORE + raised + 1]
    usual = np.minimum(np.median(since), level[raised] + sigma)
    return _BEFORE + min(max(crept + int(np.cumsum(since - usual).argmin()) + 1 - _BEFORE, 0), raised), _BEFORE + raised


def _less_sisters(egt_c: Floats, sisters_c: Floats) -> Floats | None:
    """None unless that is much steadier."""
    has_sister = ~np.isnan(sisters_c).all(axis=0)
    if has_sister.mean() < 0.8:
        return None
    relative_c = egt_c[has_sister] - np.nanmedian(sisters_c[:, has_sister], axis=0)
    if noise(relative_c) >= _SISTERS_HELP_BELOW * noise(egt_c):
        return None
    return np.interp(np.arange(len(egt_c)), np.flatnonzero(has_sister), relative_c)


def _step_sizes(values: Floats) -> Floats:
    """At each flight that has enough after it: the median from there on, less that of the flights before."""
    after, before = median_up_to(values, _AFTER)[_AFTER:], median_up_to(values, _BEFORE)[:-_AFTER]
    return np.append(0, after - before)


def _step_scatter(values: Floats) -> float:
    return max(scatter(_step_sizes(values)), 0.6 * noise(values))


def _onset(values: Floats, first: int, seen: int) -> int:
    """The flight near `seen` that best parts two levels."""
    last = min(seen + _AFTER, len(values) - _AFTER)
    old, new = np.median(values[first:seen]), np.median(values[last : last + _AFTER])
    near = values[(earliest := max(seen - 2, first + 1)) : last]
    return earliest + int(np.append(0, np.cumsum(np.abs(near - old) - np.abs(near - new))).argmin())


def _change(values: Floats, before: slice, after: slice) -> float:
    return float(np.median(values[after]) - np.median(values[before]))
