"""Cutting a sheet into blocks: each a header, the rows of parts under it, and the title above it."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from rotorlife.errors import InputRefusedError
from rotorlife.formats.status_sheets._figures import FIGURES
from rotorlife.formats.status_sheets._headings import Header, header_at
from rotorlife.formats.status_sheets._titles import SIGNATURE, facts_in
from rotorlife.formats.tables import Grid, Line, is_blank

_CLOSING = re.compile(
    r"[*†‡#]|[(\[]?\d[)\]]\s|\W*((grand |sub-? ?)?totals?|sum|average|notes?|remarks?|legend|page|end of|minimum|min"
    r"|lowest|least|limiter|limiting|(first|1st|next|engine|life|llp) limit\w*)\b",
    re.IGNORECASE,
)
_GROUP = re.compile(r"\b(modules?|section|engine)\b\W*(\d+\W*)?$|^\W*module\b", re.IGNORECASE)
NOT_CYCLES = re.compile(r"e?fh|h|hrs?|hours?|days?|dy|months?|mo|years?", re.IGNORECASE)
_MOST_WORDS_OF_A_SUBHEADING = 6


class PartRow(NamedTuple):
    line: Line
    subheading: str


class Block(NamedTuple):
    grid: Grid
    header: Header
    title: list[Line]
    rows: list[PartRow]
    others: list[Line]
    """The lines among and after its rows that are no part."""


def blocks_of(grid: Grid) -> list[Block]:
    """A further header begins a new block, and so does a line that names an engine."""
    blocks: list[Block] = []
    between: list[Line] = []
    subheading = ""
    for line, header in _lines_and_headers(grid):
        if header is not None:
            between = [it for it in between if it not in header.lines]
            subheading = _subheading(between[-1:]) or subheading
            blocks.append(Block(grid, header, between, [], []))
        elif not blocks or not _is_part(blocks[-1].header, line):
            between.append(line)
            continue
        else:
            if _names_an_engine(blocks[-1].header, between):
                blocks.append(Block(grid, blocks[-1].header, between, [], []))
            else:
                _require_named(blocks[-1], between)
                blocks[-1].others.extend(between)
            _require_aligned(blocks[-1], line)
            subheading = _subheading(between[-1:]) or subheading
            blocks[-1].rows.append(PartRow(line, subheading))
        between = []
    if blocks:
        blocks[-1].others.extend(between)
    return blocks


def has_figures(header: Header, line: Line) -> bool:
    return any(re.match(r"[-−(]?\d", line.cell(it.place)) for field in FIGURES for it in header.of(field))


def _lines_and_headers(grid: Grid) -> Iterator[tuple[Line, Header | None]]:
    last_of_header = 0
    for row, line in enumerate(grid.lines):
        if line.number > last_of_header:
            header = header_at(grid, row)
            last_of_header = header.lines[-1].number if header else 0
            yield line, header


def _names_an_engine(header: Header, lines: list[Line]) -> bool:
    """A row `Engine` that has figures gives the engine's hours and cycles, not its serial."""
    facts = [it for it in facts_in(lines) if it.about == "engine" and it.leads_its_cell and not it.is_bare_serial]
    return any(not fact.rank or not has_figures(header, fact.line) for fact in facts)


def _is_part(header: Header, line: Line) -> bool:
    name, number, serial = (header.cell(line, field) for field in ("name", "part_number", "serial"))
    is_identified = any(map(str.isdigit, number + serial)) and not facts_in([line._replace(cells=[name, number])])
    first = next(filter(None, line.cells))
    has_limit = any(line.cell(it.place)[:1].isdigit() for it in (*header.of("limit"), *header.of("remaining")))
    # A mark before a name may also point to a footnote.
    is_marked_part = not first[0].isalpha() and is_identified and has_limit
    if (_CLOSING.match(name or first) or SIGNATURE.match(first)) and not is_marked_part:
        return False
    if any(fact.leads_its_cell and not fact.rank for fact in facts_in([line._replace(cells=line.cells[:2])])):
        return False
    if _GROUP.search(name) and not (has_limit and is_identified and not is_blank(number)):
        return False
    return is_identified or (any(map(str.isalpha, name)) and has_figures(header, line))


def _subheading(lines: list[Line]) -> str:
    for line in lines:
        text = next((cell for cell in line.cells if any(map(str.isalpha, cell))), "")
        is_alone = sum(map(bool, line.cells)) <= 2 and len(text.split()) <= _MOST_WORDS_OF_A_SUBHEADING
        if _GROUP.search(text) or (is_alone and not _CLOSING.match(text) and not facts_in([line])):
            return " ".join(filter(None, line.cells[:2])) if text.rstrip(": ").lower() == "module" else text
    return ""


def _require_named(block: Block, lines: list[Line]) -> None:
    """Among parts, a limit of no part belongs to the one above, at another rating or in another unit."""
    header = block.header
    for line in lines:
        is_of_no_part = not any(header.cell(line, field) for field in ("name", "part_number", "serial"))
        is_in_hours = NOT_CYCLES.fullmatch(header.cell(line, "unit"))
        if is_of_no_part and not is_in_hours and header.cell(line, "limit")[:1].isdigit():
            raise InputRefusedError(
                f"{block.grid.where(line)}: it has a limit but names no part; keep one row to a part"
            )


def _require_aligned(block: Block, line: Line) -> None:
    """In text, an unquoted 18,200 or `Disc, HPT` pushes every later cell under the wrong heading."""
    header, width = block.header, len(block.header.headings)
    figures = {it.place for it in header.headings if it.field in (*FIGURES, "hours")}
    last = max(figures)
    is_split = block.grid.delimiter == "," and re.fullmatch(r"\d{1,3},\d{3}", ",".join(line.cells[last : last + 2]))
    is_into_remarks = is_split and re.search(
        "remark|note|comment", header.headings[min(last + 1, width - 1)].text, re.I
    )
    if block.grid.delimiter and (any(line.cells[width:]) or is_into_remarks):
        raise InputRefusedError(
            f"{block.grid.where(line)}: its cells do not match the {width} columns of the header; "
            "put a name or number that has a comma in quotes"
        )
