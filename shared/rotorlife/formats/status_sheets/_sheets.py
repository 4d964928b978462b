"""From the blocks of a file to what it says of each engine on each day."""

import math
import re
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import NamedTuple, get_args

from rotorlife.errors import InputRefusedError
from rotorlife.formats.status_sheets._blocks import NOT_CYCLES, Block, PartRow, blocks_of, has_figures
from rotorlife.formats.status_sheets._figures import (
    FIGURES,
    Figures,
    bare_figure,
    figures_of,
    matching_rating,
    ratings_of,
    without_footnote,
)
from rotorlife.formats.status_sheets._headings import Field, is_heading
from rotorlife.formats.status_sheets._titles import About, Fact, facts_in
from rotorlife.formats.tables import Line, NumberStyle, is_blank, plain_serial, read_grids, written_times

_NOT_INSTALLED = re.compile(
    r"\b(removed|removals|history|scrap(ped)?|spares?(?! engine)|not installed)\b", re.IGNORECASE
)
_TAB_OF_AN_ENGINE = re.compile(r"(?!(19|20)\d\d$|(19|20)\d{6}$)[A-Z]{0,3}-?\d{3,}")
_FIELD_OF_FACT: dict[About, Field] = {"engine": "engine", "date": "date", "cycles": "engine_cycles"}
_DATE = re.compile(r"\b\d\d?[-/.]\d\d?[-/.]\d{4}\b")


class SheetPart(NamedTuple):
    description: str
    module: str
    """The sub-heading or module that it stands under, or nothing."""
    part_number: str | None
    serial: str | None
    figures: Figures
    where: str


class StatusSheet(NamedTuple):
    """One engine on one day. What the file does not say is None."""

    source: str
    engine: str | None
    time: datetime | None
    engine_cycles: int | None
    parts: list[SheetPart]
    notes: list[str]
    """What was left out or assumed."""


class _Reading(NamedTuple):
    """A block, and all that the file says of it."""

    block: Block
    facts: list[Fact]
    style: NumberStyle


def read_status_sheets(path: Path, rating: str | None = None, needs_time: bool = True) -> list[StatusSheet]:
    """One for each engine and day in a workbook or text file. Raises InputRefusedError.

    `rating` chooses among columns by thrust rating. Unless it `needs_time`, a date that reads two ways is left out.
    """
    grids = read_grids(path, is_heading)
    by_grid = [blocks_of(grid) for grid in grids]
    blocks = [block for own in by_grid for block in own]
    notes = [f'sheet "{it.sheet}" is left out' for it in grids if _NOT_INSTALLED.search(it.sheet or "")]
    if len(notes) == len(grids):
        notes = []
    blocks = [it for it in blocks if not (notes and _NOT_INSTALLED.search(it.grid.sheet or ""))]
    if not any(block.rows for block in blocks):
        raise InputRefusedError(
            f"{path} has no table of parts. It needs headings for the description or part number, the serial, and the "
            "cycles since new or remaining, such as Description, P/N, S/N, CSN, Cycle Limit, Cycles Remaining"
        )
    covers = [grid for grid, own in zip(grids, by_grid, strict=True) if not own]
    notes += [f'sheet "{grid.sheet}" has no table of parts' for grid in covers if grid.lines]
    sheets: dict[tuple[str | None, datetime | None], StatusSheet] = {}
    for reading in _readings(blocks, [fact for grid in covers for fact in facts_in(grid.lines)]):
        for sheet in _sheets_of(reading, rating, needs_time):
            known = sheets.setdefault((sheet.engine, sheet.time), sheet._replace(parts=[], notes=list(notes)))
            known.parts.extend(sheet.parts)
            known.notes.extend(note for note in sheet.notes if note not in known.notes)
    return list(sheets.values())


def _readings(blocks: list[Block], of_covers: list[Fact]) -> Iterator[_Reading]:
    """What a block's title leaves unsaid is as in the block above, or else as the rest of the file has it."""
    own = [_title_facts(block) for block in blocks]
    everywhere = [fact for facts in own for fact in facts] + of_covers
    is_of_one_engine = len({it.text for it in _best(everywhere, "engine")}) <= 1
    facts: list[Fact] = []
    for number, block in enumerate(blocks):
        above = facts if number and blocks[number - 1].grid is block.grid else []
        elsewhere = everywhere if is_of_one_engine else [fact for fact in of_covers if fact.about == "date"]
        elsewhere = [it for it in facts_in(block.others) if it.leads_its_cell] + elsewhere
        facts = _continued(own[number], above)
        facts += [fact for about in get_args(About) if not _best(facts, about) for fact in _best(elsewhere, about)]
        places = [it.place for it in block.header.headings if it.field in (*FIGURES, "engine_cycles")]
        counts = [bare_figure(row.line.cell(place)) for row in block.rows for place in places]
        hours = [block.header.cell(row.line, "hours") for row in block.rows]
        counts += [fact.text for fact in facts if fact.about == "cycles"]
        yield _Reading(block, facts, NumberStyle.of((), hours, counts, block.grid.delimiter))


def _continued(own: list[Fact], above: list[Fact]) -> list[Fact]:
    """A block's facts, with those of the block above where it has none that are as well labelled."""
    engine, engine_above = _best(own, "engine"), _best(above, "engine")
    if engine and engine_above and engine[0].is_bare_serial and not engine_above[0].is_bare_serial:
        return list(above)  # The serial, cycles and date above a module's table are the module's.
    if engine and {it.text for it in engine} != {it.text for it in engine_above}:
        above = [fact for fact in above if fact.about == "date"]
    facts: list[Fact] = []
    for about in get_args(About):
        mine, theirs = _best(own, about), _best(above, about)
        facts += theirs if theirs and (not mine or theirs[0].rank < mine[0].rank) else mine
    return facts


def _title_facts(block: Block) -> list[Fact]:
    facts, tab = facts_in(block.title), Line(0, [block.grid.sheet or ""])
    if not _best(facts, "engine"):
        facts += [it._replace(rank=8) for it in facts_in([tab]) if it.about == "engine"]
        facts += [Fact("engine", 8, tab.cells[0], tab, True)] * bool(_TAB_OF_AN_ENGINE.fullmatch(tab.cells[0]))
    return facts


def _best(facts: Sequence[Fact], about: About) -> list[Fact]:
    own = [fact for fact in facts if fact.about == about]
    return [fact for fact in own if about == "rating" or fact.rank == min(it.rank for it in own)]


def _sheets_of(reading: _Reading, rating: str | None, needs_time: bool) -> Iterator[StatusSheet]:
    """One for each row, since the engine and the day may be columns."""
    block, facts, style = reading
    header, notes = block.header, list(_notes_on(block))
    stated = {about: list(dict.fromkeys(it.text for it in _best(facts, about))) for about in _FIELD_OF_FACT}
    other_dates = [date for line in block.grid.lines for date in _DATE.findall(" ".join(line.cells))]
    dates = [*stated["date"], *(header.cell(row.line, "date") for row in block.rows), *other_dates]
    times = written_times(filter(None, dates), " ".join(cell for line in block.grid.lines for cell in line.cells))
    module = ""
    for row in block.rows:
        where = block.grid.where(row.line)
        # A cell that is merged downwards is saved as text in its first row only.
        for about, field in _FIELD_OF_FACT.items():
            if cell := header.cell(row.line, field):
                stated[about] = [cell]
        module = header.cell(row.line, "module") or module
        try:
            engine = _engine(stated["engine"])
            time = _time([times[it] for it in stated["date"]]) if needs_time else None
        except ValueError as error:
            raise InputRefusedError(f"{block.grid.name}: {error}") from None
        part = _part(reading, row._replace(subheading=module or row.subheading), rating, notes)
        cycles = _engine_cycles(stated["cycles"], style, notes)
        yield StatusSheet(where.rsplit(" ", 2)[0], engine, time, cycles, [part] if part else [], notes)


def _notes_on(block: Block) -> Iterator[str]:
    header = block.header
    if unread := [f'"{it.text}"' for it in header.headings if it.text and it.field is None]:
        yield f"columns that are not read: {', '.join(unread)}"
    for heading in header.of("other_limit"):
        if any(row.line.cell(heading.place)[:1].isdigit() for row in block.rows):
            yield f'"{heading.text}" is not counted: only limits in cycles are'
    for line in block.others:
        if has_figures(header, line):
            yield f'line {line.number} ("{next(filter(None, line.cells))}") is taken for no part'


def _engine(stated: list[str]) -> str | None:
    if len(stated) > 1:
        raise ValueError(f"its title names the engines {' and '.join(stated)}; keep one engine to a table")
    return plain_serial(stated[0]) if stated else None


def _time(stated: list[datetime | ValueError]) -> datetime | None:
    for error in (it for it in stated if isinstance(it, ValueError)):
        raise ValueError(f"its date {error}, or give it with --at")
    times = sorted({it for it in stated if isinstance(it, datetime)})
    if len({it.date() for it in times}) > 1:
        raise ValueError(f"it is dated {' and '.join(f'{it:%Y-%m-%d}' for it in times)}; give the right day with --at")
    return times[0] if times else None


def _engine_cycles(stated: list[str], style: NumberStyle, notes: list[str]) -> int | None:
    try:
        (cycles,) = {math.ceil(style.number(bare_figure(it))) for it in stated}
    except ValueError:
        notes += [f"the engine's cycles ({', '.join(stated)}) are unclear, and are not taken"] * bool(stated)
        return None
    return cycles


def _part(reading: _Reading, row: PartRow, rating: str | None, notes: list[str]) -> SheetPart | None:
    header, line, where = reading.block.header, row.line, reading.block.grid.where(row.line)
    name = " ".join(without_footnote(header.cell(line, "name")).strip("*†‡# ").split()) or header.cell(
        line, "part_number"
    )
    is_removed = any(map(str.isdigit, header.cell(line, "removed")))
    if is_removed or _NOT_INSTALLED.search(f"{row.subheading} {header.cell(line, 'state')}"):
        notes.append(f"{name} {header.cell(line, 'serial')} is not installed, and is left out")
        return None
    if NOT_CYCLES.fullmatch(unit := header.cell(line, "unit")):
        notes.append(f'the row of {name} in "{unit}" is not counted: only limits in cycles are')
        return None
    own_notes: list[str] = []
    try:
        if not name:
            raise ValueError("it has neither a description nor a part number")
        cells = (without_footnote(header.cell(line, field)) for field in ("part_number", "serial"))
        number, serial = (None if is_blank(it) or it.lower() == "various" else plain_serial(it) for it in cells)
        figures = figures_of(header, line, reading.style, _rating(reading, line, rating, notes), own_notes)
    except ValueError as error:
        raise InputRefusedError(f"{where}: {name or 'a part'}: {error}") from None
    notes += [f"{name}: {note}" for note in own_notes]
    return SheetPart(name, row.subheading, number, serial, figures, where)


def _rating(reading: _Reading, line: Line, given: str | None, notes: list[str]) -> str | None:
    if not (ratings := ratings_of(reading.block.header)):
        return None
    titled = [it.text for it in sorted(_best(reading.facts, "rating"), key=lambda fact: fact.rank)]
    found = matching_rating([given] if given else [reading.block.header.cell(line, "rating"), *titled], ratings)
    listed = ", ".join(ratings).upper()
    if found is None and given:
        raise ValueError(f'the sheet has no rating "{given}", only {listed}')
    notes.append(
        f"limits and remainders are those of rating {found.upper()}"
        if found
        else f"it does not say which of {listed} applies, so each part has its lowest remainder; choose with --rating"
    )
    return found
