"""Numbers as people write them. Whether the mark in `1,234` parts thousands or decimals is told by the other cells."""

import re
from collections.abc import Iterable
from typing import NamedTuple, Self

_NUMBER = re.compile(r"\+?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d{1,2})?")
_MAY_BE_THOUSANDS = re.compile(r"\+?[1-9]\d{0,2}([.,])\d{3}")
# Indian grouping has pairs before the last three digits.
_GROUPED = re.compile(r"\+?[1-9]\d{0,2}(?P<mark>[., '’])(?:\d{2,3}(?P=mark))*\d{3}(?:(?!(?P=mark))(?P<point>[.,])\d*)?")
_HOURS_AND_MINUTES = re.compile(r"(.*\d):([0-5]\d)(?::([0-5]\d))?")
_OTHER_MARK = {",": ".", ".": ","}


class Numeral(str):
    """A workbook's number, whose point can only be the decimal one."""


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


def signed_number(cell: str) -> float:
    """A number under 1,000, after a hyphen, a minus sign or a dash if it is negative. Raises ValueError."""
    is_negative = cell.startswith(("-", "−", "–"))
    size = plain_number(cell[is_negative:].lstrip(), may_be_thousands=False)
    return -size if is_negative else size


class NumberStyle(NamedTuple):
    """How one column of a table writes its numbers."""

    thousands: frozenset[str]
    """The marks that part thousands in a cell like `1,234`."""
    decimals: frozenset[str]
    """Those that part decimals there. With neither, such a cell is refused."""

    @classmethod
    def of(cls, own: Iterable[str], amounts: Iterable[str], counts: Iterable[str], delimiter: str | None) -> Self:
        """`own` are the column's cells if it may have decimals, and the others all the table's numbers.

        A count has no three decimals, so its mark parts thousands unless the table uses that mark for decimals.
        """
        counts = list(counts)
        shown = _decimal_marks([*amounts, *counts]) or ({"."} if delimiter == "," else set())
        if not shown:
            in_counts = (_MAY_BE_THOUSANDS.fullmatch(cell) for cell in counts if not isinstance(cell, Numeral))
            shown = {_OTHER_MARK[found[1]] for found in in_counts if found}
        if len(shown) != 1:
            return cls(frozenset(), frozenset())
        return cls(frozenset(map(_OTHER_MARK.__getitem__, shown)), frozenset(_decimal_marks(own)))

    def number(self, cell: str) -> float:
        """Raises ValueError."""
        if isinstance(cell, Numeral):
            return plain_number(cell, may_be_thousands=False)
        if (unsure := _MAY_BE_THOUSANDS.fullmatch(cell)) and unsure[1] not in self.thousands:
            return plain_number(cell, may_be_thousands=unsure[1] not in self.decimals)
        if grouped := _GROUPED.fullmatch(cell):
            return plain_number(cell.replace(grouped["mark"], ""), may_be_thousands=False)
        return plain_number(cell)

    def hours(self, cell: str) -> float:
        """Also as hours and minutes: `26100:35`. Raises ValueError."""
        if clock := _HOURS_AND_MINUTES.fullmatch(cell):
            whole = NumberStyle(frozenset(_OTHER_MARK), frozenset()).number(clock[1])
            return whole + int(clock[2]) / 60 + int(clock[3] or 0) / 3600
        return self.number(cell)


def _decimal_marks(cells: Iterable[str]) -> set[str]:
    """Those that the cells which read only one way show."""
    marks = set()
    for cell in cells:
        if cell.isdigit() or isinstance(cell, Numeral) or _MAY_BE_THOUSANDS.fullmatch(cell):
            continue
        if grouped := _GROUPED.fullmatch(cell):
            marks.add(grouped["point"] or _OTHER_MARK.get(grouped["mark"], ""))
        elif _NUMBER.fullmatch(cell):
            marks |= set(cell) & set(_OTHER_MARK)
    return marks - {""}
