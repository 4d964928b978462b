"""Cells that state an engine's position on the wing, and not its serial."""

import re
from collections.abc import Sequence

from rotorlife.formats._columns.names import position_numbers
from rotorlife.formats._columns.vocabulary import SIDES

_SIDES = SIDES | {"左": "left", "左发": "left", "右": "right", "右发": "right"}
_ROMAN = {"I": "1", "II": "2", "III": "3", "IV": "4"}
_SIDE = rf"(?:eng(?:ine)?[ _-]*)?(?P<side>{'|'.join(_SIDES)})(?:[ _-]*eng(?:ine)?)?"
_POSITION = re.compile(rf"(?:eng(?:ine)?|no\.?)?[ #_]*(?P<number>[1-8])|{_SIDE}")
# "E1", "ENG-1" and "01" are as likely to be made-up serials.
_LOOSE_POSITION = re.compile(
    rf"(?:e|eng(?:ine)?|pos(?:ition)?)?[ #_.-]*(?:no\.? ?)?0?(?P<number>[1-8])(?: eng(?:ine)?|号?发(?:动机)?)?|{_SIDE}"
)


def positions_in(cells: Sequence[str], loosely: bool = False) -> list[int | None]:
    """The position that each cell of one column states, or None where it is something else."""
    pattern = _LOOSE_POSITION if loosely else _POSITION
    spelled = [_ROMAN.get(cell, cell) for cell in cells] if loosely else cells
    matches = [pattern.fullmatch(cell.lower()) for cell in spelled]
    stated = [(match["number"] or _SIDES[match["side"]]) if match else "" for match in matches]
    if {"left", "right"} <= set(stated):
        stated = ["centre" if cell.lower() == "c" else found for cell, found in zip(cells, stated, strict=True)]
    numbers = position_numbers(set(stated))
    return [numbers[position] for position in stated]


def cannot_be_serial(position_cell: str) -> bool:
    """Whether a cell that states a position does so as "L" or "#1" does, and not as "1" or "ENG1" does."""
    return not re.fullmatch(r"(?i)(e|eng(ine)?)?[ _-]*\d+", position_cell)
