"""Reading the small CSV tables that people keep by hand. Whatever could be read in two ways is refused."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from rotorlife.errors import ConfigError, InputRefusedError
from rotorlife.formats.settings import read_settings_text

_REMARKS = ("note", "notes", "remark", "remarks", "comment", "comments")
_NUMBER = re.compile(r"\+?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d{1,2})?")
_MAY_BE_THOUSANDS = re.compile(r"\+?[1-9]\d{0,2}[.,]\d{3}")
_YEAR_FIRST = re.compile(r"^(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?!\d)")
_EPOCH_SECONDS = re.compile(r"\d{9,10}(\.\d+)?")


class TableRow(NamedTuple):
    where: str
    """The file and line, to begin a message with."""
    cells: dict[str, str]


def read_table(
    path: Path, required: Sequence[str], optional: Sequence[str] = (), ignored: Sequence[str] = ()
) -> list[TableRow]:
    """The rows that hold anything, with cells by column name. Raises InputRefusedError.

    Titles above the header, and columns of remarks, are passed over. Any other column is refused, as it may be a
    misspelt optional one.
    """
    try:
        text = read_settings_text(path)
    except ConfigError as error:
        raise InputRefusedError(str(error)) from error
    rows = _rows_from_header(path, text, required)
    header_line, header = next(rows)
    names, known = [_name(cell) for cell in header], (*required, *optional)
    for cell, name in zip(header, names, strict=True):
        if name and (name not in (*known, *ignored, *_REMARKS) or names.count(name) > 1):
            raise InputRefusedError(
                f'{path} line {header_line}: column "{cell}" is unknown or repeated; '
                f"the columns are {', '.join(known)}, and {' or '.join([*ignored, 'remarks'])}, which are not read"
            )
    return [_row(f"{path} line {line}", names, cells, known) for line, cells in rows]


def plain_number(cell: str, may_be_thousands: bool = True) -> float:
    """A number that is not negative, with a decimal point or comma. Raises ValueError."""
    if not _NUMBER.fullmatch(cell):
        raise ValueError(f'"{cell}" is not a plain number')
    if may_be_thousands and _MAY_BE_THOUSANDS.fullmatch(cell):
        raise ValueError(
            f'"{cell}" may have decimals or a thousands separator; '
            "write it without the separator, or with another number of decimals"
        )
    return float(cell.replace(",", "."))


def plain_time(cell: str) -> datetime:
    """A date or time with the year first, in UTC unless it has an offset, or epoch seconds. Raises ValueError."""
    if _EPOCH_SECONDS.fullmatch(cell):
        return datetime.fromtimestamp(float(cell), UTC)
    text = _YEAR_FIRST.sub(lambda date: "{}-{:0>2}-{:0>2}".format(*date.groups()), cell.upper())
    try:
        moment = datetime.fromisoformat(re.sub(r" (\d:)", r" 0\1", re.sub(r" ?(UTC|GMT)$", "", text)))
        return moment.replace(tzinfo=UTC) if moment.tzinfo is None else moment.astimezone(UTC)
    except (ValueError, OverflowError):
        raise ValueError(f'"{cell}" is not a time; write it like 2024-03-01 or 2024-03-01T06:30:00Z') from None


def _name(cell: str) -> str:
    return "_".join(re.findall(r"[^\W_]+", cell.lower()))


def _rows_from_header(path: Path, text: str, required: Sequence[str]) -> Iterator[tuple[int, list[str]]]:
    text = unicodedata.normalize("NFC", text).rstrip("\0\x1a")
    for delimiter in ",;\t|":
        reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
        try:
            rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
        except csv.Error as error:
            raise InputRefusedError(f"{path} line {reader.line_num}: is not CSV ({error})") from error
        for first, (_, cells) in enumerate(rows):
            if set(required) <= set(map(_name, cells)):
                return (row for row in rows[first:] if any(row[1]))
    raise InputRefusedError(f"{path} has no header with the columns {', '.join(required)}")


def _row(where: str, names: list[str], cells: list[str], known: Sequence[str]) -> TableRow:
    if any("\n" in cell for cell in cells):
        raise InputRefusedError(f"{where}: a cell runs over several lines; look for a stray quotation mark above")
    if len(cells) != len(names) or any(cell and not name for name, cell in zip(names, cells, strict=True)):
        raise InputRefusedError(
            f"{where}: its {len(cells)} cells do not match the {len(names)} columns of the header; "
            "write numbers without thousands separators, and one record to a line"
        )
    return TableRow(where, {name: cell for name, cell in zip(names, cells, strict=True) if name in known})
