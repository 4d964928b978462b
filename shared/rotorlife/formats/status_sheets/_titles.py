"""What a title block says of the engine. A value may share its label's cell, or stand to its right or below it."""

import re
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from rotorlife.formats.tables import Line

About = Literal["engine", "date", "cycles", "rating"]

_SERIAL = r"s/?n|serial(?: (?:number|no|nr|#))?"
_CYCLES = r"(?:t?sn ?/ ?)?csn|(?:total )?cycles(?: since new)?|tc"
# Of two labels for one fact, the lower rank wins. From _LOOSE on, a label counts only if no other word qualifies it.
_LOOSE, _UNLABELLED, _SIGNED = 2, 5, 9
_LABELS: list[tuple[About, int, str]] = [
    ("engine", 0, rf"eng(?:ine)?\.? ?(?:{_SERIAL})|esn"),
    ("cycles", 0, rf"eng(?:ine)?\.? (?:{_CYCLES})|total engine cycles|ecsn"),
    ("date", 0, r"status date|date of status|(?:status )?as (?:of|at|on)(?: date)?|status (?:at|on)|effective date"),
    ("rating", 0, r"(?:current |present )?(?:thrust )?(?:rating|category)|(?:current )?thrust"),
    ("rating", 1, r"(?:engine )?(?:model|type)"),
    ("date", 1, r"report date|date of report|status"),
    ("date", 4, r"(?:print|run|export|issue) date|date (?:printed|of issue)"),
    ("date", 4, r"(?:printed|generated|exported|issued)(?: on)?"),
    ("engine", 3, r"engine (?:number|no|#)"),
    ("engine", 2, _SERIAL),
    ("engine", 1, "engine"),
    ("cycles", 2, rf"(?:current )?(?:{_CYCLES})"),
    ("date", 2, r"dated?"),
]  # fmt: skip
_ASIDE = r"(?: ?\((?:[dmy/. -]+|utc|cycles|csn|esn)\))?"
_LABEL = re.compile(
    "|".join(rf"(?<![\w/])({label})(?![a-z/]){_ASIDE}[ .:#=]*" for _, _, label in _LABELS), re.IGNORECASE
)
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DAY = rf"\d{{1,4}}(?:st|nd|rd|th)?[-/. ]*(?:{_MONTH}|[-/.]\d\d?[-/.])[-/., ]*\d{{1,4}}|{_MONTH}\.? \d\d?\w*,? \d{{4}}"
_CLOCK = r"[t ]\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?(?:z| utc| ?[-+]\d\d:?\d\d)?"
_MODELS = r"cfm|cf\d|v25\d\d|pw\d{3,4}[a-z]?\b|ge\d\d|genx|trent|leap|pt6|jt\d|ae ?[23]\d{3}|tfe|tpe|rb\d|br7"
_VALUES: dict[About, re.Pattern[str]] = {
    "engine": re.compile(
        rf'((?!{_MODELS})(?:="|\')?(?=[\w./-]*\d)\w(?:[\w./-]*\w)?(?: \d{{3}}(?![\w,./-]))?"?)(?![\w:])', re.IGNORECASE
    ),
    "date": re.compile(rf"(?:[a-z]+day,? )?((?:{_DAY})(?:{_CLOCK})?|\d{{5}}$|\d{{8}}$)", re.IGNORECASE),
    "cycles": re.compile(r"(?:[\d,.: ]+/ ?)?(\d+(?:[,.' ]\d{3})*(?:[.,]\d\d?)?)(?![\d:/-])"),
    "rating": re.compile(r"(\S.*)"),
}
_WHOLE_DAY = re.compile(
    rf"(?<![\w/.-])(?=\S*(?:19|20)\d\d|.*{_MONTH})((?:{_DAY})(?:{_CLOCK})?)(?![\w/-])", re.IGNORECASE
)
_ANOTHER_EVENT = re.compile(
    r"\b(instal|fitt|manufact|buil[dt]|deliver|overhaul|shop|visit|remov|due|last|next|rev|manual|esm|form|expir|mfg|dom)",
    re.I,
)
_NOT_THE_ENGINE = re.compile(r"(aircraft|airframe|a/c|apu|module)\b", re.IGNORECASE)
SIGNATURE = re.compile(r"\W*(sign(ed|ature)|(prepared|checked|approved|certified|verified|reviewed)\b|name:)", re.I)


class Fact(NamedTuple):
    about: About
    rank: int
    text: str
    line: Line
    """That of the value."""
    leads_its_cell: bool
    """False for one that a sentence mentions."""

    @property
    def is_bare_serial(self) -> bool:
        """`S/N` alone may be the engine's or a module's."""
        return self.about == "engine" and self.rank == _LOOSE


def facts_in(lines: Sequence[Line]) -> list[Fact]:
    """Every labelled value in these lines."""
    facts, is_signed = [], False
    for row, line in enumerate(lines):
        below = lines[row + 1] if row + 1 < len(lines) and lines[row + 1].number == line.number + 1 else Line(0, [])
        is_signed = any(map(SIGNATURE.match, line.cells)) or (is_signed and lines[row - 1].number + 1 == line.number)
        if not is_signed and not _ANOTHER_EVENT.search(" ".join([*(lines[row - 1].cells * bool(row)), *line.cells])):
            days = (day for cell in line.cells for day in _WHOLE_DAY.findall(cell))
            facts += [Fact("date", _UNLABELLED, day, line, False) for day in days]
        for place in range(len(line.cells)):
            for fact in _facts_of_cell(line, place, below):
                facts.append(fact._replace(rank=_SIGNED) if is_signed and fact.rank >= _LOOSE else fact)
    return facts


def without_dots(text: str) -> str:
    """`C.S.N.` as `CSN`."""
    return re.sub(r"\b(?:[A-Za-z]\.)+[A-Za-z]\b\.?", lambda found: found[0].replace(".", ""), text)


def _facts_of_cell(line: Line, place: int, below: Line) -> Iterator[Fact]:
    for text in re.split(r"\n|\s{2,}(?=[^\W\d])", line.cells[place].replace("_", " ")):
        for label in _LABEL.finditer(text := without_dots(" ".join(text.split()))):
            about, rank, _ = _LABELS[(label.lastindex or 1) - 1]
            before, rest = text[: label.start()], text[label.end() :]
            is_qualified = re.search(r"(^|\s)[a-z/.]*[a-z]\.? $", before, re.IGNORECASE)
            if rank >= _LOOSE and (is_qualified or (about == "date" and _ANOTHER_EVENT.search(before))):
                continue
            for value, source in [(rest, line)] if rest else _beside(line, place, below):
                is_of_aircraft = _NOT_THE_ENGINE.match(next(filter(None, source.cells), ""))
                found = _VALUES[about].match(value)
                if found and not (is_of_aircraft and rank >= _LOOSE and about != "date"):
                    yield Fact(about, rank, found[1], source, not before)
                    break


def _beside(line: Line, place: int, below: Line) -> list[tuple[str, Line]]:
    """The cells that may hold the value of the label at this place, the likelier first."""
    right = next((cell for cell in line.cells[place + 1 :] if cell not in ("", ":")), "")
    # In a row of labels no cell has a digit. In any other, what is below belongs to another label.
    is_row_of_labels = not any(map(str.isdigit, "".join(line.cells[place + 1 :])))
    is_label = right.endswith(":") or _LABEL.match(right)
    return [(right, line)] * (not is_label) + [(below.cell(place), below)] * is_row_of_labels
