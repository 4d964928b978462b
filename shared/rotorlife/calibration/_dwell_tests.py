"""Reading a CSV table of fatigue tests with and without a hold."""

from pathlib import Path

import pandas as pd

from rotorlife.errors import InputRefusedError
from rotorlife.formats.tables import plain_number, read_table
from rotorlife.profile import LONGEST_TESTED_HOLD_S

_RANGES = {
    "stress_mpa": (10, 10_000),
    "hold_s": (0, LONGEST_TESTED_HOLD_S),
    "cycles": (1, 1e12),
    "damage_exponent": (0.5, 2),
}


def read_dwell_tests(path: Path) -> pd.DataFrame:
    """One row per test: `stress_mpa`, `hold_s`, `cycles`, and `damage_exponent` (1 if the file has none)."""
    rows = read_table(path, ("stress_mpa", "hold_s", "cycles"), ["damage_exponent"], ignored=["specimen"])
    if not rows:
        raise InputRefusedError(f"{path} has no tests under its header")
    tests = [{name: _number(row.where, name, cell) for name, cell in row.cells.items()} for row in rows]
    return pd.DataFrame([{"damage_exponent": 1.0} | test for test in tests])


def _number(where: str, name: str, cell: str) -> float:
    lowest, highest = _RANGES[name]
    try:
        # An exponent is near 1, so its mark can only be the decimal one.
        value = plain_number(cell, may_be_thousands=name != "damage_exponent")
    except ValueError as error:
        raise InputRefusedError(f"{where}: {name} {error}") from None
    if not lowest <= value <= highest:
        raise InputRefusedError(f"{where}: {name} is {cell}, and must be from {lowest:g} to {highest:g}")
    return value
