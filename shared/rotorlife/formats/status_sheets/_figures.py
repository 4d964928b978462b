"""A part's cycles, limit and remainder from its row, which may give any two of them, or each by thrust rating."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from rotorlife.formats.status_sheets._headings import Field, Header, Heading, rating_key
from rotorlife.formats.tables import Line, NumberStyle, is_blank

FIGURES: tuple[Field, ...] = ("cycles", "limit", "remaining")

_NO_LIMIT = re.compile(r"no(t| life)? ?(limit(ed)?|applicable)|unlimited|on[- ]condition|o/?c|n/?l|nil|∞", re.I)
_FOOTNOTE = re.compile(r"(?<=\S)\s*([*†‡¹²³⁴]+|[(\[](note )?\w[)\]])$", re.IGNORECASE)
_IN_CYCLES = re.compile(r"(?<=\d)\s*(e?fc|cy|cycs?|cycles|csn|c)\.?$", re.IGNORECASE)
_IN_HOURS = re.compile(r"(?<=\d)\s*(e?fh|h|hrs?|hours)\.?$", re.IGNORECASE)
_NEGATIVE = re.compile(r"[-−](.+)|\((.+)\)")


class Figures(NamedTuple):
    cycles: int | None
    """Since new."""
    approved_cycles: int | None
    remaining_cycles: int | None
    """Only where the sheet gives fewer than the limit less the cycles, or lacks one of those."""
    hours: float | None

    @property
    def left(self) -> int | None:
        if self.remaining_cycles is not None or self.approved_cycles is None or self.cycles is None:
            return self.remaining_cycles
        return max(self.approved_cycles - self.cycles, 0)


def without_footnote(cell: str) -> str:
    return _FOOTNOTE.sub("", cell) or cell if not cell.isdigit() else cell


def bare_figure(cell: str) -> str:
    """Without a footnote's mark or a unit of cycles. A workbook's number stays what it is."""
    return cell if cell[-1:].isdigit() and cell.isascii() else _IN_CYCLES.sub("", without_footnote(cell))


def ratings_of(header: Header) -> list[str]:
    """Those for which the sheet has a column of limits or remainders each."""
    by_field = ({it.rating for it in header.of(field) if it.rating} for field in FIGURES[1:])
    return sorted({rating for ratings in by_field if len(ratings) > 1 for rating in ratings})


def matching_rating(stated: Iterable[str], ratings: list[str]) -> str | None:
    """The one that the first telling text names: `CFM56-7B26` names `7B26`, and `7B26` names `CFM56-7B26`."""
    for key in filter(None, map(rating_key, stated)):
        is_long = {it: min(len(it), len(key)) > 1 for it in ratings}
        alike = [it for it in ratings if is_long[it] and (key.endswith(it) or it.endswith(key))]
        if len(found := [it for it in ratings if it == key] or alike) == 1:
            return found[0]
    return None


def figures_of(header: Header, line: Line, style: NumberStyle, rating: str | None, notes: list[str]) -> Figures:
    """Without a `rating`, by the one that leaves least. Adds to `notes`, and raises ValueError."""
    used, limits, remainders = (_by_rating(header, field, line, style, notes) for field in FIGURES)
    hours = _hours(header.cell(line, "hours"), style, notes)
    cycles = _total(used)
    stated = dict(remainders)
    # Cycles flown at a rating take their share of that rating's limit.
    flown = {name: count for name, count in used.items() if name and count}
    if flown and all(limits.get(name) for name in flown):
        spare = 1 - sum(count / limits[name] for name, count in flown.items())
        for name in filter(None, limits):
            # The sheet may round what is cut off here.
            if remainders.get(name, math.inf) > spare * limits[name] + 1:
                remainders[name] = spare * limits[name]

    def left_at(name: str) -> tuple[float, float | None, float | None]:
        limit, remainder = _at(limits, name), _at(remainders, name)
        by_limit = math.inf if limit is None else limit - (cycles or 0)
        return min(by_limit, math.inf if remainder is None else remainder), limit, remainder

    names = [rating] if rating in limits.keys() | remainders.keys() else sorted(limits.keys() | remainders.keys())
    _, limit, remainder = min((left_at(name or "") for name in names or [""]), key=lambda found: found[0])
    if limit is not None and remainder is not None:
        if remainder > limit:
            raise ValueError(f"{remainder:,.0f} cycles remain of a limit of {limit:,.0f}; check the columns")
        if hours and abs(limit - hours - remainder) < 1 < abs(limit - (cycles or 0) - remainder):
            raise ValueError("its remainder is its limit less its hours, and only limits in cycles can be counted")
        if cycles is not None and stated and remainder > limit - cycles + 1 and remainder > 0:
            notes.append(f"the sheet leaves it {remainder:,.0f} cycles, more than limit less cycles; the lower governs")
    return _completed(cycles, limit, remainder, hours)


def _completed(cycles: float | None, limit: float | None, remainder: float | None, hours: float | None) -> Figures:
    """Any two give the third. Fractions of a cycle count against the part."""
    if remainder is not None and cycles is None and limit is not None:
        cycles = limit - remainder
    elif remainder is not None and cycles is not None and limit is None:
        limit = cycles + remainder
    used = None if cycles is None else math.ceil(round(cycles, 6))
    approved = None if limit is None else math.floor(round(limit, 6))
    left = None if remainder is None else max(math.floor(round(remainder, 6)), 0)
    is_implied = used is not None and approved is not None and left is not None and left >= max(approved - used, 0)
    return Figures(used, approved, None if is_implied else left, hours)


def _by_rating(header: Header, field: Field, line: Line, style: NumberStyle, notes: list[str]) -> dict[str, float]:
    """The row's figures of one field. A column of no rating has the empty name."""
    found: dict[str, float] = {}
    for heading in header.of(field):
        if (value := _figure(heading, line.cell(heading.place), style, notes)) is not None:
            name = heading.rating if field == "cycles" or len(header.of(field)) > 1 else ""
            if field == "cycles" and found.get(name, value) != value:
                others = " and ".join(f'"{it.text}"' for it in header.of(field) if it.rating == name)
                raise ValueError(f"{others} may each be its cycles since new; rename the one that is not")
            found[name] = min(value, found.get(name, value))
    return found


def _figure(heading: Heading, cell: str, style: NumberStyle, notes: list[str]) -> float | None:
    text = bare_figure(cell)
    if is_blank(text) or (heading.field != "cycles" and _NO_LIMIT.fullmatch(text)):
        return None
    if heading.field != "cycles" and _IN_HOURS.search(text):
        notes.append(f'"{cell}" under "{heading.text}" is not in cycles, and is not counted')
        return None
    if heading.field == "remaining" and text.startswith("="):
        notes.append("its remainder is a formula that has not been worked out, and is not read")
        return None
    negative = _NEGATIVE.fullmatch(text) if heading.field == "remaining" else None
    try:
        value = -style.number(negative[1] or negative[2]) if negative else style.number(text)
    except ValueError as error:
        raise ValueError(f'under "{heading.text}", {error}') from None
    return None if heading.field == "limit" and not value else value


def _total(used: dict[str, float]) -> float | None:
    by_rating = sum(count for name, count in used.items() if name)
    return max(used.get("", 0), by_rating) if used else None


def _at(figures: dict[str, float], rating: str) -> float | None:
    """The lowest that applies at this rating, or of all if none is stated for it."""
    own = [value for name, value in figures.items() if name in (rating, "")]
    return min(own or figures.values(), default=None)


def _hours(cell: str, style: NumberStyle, notes: list[str]) -> float | None:
    """They decide no limit, so `UNK` is no reason to refuse a sheet."""
    try:
        return round(style.hours(cell if cell[-1:].isdigit() else _IN_HOURS.sub("", without_footnote(cell))), 2)
    except ValueError as error:
        notes += [f"its hours are left out: {error}"] * (not is_blank(cell))
        return None
