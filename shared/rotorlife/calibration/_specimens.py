"""Reading tables of tests on specimens: fatigue with and without a hold, and creep rupture."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from rotorlife.errors import InputRefusedError
from rotorlife.formats.tables import plain_number, read_table
from rotorlife.profile import LONGEST_TESTED_HOLD_S

RUPTURE_COLUMNS = ["temperature_c", "stress_mpa", "hours"]

_RANGES = {
    "stress_mpa": (10, 10_000),
    "hold_s": (0, LONGEST_TESTED_HOLD_S),
    "cycles": (1, 1e12),
    "damage_exponent": (0.5, 2),
    "temperature_c": (100, 1500),
    "hours": (0.01, 1e6),
}


def read_dwell_tests(path: Path) -> pd.DataFrame:
    """One row per test: `stress_mpa`, `hold_s`, `cycles`, and `damage_exponent` (1 if the file has none)."""
    tests = _read_tests(path, ["stress_mpa", "hold_s", "cycles"], ["damage_exponent"])
    return pd.DataFrame([{"damage_exponent": 1.0} | test for test in tests])


def read_rupture_tests(given: str | Path | pd.DataFrame) -> pd.DataFrame:
    """One row per test, with RUPTURE_COLUMNS, from a file or from a table that is held to the same ranges."""
    if not isinstance(given, pd.DataFrame):
        return pd.DataFrame(_read_tests(Path(given), RUPTURE_COLUMNS))[RUPTURE_COLUMNS]
    if lacking := [name for name in RUPTURE_COLUMNS if name not in given]:
        raise InputRefusedError(f"the tests have no column {lacking[0]}; they need {', '.join(RUPTURE_COLUMNS)}")
    numbers = {name: pd.to_numeric(given[name], errors="coerce").to_numpy(float) for name in RUPTURE_COLUMNS}
    tests = pd.DataFrame(numbers)
    for name in RUPTURE_COLUMNS:
        for number, (cell, value) in enumerate(zip(given[name], tests[name], strict=True), 1):
            _require_in_range(f"test {number}", name, str(cell), value)
    return tests


def _read_tests(path: Path, required: Sequence[str], optional: Sequence[str] = ()) -> list[dict[str, float]]:
    rows = read_table(path, required, optional, ignored=["specimen"])
    if not rows:
        raise InputRefusedError(f"{path} has no tests under its header")
    return [{name: _number(row.where, name, cell) for name, cell in row.cells.items()} for row in rows]


def _number(where: str, name: str, cell: str) -> float:
    try:
        # An exponent is near 1, so its mark can only be the decimal one.
        value = plain_number(cell, may_be_thousands=name != "damage_exponent")
    except ValueError as error:
        raise InputRefusedError(f"{where}: {name} {error}") from None
    _require_in_range(where, name, cell, value)
    return value


def _require_in_range(where: str, name: str, cell: str, value: float) -> None:
    lowest, highest = _RANGES[name]
    if not lowest <= value <= highest:
        raise InputRefusedError(f"{where}: {name} is {cell}, and must be from {lowest:g} to {highest:g}")
