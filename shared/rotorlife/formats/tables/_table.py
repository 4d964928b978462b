"""Finding a table's header and its records, and writing each cell in one plain way."""

import re
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import NamedTuple

from rotorlife.errors import InputRefusedError
from rotorlife.formats.tables._grids import Grid, Line, read_grids
from rotorlife.formats.tables._headings import (
    REMARKS,
    column_of,
    heading_key,
    places_of,
    why_not_to_pass_over,
    without_unit,
)
from rotorlife.formats.tables._numbers import NumberStyle, plain_number, signed_number
from rotorlife.formats.tables._times import written_times

_BLANKS = {"", "-", "--", "---", "–", "—", "n/a", "na", "n.a.", "nan", "nat", "null", "none", "\\n"}
_NOT_ENDED = {"present", "current", "open", "ongoing"}
_YES_OR_NO = dict.fromkeys(("true", "yes", "y", "t", "1", "1.0", "x", "✓", "scrapped"), "true")
_YES_OR_NO |= dict.fromkeys(("false", "no", "n", "f", "0", "0.0"), "false")
_CLOSING = re.compile(
    r"#(\s|$)|\W*((grand |sub)?totals?|sum|count|notes?|end of|page \d|source|signed|signature|\d+ (rows?|records?)"
    r"|printed|exported|generated|prepared|checked|approved)(?![\w-])",
    re.IGNORECASE,
)
_CLOCK = re.compile(r"\d\d?:\d\d.*|")
_HEAD_LINES = 100
_WORDS_OF_A_SENTENCE = 4


class TableRow(NamedTuple):
    where: str
    """The file and line, to begin a message with."""
    cells: dict[str, str]


class _Header(NamedTuple):
    grid: Grid
    first: int
    """Its index among the grid's lines."""
    places: dict[str, list[int]]

    @property
    def line(self) -> Line:
        return self.grid.lines[self.first]


def read_table(
    path: Path, required: Sequence[str], optional: Sequence[str] = (), ignored: Sequence[str] = (), sheet: str = ""
) -> list[TableRow]:
    """The records of a text file or workbook, with cells by column name. Raises InputRefusedError.

    Numbers come as `plain_number` reads them, times as `plain_time` does, and yes or no as `true` or `false`. A
    number that cannot be read comes as it is written. Titles, totals and other columns are passed over, unless such
    a column is not `ignored` and may be a misnamed optional one. Of a workbook's tables, that on `sheet` is taken.
    """
    known = (*required, *optional)
    grids = read_grids(path, lambda cell: bool(places_of([cell], known)))
    header = _chosen_header(path, grids, required, known, sheet)
    lines = list(_records(header, required))
    _check_other_columns(header, lines, known, ignored)
    written = {name: _cells(header, name, lines) for name in header.places}
    readers = _readers(header, written)
    rows = []
    for number, line in enumerate(lines):
        rows.append(TableRow(header.grid.where(line), {}))
        for name, cells in written.items():
            try:
                is_left_out = is_blank(cells[number]) and name not in required
                rows[-1].cells[name] = "" if is_left_out else readers[name](cells[number])
            except ValueError as error:
                raise InputRefusedError(f"{rows[-1].where}: {'' if name == 'time' else f'{name}: '}{error}") from None
    return rows


def is_blank(cell: str) -> bool:
    """Whether the cell is empty, or holds a dash or a word that stands for nothing."""
    return cell.lower() in _BLANKS


def plain_serial(cell: str) -> str:
    """Without the wrappings that spreadsheets leave on a number that is really a name. Raises ValueError."""
    if re.fullmatch(r"\d([.,]\d+)?[eE]\+\d+", cell):
        raise ValueError(f'"{cell}" is what a spreadsheet makes of a long serial; format the column as text')
    if "\ufffd" in cell or not cell.isprintable():
        raise ValueError(f"{cell!a} has characters that cannot be read; retype it, and save the file as UTF-8")
    wrapped = re.fullmatch(r'="(.*)"|\'(\d+)|(\d+)[.,]00?', cell)
    return wrapped[wrapped.lastindex or 0].strip() if wrapped else str(cell)


def _chosen_header(path: Path, grids: list[Grid], required: Sequence[str], known: Sequence[str], sheet: str) -> _Header:
    found, lacking = [], list(required)
    for grid in grids:
        headers = [_Header(grid, n, places_of(line.cells, known)) for n, line in enumerate(grid.lines[:_HEAD_LINES])]
        lacking = min([lacking, *([name for name in required if name not in it.places] for it in headers)], key=len)
        if complete := [it for it in headers if it.places.keys() >= set(required)]:
            # The title "Aircraft" could itself head a list of tails.
            found.append(
                max(complete, key=lambda it: (len(it.places), len(set(known) & set(map(str.lower, it.line.cells)))))
            )
    found = [it for it in found if heading_key(it.grid.sheet or "") == heading_key(sheet)] or found
    if not found:
        nearest = f"; the nearest lacks {', '.join(lacking)}" if len(lacking) < len(required) else ""
        raise InputRefusedError(f"{path} has no header with the columns {', '.join(required)}{nearest}")
    if len(found) > 1:
        names = " and ".join(f'"{it.grid.sheet}"' for it in found)
        remedy = f'name the right one "{sheet}"' if sheet else "save the right one as a file of its own"
        raise InputRefusedError(f"{path}: the sheets {names} each hold such a table; {remedy}, or join them")
    return found[0]


def _records(header: _Header, required: Sequence[str]) -> Iterator[Line]:
    grid, headings = header.grid, header.line.cells
    remarks = [place for place, heading in enumerate(headings) if place and heading_key(heading) in REMARKS]
    numbers = {it[0] for name, it in header.places.items() if column_of(name).kind in ("count", "amount", "hours")}
    needed = [header.places[name][0] for name in required]
    for line in grid.lines[header.first + 1 :]:
        if line.cells == headings or _is_row_of_units(header, line) or _is_no_record(line, needed):
            continue
        has_stray_cell = any(cell and not header.line.cell(place) for place, cell in enumerate(line.cells))
        # An unquoted 17,400 puts its 400 among the remarks.
        has_split_number = grid.delimiter == "," and any(
            place - 1 in numbers and re.fullmatch(r"\d{1,3},\d{3}", ",".join(line.cells[place - 1 : place + 1]))
            for place in remarks
        )
        if has_split_number or (has_stray_cell and not _is_row_number(header, line)):
            raise InputRefusedError(
                f"{grid.where(line)}: its {len(line.cells)} cells do not match the {len(headings)} columns of the "
                "header; give every column a heading, put a number that has a comma in quotes, and write one record "
                "to a line"
            )
        yield line


def _is_row_of_units(header: _Header, line: Line) -> bool:
    cells = [(name, line.cell(places[0])) for name, places in header.places.items()]
    return any(cell for _, cell in cells) and all(is_blank(without_unit(*it).strip("[]()")) for it in cells)


def _is_no_record(line: Line, needed: list[int]) -> bool:
    """Whether it is a rule, a total, a comment or a footnote. `needed` are the places of the required columns."""
    first, *others = filter(None, line.cells)
    is_remark_of_a_record = line.cells.index(first) not in needed and all(map(line.cell, needed))
    is_sentence = not others and len(needed) > 1 and sum(map(str.isalpha, first.split())) >= _WORDS_OF_A_SENTENCE
    is_rule = not any(map(str.isalnum, "".join(line.cells)))
    return is_rule or is_sentence or (bool(_CLOSING.match(first)) and not is_remark_of_a_record)


def _is_row_number(header: _Header, line: Line) -> bool:
    """Whether the only cell without a heading is the first, as in what a data frame saves."""
    return all(header.line.cell(place) for place, cell in enumerate(line.cells) if place and cell)


def _check_other_columns(header: _Header, lines: list[Line], known: Sequence[str], ignored: Sequence[str]) -> None:
    read = {place for places in header.places.values() for place in places}
    absent = [name for name in known if name not in header.places]
    for place, heading in enumerate(header.line.cells):
        if heading and place not in read and heading_key(heading) not in map(heading_key, (*ignored, *REMARKS)):
            holds_dates = any(
                re.match(r"\d{1,4}[-/. ]\w{1,9}[-/. ]\d\d|\w+ \d+, \d{4}", it.cell(place)) for it in lines
            )
            if cause := why_not_to_pass_over(heading, holds_dates, absent):
                raise InputRefusedError(
                    f'{header.grid.where(header.line)}: column "{heading}" is unknown, {cause}; the columns are '
                    f"{', '.join(known)}. Rename it, to `remarks` if it is not to be read"
                )


def _cells(header: _Header, name: str, lines: list[Line]) -> list[str]:
    """A date and a time of day may stand in two columns."""
    first, *others = ([without_unit(name, line.cell(place)) for line in lines] for place in header.places[name])
    if not others:
        return first
    if column_of(name).kind == "time" and len(others) == 1:
        for dates, clocks in ((first, others[0]), (others[0], first)):
            if all(map(_CLOCK.fullmatch, clocks)):
                return [f"{date} {clock}".strip() for date, clock in zip(dates, clocks, strict=True)]
    headings = " and ".join(f'"{header.line.cells[place]}"' for place in header.places[name])
    raise InputRefusedError(
        f"{header.grid.where(header.line)}: the columns {headings} may each be `{name}`; "
        "rename the one that is not to be read to `remarks`"
    )


def _readers(header: _Header, written: dict[str, list[str]]) -> dict[str, Callable[[str], str]]:
    """For each column, what makes its cells plain. All of a table's dates, and all its numbers, are written alike."""

    def cells_of(*kinds: str) -> list[str]:
        return [cell for name, cells in written.items() if column_of(name).kind in kinds for cell in cells if cell]

    times = written_times(cells_of("time"), " ".join(header.line.cells))
    amounts, counts = cells_of("amount", "hours", "share"), cells_of("count")
    readers: dict[str, Callable[[str], str]] = {}
    for name, cells in written.items():
        match kind := column_of(name).kind:
            case "time":
                readers[name] = partial(_time, times, name == "to")
            case "count" | "amount" | "hours":
                style = NumberStyle.of(() if kind == "count" else cells, amounts, counts, header.grid.delimiter)
                readers[name] = partial(_number, style.hours if kind == "hours" else style.number)
            case "difference":
                readers[name] = partial(_number, signed_number)
            case "share":
                readers[name] = partial(_share, "%" in header.line.cells[header.places[name][0]])
            case "position":
                readers[name] = lambda cell: re.sub(r"(?i)^(#|no\.?|pos\.?|eng(ine)?)\s*", "", cell)
            case "yes_or_no":
                readers[name] = _yes_or_no
            case _:
                readers[name] = plain_serial if kind == "serial" else str
    return readers


def _time(times: dict[str, datetime | ValueError], is_an_end: bool, cell: str) -> str:
    if not cell or (is_an_end and cell.lower() in _NOT_ENDED):
        return ""
    if isinstance(time := times[cell], ValueError):
        raise time
    return time.isoformat()


def _number(read: Callable[[str], float], cell: str) -> str:
    try:
        text = f"{read(cell):.15g}"
    except ValueError:
        return str(cell)
    return f"{text}0" if re.fullmatch(r"\d+\.\d{3}", text) else text  # Three decimals would read two ways again.


def _share(is_in_percent: bool, cell: str) -> str:
    def read(text: str) -> float:
        number = plain_number(text.rstrip("% "), may_be_thousands=False)
        return number / 100 if is_in_percent or text.endswith("%") else number

    if is_in_percent and re.fullmatch(r"0?[.,]\d*[1-9]\d*|1", cell):
        raise ValueError(f'"{cell}" may be a share or a percentage; write % in the cell, or take it from the heading')
    return _number(read, cell)


def _yes_or_no(cell: str) -> str:
    if cell.lower() not in _YES_OR_NO:
        raise ValueError(f'"{cell}" is neither yes nor no')
    return _YES_OR_NO[cell.lower()]
