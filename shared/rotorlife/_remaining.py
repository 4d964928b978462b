"""Remaining life from the history, by the lifetime mean: (1 − D) / mean damage per flight."""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from rotorlife.profile import Profile

CRITICAL_FLIGHTS = 100
WARNING_FLIGHTS = 500

HISTORY_COLUMNS = [
    "engine",
    "start",
    "duration_s",
    "kind",
    "partial",
    "part",
    "location",
    "mechanism",
    "damage",
    "damage_at_least",
    "advisory",
]

_FILL_IN_QUANTILE = 0.95
_INTERVAL_UPPER_QUANTILE = 0.95
_DAY_S = 86_400
_LAST_DATE_S = 253_402_214_400  # 9999-12-31
_PART = ["engine", "part"]
_LOCATION = [*_PART, "location"]


def remaining_life(history: pd.DataFrame, profile: Profile) -> pd.DataFrame:
    """One row per engine and part. NaN stands for what cannot be known."""
    history = _with_fill_ins(history.assign(is_flight=history["kind"] == "flight"))
    advisory = _advisory_damage(history[history["advisory"]])
    history = history[~history["advisory"]]
    parts = _worst_locations(history).join(_usage(history), on="engine").join(advisory, on=_PART)
    flights = parts["flights"].where(parts["flights"] > 0)
    known = ~parts["unknown"]
    # Where a mechanism is unknown this is only an upper bound: it can raise the level, but is not shown.
    computed = ((1 - parts["damage"]) / (parts["damage"] / flights)).where(parts["damage"] < 1, 0.0)
    limits = {name: part.approved_cycles or np.inf for name, part in profile.parts.items()}
    approved = (parts["part"].map(limits).astype(float) - parts["flights"]).clip(lower=0)
    remaining = computed.clip(upper=approved)
    shown = known | (remaining == 0)

    # The error of the mean so far, and the scatter of the flights to come.
    spread = parts["per_flight_sd"] / (parts["damage"] / flights) * np.sqrt(1 / flights + 1 / computed.clip(lower=1))
    factor = np.exp(stdtrit(flights - 1, _INTERVAL_UPPER_QUANTILE) * spread).where(remaining > 0, 1.0)
    due_s = parts["last_start_s"] + remaining * parts["flight_interval_s"].where(remaining > 0, 0.0)
    due = pd.to_datetime(due_s.where(shown & (due_s < _LAST_DATE_S)).round().astype("Int64"), unit="s")
    level = np.select(
        [remaining == 0, remaining <= CRITICAL_FLIGHTS, (remaining <= WARNING_FLIGHTS) | ~known],
        ["expired", "critical", "warning"],
        "ok",
    )
    table = pd.DataFrame(
        {
            "engine": parts["engine"],
            "part": parts["part"],
            "serial": None,
            "flights": parts["flights"],
            "hours": parts["hours"],
            "damage": parts["damage"].where(known | (parts["damage"] >= 1)),
            "advisory_damage": parts["advisory_damage"],
            "governing": parts["location"].where(~(known & (approved < computed)), "approved_cycles"),
            "remaining_flights": remaining.where(shown),
            "remaining_flights_low": (computed / factor).clip(upper=approved).where(shown),
            "remaining_flights_high": (computed * factor).clip(upper=approved).where(shown),
            "remaining_hours": (remaining * (parts["hours"] / flights).fillna(0)).where(shown),
            "computed_remaining_flights": computed.where(shown),
            "due_date": due.dt.strftime("%Y-%m-%d"),
            "level": level,
            "unknown_runs": parts["unknown_runs"],
            "profile": profile.name,
            "calibrated": profile.calibrated,
        }
    )
    most_urgent_first = np.lexsort((remaining.fillna(np.inf), level == "ok"))
    return table.iloc[most_urgent_first].replace(np.inf, np.nan).reset_index(drop=True)


def _with_fill_ins(history: pd.DataFrame) -> pd.DataFrame:
    """Charge a run that is unknown, or seen only in part, like one of that engine's costliest whole flights."""
    account = [*_LOCATION, "mechanism"]
    is_unknown = history["damage"].isna()
    filled_in = is_unknown | history["partial"]
    flights = history.assign(damage=history["damage"].where(history["is_flight"] & ~filled_in)).groupby(account)[
        "damage"
    ]
    rate = flights.transform("quantile", _FILL_IN_QUANTILE, interpolation="higher").where(filled_in)
    return history.assign(
        damage=np.fmax(history["damage_at_least"], rate), filled_in=filled_in, unknown=is_unknown & rate.isna()
    )


def _advisory_damage(advisory: pd.DataFrame) -> "pd.Series[float]":
    """Of each part's worst location by that measure."""
    locations = advisory.groupby(_LOCATION).agg(damage=("damage", "sum"), unknown=("unknown", "any"))
    parts = locations.groupby(_PART).agg(damage=("damage", "max"), unknown=("unknown", "any"))
    return parts["damage"].mask(parts["unknown"]).rename("advisory_damage")


def _worst_locations(history: pd.DataFrame) -> pd.DataFrame:
    runs = history.groupby([*_LOCATION, "start"])[["damage", "filled_in", "unknown", "is_flight"]].sum()
    locations = runs.groupby(_LOCATION).agg(
        damage=("damage", "sum"), unknown_runs=("filled_in", np.count_nonzero), unknown=("unknown", "any")
    )
    locations["per_flight_sd"] = runs[runs["is_flight"] > 0].groupby(_LOCATION)["damage"].std()
    doubt = ["unknown_runs", "unknown"]
    locations[doubt] = locations.groupby(_PART)[doubt].transform("max")
    worst = locations.reset_index().sort_values("damage", kind="stable").drop_duplicates(_PART, keep="last")
    return worst.sort_values(_PART)


def _usage(history: pd.DataFrame) -> pd.DataFrame:
    runs = history.drop_duplicates(["engine", "start"])
    runs = runs.assign(start_s=runs["start"].dt.as_unit("s").astype("int64"))
    usage = runs.groupby("engine").agg(
        flights=("is_flight", "sum"),
        hours=("duration_s", "sum"),
        first_start_s=("start_s", "min"),
        last_start_s=("start_s", "max"),
    )
    observed_s = usage["last_start_s"] - usage["first_start_s"]
    # Less than a day says nothing about how much the engine is flown.
    interval_s = observed_s.where(observed_s >= _DAY_S) / (usage["flights"] - 1).where(usage["flights"] > 1)
    return usage.assign(hours=usage["hours"] / 3600, flight_interval_s=interval_s)
