"""How the figures were arrived at. What a reader should question is no note, but a doubt."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import UTC, datetime
from typing import NamedTuple

import pandas as pd

from rotorlife.errors import StoreError
from rotorlife.fleet import Fleet
from rotorlife.forecast._summary import Summary
from rotorlife.store import Store

_NAMED = 10


class Note(NamedTuple):
    text: str
    """With `{}` where the names go."""
    names: Collection[str]
    places: Mapping[str, str] = {}
    """Where the user's records have some of the names."""


def caveats_of(store: Store) -> list[str]:
    """What has to be said beside any figure from this store: of its profiles, and of samples not counted yet."""
    profiles = store.profiles
    notes: list[str] = []
    try:
        flown = set(map(profiles.hash_of, store.engines())) if profiles.assigned else {profiles.default_hash}
    except StoreError:  # A damaged file has its doubt, and must not stop the figures of other engines.
        flown = set(profiles.by_hash)
    for profile in (profiles.by_hash[name] for name in sorted(flown)):
        notes += filter(None, [profile.banner()])
        if advisory := [".".join(account) for account in profile.accounts() if profile.is_advisory(account)]:
            notes.append(f"Advisory, so shown but not counted against the part: {', '.join(advisory)}.")
    if waiting := len(set(store.pending().engine)):
        notes.append(f"{waiting} engine(s) have samples not counted yet: a run is open, or an ingest has not finished.")
    return notes


def notes_on_records(summary: Summary, fleet: Fleet, is_whole_fleet: bool) -> Iterator[Note]:
    stays, engines = summary.stays, summary.engines
    yield Note(
        "Some runs of {} lie before the first installation of a part, and are charged to none.",
        stays["engine"][stays["uncharged_before"]].tolist(),
    )
    yield Note(
        "The first cycle count of {} is later than an installation or an opening balance, so flights that are missing "
        "before it cost nothing. Add a count at that time.",
        stays["engine"][stays["unchecked"]].tolist(),
    )
    yield Note("Left out, because they cannot be read: {}.", [str(path) for path in summary.unreadable])
    flown = set(engines.index[engines["runs"] > 0].tolist())
    places: dict[str, str] = {}
    for serial, record in fleet.engines_named():
        if serial not in flown:
            places.setdefault(serial, record.where)
    yield Note(
        "The store has no run of {}. Ingest its recordings, or correct the serial if it is mistyped.",
        {*engines.index.tolist(), *(places if is_whole_fleet else ())} - flown,
        places,
    )


def notes_on_figures(parts: pd.DataFrame, locations: pd.DataFrame) -> Iterator[Note]:
    def where(condition: "pd.Series[bool]") -> list[str]:
        return list(locations["engine"][condition].tolist())

    yield Note(
        "Some runs of {} are unknown or only partly recorded. Each is charged like one of its engine's costliest whole "
        "flights; without any, the damage shown is too low or missing.",
        where((locations["unknown_runs"] > 0) & locations["modelled"]),
    )
    yield Note(
        "The log of {} counts flights that were not recorded. They are filled in until their data arrives.",
        where((locations["missing_flights"] > 0) & ~locations["unknown"]),
    )
    yield Note(
        "Flights of {} are missing between two cycle counts that span a change of part or an opening balance, and are "
        "charged on both sides. A count at that time would settle it.",
        where(locations["straddling"]),
    )
    is_unpriced = (locations["opening_cycles"] > 0) & locations["opening_damage"].isna() & locations["modelled"]
    yield Note(
        "Opening balances in {} give cycles but no damage, so each cycle is charged like a severe flight.",
        where(is_unpriced & ~locations["unknown"]),
    )
    yield Note(
        "Too few flights of {} are recorded to tell what the unrecorded ones cost, so computed life is unknown and "
        "only approved cycles are counted. Give an opening balance with its `damage`, or ingest ten whole flights.",
        where((is_unpriced | (locations["missing_flights"] > 0)) & locations["unknown"]),
    )
    is_overdue = parts["due_date"].fillna("9999") < datetime.now(UTC).date().isoformat()
    yield Note(
        "Due dates of {} have passed. Life and levels count from the last recording, not from today.",
        parts["engine"][is_overdue & (parts["level"] != "expired")].tolist(),
    )


def sentences_of(notes: Iterable[Note], only: str | None) -> Iterator[str]:
    """Of the notes that name anything, or `only` this engine."""
    for note in notes:
        if names := sorted({name for name in note.names if only in (None, name)}):
            more = f" and {len(names) - _NAMED} more" if names[_NAMED:] else ""
            shown = (f"{name} ({place})" if (place := note.places.get(name)) else name for name in names[:_NAMED])
            yield note.text.format(", ".join(shown) + more)
