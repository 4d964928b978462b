"""Stores whose history is written straight into their Parquet files, for tests that begin where the kernel ends."""

import numpy as np
import pandas as pd
import pyarrow as pa

import rotorlife
from rotorlife.history import HISTORY_SCHEMA
from rotorlife.samples import split_by_shard
from rotorlife.spans import NO_SPANS
from rotorlife.store import Store
from rotorlife.store._damage import replace_runs
from support.flights import CHECK

BLADE, DISC = "hpt_blade.airfoil.creep", "hpt_disc.bore.fatigue"


def history(damage, account=BLADE, engine="E1", start="2024-01-01", every="6h", **columns):
    """Two-hour flights, four a day. `damage` is one account's, or a dict of them; NaN is unknown.

    A run's `flags` are one text, with spaces between them.
    """
    by_account = damage if isinstance(damage, dict) else {account: damage}
    frame = pd.DataFrame({name: np.array(values, float) for name, values in by_account.items()})
    defaults = {"kind": "flight", "partial": False, "duration_s": 7200, "n2_max_pct": 95.0, "egt_max_c": 600.0}
    defaults |= {"n2_over_limit_s": 0, "egt_over_limit_s": 0, "repaired_share": 0.0, "flags": ""}
    starts = pd.date_range(start, periods=len(frame), freq=every, tz="UTC")
    return frame.assign(engine=engine, start=starts, **defaults | columns)


def write_history(path, *histories, profile=CHECK):
    """Adds to the store. An account that a history leaves out costs nothing."""
    store = Store.open_or_create(path, profile)
    rows = []
    for runs in histories:
        for account in profile.accounts():
            damage = runs.get(".".join(account), pd.Series(0.0, runs.index))
            columns = {"damage": damage, "damage_at_least": damage.fillna(0), "advisory": profile.is_advisory(account)}
            rows.append(runs.assign(**account._asdict(), **columns))
    rows = pd.concat(rows, ignore_index=True)
    rows = rows.assign(end=rows["start"] + pd.to_timedelta(rows["duration_s"], "s"), flags=rows["flags"].map(str.split))
    rows = rows.assign(profile=profile.name, profile_hash=store.profile_hash, calibrated=profile.calibrated)
    table = pa.Table.from_pandas(rows, HISTORY_SCHEMA, preserve_index=False).replace_schema_metadata()
    for shard, part in split_by_shard(table, store.shards).items():
        replace_runs(store.path, f"shard-{shard:02d}", NO_SPANS, NO_SPANS, part)
    return store


def write_fleet(folder, text, **tables):
    for name, table in tables.items():
        (folder / f"{name}.csv").write_text(table)
    listed = "".join(f'{name} = "{name}.csv"\n' for name in tables)
    (folder / "fleet.toml").write_text(f"{text}\n[tables]\n{listed}")
    return folder / "fleet.toml"


def part_row(store, part="hpt_blade", serial=None, engine=None, **options):
    rows = rotorlife.status(store.path, **options)
    rows = rows[rows["part"] == part]
    for key, value in (("serial", serial), ("engine", engine)):
        rows = rows if value is None else rows[rows[key] == value]
    (row,) = rows.to_dict("records")
    return row
