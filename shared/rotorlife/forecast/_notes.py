"""What the reader of `status` has to be told, because the figures rest on it."""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime

import pandas as pd

from rotorlife.fleet import Fleet, Positions
from rotorlife.forecast._summary import BlindSpots
from rotorlife.profile import EngineProfiles

_NAMED = 10


def notes_on(
    parts: pd.DataFrame,
    locations: pd.DataFrame,
    engines: pd.DataFrame,
    blind_spots: BlindSpots,
    fleet: Fleet,
    profiles: EngineProfiles,
    is_whole_fleet: bool,
) -> Iterator[str]:
    def engines_where(condition: "pd.Series[bool]") -> str:
        return _listed(locations["engine"][condition])

    if not fleet.files:
        yield "Every part is counted as new at its engine's first sample; a fleet file can give its past."
    elif names := engines_where(locations["assumed_new"]):
        yield f"Parts of {names} have no past in {fleet.files[0].name}, and are counted as new at their first sample."
    if names := engines_where(locations["unknown_runs"] > 0):
        yield (
            f"Some runs of {names} are unknown or only partly recorded. Each is charged like one of its engine's "
            "costliest whole flights; without any, the damage shown is too low or missing."
        )
    if names := engines_where(locations["missing_flights"] > 0):
        yield f"The log of {names} counts flights that were not recorded. They are filled in until their data arrives."
    if names := engines_where(locations["straddling"]):
        yield (
            f"Flights of {names} are missing between two cycle counts that span a change of part or an opening "
            "balance, and are charged on both sides. A count at that time would settle it."
        )
    if names := engines_where((locations["opening_cycles"] > 0) & locations["opening_damage"].isna()):
        yield f"Opening balances in {names} give no damage, so unseen cycles are charged like costly flights."
    if names := _listed(blind_spots.uncharged):
        yield f"Some runs of {names} lie before or between the installations of a part, and are charged to none."
    if names := _listed(blind_spots.silent):
        yield (
            f"{names}: over a month with a part fitted, no recording and no cycle counts around it. "
            "Any flights in that time cost nothing."
        )
    if names := _listed(blind_spots.unchecked):
        yield (
            f"The first cycle count of {names} is later than an installation or an opening balance, so flights that "
            "are missing before it cost nothing. Add a count at that time."
        )
    is_overdue = (parts["due_date"].fillna("9999") < datetime.now(UTC).date().isoformat()) & (
        parts["level"] != "expired"
    )
    if names := _listed(parts["engine"][is_overdue]):
        yield f"Due dates of {names} have passed. Life and levels count from the last recording, not from today."
    serials, flown = engines.index.tolist(), engines.index[engines["runs"] > 0].tolist()
    if names := _listed(filter(Positions(fleet).is_position, serials)):
        yield (
            f"{names}: ingested without the fleet file, so these runs are not charged to the engines that flew them. "
            "Ingest those recordings again with --fleet."
        )
    named = {engine.serial for engine in fleet.engines if is_whole_fleet} | set(serials)
    if names := _listed(named - set(flown)):
        yield f"The store has no run of {names}; check the serials in the fleet file."
    wanted = profiles.assigning(fleet.profiles)
    if names := _listed(it for it in flown if wanted.hash_of(it) != profiles.hash_of(it)):
        yield f"The history of {names} is not under the profile that the fleet file names. Run `rotorlife recompute`."


def _listed(engines: Iterable[str]) -> str:
    names = sorted(set(engines.tolist() if isinstance(engines, pd.Series) else engines))
    return ", ".join(names[:_NAMED]) + (f" and {len(names) - _NAMED} more" if names[_NAMED:] else "")
