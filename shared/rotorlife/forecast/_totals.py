"""Each part's totals: its opening balance, and what its stays in engines have cost."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from rotorlife.fleet import EVER_S, PartLife
from rotorlife.forecast._ledger import MECHANISMS, STAY

# Life is unknown if more than 100 flights must be filled in and fewer than 10 were recorded whole.
_MANY_FILL_INS, _FEW_FLIGHTS = 100, 10


def location_totals(
    lives: Sequence[PartLife], stays: pd.DataFrame, engines: pd.DataFrame, logged: Collection[str]
) -> pd.DataFrame:
    """One row per part and location. `life` is the part's index into `lives`, and `engine` the last that it was in.

    `logged` are the engines whose cycle counts reach back to when they were new.
    """
    booked = pd.DataFrame(
        [(stay.engine, life.part, *stay[1:], number) for number, life in enumerate(lives) for stay in life.stays],
        columns=[*STAY, "life"],
    )
    stays = booked.merge(stays.drop_duplicates([*STAY, "location"]), on=STAY)
    groups = stays.groupby(["life", "location"])
    counts = ["runs", "recorded_flights", "whole_flights", "unknown_runs", "missing_flights"]
    counts += ["covered_flights", "covered_whole_flights", "flights_after_reading", "flights_around_reading"]
    totals = (
        groups[[*counts, "hours", "damage", "recorded_damage", "covered_damage", "odd_damage"]]
        .sum()
        .astype(dict.fromkeys(counts, int))
    )
    totals[["unknown", "straddling", "lacks_advisory"]] = groups[["unknown", "straddling", "lacks_advisory"]].any()
    totals[["advisory_damage", *MECHANISMS]] = groups[["advisory_damage", *MECHANISMS]].sum(min_count=1)
    totals["rate_flights"] = groups["engine_whole_flights"].max()
    totals["last_data_s"] = groups["last_data_s"].max()
    totals["opening_rate"] = groups["opening_rate"].first()
    totals = totals.reset_index().join(_parts(lives, logged), on="life")

    # A balance that gives no damage still costs what its recorded runs did.
    is_unpriced, stated = totals.pop("is_opening_unpriced"), totals["opening_damage"].fillna(0)
    unseen = (totals["opening_cycles"] - totals["covered_flights"]).clip(lower=0) * is_unpriced
    unpriced = (unseen * totals["opening_rate"]).where(unseen > 0, 0.0)
    is_guess = (unseen + totals["missing_flights"] > _MANY_FILL_INS) & (totals["rate_flights"] < _FEW_FLIGHTS)
    is_guess &= totals["modelled"]
    flown = totals["recorded_flights"] + totals["missing_flights"]
    hours_per_flight = (totals["hours"] / flown.where(flown > 0)).fillna(
        totals["engine"].map(engines["hours_per_flight"])
    )
    opening_hours = totals["opening_hours"].fillna(totals["opening_cycles"] * hours_per_flight)
    # A guess is left out altogether, so that what remains is a lower bound and cannot expire a sound part.
    priced, of_stays = (
        unpriced.fillna(0).mask(is_guess, 0.0),
        totals["damage"].mask(is_guess, totals["recorded_damage"]),
    )
    opening = np.maximum(stated, totals["covered_damage"] * is_unpriced + priced)
    flights = flown + totals["opening_cycles"]
    whole = totals["whole_flights"] + np.minimum(totals["covered_whole_flights"], totals["opening_cycles"])
    return totals.assign(
        opening=opening,
        flights=flights,
        flights_at_reading=flights - totals["flights_after_reading"],
        hours=totals["hours"] + opening_hours.fillna(0),
        damage=of_stays + opening,
        fill_in_damage=of_stays - totals["recorded_damage"] + np.minimum(priced, opening - stated),
        unknown=totals["unknown"] | unpriced.isna() | is_guess,
        coverage=whole / flights.where(flights > 0),
    )


def _parts(lives: Sequence[PartLife], logged: Collection[str]) -> pd.DataFrame:
    def of_opening(name: str) -> np.ndarray:
        return np.array([getattr(life.opening, name, None) for life in lives], float)

    # The cycles before an engine's first log reading are charged to a part that has always been in it.
    has_past = [
        life.opening.has_cycles if life.opening else life.stays[0].first_s == EVER_S and life.stays[0].engine in logged
        for life in lives
    ]
    is_undated = [life.serial is None or life.stays[0].first_s == EVER_S for life in lives]
    return pd.DataFrame(
        {
            "engine": [life.last_engine for life in lives],
            "part": [life.part for life in lives],
            "serial": pd.Series([life.serial for life in lives], dtype=object),
            "installed": [life.is_installed for life in lives],
            "part_number": pd.Series([life.part_number for life in lives], dtype=object),
            "modelled": np.array([life.is_modelled for life in lives], bool),
            "approved_cycles": np.array([life.approved_cycles for life in lives], float),
            "allowed_cycles": np.array([life.allowed_cycles for life in lives], float),
            "left_at_reading": np.array([life.left_at_reading for life in lives], float),
            "has_past": np.array(has_past, bool),
            "assumed_new": np.array(is_undated, bool) & ~np.array(has_past, bool),
            "opening_cycles": np.nan_to_num(of_opening("cycles")).astype(int),
            "opening_hours": of_opening("hours"),
            "opening_damage": of_opening("damage"),
            "is_opening_unpriced": np.array([life.is_opening_unpriced for life in lives], bool),
        }
    )
