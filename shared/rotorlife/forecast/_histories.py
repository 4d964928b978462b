"""The runs of a few engines, charged as `status` charges them."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import numpy.typing as npt

from rotorlife.arrays import Floats, Integers
from rotorlife.flags import flag_names
from rotorlife.fleet import Fleet
from rotorlife.forecast._condition import Condition, read_condition, with_true_egt
from rotorlife.forecast._fill_ins import shortfalls
from rotorlife.forecast._health import HEALTH_COLUMNS
from rotorlife.forecast._ledger import Booking, Ledger
from rotorlife.forecast._runs import HISTORY_COLUMNS, Runs, runs_by_profile
from rotorlife.samples import shard_of
from rotorlife.store import Store, history_in_groups

_COLUMNS = [*HISTORY_COLUMNS, *HEALTH_COLUMNS]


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
        return [list(flag_names(bits)) for bits in self.runs.column("flags")[runs].tolist()]

    def missing_flights(self, booking: Booking) -> tuple[Integers, Integers, Integers]:
        """The first and end second of each period in which the part pays for unrecorded flights, and how many."""
        none = np.zeros(0, np.int64)
        return self.ledger.missing(self.engine, booking)[:3] if self.has_missing_flights else (none, none, none)

    def fill_in_rate(self, accounts: list[int], first_s: Integers, last_s: Integers) -> Floats:
        return self.ledger.rate(self.engine, accounts, first_s, last_s)


def histories_of(
    store: Store, fleet: Fleet, engines: Collection[str], condition: Condition | None = None
) -> dict[str, EngineHistory]:
    """By serial. As in `status`, a file that cannot be read is left out."""
    counts, condition = fleet.counts_by_engine(), condition or read_condition(store, fleet)
    histories: dict[str, EngineHistory] = {}
    for shard in {shard_of(engine, store.shards) for engine in engines}:
        wanted = {engine for engine in engines if shard_of(engine, store.shards) == shard}
        groups = history_in_groups(store.path, shard, _COLUMNS, wanted, wanted, on_damaged=lambda path: None)
        for measured in (it for serials, rows in groups for it in runs_by_profile(rows, store.profiles, serials)):
            runs = with_true_egt(measured, condition, fleet)
            short = shortfalls(runs, counts)
            ledger = Ledger(runs, short)
            histories |= {name: EngineHistory(runs, n, ledger, n in short) for n, name in enumerate(runs.serials)}
    return histories
