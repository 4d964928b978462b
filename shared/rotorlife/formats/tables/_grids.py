"""A text file or the sheets of a workbook, as rows of text."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from rotorlife.errors import InputRefusedError
from rotorlife.formats._text import sniff_encoding
from rotorlife.formats.tables._numbers import Numeral

_DELIMITERS = ",;\t|"
_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_HEAD_LINES = 100
# Formatting alone can stretch a sheet to its last column.
_MOST_COLUMNS = 200
_PLAIN = str.maketrans(
    "\u00a0\u202f\u2009\u3000０１２３４５６７８９．，", "    0123456789.,", "\ufeff\u200b\u200e\u200f"
)

Place = tuple[int, int]
"""A line, counted from 1, and a column, counted from 0."""


class Line(NamedTuple):
    number: int
    cells: list[str]

    def cell(self, column: int | None) -> str:
        return "" if column is None or column >= len(self.cells) else self.cells[column]


class Grid(NamedTuple):
    path: Path
    sheet: str | None
    """None for text."""
    delimiter: str | None
    lines: list[Line]
    """Those that hold anything. A cell that is merged downwards stands in each of its lines."""
    merged: Mapping[Place, str]
    """The text of each empty cell that one to its left is merged over."""

    @property
    def name(self) -> str:
        return str(self.path) if self.sheet is None else f'{self.path} sheet "{self.sheet}"'

    def where(self, line: Line) -> str:
        return f"{self.name} {'line' if self.sheet is None else 'row'} {line.number}"


def read_grids(path: Path, is_heading: Callable[[str], bool]) -> list[Grid]:
    """The visible sheets, or the text under the delimiter that gives a line the most headings.

    Raises InputRefusedError.
    """
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputRefusedError(f"{path}: {error.strerror}") from error
    if not data.startswith(_WORKBOOK_STARTS):
        return [_text_grid(path, data, is_heading)]
    try:
        return list(_xlsx_grids(path, data) if _is_xlsx(data) else _other_grids(path, data))
    except Exception as error:  # The parsers raise whatever a broken archive or its XML happens to cause.
        raise InputRefusedError(
            f"{path} cannot be read as a workbook ({error}); save it again as .xlsx or CSV, without a password"
        ) from error


def _text_grid(path: Path, data: bytes, is_heading: Callable[[str], bool]) -> Grid:
    text = data.decode(sniff_encoding(data), "replace").rstrip("\0\x1a").removeprefix("\ufeff")
    if "\0" in text or text.startswith("%PDF"):
        raise InputRefusedError(f"{path} is neither text nor a workbook; export the table as .xlsx or CSV")

    def score(delimiter: str) -> tuple[int, int]:
        head = csv.reader(text.splitlines()[:_HEAD_LINES], delimiter=delimiter, skipinitialspace=True)
        try:
            return max(((sum(map(is_heading, cells)), len(cells)) for cells in head), default=(0, 0))
        except csv.Error:
            return 0, 0

    delimiter = max(_DELIMITERS, key=score)
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    lines, number = [], 1
    try:
        for cells in reader:
            if reader.line_num > number and _has_swallowed_a_line(cells, delimiter):
                raise InputRefusedError(
                    f"{path} line {number}: a cell runs over several lines; look for a stray quotation mark"
                )
            lines.append(Line(number, list(map(_trimmed, cells))))
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputRefusedError(f"{path} line {reader.line_num}: is not CSV ({error})") from error
    return Grid(path, None, delimiter, [line for line in lines if any(line.cells)], {})


def _has_swallowed_a_line(cells: list[str], delimiter: str) -> bool:
    """A remark may have a line break, but what follows it is no record."""
    return any(
        later.count(delimiter) >= max(1, column - 1)
        for column, cell in enumerate(cells)
        for later in cell.split("\n")[1:]
    )


def _is_xlsx(data: bytes) -> bool:
    return zipfile.is_zipfile(io.BytesIO(data)) and "xl/workbook.xml" in zipfile.ZipFile(io.BytesIO(data)).namelist()


def _xlsx_grids(path: Path, data: bytes) -> Iterator[Grid]:
    """Unlike calamine, openpyxl tells a cell's format, which may hold the leading zeros of a serial."""
    from openpyxl import load_workbook

    with warnings.catch_warnings(action="ignore"):  # Of styles and extensions that it drops.
        values, formulas = (load_workbook(io.BytesIO(data), data_only=it) for it in (True, False))
    for sheet in values.worksheets:
        if sheet.sheet_state == "visible":
            written = formulas[sheet.title]
            # A formula that was never worked out has no value, and must not pass for an empty cell.
            rows = [
                [_shown(written[it.coordinate].value if _lacks_value(it) else it.value, it.number_format) for it in row]
                for row in sheet.iter_rows(max_col=min(sheet.max_column, _MOST_COLUMNS))
            ]
            merges = [((it.min_row - 1, it.min_col - 1), (it.max_row - 1, it.max_col - 1)) for it in sheet.merged_cells]
            yield _sheet_grid(path, sheet.title, rows, merges)


def _lacks_value(cell: Any) -> bool:
    return cell.value is None and cell.data_type == "n"


def _other_grids(path: Path, data: bytes) -> Iterator[Grid]:
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    for about in workbook.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet and about.visible == SheetVisibleEnum.Visible:
            sheet = workbook.get_sheet_by_name(about.name)
            rows = [list(map(_shown, row)) for row in sheet.to_python(skip_empty_area=False)]
            yield _sheet_grid(path, about.name, rows, sheet.merged_cell_ranges or ())


def _sheet_grid(path: Path, name: str, rows: list[list[str]], merges: Iterable[tuple[Place, Place]]) -> Grid:
    merged: dict[Place, str] = {}
    for (top, left), (bottom, right) in merges:
        if top < len(rows) and left < len(rows[top]):
            for row in range(top, min(bottom + 1, len(rows))):
                rows[row][left] = rows[top][left]
                merged |= {(row + 1, it): rows[top][left] for it in range(left + 1, min(right + 1, _MOST_COLUMNS))}
    return Grid(path, name, None, [Line(number, row) for number, row in enumerate(rows, 1) if any(row)], merged)


def _shown(value: object, number_format: str = "") -> str:
    if value is None or isinstance(value, str | bool):
        return "" if value is None else _trimmed(str(value))
    if isinstance(value, int | float):
        if float(value).is_integer():
            return Numeral(_padded(str(int(value)), re.sub(r'[\\"]', "", number_format.split(";")[0])))
        return Numeral(f"{value:.15g}")
    if isinstance(value, timedelta):
        return "{}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
    if isinstance(value, datetime):
        return value.isoformat(timespec="seconds").removesuffix("T00:00:00")
    return value.isoformat() if isinstance(value, date | time) else str(value)


def _padded(digits: str, number_format: str) -> str:
    """As a format such as `000000` or `000-000` shows it."""
    if not re.fullmatch(r"0+(-0+)*", number_format) or not digits.isdigit():
        return digits
    if len(digits) > number_format.count("0"):
        return digits
    places = iter(digits.zfill(number_format.count("0")))
    return "".join(next(places) if it == "0" else it for it in number_format)


def _trimmed(cell: str) -> str:
    return cell.strip() if cell.isascii() else unicodedata.normalize("NFC", cell).translate(_PLAIN).strip()
