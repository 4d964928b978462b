"""The unit of each column."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import chain

import numpy as np

from rotorlife.arrays import Floats, Indices, Integers
from rotorlife.formats._columns.lookup import Columns
from rotorlife.formats._columns.names import meaning_of, unit_of
from rotorlife.formats._options import SpeedMapping, TemperatureMapping
from rotorlife.formats._source import ColumnUse, Source, quoted

_SYMBOLS = {"C": "°C", "F": "°F"}
_TITLES = {"n2": "N2", "egt": "EGT", "tat": "TAT"}
_OTHER_TEMPERATURE_SCALE = re.compile(r"(?i)fahrenheit|kelvin|(°|\bdeg(rees)?) ?[FK]\b|(egt|temp\w*)\W?unit")


@dataclass(frozen=True)
class Channel:
    column: int
    name: str
    quantity: str
    unit: str
    unit_from: str
    scale: float = 1.0
    offset: float = 0.0
    rpm_at_100_pct: float = 100.0

    def convert(self, recorded: Floats) -> Floats:
        """To % or °C."""
        if (self.scale, self.offset) == (1, 0) and self.unit in ("%", "C"):
            return recorded
        with np.errstate(over="ignore", invalid="ignore"):
            values = recorded * self.scale + self.offset
            if self.unit == "F":
                values = (values - 32) / 1.8
            elif self.unit == "K":
                values = values - 273.15
            elif self.unit != "C":
                values = values * {"%": 1, "fraction": 100, "rpm": 100 / self.rpm_at_100_pct}[self.unit]
            # Without the rounding 0.949 would not equal 94.9 %, and the same flight in two units would conflict.
            values = np.round(values, 9)
        return np.where(np.isfinite(values), values, np.nan)

    def describe(self) -> str:
        origin = "assumed" if self.unit_from == "assumed" else f"from the {self.unit_from}"
        return f"column {quoted(self.name)} cannot be in {_SYMBOLS.get(self.unit, self.unit)} ({origin})"


def channel_of(
    columns: Columns, column: int, quantity: str, position: int | None, is_fraction: Callable[[], bool] = lambda: False
) -> Channel:
    """Settle a column's unit: the mapping's, else the one its name or the units row states, else % or °C.

    Some recorders write a fraction under "%", so `is_fraction` is asked whether the values overrule that heading.
    """
    source, header = columns.source, columns.header
    name, cell = header.names[column], header.unit_cell(column)
    mapped: SpeedMapping | TemperatureMapping = getattr(source.mapping, quantity)
    advice = f"set {quantity}.unit in a mapping"
    in_name, in_row = _unit_in_name(name, quantity), unit_of(quantity, cell)
    unit: str
    if mapped.unit:
        unit, unit_from = mapped.unit, "mapping"
    elif in_row is None:
        raise source.refusal(f"the unit {quoted(cell)} of column {quoted(name)} is not known; {advice}", header.line)
    elif in_name and in_row and in_name != in_row and (in_name, in_row) != ("rpm", "%"):
        raise source.refusal(f"column {quoted(name)} has the unit {quoted(cell)} below it; {advice}", header.line)
    elif in_row or in_name:
        unit, unit_from = (in_row, "units row") if in_row else (in_name, "name")
        is_as_recorded = name != "n2_pct" and not source.is_message and (mapped.scale, mapped.offset) == (1, 0)
        if unit == "%" and is_as_recorded and is_fraction():
            unit, unit_from = "fraction", "values"
            source.remark(f"{quoted(name)} is headed % but stays near 1 at power, so it is read as a fraction")
    elif quantity == "n2":
        unit, unit_from = ("rpm", "mapping") if source.mapping.n2.rpm_at_100_pct else ("%", "assumed")
    else:
        unit, unit_from = "C", "assumed"
        unread = [other for other in header.names if not meaning_of(other) and "unit" in other.lower()]
        if hint := next(filter(_OTHER_TEMPERATURE_SCALE.search, chain(*header.titles, unread)), None):
            raise source.refusal(f"column {quoted(name)} has no unit, and the file says {quoted(hint)}; {advice}")
    role = f"{_TITLES[quantity]} {position or ''}".strip()
    source.findings.columns.append(ColumnUse(name, role, _SYMBOLS.get(unit, unit), unit_from))
    rpm_at_100_pct = source.mapping.n2.rpm_at_100_pct
    if unit == "rpm" and rpm_at_100_pct is None:
        raise source.refusal(
            f"column {quoted(name)} is in rpm; set n2.rpm_at_100_pct in a mapping, "
            'or n2.unit = "%" if it holds percent',
            header.line,
        )
    return Channel(column, name, quantity, unit, unit_from, mapped.scale, mapped.offset, rpm_at_100_pct or 100.0)


def _unit_in_name(name: str, quantity: str) -> str:
    if (meaning := meaning_of(name)) and meaning.quantity in (quantity, "n1" if quantity == "n2" else ""):
        return meaning.unit
    ending = re.search(r"[(\[]([^()\[\]]*)[)\]]$|[ _]([^ _]+)$", name)
    return (ending and unit_of(quantity, ending[1] or ending[2] or "")) or ""


def refuse_thousands_separator(source: Source, name: str, recorded: Floats, lines: Integers) -> None:
    if not source.mapping.decimal and len(leaps := thousands_leaps(recorded)):
        raise source.refusal(
            f"{recorded[leaps[0]]:.3f} in column {quoted(name)} seems to have a thousands separator; "
            'remove it, or set decimal = "." or "," in a mapping',
            lines[leaps[0]],
        )


def thousands_leaps(recorded: Floats, within: float = 300) -> Indices:
    """The rows where 1,023 or 1.023 was read as a decimal, by the leap from just under a thousand to just over one."""
    suspects = (recorded > 1) & (recorded < 1.3)
    if not suspects.any():
        return np.empty(0, np.intp)
    known = np.flatnonzero(~np.isnan(recorded) & (recorded != 1))
    pairs = ((known[1:], known[:-1]), (known[:-1], known[1:]))
    return np.concatenate(
        [rows[suspects[rows] & (np.abs(recorded[rows] * 1000 - recorded[beside]) < within)] for rows, beside in pairs]
    )
