"""Checks of what the fleet file says that a part had used before."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from rotorlife.fleet import Fleet, OpeningBalance, PartLife, part_lives
from rotorlife.forecast._doubts._evidence import InRows, WholeFleet, as_date
from rotorlife.profile import EngineProfiles, Profile
from rotorlife.store import Store
from rotorlife.store.files import write_whole

# A ground run at power counts as a flight here, and as no cycle in the log.
_SURPLUS_FACTOR, _SURPLUS_FLIGHTS = 1.1, 2
# How many times dearer the recorded flights may be than those of a balance. Wear alone can multiply creep by twenty.
_DEARER_BY_SPEED, _DEARER_BY_EGT = 2.5, 30
_FEWEST_FLIGHTS, _FEWEST_CYCLES = 10, 100


def without_past(whole: WholeFleet) -> InRows:
    return ((row, "") for row in whole.locations["row"][~whole.locations["has_past"]].tolist())


def fewer_cycles_than_flights(whole: WholeFleet) -> InRows:
    rows = whole.locations
    rows = rows[rows["has_past"]]
    found = rows[rows["covered_flights"] > _SURPLUS_FACTOR * rows["opening_cycles"] + _SURPLUS_FLIGHTS]
    for row, cycles, flights in found[["row", "opening_cycles", "covered_flights"]].itertuples(index=False):
        yield row, f"{cycles:,} cycles, {flights:,} flights"


def contradicted_by_a_reading(whole: WholeFleet) -> InRows:
    rows = whole.locations[whole.locations["has_past"]]
    is_read = [bool(life.readings) and life.readings[-1].has_cycles for life in whole.lives]
    rows = rows[np.array(is_read, bool)[rows["row"]]]
    for row, ours, unsure in rows[["row", "flights_at_reading", "flights_around_reading"]].itertuples(index=False):
        reading = whole.lives[row].readings[-1]
        if abs(ours - reading.cycles) > unsure + _SURPLUS_FLIGHTS:
            difference = f"{abs(ours - reading.cycles):,} {'fewer' if ours > reading.cycles else 'more'}"
            yield row, f"{difference} on {as_date(reading.time_s)}"


def stated_under_another_model(whole: WholeFleet) -> InRows:
    profiles, remembered = whole.profiles, _read_remembered(whole.store)
    for row, opening, profile_hash, model in _stated(whole.lives, profiles):
        first_seen = remembered.get(_key(opening), model if opening.profile_hash in (None, profile_hash) else None)
        if first_seen != model:
            yield row, f"now under profile {profile_hash}"


def cheaper_than_its_flights(whole: WholeFleet) -> InRows:
    """This needs no memory of an earlier profile, so it also works on a new store."""
    profiles, rows = whole.profiles, whole.locations
    rows = rows.assign(implied=rows["median_per_flight"] * rows["opening_cycles"])
    is_judged = (rows["engine_flights"] >= _FEWEST_FLIGHTS) & (rows["opening_cycles"] >= _FEWEST_CYCLES)
    found = rows[is_judged & (rows["implied"] > _DEARER_BY_SPEED * rows["opening_damage"])]
    columns = ["row", "engine", "part", "location", "implied", "opening_damage"]
    for row, engine, part, location, implied, stated in found[columns].itertuples(index=False):
        follows_egt = profiles.of(engine).parts[part].locations[location].needs_egt("creep")
        is_confirmed = getattr(whole.lives[row].opening, "profile_hash", None) is not None
        if not is_confirmed and (not follows_egt or implied > _DEARER_BY_EGT * stated):
            yield row, f"{stated:.3g} stated, {implied:.3g} under profile {profiles.hash_of(engine)}"


def remember_balances(store: Store, fleet: Fleet) -> None:
    """Note the model under which each opening damage is first seen. The caller holds the lock `alerts`."""
    remembered, lives = _read_remembered(store), part_lives(fleet, store.profiles, ())
    seen = {
        _key(opening): model
        for _, opening, profile_hash, model in _stated(lives, store.profiles)
        if opening.profile_hash in (None, profile_hash)
    }
    if seen.keys() - remembered.keys():
        write_whole(_path(store), json.dumps(seen | remembered, indent=1).encode(), store.path / "tmp" / "alerts")


def _stated(lives: Iterable[PartLife], profiles: EngineProfiles) -> Iterator[tuple[int, OpeningBalance, str, str]]:
    """Each part with an opening damage: its index, its balance, and the hashes of its profile and of its model."""
    models = {(name, part): _model_hash(it, part) for name, it in profiles.by_hash.items() for part in it.parts}
    for number, life in enumerate(lives):
        # A new part is new under any profile.
        opening = life.opening
        if life.is_modelled and opening is not None and opening.damage is not None and opening.damage + opening.cycles:
            profile_hash = profiles.hash_of(life.last_engine)
            yield number, opening, profile_hash, models[profile_hash, life.part]


def _model_hash(profile: Profile, part: str) -> str:
    """Of what decides the part's damage. A new name, limit or other part leaves an opening damage as good as it was."""
    sections = {
        name: [it.model_copy(update={"uncertainty": None}), profile.materials.get(it.material or "")]
        for name, it in profile.parts[part].locations.items()
    }
    text = json.dumps(sections, sort_keys=True, default=lambda section: section.model_dump(exclude_defaults=True))
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _key(opening: OpeningBalance) -> str:
    """A balance whose damage or `profile_hash` is edited counts as stated anew."""
    return json.dumps([opening.part, opening.serial, opening.engine, opening.damage, opening.profile_hash])


def _path(store: Store) -> Path:
    return store.path / "alerts" / "balances.json"


def _read_remembered(store: Store) -> dict[str, str]:
    try:
        return dict(json.loads(_path(store).read_bytes()))
    except (FileNotFoundError, ValueError, TypeError):  # Without it, only `cheaper_than_its_flights` is left.
        return {}
