"""Stores with a long made-up history and no archive behind it, written far quicker than they could be flown."""

from pathlib import Path

import numpy as np
import pyarrow as pa

from rotorlife.history import HISTORY_SCHEMA
from rotorlife.samples import shard_of
from rotorlife.spans import NO_SPANS
from rotorlife.store import Store
from rotorlife.store._damage import replace_runs
from support.flights import CHECK, START_S

FLIGHT_EVERY_S = 17_280
PARTIAL_SHARE = 0.002


def serial(number: int) -> str:
    return f"E{number:04d}"


def store_with_history(path: Path, engines: int, flights: int) -> Store:
    """Five flights a day for each engine, up to START_S, with wear, scatter and a few partial ones."""
    store, starts_s = Store.open_or_create(path, CHECK), START_S + FLIGHT_EVERY_S * np.arange(-flights, 0)
    for shard in range(store.shards):
        serials = [name for name in map(serial, range(engines)) if shard_of(name, store.shards) == shard]
        if serials:
            replace_runs(path, f"shard-{shard:02d}", NO_SPANS, NO_SPANS, made_up_runs(serials, starts_s, shard))
    return store


def made_up_runs(serials: list[str], starts_s: np.ndarray, seed: int = 0) -> pa.Table:
    flights, rng = len(starts_s), np.random.default_rng(seed)
    runs, accounts = len(serials) * flights, CHECK.accounts()
    run, account = np.divmod(np.arange(runs * len(accounts)), len(accounts))
    start_s = np.tile(starts_s, len(serials)) + rng.integers(3000, size=runs)
    duration_s = rng.integers(4000, 8000, runs)
    per_run = {
        "start": start_s * 1000,
        "end": (start_s + duration_s) * 1000,
        "duration_s": duration_s,
        "partial": rng.random(runs) < PARTIAL_SHARE,
        "n2_max_pct": rng.normal(95, 1, runs).round(1),
        "egt_max_c": rng.normal(600, 10, runs).round(),
    }
    fixed = {"kind": "flight", "advisory": False, "n2_over_limit_s": 0, "egt_over_limit_s": 0, "repaired_share": 0.0}
    fixed |= {"flags": [], "profile": CHECK.name, "profile_hash": CHECK.digest(), "calibrated": False}
    damage = np.exp(-10 + (account == 0) * (run % flights) / flights + rng.normal(0, 0.4, len(run)))
    columns = {"engine": pa.array(serials).take(run // flights), "damage": damage, "damage_at_least": damage}
    columns |= {name: values[run] for name, values in per_run.items()}
    columns |= {name: pa.repeat(pa.scalar(it, HISTORY_SCHEMA.field(name).type), len(run)) for name, it in fixed.items()}
    columns |= {name: pa.array([getattr(it, name) for it in accounts]).take(account) for name in accounts[0]._fields}
    return pa.table(columns, schema=HISTORY_SCHEMA)
