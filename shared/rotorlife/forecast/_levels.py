"""From what is left of a part to `ok`, `warning`, `critical` or `expired`."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
import pyarrow as pa

from rotorlife.fleet import UNITS, Fleet

LEVELS = ("ok", "warning", "critical", "expired")

# A level that has been recorded holds until this much more than its threshold is left.
_RELEASE_FACTOR = 1.25

PartKey = tuple[str, str | None, str | None]


def part_key(part: str, serial: str | None, engine: str | None) -> PartKey:
    """A part is known by its serial or, for want of one, by its engine."""
    return (part, None, engine) if serial is None else (part, serial, None)


def part_keys(rows: pd.DataFrame | pa.Table) -> Iterator[PartKey]:
    columns = (rows[name] for name in ("part", "serial", "engine"))
    return map(part_key, *(it.tolist() if isinstance(it, pd.Series) else it.to_pylist() for it in columns))


def levels_of(
    parts: pd.DataFrame, left: pd.DataFrame, fleet: Fleet, recorded: Mapping[PartKey, str], is_damaged: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The level of each part, and its reason. `left` has a column for each unit of threshold.

    The level of a part whose history `is_damaged` does not fall below the recorded one.
    """
    level, reason = np.full(len(parts), "ok", object), np.full(len(parts), None, object)
    before = np.array([LEVELS.index(recorded.get(key, "ok")) for key in part_keys(parts)], int)
    is_unknown = parts["unknown"].to_numpy()
    level[is_unknown], reason[is_unknown] = "warning", "its damage is unknown"
    for part, rows in parts.groupby("part").indices.items():
        for name in ("warning", "critical"):
            thresholds = fleet.thresholds(str(part), name)
            limits = [(unit, limit) for unit in UNITS if (limit := getattr(thresholds, unit)) is not None]
            for unit, limit in limits:
                held = (left[unit].to_numpy()[rows] <= _RELEASE_FACTOR * limit) & (before[rows] >= LEVELS.index(name))
                level[rows[held]] = name
                reason[rows[held]] = f"held until more than {_amount(unit, _RELEASE_FACTOR * limit)} are left"
            for unit, limit in limits:
                reached = left[unit].to_numpy()[rows] <= limit
                level[rows[reached]], reason[rows[reached]] = name, f"{_amount(unit, limit)} or less left"
    for is_spent, cause in ((parts["approved"] == 0, "approved cycles"), (parts["damage"] >= 1, "computed life")):
        level[is_spent], reason[is_spent] = "expired", f"{cause} used up"
    for row in np.flatnonzero(is_damaged):
        if LEVELS.index(level[row]) < before[row]:
            level[row], reason[row] = LEVELS[before[row]], "held while the store is damaged"
    return level, reason


def _amount(unit: str, value: float) -> str:
    return f"{100 * value:g}% of life" if unit == "fraction" else f"{value:g} {unit}"
