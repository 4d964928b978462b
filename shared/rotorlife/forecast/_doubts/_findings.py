"""Running the checks of the table, and saying what they found."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from rotorlife.fleet import PartLife
from rotorlife.forecast._doubts._causes import CAUSES, Cause
from rotorlife.forecast._doubts._evidence import EngineGroup, PartStay, WholeFleet

StayFindings = list[tuple[Cause, PartStay, str]]

# A sentence names no more than these. The rows have the rest.
_NAMED_ENGINES, _NAMED_PARTS, _NAMED_EVIDENCE = 10, 3, 2


class Doubts(NamedTuple):
    lives: Sequence[PartLife]
    """For each row of `status`."""
    found: Mapping[Cause, Mapping[int, Sequence[str]]]
    """The evidence by cause and row, in the order of the table of causes."""

    def names(self) -> list[list[str]]:
        """For each row, the names of its doubts."""
        names: list[list[str]] = [[] for _ in self.lives]
        for cause, rows in self.found.items():
            for row in rows:
                if cause.doubt not in names[row]:
                    names[row].append(cause.doubt)
        return names

    def sentences(self, rows: Collection[int] | None = None) -> list[str]:
        """One for each cause that these rows have, or all rows: the doubt, the parts, the cause and the remedy."""
        sentences = []
        for cause, evidence in self.found.items():
            if concerned := sorted(evidence if rows is None else (row for row in rows if row in evidence)):
                parts = _named((self.lives[row], evidence[row]) for row in concerned)
                sentences.append(f"{cause.doubt}: {parts} {cause.what}; {cause.remedy}.")
        return sentences


def find_in_group(group: EngineGroup) -> StayFindings:
    return [(cause, *found) for cause in CAUSES if cause.in_group for found in cause.in_group(group)]


def find_doubts(whole: WholeFleet, in_stays: StayFindings) -> Doubts:
    """`in_stays` is what `find_in_group` found in all the engines."""
    in_rows = [(cause, *found) for cause in CAUSES if cause.in_fleet for found in cause.in_fleet(whole)]
    if in_stays:
        rows = {(life.part, stay): row for row, life in enumerate(whole.lives) for stay in life.stays}
        in_rows += [(cause, rows[stay], evidence) for cause, stay, evidence in in_stays if stay in rows]
    found: dict[Cause, dict[int, list[str]]] = {cause: {} for cause in CAUSES}
    for cause, row, evidence in in_rows:
        known = found[cause].setdefault(row, [])
        if evidence and evidence not in known:
            known.append(evidence)
    return Doubts(whole.lives, {cause: rows for cause, rows in found.items() if rows})


def _named(parts: Iterable[tuple[PartLife, Sequence[str]]]) -> str:
    """Like `hpt_blade and hpt_disc of E1 (since 2024-03-01), E2 (since 2024-03-04)`."""
    by_place: dict[tuple[str, tuple[str, ...]], list[str]] = {}
    others = 0
    for life, evidence in parts:
        if (place := (life.last_engine, tuple(evidence))) in by_place or len(by_place) < _NAMED_ENGINES:
            name = ("" if life.is_installed else "removed ") + life.part + (f" {life.serial}" if life.serial else "")
            by_place.setdefault(place, []).append(name)
        else:
            others += 1
    by_parts: dict[str, list[str]] = {}
    for (engine, evidence), names in by_place.items():
        subject = " and ".join(sorted(names)) if len(names) <= _NAMED_PARTS else f"{len(names)} parts"
        shown = list(evidence[:_NAMED_EVIDENCE])
        shown += [f"{len(evidence) - len(shown)} more"] * (len(evidence) > len(shown))
        by_parts.setdefault(subject, []).append(f"{engine} ({', '.join(shown)})" if shown else engine)
    named = ", and ".join(f"{subject} of {', '.join(sorted(engines))}" for subject, engines in by_parts.items())
    return f"{named} and {others:,} more part(s)" if others else named
