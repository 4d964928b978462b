"""A flight's take-off and cruise, each as the mean of a few steady seconds. Trends are made of these."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.lib.stride_tricks import sliding_window_view

from rotorlife.accumulator._whole.series import Recorded, believable, bridged
from rotorlife.arrays import Floats
from rotorlife.history import SNAPSHOT_CHANNELS, SNAPSHOT_SCHEMA
from rotorlife.life import standard_day
from rotorlife.profile import Profile

_TAKEOFF_S, _TAKEOFF_WITHIN_S, _CRUISE_S = 5, 120, 100
# Take-off power is held this long; a spike of N2 or a burst in taxiing is not.
_HELD_S = 10
_SLOWEST_STEP_S, _SLOWEST_CRUISE_STEP_S = 8, 64
_WINDOWS_AT_ONCE = 256


class Snapshot(NamedTuple):
    phase: str
    first_s: int
    """From the start of the run."""
    means: list[float]
    """Of `SNAPSHOT_CHANNELS`."""


def snapshots_of(recorded: Recorded, egt_max_c: float, profile: Profile) -> Iterator[Snapshot]:
    """`egt_max_c` is the flight's after cleaning, so any higher word is corrupt."""
    yield from _takeoff(recorded, egt_max_c, profile)
    if "altitude_ft" in recorded:
        yield from _cruise(recorded, egt_max_c, profile)


def _takeoff(recorded: Recorded, egt_max_c: float, profile: Profile) -> Iterator[Snapshot]:
    n2_pct = recorded["n2_pct"]
    fast_s = np.flatnonzero((n2_pct >= profile.runs.takeoff_pct) & (n2_pct <= profile.cleaning.n2_max_pct))
    for first_s in fast_s[:_TAKEOFF_WITHIN_S].tolist():
        after_pct = n2_pct[first_s : first_s + _HELD_S]
        if not np.any((after_pct > 0) & (after_pct <= profile.runs.idle_max_pct)):
            break
    else:
        return
    before_pct = n2_pct[max(first_s - _SLOWEST_STEP_S, 0) : first_s]
    if not np.any((before_pct > 0) & (before_pct < profile.runs.takeoff_pct)):  # Power was set in a gap.
        return
    seconds = _usable(recorded, slice(first_s, first_s + _TAKEOFF_WITHIN_S), egt_max_c, _SLOWEST_STEP_S)
    if len(at_power_c := np.where(seconds["n2_pct"] > profile.runs.idle_max_pct, seconds["egt_c"], np.nan)) > _HELD_S:
        totals_c = np.convolve(at_power_c, np.ones(_TAKEOFF_S), "valid")
        if not np.isnan(totals_c).all():
            hottest = int(np.nanargmax(totals_c))
            yield Snapshot("takeoff", first_s + hottest, _means(seconds, slice(hottest, hottest + _TAKEOFF_S)))


def _cruise(recorded: Recorded, egt_max_c: float, profile: Profile) -> Iterator[Snapshot]:
    rules = profile.trend_rules
    if len(high_s := np.flatnonzero(recorded["altitude_ft"] > rules.cruise_above_ft)) < 2:
        return
    seconds = _usable(recorded, slice(high_s[0], high_s[-1] + 1), egt_max_c, _SLOWEST_CRUISE_STEP_S)
    limits = {name: limit for name, limit in rules.steady if name in seconds and not np.isnan(seconds[name]).all()}
    if "egt_c" not in limits or len(seconds["egt_c"]) < _CRUISE_S:
        return
    scaled = np.array([seconds[name] / limit for name, limit in limits.items()])
    is_fit = (seconds["altitude_ft"] > rules.cruise_above_ft) & (seconds["n2_pct"] > profile.runs.idle_max_pct)
    is_fit &= ~np.isnan(scaled).any(axis=0)
    if "anti_ice" in recorded:
        is_fit &= ~(bridged(recorded["anti_ice"][high_s[0] : high_s[-1] + 1], _SLOWEST_CRUISE_STEP_S) > 0)
    scaled = np.where(is_fit, scaled - scaled[:, [is_fit.argmax()]], 0)
    variances = _window_means(scaled**2) - _window_means(scaled) ** 2
    # Values within a range of 1 have a variance of at most a quarter.
    possible = np.flatnonzero((_window_means(~is_fit) == 0) & (variances <= 0.25).all(axis=0))
    steadiest = possible[np.argsort(variances.sum(axis=0)[possible], kind="stable")]
    windows = sliding_window_view(scaled, _CRUISE_S, axis=1)
    for at in range(0, len(steadiest), _WINDOWS_AT_ONCE):
        firsts = steadiest[at : at + _WINDOWS_AT_ONCE]
        for first in firsts[(np.ptp(windows[:, firsts], axis=2) <= 1).all(axis=0)][:1].tolist():
            yield Snapshot("cruise", int(high_s[0]) + first, _means(seconds, slice(first, first + _CRUISE_S)))
            return


def _usable(recorded: Recorded, seconds: slice, egt_max_c: float, longest_step_s: int) -> dict[str, Floats]:
    usable = {name: believable(name, recorded[name][seconds]) for name in SNAPSHOT_CHANNELS if name in recorded}
    for name in {"n2_pct", "egt_c", "n1_pct", "fuel_flow_kg_h"} & usable.keys():
        usable[name][(usable[name] <= 0) | (name == "egt_c" and usable[name] > egt_max_c)] = np.nan
    return {name: bridged(values, longest_step_s) for name, values in usable.items()}


def _window_means(values: np.ndarray) -> Floats:
    totals = np.cumsum(np.insert(values, 0, 0, axis=-1), axis=-1)
    return np.asarray((totals[..., _CRUISE_S:] - totals[..., :-_CRUISE_S]) / _CRUISE_S)


def _means(seconds: Recorded, window: slice) -> list[float]:
    length = window.stop - window.start
    return [float(seconds[name][window].sum()) / length if name in seconds else np.nan for name in SNAPSHOT_CHANNELS]


def snapshot_table(found: Sequence[tuple[str, int, Snapshot]], profile: Profile) -> pa.Table:
    """Each is given with its engine, and the epoch second at which its flight began."""
    if not found:
        return SNAPSHOT_SCHEMA.empty_table()
    engines, starts_s, snapshots = zip(*found, strict=True)
    phases, firsts_s, means = zip(*snapshots, strict=True)
    values, rules = dict(zip(SNAPSHOT_CHANNELS, np.array(means).T, strict=True)), profile.trend_rules
    theta = standard_day.temperature_ratio(values["tat_c"])
    delta = standard_day.pressure_ratio(values["altitude_ft"], values["mach"])
    fuel_flow = values["fuel_flow_kg_h"], theta, delta, rules.fuel_exponent
    values |= {
        "n1_corrected_pct": standard_day.corrected_speed_pct(values["n1_pct"], theta),
        "n2_corrected_pct": standard_day.corrected_speed_pct(values["n2_pct"], theta),
        "egt_corrected_k": standard_day.corrected_egt_k(values["egt_c"], theta, rules.egt_exponent),
        "fuel_flow_corrected_kg_h": standard_day.corrected_fuel_flow_kg_h(*fuel_flow),
    }
    start_ms = 1000 * np.array(starts_s)
    labels = {"engine": engines, "start": start_ms, "phase": phases, "time": start_ms + 1000 * np.array(firsts_s)}
    return pa.table(labels | {name: pa.array(it, from_pandas=True) for name, it in values.items()}, SNAPSHOT_SCHEMA)
