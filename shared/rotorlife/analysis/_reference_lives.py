"""Each location's life on a simulated mission, which shows a wrong unit at once."""

from typing import Any

import numpy as np
import pandas as pd

from rotorlife.accumulator import Prices, replay_samples, whole_runs
from rotorlife.analysis._typical_flights import REFERENCE_FLIGHTS, reference_flights
from rotorlife.life.loads import egt_ratio_temperature_c, tabulated_load, tabulated_temperature_c
from rotorlife.profile import Account, EgtRatioTemperature, Location, Profile
from rotorlife.simulate import Mission

_MECHANISMS = ("creep", "fatigue", "dwell")

# Real parts last some thousands of flights. The bounds are wide, so that only a slip of units passes them.
SHORTEST_PLAUSIBLE_FLIGHTS = 100
LONGEST_PLAUSIBLE_FLIGHTS = 1_000_000


def reference_lives(profile: Profile, mission: Mission) -> pd.DataFrame:
    """One row per location. `problem` is None where its life is plausible."""
    samples = reference_flights(mission, profile.reference_peaks)
    history: pd.DataFrame = whole_runs(samples, profile).rows.to_pandas()
    replayed = replay_samples(samples, profile) if profile.locations_beyond_n2() else []
    priced = list(map(Prices(profile).of_run, replayed))
    runs = history.drop_duplicates("start")
    hours_per_flight = runs["duration_s"].sum() / 3600 / REFERENCE_FLIGHTS
    n2_pct, egt_c = runs["n2_max_pct"].max(), runs["egt_max_c"].max()
    rows = []
    for part, name, location in profile.locations():
        mine = history[(history["part"] == part) & (history["location"] == name)]
        counted = mine[~mine["advisory"]]
        per_flight = counted["damage"].sum(skipna=False, min_count=1) / REFERENCE_FLIGHTS
        life_flights = 1 / per_flight if per_flight else float("inf")
        by_mechanism = mine.groupby("mechanism")["damage"].agg(lambda damage: damage.sum(skipna=False))
        if location.follows == "thermal":
            account = profile.accounts().index(Account(part, name, "fatigue"))
            peak_mpa = max(damage.own_cycles[account].cycles.high_pct.max() for damage in priced)
            peaks = {"peak_stress_mpa": peak_mpa, "peak_temperature_c": float("nan")}
        else:
            n1_pct = np.fmax.reduce([np.fmax.reduce(run.n1_pct) for run in replayed], initial=np.nan)
            peaks = _peak_loads(location, n1_pct if location.follows == "n1" else n2_pct, egt_c)
        rows.append(
            {"part": part, "location": name}
            | peaks
            | {f"{key}_per_flight": by_mechanism.get(key, float("nan")) / REFERENCE_FLIGHTS for key in _MECHANISMS}
            | {
                "dwell_advisory": bool(mine["advisory"].any()),
                "life_flights": life_flights,
                "life_h": life_flights * hours_per_flight,
                "overloaded": bool((counted["damage"] >= 1).any()),
            }
        )
    lives = pd.DataFrame(rows)
    lives["governs"] = lives["life_flights"] == lives.groupby("part")["life_flights"].transform("min")
    lives["problem"] = pd.Series([_problem(row) for row in lives.to_dict("records")], dtype=object)
    flags = sorted({flag for flags in runs["flags"] for flag in flags})
    return (
        lives.drop(columns="overloaded")
        .replace(float("inf"), float("nan"))
        .assign(
            flags=pd.Series([flags] * len(lives)), mission=mission, profile=profile.name, calibrated=profile.calibrated
        )
    )


def _peak_loads(location: Location, speed_pct: float, egt_c: float) -> dict[str, float]:
    temperature_c = float("nan")
    if isinstance(location.temperature, EgtRatioTemperature):
        temperature_c = egt_ratio_temperature_c(egt_c, location.temperature.beta)
    elif location.temperature is not None:
        temperature_c = tabulated_temperature_c(speed_pct, location.temperature.rows())
    return {"peak_stress_mpa": tabulated_load(speed_pct, location.stress_rows()), "peak_temperature_c": temperature_c}


def _problem(row: dict[Any, Any]) -> str | None:
    if row["overloaded"]:
        return "one flight uses it up; check the units of its stress and temperature"
    if pd.isna(row["life_flights"]):
        return "its damage is unknown; the runs and cleaning thresholds do not fit this mission"
    if row["life_flights"] < SHORTEST_PLAUSIBLE_FLIGHTS:
        return f"it lasts under {SHORTEST_PLAUSIBLE_FLIGHTS} flights; check the units of its loads and constants"
    if row["life_flights"] > LONGEST_PLAUSIBLE_FLIGHTS and row["governs"]:
        return f"its part lasts over {LONGEST_PLAUSIBLE_FLIGHTS:,} flights; check the units of its loads and constants"
    return None
