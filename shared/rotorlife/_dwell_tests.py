"""Reading a CSV table of fatigue tests with and without a hold. Whatever could be read in two ways is refused."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from rotorlife._settings_file import read_settings_text
from rotorlife.errors import ConfigError, InputRefusedError
from rotorlife.profile._dwell import LONGEST_TESTED_HOLD_S

_REQUIRED = ("stress_mpa", "hold_s", "cycles")
_RANGES = {
    "stress_mpa": (10, 10_000),
    "hold_s": (0, LONGEST_TESTED_HOLD_S),
    "cycles": (1, 1e12),
    "damage_exponent": (0.5, 2),
}
_IGNORED = ("specimen", "note", "notes", "remark", "remarks", "comment", "comments")
_NUMBER = re.compile(r"\+?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d{1,2})?")
_MAY_BE_THOUSANDS = re.compile(r"\+?[1-9]\d{0,2}[.,]\d{3}")


def read_dwell_tests(path: Path) -> pd.DataFrame:
    """One row per test: `stress_mpa`, `hold_s`, `cycles`, and `damage_exponent` (1 if the file has none)."""
    try:
        text = read_settings_text(path)
    except ConfigError as error:
        raise InputRefusedError(str(error)) from error
    rows = _table_rows(path, text)
    header_line, header = next(rows)
    names = [_name(cell) for cell in header]
    for cell, name in zip(header, names, strict=True):
        if name and (name not in (*_RANGES, *_IGNORED) or names.count(name) > 1):
            raise InputRefusedError(
                f'{path} line {header_line}: column "{cell}" is unknown or repeated; '
                f"the columns are {', '.join(_RANGES)}, and specimen or remarks, which are not read"
            )
    tests = [_test(f"{path} line {line}", names, cells) for line, cells in rows]
    if not tests:
        raise InputRefusedError(f"{path} has no tests under its header")
    return pd.DataFrame([{"damage_exponent": 1.0} | test for test in tests])


def _name(cell: str) -> str:
    return "_".join(re.findall(r"[^\W_]+", cell.lower()))


def _table_rows(path: Path, text: str) -> Iterator[tuple[int, list[str]]]:
    """The rows that hold anything, from the header on, each with its line."""
    text = unicodedata.normalize("NFC", text).rstrip("\0\x1a")
    for delimiter in ",;\t|":
        reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
        try:
            rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
        except csv.Error as error:
            raise InputRefusedError(f"{path} line {reader.line_num}: is not CSV ({error})") from error
        for first, (_, cells) in enumerate(rows):
            if set(_REQUIRED) <= set(map(_name, cells)):
                return (row for row in rows[first:] if any(row[1]))
    raise InputRefusedError(f"{path} has no header with the columns {', '.join(_REQUIRED)}")


def _test(where: str, names: list[str], cells: list[str]) -> dict[str, float]:
    if any("\n" in cell for cell in cells):
        raise InputRefusedError(f"{where}: a cell runs over several lines; look for a stray quotation mark above")
    if len(cells) != len(names) or any(cell and not name for name, cell in zip(names, cells, strict=True)):
        raise InputRefusedError(
            f"{where}: its {len(cells)} cells do not match the {len(names)} columns of the header; "
            "write numbers without thousands separators, and one test to a line"
        )
    return {name: _number(where, name, cell) for name, cell in zip(names, cells, strict=True) if name in _RANGES}


def _number(where: str, name: str, cell: str) -> float:
    lowest, highest = _RANGES[name]
    if not _NUMBER.fullmatch(cell):
        raise InputRefusedError(f'{where}: {name} "{cell}" is not a plain number from {lowest:g} to {highest:g}')
    # An exponent is near 1, so its mark can only be the decimal one.
    if name != "damage_exponent" and _MAY_BE_THOUSANDS.fullmatch(cell):
        raise InputRefusedError(
            f'{where}: {name} "{cell}" may have decimals or a thousands separator; '
            "write it without the separator, or with another number of decimals"
        )
    value = float(cell.replace(",", "."))
    if not lowest <= value <= highest:
        raise InputRefusedError(f"{where}: {name} is {cell}, and must be from {lowest:g} to {highest:g}")
    return value
