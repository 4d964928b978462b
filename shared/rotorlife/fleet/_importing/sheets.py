"""From status sheets and the text of a fleet file to its new text."""

import math
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from rotorlife.errors import ConfigError, InputRefusedError
from rotorlife.fleet._fleet import Fleet
from rotorlife.fleet._importing.document import FleetDocument
from rotorlife.fleet._importing.engines import identified, list_engine, log_cycles
from rotorlife.fleet._importing.naming import names_of
from rotorlife.fleet._importing.parts import LEFT_OUT, PartImport, require_cycles
from rotorlife.fleet._limits import Limits
from rotorlife.fleet._names import matching_part, part_name, part_words
from rotorlife.fleet._records import OPEN_END_S, as_text
from rotorlife.formats.status_sheets import SheetPart, StatusSheet
from rotorlife.profile import EngineProfiles, Profile


class ImportOptions(NamedTuple):
    engine: str | None = None
    at: datetime | None = None
    names: Mapping[str, str] = {}
    """The fleet file's name for a part, by its description."""
    replace: bool = False


class Merged(NamedTuple):
    text: str
    before: Fleet
    fleet: Fleet
    rows: list[dict[str, Any]]
    notes: list[str]
    disagreements: list[str]


def merge_sheets(
    sheets: Sequence[StatusSheet], text: str, path: Path, profiles: EngineProfiles, options: ImportOptions
) -> Merged:
    """`text` is that of the fleet file at `path`, or empty. Nothing is written. Raises InputRefusedError."""
    document = FleetDocument(text, path)
    before, profiles = document.fleet, profiles.assigning(document.fleet.profiles)
    rows, notes, disagreements = [], [], []
    for sheet in identified(sheets, before, options.engine, options.at):
        assert sheet.engine is not None
        assert sheet.time is not None
        step = PartImport(document, sheet.engine, int(sheet.time.timestamp()), sheet.engine_cycles, options.replace)
        step.notes += [*sheet.notes, *list_engine(document, sheet.engine)]
        rows += list(_take_parts(step, sheet, profiles.of(sheet.engine), options.names))
        if sheet.engine_cycles is not None:
            step.disagreements += log_cycles(document, step.engine, step.time_s, sheet.engine_cycles, step.replace)
        try:
            document.reload()
        except ConfigError as error:
            raise InputRefusedError(f"{sheet.source} is not imported, because with it:\n{error}") from error
        title = f"{sheet.engine} on {as_text(step.time_s)}"
        notes += [f"{title}: {note}" for note in dict.fromkeys(step.notes)]
        disagreements += [f"{title}: {it}" for it in step.disagreements]
    used = {row["part"] for row in rows}
    for description, name in options.names.items():
        if name not in used:
            raise InputRefusedError(
                f'no part became {name}: "{description}" is on no sheet, or the fleet file already has its serial '
                "under another name, which you can change there"
            )
    return Merged(document.text, before, document.fleet, rows, notes, disagreements)


def _take_parts(
    step: PartImport, sheet: StatusSheet, profile: Profile, given: Mapping[str, str]
) -> Iterator[dict[str, Any]]:
    fleet, parts = step.document.fleet, _without_repeats(sheet.parts)
    installed = [it for it in fleet.installations if it.engine == step.engine]
    names, limits = names_of(parts, installed, profile.parts, given), Limits(fleet)
    # A part that moves between engines must have one name in both.
    in_use = {it.part for it in fleet.installations} | {it.part for it in fleet.opening_balances}
    names = [matching_part(name, in_use) or name for name in names]
    is_any_taken = False
    for name, part in zip(names, parts, strict=True):
        figures, model = part.figures, matching_part(name, profile.parts)
        has_limit = figures.approved_cycles is not None or figures.remaining_cycles is not None
        is_known = model or name in (it.part for it in installed)
        is_known = is_known or limits.of(name, part.part_number, (), profile) < math.inf
        if has_limit or (is_known and figures.cycles is not None):
            require_cycles(part)
            (serial, change), is_any_taken = step.take(name, part), True
            step.notes += _notes_on(name, part, profile.parts[model].approved_cycles if model else None)
        else:
            serial, change = part.serial, LEFT_OUT
            step.notes.append(f"{part.description} has no limit in cycles, and is left out")
        yield {
            "engine": step.engine,
            "at": as_text(step.time_s),
            "description": part.description,
            "part": name,
            "modelled": model is not None,
            "part_number": part.part_number,
            "serial": serial,
            **figures._asdict(),
            "remaining_cycles": figures.left,
            "change": change,
        }
    if not is_any_taken:
        raise InputRefusedError(
            f"{sheet.source} has no installed part with a limit or a remainder in cycles; "
            + "; ".join([*sheet.notes, "name the columns Cycle Limit and Cycles Remaining"])
        )
    if numbered := [name for name in names if name.endswith("_no_2")]:
        step.notes.append(
            f"parts that are described alike are numbered ({', '.join(numbered)}); are all in this engine?"
        )
    for it in installed:
        if it.first_s <= step.time_s and it.end_s == OPEN_END_S and it.part not in names:
            step.notes.append(f'{it.part} "{it.serial}" is not on the sheet, and stays installed')
    for name in profile.parts:
        if matching_part(name, {*names, *(it.part for it in installed)}) is None:
            step.notes.append(
                f'the sheet lists no {name}, which profile "{profile.name}" models; '
                f'if it is there under another name, give --part "DESCRIPTION={name}"'
            )


def _without_repeats(parts: Sequence[SheetPart]) -> list[SheetPart]:
    """A summary may list a part again."""
    found: dict[object, SheetPart] = {}
    for part in parts:
        key = (part_words(part.description), part.part_number, part.serial or part.module)
        if (first := found.setdefault(key, part)).figures.left != part.figures.left:
            raise InputRefusedError(
                f"{part.where}: {part.description} {part.serial or ''} has other figures at {first.where}; "
                "keep the row that holds for the engine now"
            )
        if not part_name(part.description):
            raise InputRefusedError(f'{part.where}: "{part.description}" names no part')
    return list(found.values())


def _notes_on(name: str, part: SheetPart, limit_of_profile: float | None) -> Iterator[str]:
    cycles, limit, remaining, _ = part.figures
    if cycles is None:
        yield "the sheet gives neither cycles since new nor limits, so its parts have the doubt no_balance"
    elif limit is not None and remaining is not None:
        yield f"{name} has {remaining:,} cycles left, not {limit - cycles:,}: the lower remainder governs"
    if limit is not None and limit_of_profile is not None and limit > limit_of_profile:
        yield f"{name} gets the sheet's limit of {limit:,} cycles, in place of the profile's {limit_of_profile:,.0f}"
