"""`fleet import`: status sheets into the fleet file."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace as with_fields
from datetime import date, datetime
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from rotorlife.errors import ConfigError
from rotorlife.fleet import ImportOptions, Merged, as_text, merge_sheets
from rotorlife.forecast import record_levels, remaining_life
from rotorlife.formats.settings import read_settings_text
from rotorlife.formats.status_sheets import read_status_sheets
from rotorlife.formats.tables import written_times
from rotorlife.profile import EngineProfiles, load_profile
from rotorlife.store import Store, linked_fleet
from rotorlife.store.files import replace_file


class Imported(NamedTuple):
    parts: pd.DataFrame
    """One row for each part of each sheet, as it was understood, with the `change` that it makes."""
    notes: list[str]
    """What was left out or assumed."""
    disagreements: list[str]
    """Where a sheet contradicts the fleet file, or our count."""
    is_changed: bool
    """Whether the fleet file was changed, or in a dry run would be."""


def fleet_import(
    sheets: str | Path | Iterable[str | Path],
    fleet: str | Path,
    engine: str | None = None,
    at: str | date | datetime | None = None,
    *,
    store: str | Path | None = None,
    rating: str | None = None,
    names: Mapping[str, str] | None = None,
    replace: bool = False,
    dry_run: bool = False,
) -> Imported:
    """Add status sheets of life-limited parts to a fleet file, all or none. The file is made if it does not exist.

    `sheets` are workbooks or CSV files, and `fleet` is the path of the fleet file. With `dry_run` nothing is written.
    Returns the `parts` as they were understood.

    `engine` and `at` stand in for what the sheets say. `rating` chooses among columns by thrust rating, and `names`
    gives a part's name by its description. With `replace`, a sheet overwrites other figures of the same day even if it
    leaves more life. A `store` supplies the profile and our count of cycles; it is made if need be, and remembers the
    fleet file unless it has one. Raises InputRefusedError for a sheet, and ConfigError for the rest.
    """
    path, moment = Path(fleet), None if at is None else _moment(at)
    if path.suffix.lower() in (".csv", ".xlsx", ".xls"):
        raise ConfigError(f"{path} is a table; --fleet names the fleet file, such as fleet.toml")
    paths = [sheets] if isinstance(sheets, str | Path) else sheets
    read = [sheet for it in paths for sheet in read_status_sheets(Path(it), rating, needs_time=at is None)]
    opened = None if store is None else Store.open_if_there(store)
    profiles = opened.profiles if opened else EngineProfiles.only(load_profile())
    text = _text_of(path)
    merged = merge_sheets(read, text, path, profiles, ImportOptions(engine, moment, names or {}, replace))
    if opened is not None:
        opened.check_suits(merged.fleet)
    disagreements = [*merged.disagreements, *(_against_recordings(opened, merged) if opened else ())]
    if opened is None and len(merged.fleet.part_readings) > len(merged.before.part_readings):
        merged.notes.append("`rotorlife status` holds the new readings against the recorded flights")
    if merged.text != text and not dry_run:
        _write(path, text, merged.text)
    if store is not None and not dry_run:
        opened = Store.open_or_create(store, is_profile_undecided=True)
        if (linked := linked_fleet(opened.path)) is None:
            opened.adopt(merged.fleet)
        if linked is None or linked.resolve() == path.resolve():
            record_levels(opened, merged.fleet)
    counts = dict.fromkeys(["cycles", "approved_cycles", "remaining_cycles"], "Int64")
    return Imported(pd.DataFrame(merged.rows).astype(counts), merged.notes, disagreements, merged.text != text)


def _moment(at: str | date | datetime) -> datetime:
    (found,) = written_times([at.strip() if isinstance(at, str) else at.isoformat()]).values()
    if isinstance(found, ValueError):
        raise ConfigError(f"--at: {found}")
    return found


def _text_of(path: Path) -> str:
    return read_settings_text(path) if path.exists() else ""


def _write(path: Path, read: str, text: str) -> None:
    if _text_of(path) != read:
        raise ConfigError(f"{path} was changed while the sheets were being read; import them again")
    mode = path.stat().st_mode if path.exists() else None
    if mode is not None and not os.access(path, os.W_OK):
        raise ConfigError(f"{path} is read-only; make it writable, or name another fleet file")
    replace_file(path, text.encode())
    if mode is not None:
        path.chmod(mode)


def _against_recordings(store: Store, merged: Merged) -> Iterator[str]:
    """Our count is that of the recordings and the log as it was, without the sheets' own cycles of the engine."""
    if not merged.fleet.part_readings:
        return
    fleet, days = with_fields(merged.fleet, cycle_counts=merged.before.cycle_counts), {it["at"] for it in merged.rows}
    life = remaining_life(store, fleet, "mean", {row["engine"] for row in merged.rows})
    ours = life.locations.groupby("row")["flights_at_reading"].first()
    differing: dict[tuple[str, str, int], list[str]] = {}
    for row, part in enumerate(life.lives):
        reading = part.readings[-1] if part.readings else None
        if reading and reading.has_cycles and as_text(reading.time_s) in days and reading.cycles != ours[row]:
            key = part.last_engine, as_text(reading.time_s), reading.cycles - int(ours[row])
            differing.setdefault(key, []).append(f"{part.part} ({reading.cycles:,} against {ours[row]:,})")
    for (engine, day, more), parts in differing.items():
        yield (
            f"{engine} on {day}: the sheet has {abs(more):,} {'more' if more > 0 else 'fewer'} cycles than we count "
            f"for {', '.join(parts)}"
        )
