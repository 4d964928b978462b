"""The whole subframes of a stream as rows, and the values of parameters in them."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import BinaryIO, NamedTuple

import numpy as np

from rotorlife.arrays import Floats, Integers
from rotorlife.formats import _limits as limits
from rotorlife.formats._arinc717.layout import COUNTERS, FrameLayout, Parameter, Part
from rotorlife.formats._arinc717.sync import Stretch, read_bytes

# The parts of one value lie within a superframe, and its counter within the same frame.
_MARGIN_ROWS = 68
_MOST_ROWS, _MOST_BYTES = 15_000, 16 * limits.MIB
_MIRRORED = np.array([int(f"{word:012b}"[::-1], 2) for word in range(1 << 12)], np.int32)


class Samples(NamedTuple):
    """Of one parameter, in time order."""

    row: Integers
    offset_ms: Integers
    values: Floats
    disagreeing: int = 0
    """Those that are NaN because their overlap bits differ."""


class Subframes:
    def __init__(self, file: BinaryIO, stretches: Sequence[Stretch]) -> None:
        self._file, self._lock = file, stretches[0].first
        counts = np.array([it.subframes for it in stretches])
        self.stretch = np.arange(len(counts), dtype=np.int32).repeat(counts)
        within = np.arange(counts.sum()) - (np.cumsum(counts) - counts)[self.stretch]
        self.bit = np.array([it.first.bit for it in stretches])[self.stretch] + within * self._lock.spacing_bits
        self.number = ((np.array([it.first.sync_number for it in stretches])[self.stretch] + within) % 4).astype(
            np.int8
        )

    def __len__(self) -> int:
        return len(self.bit)

    def steps_s(self) -> Integers:
        """Into each row. Over lost sync, the nearest to the length of the data between that the subframes allow."""
        by_length = np.diff(self.bit) / self._lock.spacing_bits
        least = (np.diff(self.number) - 2) % 4 + 2
        over_a_break = least + 4 * np.rint((by_length - least) / 4).clip(0).astype(np.int64)
        return np.append(0, np.where(np.diff(self.stretch), over_a_break, 1))

    def blocks(self, layout: FrameLayout, parameters: Sequence[Parameter]) -> Iterator["Block"]:
        """With the words of these parameters, and of the counters."""
        wanted = [*parameters, *filter(None, map(layout.find, COUNTERS))]
        words = np.unique([word for it in wanted for part in it.parts for word in part.word])
        for first in range(0, len(self), _MOST_ROWS):
            own = range(first, min(first + _MOST_ROWS, len(self)))
            held = slice(max(first - _MARGIN_ROWS, 0), own.stop + _MARGIN_ROWS)
            values = self._words(self.bit[held], words)
            columns = dict(zip(words.tolist(), _MIRRORED[values] if layout.reversed_bits else values, strict=True))
            yield Block(layout, columns, self.number[held], self.stretch[held], held.start, own)

    def _words(self, bits: Integers, words: Integers) -> Integers:
        pieces, lock = [], self._lock
        for near in np.split(bits, np.flatnonzero(np.diff(bits // (8 * _MOST_BYTES))) + 1):
            first = int(near[0]) >> 3
            data = read_bytes(self._file, first, (int(near[-1] + lock.spacing_bits) >> 3) - first + 1)
            pieces.append(lock.packing.words(data, (words[:, None] - 1) * lock.packing.word_bits + near - 8 * first))
        return np.concatenate(pieces, axis=1, dtype=np.int64)


class Block:
    """Some rows, with a margin for values whose parts lie in several."""

    def __init__(
        self,
        layout: FrameLayout,
        words: dict[int, Integers],
        number: np.ndarray,
        stretch: np.ndarray,
        first_row: int,
        own: range,
    ) -> None:
        self._layout, self._words, self._number, self._stretch = layout, words, number, stretch
        self._first_row, self._own = first_row, own

    def samples(self, parameter: Parameter) -> Samples:
        row, offset_ms, values, disagrees = self._decoded(parameter)
        is_own = (row + self._first_row >= self._own.start) & (row + self._first_row < self._own.stop)
        return Samples(row[is_own] + self._first_row, offset_ms[is_own], values[is_own], int(disagrees[is_own].sum()))

    def _decoded(self, parameter: Parameter) -> tuple[Integers, Integers, Floats, Integers]:
        top, found = parameter.parts[0], []
        for sample, slots in enumerate(zip(*(part.slots for part in parameter.parts), strict=True)):
            rows = np.flatnonzero(self._number == slots[0][0])
            rows = rows if top.frame is None else rows[self._frame[rows] == top.frame]
            raw, disagrees, is_whole = (
                np.zeros(len(rows), np.int64),
                np.zeros(len(rows), bool),
                np.ones(len(rows), bool),
            )
            for part, (subframe, word) in zip(parameter.parts, slots, strict=True):
                theirs, is_there = self._beside(
                    rows, subframe - slots[0][0] + 4 * ((part.frame or 0) - (top.frame or 0))
                )
                bits, kept = self._bits(part, word)[theirs], part.width - part.overlap
                disagrees |= raw & ((1 << part.overlap) - 1) != bits >> kept
                raw, is_whole = raw << kept | bits & ((1 << kept) - 1), is_whole & is_there
            a_second = len(set(top.word))
            offset_ms = np.full(len(rows), sample % a_second * 1000 // a_second)
            values = np.where(disagrees, np.nan, _value(parameter, raw))
            found.append([it[is_whole] for it in (rows, offset_ms, values, disagrees)])
        row, offset_ms, values, disagrees = map(np.concatenate, zip(*found, strict=True))
        order = np.argsort(row, kind="stable")
        return row[order], offset_ms[order], values[order], disagrees[order]

    def _bits(self, part: Part, word: int) -> Integers:
        return self._words[word] >> (min(part.bits) - 1) & ((1 << part.width) - 1)

    def _beside(self, rows: Integers, later: int | Integers) -> tuple[Integers, np.ndarray]:
        """The rows so many seconds later, and whether the stream runs unbroken up to each."""
        theirs = (rows + later).clip(0, len(self._number) - 1)
        return theirs, (theirs == rows + later) & (self._stretch[theirs] == self._stretch[rows])

    @cached_property
    def _frame(self) -> Floats:
        """Of each row, in its superframe. NaN where the counter of that frame was lost."""
        counter = next(filter(None, map(self._layout.find, COUNTERS)))
        counts, (row, _, values, _) = np.full(len(self._number), np.nan), self._decoded(counter)
        counts[row] = values % 16
        theirs, is_there = self._beside(np.arange(len(counts)), counter.parts[0].slots[0][0] - self._number)
        return np.where(is_there, counts[theirs], np.nan)


def _value(parameter: Parameter, raw: Integers) -> Floats:
    number = (raw - (raw >> (parameter.width - 1) << parameter.width) if parameter.signed else raw).astype(float)
    if parameter.bcd:
        number, below = np.zeros(len(raw)), parameter.width
        for width in parameter.bcd:
            digit = raw >> (below := below - width) & ((1 << width) - 1)
            number = np.where(digit > 9, np.nan, 10 * number + digit)
    factor, offset = parameter.units()[parameter.unit] if parameter.unit is not None else (1, 0)
    return np.asarray((parameter.offset + parameter.scale * number) * factor + offset)
