"""From a store's snapshots to the condition of each engine."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from rotorlife.arrays import Floats, Integers
from rotorlife.fleet import Fleet
from rotorlife.forecast._condition._baseline import with_residuals
from rotorlife.forecast._condition._changes import Changes, Finding, find_changes
from rotorlife.forecast._condition._series import Series, series_of, sisters_egt_c
from rotorlife.forecast._condition._smoothing import slope_per_flight
from rotorlife.history import SNAPSHOT_CHANNELS
from rotorlife.profile import EngineProfiles
from rotorlife.samples import engine_codes, times_ms
from rotorlife.store import Store

FEWEST_FLIGHTS = 15
# The present is the median of so many flights, and the pace of wear that of so many.
_PRESENT_FLIGHTS, _PACE_FLIGHTS = 10, 1000
# A pace is given if its standard error is within either of these.
_PACE_ERROR_SHARE, _PACE_ERROR_C_PER_1000_FLIGHTS = 0.5, 4
# Anti-ice on a real flight gives 11, and published wear data 11.6 and 17.
_USUAL_C_PER_FUEL_PCT, _C_PER_FUEL_PCT_RANGE = 11.0, (8, 20)
_FEWEST_WORN_ENGINES, _WORN_FUEL_PCT = 3, 0.5


class EngineCondition(NamedTuple):
    series: Series
    changes: Changes

    @property
    def true_egt_c(self) -> Floats:
        """The series as it would be had a suspect probe not fallen."""
        return self.series.egt_c + self.changes.shortfall_c

    def present(self, values: Floats) -> float:
        return float(np.median(values[-_PRESENT_FLIGHTS:]))

    def pace_c_per_1000_flights(self) -> float:
        """Of wear between steps. NaN where it cannot be told, as without TAT."""
        first = max(len(self.series.egt_c) - _PACE_FLIGHTS, 0)
        steps = [flight - first for flight in self.changes.steps if flight > first]
        pace, error = (1000 * it for it in slope_per_flight(np.split(self.true_egt_c[first:], steps)))
        is_told = error <= max(_PACE_ERROR_SHARE * abs(pace), _PACE_ERROR_C_PER_1000_FLIGHTS)
        return pace if is_told and self.series.has_tat else np.nan

    def time_s(self, finding: Finding) -> int:
        return int(self.series.start_s[finding.flight])

    def shortfall_at(self, start_s: Integers) -> Floats:
        """A run without a snapshot has that of the flight before."""
        return np.append(0, self.changes.shortfall_c)[self.series.start_s.searchsorted(start_s, "right")]


class Condition(NamedTuple):
    engines: Mapping[str, EngineCondition]
    """Those with enough flights to be judged."""
    margin_c: "pd.Series[float]"
    """By engine, for those whose take-offs have TAT."""
    flights: "pd.Series[int]"
    """By engine: those that have a snapshot."""
    unreadable: tuple[Path, ...] = ()


NO_CONDITION = Condition({}, pd.Series(dtype=float), pd.Series(dtype=int))


def read_condition(store: Store, fleet: Fleet) -> Condition:
    """A file that cannot be read is left out."""
    damaged: list[Path] = []
    snapshots = store.read_snapshots(
        ["engine", "start", "phase", *SNAPSHOT_CHANNELS], lambda it: damaged.append(it.path)
    )
    return condition_of(snapshots, fleet, store.profiles)._replace(unreadable=tuple(damaged))


def condition_of(snapshots: pa.Table, fleet: Fleet, profiles: EngineProfiles) -> Condition:
    if not len(snapshots):
        return NO_CONDITION
    serials, codes = engine_codes(snapshots)
    rows = snapshots.select(SNAPSHOT_CHANNELS).to_pandas()
    rows = rows.assign(engine=codes, start_s=times_ms(snapshots, "start") // 1000)
    rows = rows.assign(is_cruise=snapshots["phase"].to_numpy() == "cruise").sort_values(["engine", "start_s"])
    for bias in (it for it in fleet.egt_biases if it.engine in serials):
        is_biased = (rows["engine"] == serials.index(bias.engine)) & rows["start_s"].between(
            bias.first_s, bias.end_s - 1
        )
        rows.loc[is_biased, "egt_c"] -= bias.bias_c
    flights = rows.drop_duplicates(["engine", "start_s"]).groupby("engine").size()

    types = {engine.serial: engine.type for engine in fleet.engines}
    kinds = pd.factorize(pd.Series([(profiles.hash_of(serial), types.get(serial)) for serial in serials]))[0]
    series: dict[str, Series] = {}
    c_per_fuel_pct: dict[str, float] = {}
    takeoffs = []
    for _, of_kind in rows.groupby(kinds[rows["engine"]]):
        profile = profiles.of(serials[of_kind["engine"].iloc[0]])
        fitted = pd.concat(with_residuals(of_phase, profile) for _, of_phase in of_kind.groupby("is_cruise"))
        takeoffs.append(fitted[~fitted["is_cruise"]].groupby("engine").tail(_PRESENT_FLIGHTS))
        judged = fitted[fitted["engine"].map(flights) >= FEWEST_FLIGHTS].groupby("engine")
        own = {serials[int(str(code))]: series_of(it, _USUAL_C_PER_FUEL_PCT) for code, it in judged}
        series |= (own := {serial: it for serial, it in own.items() if len(it.start_s) >= FEWEST_FLIGHTS})
        c_per_fuel_pct |= dict.fromkeys(own, profile.trend_rules.egt_c_per_fuel_pct or _c_per_fuel_pct(own))

    engines = {}
    for serial, sisters_c in sisters_egt_c(series, fleet):
        judged_by = fleet.records_of(serial), profiles.of(serial).trend_rules, c_per_fuel_pct[serial]
        engines[serial] = EngineCondition(series[serial], find_changes(series[serial], sisters_c, *judged_by))
    margin_c = _margins_c(pd.concat(takeoffs), serials, engines)
    return Condition(engines, margin_c, flights.rename(index=serials.__getitem__))


def _c_per_fuel_pct(series: Mapping[str, Series]) -> float:
    """How EGT has risen with fuel flow as the engines of a type wore. The median passes over a faulty probe."""
    egt_c, fuel_pct = (
        np.array([np.median(getattr(it, name)[-2 * _PRESENT_FLIGHTS :]) for it in series.values()])
        for name in ("egt_c", "fuel_pct")
    )
    if np.count_nonzero(is_worn := (fuel_pct > _WORN_FUEL_PCT) & (egt_c > 0)) < _FEWEST_WORN_ENGINES:
        return _USUAL_C_PER_FUEL_PCT
    return float(np.clip(np.median(egt_c[is_worn] / fuel_pct[is_worn]), *_C_PER_FUEL_PCT_RANGE))


def _margins_c(
    takeoffs: pd.DataFrame, serials: list[str], engines: Mapping[str, EngineCondition]
) -> "pd.Series[float]":
    """A suspect probe earns no margin."""
    names, margin_c = np.array(serials, object)[takeoffs["engine"]], takeoffs["margin_c"].to_numpy().copy()
    for serial, condition in engines.items():
        if condition.changes.shortfall_c.any():
            margin_c[names == serial] -= condition.shortfall_at(takeoffs["start_s"].to_numpy()[names == serial])
    return pd.Series(margin_c, names).dropna().groupby(level=0).median()
