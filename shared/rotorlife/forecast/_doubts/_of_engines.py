"""Checks that hold an engine against the others, the fleet file, its profile and the store."""

import re
from collections import defaultdict

import numpy as np

from rotorlife.forecast._doubts._evidence import InRows, WholeFleet

# The lives, in flights, that an uncalibrated profile can give and still be of this type of engine.
_FLEET_LIVES, _SHORTEST_ENGINE_LIFE = (1_000, 1_000_000), 100

_LEADING_ZEROS, _PUNCTUATION = re.compile(r"(?<!\d)0+(?=\d)"), re.compile(r"[\W_]+")


def not_in_the_list(whole: WholeFleet) -> InRows:
    listed = {engine.serial for engine in whole.fleet.engines}
    return whole.parts_of(dict.fromkeys(set(whole.engines.index.tolist()) - listed if listed else (), ""))


def spelt_alike(whole: WholeFleet) -> InRows:
    fleet, by_spelling = whole.fleet, defaultdict(set)
    named = {*(engine.serial for engine in fleet.engines), *(mounting.engine for mounting in fleet.mountings)}
    for serial in named.union(whole.engines.index.tolist()):
        # In both orders, so that 12-034 is like 12-34 and like 12034.
        by_spelling[_PUNCTUATION.sub("", _LEADING_ZEROS.sub("", serial)).casefold()].add(serial)
        by_spelling[_LEADING_ZEROS.sub("", _PUNCTUATION.sub("", serial)).casefold()].add(serial)
    distinct = {frozenset((it.engine, it.other)) for it in fleet.distinct_engines}
    pairs = sorted((one, other) for alike in by_spelling.values() for one in alike for other in alike - {one})
    return whole.parts_of({one: f'like "{other}"' for one, other in pairs if {one, other} not in distinct})


def implausible_life(whole: WholeFleet) -> InRows:
    profiles, rows = whole.profiles, whole.locations
    # Where no flight is whole, the partial ones can still show that the life is too short.
    is_only_recorded = (rows["engine_flights"] > 0) & ~(rows["opening_damage"] > 0)
    at_least = rows["damage_per_flight"].where(is_only_recorded & (rows["damage_per_flight"] > 1 / _FLEET_LIVES[0]))
    rows = rows.assign(median_per_flight=rows["median_per_flight"].fillna(at_least))
    rows = rows[["row", "engine", "part", "engine_flights", "median_per_flight"]].dropna()
    rows = rows.sort_values("median_per_flight").drop_duplicates("row", keep="last")  # The worst location.
    rows = rows.assign(profile=[profiles.hash_of(engine) for engine in rows["engine"].tolist()])
    for (profile_hash, _), parts in rows.groupby(["profile", "part"]):
        if profiles.by_hash[str(profile_hash)].calibrated:
            continue
        lives = 1 / parts["median_per_flight"]
        flights = parts["engine_flights"].mask(parts["engine"].duplicated(), 0).cumsum()
        fleet_life = lives.iloc[int(flights.searchsorted(flights.iloc[-1] / 2))]
        fits_fleet = _FLEET_LIVES[0] <= fleet_life <= _FLEET_LIVES[1]
        for row, life in zip(parts["row"].tolist(), lives.tolist(), strict=True):
            if not fits_fleet or life < _SHORTEST_ENGINE_LIFE:
                yield row, f"{life:,.0f} flights" if np.isfinite(life) else "no end"


def in_an_endless_run(whole: WholeFleet) -> InRows:
    for row, life in enumerate(whole.lives if whole.long_runs_s else ()):
        if life.is_installed and life.last_engine in whole.long_runs_s:
            yield row, f"{whole.long_runs_s[life.last_engine] // 3600:,} hours so far"


def in_a_costly_open_run(whole: WholeFleet) -> InRows:
    return iter(whole.raised_levels.items())


def by_an_older_method(whole: WholeFleet) -> InRows:
    return whole.parts_of(dict.fromkeys(whole.store.older_methods(_flown(whole)), ""))


def mounted_otherwise(whole: WholeFleet) -> InRows:
    positions = whole.store.remounted_engines(whole.fleet, _flown(whole))
    return whole.parts_of({engine: "" if it == engine else f"at {it}" for engine, it in positions.items()})


def under_another_profile(whole: WholeFleet) -> InRows:
    now, flown = whole.profiles, _flown(whole)
    wanted = now.assigning(whole.fleet.profiles)
    return whole.parts_of(
        {it: "" for it in whole.fleet.profiles if it in flown and wanted.hash_of(it) != now.hash_of(it)}
    )


def in_a_damaged_file(whole: WholeFleet) -> InRows:
    return whole.parts_of(whole.damaged)


def _flown(whole: WholeFleet) -> set[str]:
    return set(whole.engines.index[whole.engines["runs"] > 0].tolist())
