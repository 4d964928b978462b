"""The history of each safe-life location in standard cycles (Pan, Chen and Liu, equations 4 to 6)."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from rotorlife.profile import Profile, SafeLifeFatigue

_COLUMNS = [
    "part",
    "location",
    "scope",
    "flights",
    "hours",
    "unknown_runs",
    "safe_cycles",
    "standard_cycles",
    "standard_cycles_per_flight",
    "standard_cycles_per_h",
    "life_h",
    "approved_life_h",
    "governs",
]


def exchange_rates(histories: Mapping[str, pd.DataFrame], profile: Profile) -> pd.DataFrame:
    """One row per safe-life location and named history. Runs of unknown damage are counted, and left out."""
    rows = []
    for part, name, location in profile.locations():
        if not isinstance(location.fatigue, SafeLifeFatigue):
            continue
        safe_cycles = location.fatigue.safe_life_cycles()
        for scope, history in histories.items():
            runs = history[(history["part"] == part) & (history["location"] == name)]
            runs = runs[runs["mechanism"] == "fatigue"]
            known = runs[runs["damage"].notna()]
            flights, hours = int((known["kind"] == "flight").sum()), known["duration_s"].sum() / 3600
            used = known["damage"].sum(min_count=1) * safe_cycles
            per_flight, per_h = used / (flights or np.nan), used / (hours or np.nan)
            approved_h = (profile.parts[part].approved_cycles or np.nan) * hours / (flights or np.nan)
            counts = (flights, hours, len(runs) - len(known))
            lives = (safe_cycles / (per_h or np.nan), approved_h)
            rows.append((part, name, scope, *counts, safe_cycles, used, per_flight, per_h, *lives, False))
    rates = pd.DataFrame(rows, columns=_COLUMNS)
    return rates.assign(governs=rates["life_h"] == rates.groupby(["part", "scope"])["life_h"].transform("min"))
