"""The runs of a few engines, charged as `status` charges them."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import numpy.typing as npt

from rotorlife.arrays import Floats, Integers
from rotorlife.fleet import Fleet
from rotorlife.forecast import HEALTH_COLUMNS, HISTORY_COLUMNS, Booking, Ledger, Runs, runs_by_profile, shortfalls
from rotorlife.samples import engine_codes, shard_of
from rotorlife.store import Store

_COLUMNS = [*HISTORY_COLUMNS, *HEALTH_COLUMNS, "n2_max_pct", "flags"]


@dataclass(frozen=True)
class EngineHistory:
    """One engine of `runs`. A `run` is an index into those."""

    runs: Runs
    engine: int
    ledger: Ledger
    has_missing_flights: bool

    @property
    def serial(self) -> str:
        return self.runs.serials[self.engine]

    @property
    def own(self) -> Integers:
        return np.arange(*self.runs.bounds[self.engine : self.engine + 2])

    def column(self, name: str) -> npt.NDArray[Any]:
        return self.runs.column(name)[self.own]

    def flags(self, runs: Integers) -> list[list[str]]:
        return list(self.runs.history["flags"].take(self.runs.first_rows[runs]).to_pylist())

    def missing_flights(self, booking: Booking) -> tuple[Integers, Integers, Integers]:
        """The first and end second of each period in which the part pays for unrecorded flights, and how many."""
        none = np.zeros(0, np.int64)
        return self.ledger.missing(self.engine, booking) if self.has_missing_flights else (none, none, none)

    def fill_in_rate(self, accounts: list[int], first_s: Integers, last_s: Integers) -> Floats:
        return self.ledger.rate(self.engine, accounts, first_s, last_s)


def histories_of(store: Store, fleet: Fleet, engines: Collection[str]) -> dict[str, EngineHistory]:
    counts = fleet.counts_by_engine()
    histories: dict[str, EngineHistory] = {}
    for shard in {shard_of(engine, store.shards) for engine in engines}:
        wanted = {engine for engine in engines if shard_of(engine, store.shards) == shard}
        rows = store.read_shard_history(shard, _COLUMNS)
        serials, codes = engine_codes(rows)
        rows = rows.filter(np.array([serial in wanted for serial in serials], bool)[codes])
        for runs in runs_by_profile(rows, store.profiles, wanted, wanted):
            short = shortfalls(runs, counts)
            ledger = Ledger(runs, short)
            histories |= {name: EngineHistory(runs, n, ledger, n in short) for n, name in enumerate(runs.serials)}
    return histories
