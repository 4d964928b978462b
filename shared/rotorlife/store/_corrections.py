"""The corrections, and whose each archived sample is once they are applied.

The archive keeps samples as they came. Those in force are replayed over it in order whenever it is read, so an undo
gives exactly what would be there had the correction never been made.
"""

import time
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

import numpy as np
import pyarrow as pa

from rotorlife.fleet import EVER_S, OPEN_END_S
from rotorlife.samples import engine_codes, times_ms
from rotorlife.spans import Mask, Spans
from rotorlife.store.sources import Codes, sources_of

RETRACTED = -1


class Correction(NamedTuple):
    """Of a recording, of an engine's span, or of the correction that it `undoes`."""

    kind: Literal["retract", "reassign", "remount", "undo"]
    reason: str
    id: int = 0
    """Counted from 1, once it is made."""
    time_s: int = 0
    recording: str = ""
    engine: str = ""
    first_s: int = EVER_S
    last_s: int = OPEN_END_S
    position: str = ""
    """A remount moves only the samples that came from here."""
    to_engine: str = ""
    undoes: int = 0

    @property
    def span(self) -> Spans:
        return Spans.of([self.engine], [self.first_s], [self.last_s])


def numbered(made: tuple[Correction, ...], new: Sequence[Correction]) -> tuple[Correction, ...]:
    """All of them, once the new ones are made."""
    now_s = int(time.time())
    return (*made, *(it._replace(id=number, time_s=now_s) for number, it in enumerate(new, len(made) + 1)))


def in_force(corrections: tuple[Correction, ...]) -> list[Correction]:
    """In order. An undo that is itself undone restores its correction."""
    undone, standing = set(), []
    for correction in reversed(corrections):
        if correction.id not in undone:
            undone.add(correction.undoes)
            standing.append(correction)
    return standing[::-1]


class Owners(NamedTuple):
    """For each row, a place in `serials` or RETRACTED: as it was archived, and as it is now."""

    serials: list[str]
    archived: Codes
    now: Codes

    @property
    def is_unchanged(self) -> Mask:
        return np.asarray(self.archived == self.now)

    def agree_with(self, other: "Owners") -> Mask:
        """For each row, whether it is now the same engine's for both, or retracted for both."""
        places = {serial: place for place, serial in enumerate(other.serials)}
        # RETRACTED is -1, and so takes the last.
        in_other = np.array([*(places.get(serial, len(places)) for serial in self.serials), RETRACTED])
        return np.asarray(in_other[self.now] == other.now)


class CorrectionsInForce:
    def __init__(self, corrections: tuple[Correction, ...]) -> None:
        standing = in_force(corrections)
        self._retracted = {it.recording for it in standing if it.recording}
        self._of_spans = [it for it in standing if it.engine]
        self._moves = [it for it in self._of_spans if it.to_engine]

    def __bool__(self) -> bool:
        return bool(self._retracted or self._of_spans)

    def owners(self, samples: pa.Table) -> Owners:
        """Of samples from the archive, with their sources."""
        serials, archived = engine_codes(samples)
        sources, source_codes = sources_of(samples)
        now, numbers = archived.copy(), {serial: number for number, serial in enumerate(serials)}
        if (is_retracted := np.array([it.recording in self._retracted for it in sources], bool)).any():
            now[is_retracted[source_codes]] = RETRACTED
        for correction in self._of_spans:
            if correction.engine not in numbers:
                continue
            time_s = times_ms(samples) // 1000
            rows = (now == numbers[correction.engine]) & (correction.first_s <= time_s) & (time_s <= correction.last_s)
            rows &= np.array([it.corrections_before < correction.id for it in sources], bool)[source_codes]
            if correction.position:  # Without a fleet file, samples are archived under their position's name.
                is_from_there = np.array([it.position == correction.position for it in sources], bool)[source_codes]
                rows &= is_from_there | (archived == numbers.get(correction.position, RETRACTED))
            now[rows] = numbers.setdefault(correction.to_engine, len(numbers)) if correction.to_engine else RETRACTED
        return Owners(list(numbers), archived, now)

    def spans_given(self) -> Spans:
        """Where samples may have been given to an engine."""
        moves = self._moves
        return Spans.of([it.to_engine for it in moves], [it.first_s for it in moves], [it.last_s for it in moves])

    def origins(self, spans: Spans) -> Spans:
        """Everywhere in the archive that the samples of these spans may lie."""
        return _followed(spans, ((it.to_engine, it.engine, it) for it in reversed(self._moves)))

    def destinations(self, spans: Spans) -> Spans:
        """Everywhere that the samples in these spans of the archive may belong."""
        return _followed(spans, ((it.engine, it.to_engine, it) for it in self._moves))


def _followed(spans: Spans, moves: Iterable[tuple[str, str, Correction]]) -> Spans:
    engines = set(spans.engine)
    for here, there, move in moves:
        if here in engines and len(moved := spans[spans.engine == here].clipped(move.first_s, move.last_s)):
            spans = Spans.concat(spans, Spans.of([there] * len(moved), moved.first_s, moved.last_s)).merged()
            engines.add(there)
    return spans
