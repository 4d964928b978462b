"""Detections and false findings of `trend` on simulated fleets with seasons, derates and washes. For docs/trends.md.

Faults are put into the snapshots, which is the same as putting them into every sample of those flights.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from rotorlife.accumulator import whole_runs
from rotorlife.fleet import NO_FLEET
from rotorlife.forecast._condition import condition_of
from rotorlife.profile import EngineProfiles, load_profile
from rotorlife.simulate import simulate_fleet, simulate_flights

ENGINES, FLIGHTS, WASH_EVERY = 12, 1500, 400
# The simulator is cleaner than a real engine. This is the scatter of the PHM Society's 2025 challenge data.
EGT_NOISE_C, FUEL_NOISE = 1.0, 0.002
PROFILE = load_profile()
CHANNELS = {
    "all": [],
    "N2, EGT, TAT": ["n1_pct", "fuel_flow_kg_h", "altitude_ft", "mach"],
    "N2, EGT": ["n1_pct", "fuel_flow_kg_h", "altitude_ft", "mach", "tat_c"],
}
FAULTS = {f"step of {size} °C": lambda flights, size=size: size * (flights >= 0) for size in (-5, -8, -12, -40)}
FAULTS["drift of −10 °C in 100 flights, to −30"] = lambda flights: -np.clip(flights / 10, 0, 30)


def healthy_fleet() -> tuple[pd.DataFrame, dict[str, float]]:
    """Its snapshots, and what a wash takes back of each engine's EGT."""
    tables, washed_c, rng = [], {}, np.random.default_rng(0)
    for engine in simulate_fleet(ENGINES, seed=3, wash_every_flights=WASH_EVERY):
        engine = replace(engine, cruise_minutes=15, wear_c_per_1000_flights=rng.uniform(3, 45))
        washed_c[engine.serial] = engine.egt_excess_c(WASH_EVERY - 1) - engine.egt_excess_c(WASH_EVERY)
        flights = list(simulate_flights(engine, FLIGHTS, all_channels=True))
        tables += [
            whole_runs(pa.concat_tables(flights[at : at + 250]), PROFILE).snapshots for at in range(0, FLIGHTS, 250)
        ]
    rows = pa.concat_tables(tables).to_pandas()
    return rows.assign(
        flight=rows.groupby("engine")["start"].rank(method="dense") - 1,
        egt_c=rows["egt_c"] + rng.normal(0, EGT_NOISE_C, len(rows)),
        fuel_flow_kg_h=rows["fuel_flow_kg_h"] * rng.normal(1, FUEL_NOISE, len(rows)),
    ), washed_c


def judged(rows: pd.DataFrame, without: list[str]) -> dict:
    rows = rows[rows["phase"] == "takeoff"] if "altitude_ft" in without else rows
    snapshots = pa.Table.from_pandas(rows.assign(**dict.fromkeys(without, np.nan)), preserve_index=False)
    return dict(condition_of(snapshots, NO_FLEET, EngineProfiles.only(PROFILE)).engines)


def main() -> None:
    (rows, washed_c), rng = healthy_fleet(), np.random.default_rng(1)
    least_c, most_c = min(washed_c.values()), max(washed_c.values())
    print(f"{ENGINES * FLIGHTS:,} flights; washes take back {least_c:.0f} to {most_c:.0f} °C.\n")
    print("| |", " | ".join(CHANNELS), "|\n|---|---|---|---|")
    cells = []
    for without in CHANNELS.values():
        found = [it for engine in judged(rows, without).values() for it in engine.changes.findings]
        false = [it for it in found if it.kind != "step" or abs((it.flight + 5) % WASH_EVERY - 5) > 5]
        cells.append(f"{len(false)}, of which {sum(it.kind == 'probe_suspect' for it in false)} suspect a probe")
    print("| false findings |", " | ".join(cells), "|")
    for name, fault_c in FAULTS.items():
        cells = []
        for without in CHANNELS.values():
            errors_c, trials = [], 0
            for _ in range(4):
                onsets = dict(zip(washed_c, rng.integers(100, FLIGHTS - 350, ENGINES), strict=True))
                faulty = rows.assign(egt_c=rows["egt_c"] + fault_c(rows["flight"] - rows["engine"].map(onsets)))
                for serial, engine in judged(faulty, without).items():
                    trials += 1
                    if (shortfall_c := engine.changes.shortfall_c[onsets[serial] + 340]) > 0:
                        errors_c.append(abs(shortfall_c + fault_c(np.array(340))))
            cells.append(
                f"{len(errors_c)} of {trials}" + (f", within {np.median(errors_c):.1f} °C" if errors_c else "")
            )
        print(f"| {name} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
