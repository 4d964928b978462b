"""What each column of a status sheet holds, from the words of its heading, which may fill several rows."""

import re
from typing import Literal, NamedTuple

from rotorlife.formats.status_sheets._titles import facts_in, without_dots
from rotorlife.formats.tables import Grid, Line, heading_key, words_of

Field = Literal[
    "name", "part_number", "serial", "module", "engine", "date", "engine_cycles", "removed", "state", "unit", "rating",
    "cycles", "limit", "remaining", "hours", "other_limit",
]  # fmt: skip

# Whole headings, as `heading_key` spells them. Of two for one field, the earlier pattern wins.
_NUMBER = "(number|num|no|nr|nbr)"
_NAMES: list[tuple[Field, str]] = [
    ("name", "(part|llp|item|component)?(description|descr?|nomenclature|designation|name|title)|keyword|noun"),
    ("name", "(lifelimited)?parts?|llps?|component|parttype"),
    ("name", "item"),
    ("part_number", f"(part|llp|component|current|installed|mfr|oem)?(pn|pno|pnr|mpn|part{_NUMBER})"),
    ("serial", f"(part|llp|component|current|installed)?(sn|sno|snr|serial|ser)(n|{_NUMBER})?"),
    ("module", "(major|engine|sub)?(module|section|assembly|group)(name)?|location"),
    ("engine", f"esn|eng(ine)?(sn|serial{_NUMBER}?|{_NUMBER})"),
    ("engine", "engine"),
    ("date", "(status|asof|asat|report)date|asof|asat"),
    ("engine_cycles", "eng(ine)?(csn|(total)?cycles(sincenew)?)|ecsn"),
    ("removed", "removed(on|date)?|dateremoved|removaldate|dateoff"),
    ("state", "(part)?status|state"),
    ("unit", "units?|uom|(life|limit)(unit|type)|counter|parameter"),
]
_WORDS = {
    "cycles": "cycles cycle cyc cycs cy csn fc efc ec tc tcsn lcf landings",
    "hours": "hours hour hrs hr h tsn hsn fh efh eh tt ttsn time",
    "remaining": "remaining remain remains rem remainder left go togo available avail balance residual stub cr",
    "limit": "limit limits lim limitation approved max maximum ultimate allowed allowable declared certified ll "
    "discard retire retirement scrap",
    "used": "csn tsn hsn tcsn ttsn since new used total accumulated accum "
    "accrued operated present consumed current actual flown run expended",
    "calendar": "days months years calendar",
    # Figures of another time, another thing or another kind.
    "other": "install installation installed inst fit fitted fitment build overhaul oh cso tso repair visit sv lsv "
    "csv tsv cslsv tslsv csi tsi csr tsr engine eng aircraft module due next removal removed previous prev prior last "
    "inspection insp percent pct date cost price value usd delivery per soft warranty projected forecast",
    "filler": "life at of in to the part llp no number thrust rating rated flight lbs lb lbf",
}
_IS = {meaning: set(words.split()) for meaning, words in _WORDS.items()}
_RATING = re.compile(r".*\d.*|(cat|category)?[a-z]")
_MOST_ROWS_BELOW = 2


class Heading(NamedTuple):
    place: int
    text: str
    field: Field | None
    rating: str = ""
    """The words that tell it from other columns of its field."""


class Header(NamedTuple):
    headings: list[Heading]
    lines: list[Line]

    def of(self, field: Field) -> list[Heading]:
        return [it for it in self.headings if it.field == field]

    def cell(self, line: Line, field: Field) -> str:
        return next((line.cell(it.place) for it in self.of(field)), "")


def is_heading(cell: str) -> bool:
    return _named(cell) is not None or _measured(cell)[0] is not None


def rating_key(text: str) -> str:
    """`27k` for both `27K` and `27,000 lbs`."""
    key = "".join(word for word in words_of(text) if word not in _IS["filler"] | {"cat", "category"})
    return re.sub(r"(?<=\d)000$", "k", key)


def header_at(grid: Grid, row: int) -> Header | None:
    """The header whose names begin in this one of the grid's lines, if there is one."""
    first = grid.lines[row]
    if sum(map(is_heading, first.cells)) < 2:
        return None
    lines = [first]
    for below in grid.lines[row + 1 : row + 1 + _MOST_ROWS_BELOW]:
        if not _continues(first, below):
            break
        lines.append(below)
    if row and _ends_with_groups(grid.lines[max(row - 2, 0) : row], first):
        lines.insert(0, grid.lines[row - 1])
    headings = _best_of_each([_heading(grid, lines, place) for place in range(max(len(it.cells) for it in lines))])
    fields = {it.field for it in headings}
    has_parts = "serial" in fields and fields & {"name", "part_number"}
    return Header(headings, lines) if has_parts and fields & {"cycles", "remaining", "limit"} else None


def _continues(first: Line, below: Line) -> bool:
    """Under the headings that name a part, a further row of headings has nothing, the same, or their second word."""
    naming = [place for place, cell in enumerate(first.cells) if _named(cell)]
    for place in naming:
        cell, above = below.cell(place), first.cells[place]
        if cell not in ("", above) and not _named(f"{above} {cell}"):
            return False
    others = [cell for place, cell in enumerate(below.cells) if cell and place not in naming]
    return bool(naming) and (len(others) > 1 or any(map(is_heading, others))) and not facts_in([below])


def _ends_with_groups(lines: list[Line], first: Line) -> bool:
    """Whether the last of these lines holds words that belong to the headings below it, and is no title."""
    above, labelled = lines[-1], [fact.line.number for fact in facts_in(lines)]
    over_figures = [
        it for place, it in enumerate(above.cells) if it and first.cell(place) and not _named(first.cell(place))
    ]
    is_telling = any(
        _RATING.fullmatch(word) or any(word in known for meaning, known in _IS.items() if meaning != "filler")
        for cell in over_figures
        for word in words_of(cell)
    )
    # The values of a row of labels stand under them.
    is_title = above.number in labelled or any(":" in cell for cell in above.cells)
    return above.number + 1 == first.number and is_telling and not is_title


def _heading(grid: Grid, lines: list[Line], place: int) -> Heading:
    own = list(dict.fromkeys(filter(None, (line.cell(place) for line in lines))))
    for text in (" ".join(own[first:]) for first in range(len(own))):
        if named := _named(text):
            return Heading(place, text, named[0])
    if not own:
        return Heading(place, "", None)
    texts = (line.cell(place) or _group_over(grid, lines[row:], place) for row, line in enumerate(lines))
    text = " ".join(dict.fromkeys(filter(None, texts)))
    field, rating = _measured(text, own[-1])
    # Text does not show how far a group's heading reaches, and to overlook a limit is worse than to read one too many.
    if field is None and not grid.merged and _measured(" ".join(own))[0] in ("limit", "remaining"):
        return Heading(place, " ".join(own), *_measured(" ".join(own)))
    return Heading(place, text, field, rating)


def _group_over(grid: Grid, lines: list[Line], place: int) -> str:
    """The heading in the first line that spans this column: by a merge, or else as far as those under it differ."""
    line, *below = lines
    if any(number == line.number for number, _ in grid.merged):
        return grid.merged.get((line.number, place), "")
    start = next((it for it in range(place, -1, -1) if line.cell(it)), None)
    if start is None or not below or any(_named(it.cell(start)) for it in lines):
        return ""
    under = [tuple(it.cell(column) for it in below) for column in range(start, place + 1)]
    return line.cells[start] if all(map(any, under)) and under[-1] not in under[:-1] else ""


def _named(text: str) -> tuple[Field, int] | None:
    """The field, and the rank of its pattern."""
    key = heading_key(text.split("(")[0]) if "(" in text[1:] else heading_key(text)
    return next(((field, rank) for rank, (field, names) in enumerate(_NAMES) if re.fullmatch(names, key)), None)


def _measured(text: str, lowest: str = "") -> tuple[Field | None, str]:
    """The field of a column of figures, and its rating. The `lowest` row of a heading settles its unit."""
    words = words_of(re.sub(r"(?i)\b([cf])/([ch])\b|\bto date\b", r"\1\2", without_dots(text)))
    has = {meaning for meaning, known in _IS.items() if known.intersection(words)}
    if {"cycles", "hours"} <= has:
        is_in_hours = _IS["hours"].intersection(words_of(lowest)) and _IS["cycles"].isdisjoint(words_of(lowest))
        has.remove("cycles" if is_in_hours else "hours")
    rating = rating_key(" ".join(word for word in words if not any(word in known for known in _IS.values())))
    is_limit = "limit" in has or ("life" in words and (_IS["used"] - {"total"}).isdisjoint(words))
    if "remaining" in has and _IS["other"].intersection(words) <= {"engine"}:
        has.discard("other")
    if "other" in has or "%" in text or len(words) > 10:
        return None, ""
    if has & {"hours", "calendar"}:
        if is_limit or "remaining" in has:
            return "other_limit", ""
        return "hours" if "hours" in has and not rating else None, ""
    if "remaining" in has or is_limit:
        return "remaining" if "remaining" in has else "limit", rating
    is_counted = "cycles" in has or not {"used", "total", "consumed", "accumulated", "new"}.isdisjoint(words)
    if is_counted and (not rating or _RATING.fullmatch(rating)):
        return "cycles", rating
    return "rating" if words and set(words) <= {"thrust", "rating", "current"} else None, ""


def _best_of_each(headings: list[Heading]) -> list[Heading]:
    """`Item` names the part only where there is no `Description`."""
    ranks = {it.place: named[1] for it in headings if (named := _named(it.text))}
    best = {field: min(ranks.get(it.place, 0) for it in headings if it.field == field) for _, _, field, _ in headings}
    return [it if ranks.get(it.place, 0) == best[it.field] else it._replace(field=None) for it in headings]
