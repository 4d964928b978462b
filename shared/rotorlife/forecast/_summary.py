"""Reducing the history, a few engines at a time, to what the forecast and the doubts need."""

import time
from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from rotorlife.arrays import Floats
from rotorlife.errors import StoreError
from rotorlife.fleet import Fleet
from rotorlife.forecast._columns import Columns, frame_of
from rotorlife.forecast._condition import Condition, with_true_egt
from rotorlife.forecast._doubts import EngineGroup, StayFindings, find_in_group
from rotorlife.forecast._fill_ins import shortfalls
from rotorlife.forecast._health import HEALTH_COLUMNS, health_of
from rotorlife.forecast._ledger import Bookings, Ledger
from rotorlife.forecast._rates import Rates, egt_trends, joined, rates_of
from rotorlife.forecast._runs import HISTORY_COLUMNS, Runs, runs_by_profile
from rotorlife.forecast._usage import usage_of
from rotorlife.profile import EngineProfiles
from rotorlife.samples import shard_of
from rotorlife.store import Store, history_in_groups, shard_number

_THREADS = 2


class _OfRuns(NamedTuple):
    stays: Columns
    rates: Rates
    engines: Columns
    findings: StayFindings


class Summary(NamedTuple):
    stays: pd.DataFrame
    rates: Rates
    engines: pd.DataFrame
    findings: StayFindings
    logged: Collection[str]
    """The engines whose cycle counts reach back to when they were new."""
    damaged: dict[str, str]
    """The engines that depend on a damaged file of the store, and which."""
    unreadable: list[Path]
    listed: Collection[str]


class Scope(NamedTuple):
    fleet: Fleet
    profiles: EngineProfiles
    bookings: Bookings
    only: Collection[str] | None
    is_recent: bool
    with_health: bool
    condition: Condition
    listed: Collection[str] = ()
    """Engines that get rows even without a run or a record."""


def summarise(store: Store, scope: Scope) -> Summary | None:
    """None if there is no engine. A file that cannot be read is left out."""
    counts, now_s = scope.fleet.counts_by_engine(), int(time.time())
    columns = HISTORY_COLUMNS + HEALTH_COLUMNS * scope.with_health
    unreadable: dict[Path, int] = {}

    def of_runs(runs: Runs) -> _OfRuns:
        runs = with_true_egt(runs, scope.condition, scope.fleet)
        short = shortfalls(runs, counts)
        ledger, engines = Ledger(runs, short), usage_of(runs, counts, short, scope.is_recent)
        engines["egt_trend_c_per_1000_flights"] = _egt_trends(runs, scope.condition)
        if scope.with_health:
            engines |= health_of(runs, scope.fleet)
        findings = find_in_group(EngineGroup(runs, scope.fleet, scope.bookings, short, now_s, scope.condition))
        return _OfRuns(
            ledger.of_stays(scope.bookings), rates_of(runs, ledger.damage - ledger.odd_damage), engines, findings
        )

    def of_engines(also: Collection[str], only: Collection[str] | None) -> list[_OfRuns]:
        """`also` may have no run."""
        named, wanted = _by_shard(also, store.shards), None if only is None else _by_shard(only, store.shards)

        def of_shard(shard: int) -> list[_OfRuns]:
            own = None if wanted is None else wanted[shard]
            groups = history_in_groups(
                store.path, shard, columns, named[shard], own, lambda it: unreadable.update({it: shard})
            )
            return [
                of_runs(runs) for engines, rows in groups for runs in runs_by_profile(rows, scope.profiles, engines)
            ]

        with ThreadPoolExecutor(_THREADS) as pool:
            shards = [shard for shard in range(store.shards) if wanted is None or wanted[shard]]
            return [summary for summaries in pool.map(of_shard, shards) for summary in summaries]

    found = of_engines({*counts, *scope.bookings, *scope.listed}, scope.only)
    seen = {serial for summary in found for serial in summary.engines["engine"].tolist()}
    damaged = _damaged_engines(store, unreadable, seen)
    for path in scope.condition.unreadable:
        damaged |= dict.fromkeys(_by_shard(seen, store.shards)[shard_number(path)], f"{path} cannot be read")
    if lost := {engine for engine in damaged.keys() - seen if scope.only is None or engine in scope.only}:
        found += of_engines(lost, lost)
    if not found and unreadable:
        raise StoreError(
            f"{min(unreadable)} is damaged, and no other file tells of any engine; restore it from a backup"
        )
    if not found:
        return None
    stays, rates, engines, findings = zip(*found, strict=True)
    by_engine, all_findings = frame_of(engines).set_index("engine"), [it for group in findings for it in group]
    logged = {engine for engine, readings in counts.items() if not readings[0].baseline}
    return Summary(
        frame_of(stays), joined(rates), by_engine, all_findings, logged, damaged, sorted(unreadable), scope.listed
    )


def _egt_trends(runs: Runs, condition: Condition) -> Floats:
    """Of corrected values where the engine has TAT, and else of its peaks."""
    judged = [condition.engines.get(serial) for serial in runs.serials]
    is_corrected = np.array([it is not None and it.series.has_tat for it in judged])
    corrected = [np.nan if it is None else it.pace_c_per_1000_flights() for it in judged]
    return np.where(is_corrected, corrected, np.nan if is_corrected.all() else egt_trends(runs))


def _damaged_engines(store: Store, unreadable: dict[Path, int], seen: Collection[str]) -> dict[str, str]:
    """Where the archive cannot tell whose runs a file held, they may be those of any engine in its shard."""
    damaged = store.damaged_engines(list(unreadable))
    explained = {shard_of(engine, store.shards) for engine in damaged}
    for path, shard in unreadable.items():
        if shard not in explained:
            damaged |= dict.fromkeys(_by_shard(seen, store.shards)[shard], f"{path} cannot be read")
    return damaged


def _by_shard(engines: Collection[str], shards: int) -> list[set[str]]:
    found: list[set[str]] = [set() for _ in range(shards)]
    for engine in engines:
        found[shard_of(engine, shards)].add(engine)
    return found
