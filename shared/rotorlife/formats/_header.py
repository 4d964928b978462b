"""What every table format gives: a header, then batches of the columns asked for."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np
import pyarrow as pa

from rotorlife.arrays import Integers
from rotorlife.formats import _limits as limits
from rotorlife.formats._columns.names import Fit, is_unit, meanings_of
from rotorlife.formats._source import Source, quoted

# How a column will be used, so that a parser can convert it on the way. It may always be given as text instead.
# An "extra" is a number that may be anything else without harm: what cannot be given is left empty.
Use = Literal["number", "label", "time", "extra"]
NumberedRow = tuple[int, list[str]]

_MAX_ROWS_BELOW_HEADER = 8
HEAD_ROWS = limits.MAX_ROWS_ABOVE_HEADER + 2 * _MAX_ROWS_BELOW_HEADER
_SEARCH_LIMIT = f" (the limit is {limits.MAX_ROWS_ABOVE_HEADER} title rows above the column names; remove any more)"
# A number, a date or a time, but not a heading such as "Time (UTC+5:30)".
_VALUE = re.compile(r"[-+]?[.,]?\d[-+\d.,:/ TZeE]*$|(?!\D+[-+−]\d\d?:\d\d\D*$).*\d:\d\d")


@dataclass
class Header:
    """A reader gives `names`, `first_row` if it has rows, and any `units`. `find_header` fills in the rest for text."""

    names: list[str]
    # The first value of each column, as text. It tells dates from times of day, and positions from serials.
    first_row: list[str] = field(default_factory=list)
    # As the file writes them, or "" for a column without one.
    units: list[str] = field(default_factory=list)
    titles: list[list[str]] = field(default_factory=list)
    # The rows from the names down to the data.
    heading_rows: list[list[str]] = field(default_factory=list)
    line: int | None = None
    # Index of the first row of data among the rows that were searched.
    data_index: int = 0
    # To end a refusal with, if the names may lie below the rows that were searched.
    search_limit: str = ""

    def unit_cell(self, column: int) -> str:
        return self.units[column] if column < len(self.units) else ""

    def first_cell(self, column: int) -> str:
        return self.first_row[column] if column < len(self.first_row) else ""

    def is_furniture(self, cells: list[str]) -> bool:
        """Whether a row among the data is blank, a comment, or the heading over again."""
        row = _trimmed(cells)
        return not row or row in self._known_rows or (row[0].startswith("#") and not any(map(_VALUE.match, row[1:])))

    @cached_property
    def _known_rows(self) -> set[tuple[str, ...]]:
        return {_trimmed(row) for row in self.titles + self.heading_rows}


@dataclass(frozen=True)
class Batch:
    """Some rows: the wanted columns by their index, and the line that each row came from."""

    columns: dict[int, pa.ChunkedArray]
    lines: Integers

    @classmethod
    def of_text(cls, rows: Sequence[NumberedRow], wanted: Iterable[int]) -> "Batch":
        columns = {
            column: pa.chunked_array([[cells[column] if column < len(cells) else "" for _, cells in rows]], pa.string())
            for column in wanted
        }
        return cls(columns, np.array([line for line, _ in rows], np.int64))


Batches = Callable[[Mapping[int, Use]], Iterator[Batch]]


def _trimmed(cells: list[str]) -> tuple[str, ...]:
    row = [cell.strip().lstrip("\ufeff") for cell in cells]
    while row and not row[-1]:
        row.pop()
    return tuple(row)


def has_values(cells: Iterable[str]) -> bool:
    return any(_VALUE.match(cell.strip()) for cell in cells)


def is_footer(cells: list[str]) -> bool:
    """Whether a row below all data is a closing remark: one cell of text."""
    return len(_trimmed(cells)) == 1 and cells[0].strip()[:1].isalpha()


def header_score(source: Source, cells: list[str]) -> int:
    """How many columns a row names, if a core speed is among them; else 0."""
    if mapped := {engine.n2.strip().casefold() for engine in source.mapping.engines if not engine.n2.startswith("#")}:
        names_speed = any(cell.strip().casefold() in mapped for cell in cells)
    else:
        names_speed = False
    meanings = [meaning for meaning in meanings_of(cells).values() if meaning.fit > Fit.DOUBTFUL]
    quantities = {meaning.quantity for meaning in meanings}
    if names_speed or "n2" in quantities or ("n1" in quantities and quantities & {"shaft", "rotor"}):
        return len(meanings) + 2 * names_speed
    return 0


def find_names(source: Source, rows: Iterable[NumberedRow]) -> tuple[int, int]:
    """The index and score of the row that best names the columns. A score of 0 means that none names a core speed."""
    best_index = best_score = 0
    for index, (line, cells) in zip(range(limits.MAX_ROWS_ABOVE_HEADER + 1), rows, strict=False):
        check_width(source, len(cells), line)
        if best_score > 1 and has_values(cells):
            break
        if not has_values(cells[:2]) and (score := header_score(source, cells)) > best_score:
            best_index, best_score = index, score
    return best_index, best_score


def check_width(source: Source, columns: int, line: int | None = None) -> None:
    if columns > limits.MAX_COLUMNS:
        raise source.refusal(f"has more than the limit of {limits.MAX_COLUMNS:,} columns; export fewer", line)


def find_header(source: Source, rows: Sequence[NumberedRow]) -> Header:
    """Tell the titles, names, units and data apart in the first rows of a table."""
    index, score = find_names(source, rows)
    limit = _SEARCH_LIMIT if not score and len(rows) > limits.MAX_ROWS_ABOVE_HEADER else ""
    if not any(_trimmed(cells) for _, cells in rows):
        raise source.refusal(f"is empty{limit}; check that it was exported and copied in full")
    if not score:
        # The widest row of text is the likeliest, and lets a mapping or the refusal name the columns.
        widths = [0 if has_values(cells) else len(_trimmed(cells)) for _, cells in rows]
        index = widths.index(max(widths))
        if not max(widths):
            raise source.refusal(
                f"has no row of column names{limit}; add one, such as engine,time,n2_pct,egt_c", rows[0][0]
            )
    line, names = rows[index][0], [name.strip() for name in rows[index][1]]
    if any(meaning.quantity == "time" for meaning in meanings_of(names).values()):
        limit = ""
    titles = [cells for _, cells in rows[:index]]
    for title_line, cells in rows[:index]:
        if score and len(cells) == len(names) and sum(bool(_VALUE.match(cell)) for cell in cells) > len(names) / 2:
            raise source.refusal(f"has values above the column names in line {line}; move the names up", title_line)

    data_index, below = index + 1, []
    while data_index < len(rows) and not has_values(cells := rows[data_index][1]):
        below += [cells] if _trimmed(cells) else []
        if len(below) > _MAX_ROWS_BELOW_HEADER:
            raise source.refusal(
                f"has no numbers below the column names {quoted(', '.join(names))}{limit}; export values", line
            )
        data_index += 1
    above = [cells for cells in titles[-1:] if len(cells) == len(names) and sum(map(is_unit, cells)) > 1]
    units = next((cells for cells in below + above if _is_units_row(names, cells)), [])
    data = [cells for _, cells in rows[data_index:] if has_values(cells)]
    # A recorder leaves its clock blank until it has a fix.
    first_row = [
        next(filter(None, (cells[column].strip() for cells in data if column < len(cells))), "")
        for column in range(len(names))
    ]
    return Header(names, first_row, units, titles, [names, *below], line, data_index, limit)


def _is_units_row(names: list[str], cells: list[str]) -> bool:
    return _trimmed(cells) != _trimmed(names) and any(
        is_unit(cell) or cell.strip().startswith(("(", "[")) for cell in cells
    )
