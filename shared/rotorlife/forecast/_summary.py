"""Reducing the history, a few engines at a time, to what the forecast needs."""

from collections.abc import Collection, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import pandas as pd

from rotorlife.fleet import Fleet
from rotorlife.forecast._columns import Columns, frame_of
from rotorlife.forecast._fill_ins import shortfalls
from rotorlife.forecast._health import HEALTH_COLUMNS, health_of
from rotorlife.forecast._ledger import Booking, Ledger
from rotorlife.forecast._rates import Rates, joined, rates_of
from rotorlife.forecast._runs import HISTORY_COLUMNS, Runs, runs_by_profile
from rotorlife.forecast._silences import silences_of, silent_while_fitted
from rotorlife.forecast._usage import usage_of
from rotorlife.profile import EngineProfiles
from rotorlife.samples import shard_of
from rotorlife.store import Store, history_in_groups

_THREADS = 2

# Stays, rates, engines and silences.
_OfRuns = tuple[Columns, Rates, Columns, Columns]


class BlindSpots(NamedTuple):
    """Engines with flights that may have cost their parts nothing."""

    uncharged: list[str]
    silent: list[str]
    unchecked: list[str]


class Summary(NamedTuple):
    stays: pd.DataFrame
    rates: Rates
    engines: pd.DataFrame
    blind_spots: BlindSpots


class Scope(NamedTuple):
    fleet: Fleet
    profiles: EngineProfiles
    bookings: Mapping[tuple[str, str], list[Booking]]
    only: Collection[str] | None
    is_recent: bool
    with_health: bool


def summarise(store: Store, scope: Scope) -> Summary | None:
    """None if there is no engine."""
    counts = scope.fleet.counts_by_engine()
    named = _by_shard({*counts, *(engine for engine, _ in scope.bookings)}, store.shards)
    wanted = None if scope.only is None else _by_shard(scope.only, store.shards)
    columns = HISTORY_COLUMNS + HEALTH_COLUMNS * scope.with_health

    def of_runs(runs: Runs) -> _OfRuns:
        ledger, engines = Ledger(runs, shortfalls(runs, counts)), usage_of(runs, counts, scope.is_recent)
        if scope.with_health:
            engines |= health_of(runs, scope.fleet.alerts)
        return ledger.of_stays(scope.bookings), rates_of(runs, ledger.damage), engines, silences_of(runs, counts)

    def of_shard(shard: int) -> list[_OfRuns]:
        only = None if wanted is None else wanted[shard]
        return [
            summary
            for engines, history in history_in_groups(store.path, shard, columns, named[shard], only)
            for summary in map(of_runs, runs_by_profile(history, scope.profiles, engines, None))
        ]

    shards = [shard for shard in range(store.shards) if wanted is None or wanted[shard]]
    with ThreadPoolExecutor(_THREADS) as pool:
        found = [summary for summaries in pool.map(of_shard, shards) for summary in summaries]
    if not found:
        return None
    stays, rates, engines, silences = zip(*found, strict=True)
    all_stays = frame_of(stays)
    silent = silent_while_fitted(all_stays, frame_of(silences)).tolist()
    uncharged, unchecked = (all_stays["engine"][all_stays[key]].tolist() for key in ("uncharged_before", "unchecked"))
    by_engine = frame_of(engines).set_index("engine")
    return Summary(all_stays, joined(rates), by_engine, BlindSpots(uncharged, silent, unchecked))


def _by_shard(engines: Collection[str], shards: int) -> list[set[str]]:
    found: list[set[str]] = [set() for _ in range(shards)]
    for engine in engines:
        found[shard_of(engine, shards)].add(engine)
    return found
