"""How often the 90% interval holds the true life of simulated blade sets, and how far each forecast errs.

Every engine is flown sample by sample until its blades fail. Its history is kept in .cache/forecast, so a second run
takes seconds; delete that folder after a change to the simulator or the kernel. It prints a table of
docs/forecast.md.
"""

import argparse
import tempfile
from datetime import UTC, datetime, timedelta
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import rotorlife
from rotorlife.accumulator import Accumulator
from rotorlife.history import HISTORY_SCHEMA
from rotorlife.profile import Profile, load_profile, parse_profile
from rotorlife.samples import split_by_shard
from rotorlife.simulate import SimulatedEngine, simulate_fleet, simulate_flights
from rotorlife.spans import NO_SPANS
from rotorlife.store import Store
from rotorlife.store._damage import replace_runs

SEED = 11
LIFE_SCATTER = 0.15
FORECAST_AT_DAMAGE = (0.25, 0.5, 0.75)
CACHE = Path(__file__).parent.parent / ".cache" / "forecast"
PROFILE = load_profile("generic-turbofan")


def creep_so_far(history: pa.Table) -> np.ndarray:
    return history["damage"].to_numpy()[history["mechanism"].to_numpy() == "creep"].cumsum()


def flown_until(engine: SimulatedEngine, damage: float, start: datetime) -> pa.Table:
    path = CACHE / f"{engine.serial}-{engine.wear_doubling_flights}-{engine.wash_every_flights}.parquet"
    if not path.exists():
        accumulator, flights = Accumulator(PROFILE), simulate_flights(engine, 100_000, start)
        history = HISTORY_SCHEMA.empty_table()
        while not len(history) or creep_so_far(history)[-1] < damage:
            runs = accumulator.feed(pa.concat_tables(islice(flights, 100))).runs
            history = pa.concat_tables([history, runs.select(HISTORY_SCHEMA.names)])
        CACHE.mkdir(parents=True, exist_ok=True)
        pq.write_table(history, path)
    return pq.read_table(path)


def store_of(path: str, histories: list[pa.Table], profile: Profile) -> Store:
    store, rows = Store.open_or_create(path, profile), pa.concat_tables(histories)
    rows = rows.set_column(
        rows.schema.get_field_index("profile_hash"), "profile_hash", [[profile.digest()] * len(rows)]
    )
    for shard, part in split_by_shard(rows, store.shards).items():
        replace_runs(store.path, f"shard-{shard:02d}", NO_SPANS, NO_SPANS, part)
    return store


def score(histories: list[pa.Table], strengths: np.ndarray, scatter: float, at_damage: float) -> str:
    """`strengths` are the damage at which each set fails. Sets that have failed by then are left out."""
    stated = f"[parts.hpt_blade.locations.airfoil.uncertainty]\nlife_scatter = {scatter}\n"
    flown, failing = np.array(
        [
            np.searchsorted(creep_so_far(it), [at_damage, strength])
            for it, strength in zip(histories, strengths, strict=True)
        ]
    ).T
    alive = np.flatnonzero(failing > flown)
    truth, cells = (failing - flown)[alive], []
    with tempfile.TemporaryDirectory() as folder:
        pasts = [histories[engine].slice(0, flown[engine] * len(PROFILE.accounts())) for engine in alive]
        store_of(folder, pasts, parse_profile(PROFILE.to_toml() + stated))
        for forecast in ("trend", "mean"):
            rows = rotorlife.status(folder, forecast=forecast).query("part == 'hpt_blade'").sort_values("engine")
            held = (rows["remaining_flights_low"] <= truth) & (truth <= rows["remaining_flights_high"])
            error = rows["remaining_flights"] / truth - 1
            cells += [f"{held.mean():.1%}", f"{error.abs().median():.0%}", f"{error.median():+.0%}"]
    return f"| {scatter:g} | {at_damage:.0%} | {len(alive)} | {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("engines", type=int, nargs="?", default=200)
    parser.add_argument("--wear-doubling-flights", type=float)
    parser.add_argument("--wash-every-flights", type=int)
    arguments = parser.parse_args()
    engines, histories, strengths = arguments.engines, [], []
    for number, engine in enumerate(simulate_fleet(seed=SEED, **vars(arguments))):
        rng = np.random.default_rng([SEED, number])
        strengths.append(rng.lognormal(0, LIFE_SCATTER))
        start = datetime(2015, 1, 1, 6, tzinfo=UTC) + timedelta(days=int(rng.integers(365)))
        histories.append(flown_until(engine, max(1, strengths[-1]), start))
    lives = [np.searchsorted(creep_so_far(it), strength) for it, strength in zip(histories, strengths, strict=True)]
    print(f"{engines} engines that last {min(lives):,} to {max(lives):,} flights\n")
    print("| scatter | life used | engines | trend: held | median error | bias | mean: held | median error | bias |")
    print("|---" * 9 + "|")
    for scatter, failing_at in ((LIFE_SCATTER, np.array(strengths)), (0, np.ones(engines))):
        for at_damage in FORECAST_AT_DAMAGE:
            print(score(histories, failing_at, scatter, at_damage), flush=True)


if __name__ == "__main__":
    main()
