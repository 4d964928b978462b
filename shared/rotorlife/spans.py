"""Intervals of time, each for one engine."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count, repeat

import numpy as np
import numpy.typing as npt
import pyarrow as pa
import pyarrow.compute as pc

from rotorlife.samples import shard_of, times_ms

Seconds = npt.NDArray[np.int64]
Mask = npt.NDArray[np.bool_]

SPAN_SCHEMA = pa.schema([("engine", pa.string()), ("first_s", pa.int64()), ("last_s", pa.int64())])

# Engines are laid end to end on one axis, 2^42 s apart, so that each operation is one pass over sorted numbers.
_ENGINE_BITS = 42


@dataclass(frozen=True)
class Spans:
    """Epoch seconds, both ends included."""

    engine: npt.NDArray[np.object_]
    first_s: Seconds
    last_s: Seconds

    @classmethod
    def of(
        cls, engine: Sequence[str] | npt.NDArray[np.object_], first_s: npt.ArrayLike, last_s: npt.ArrayLike
    ) -> "Spans":
        return cls(np.asarray(engine, object), np.asarray(first_s, np.int64), np.asarray(last_s, np.int64))

    @classmethod
    def of_samples(cls, samples: pa.Table) -> "Spans":
        """For each engine, from its first sample to its last."""
        ends = samples.select(["engine", "time"]).unify_dictionaries().group_by("engine", use_threads=False)
        table = ends.aggregate([("time", "min"), ("time", "max")])
        return cls.of(
            table["engine"].to_pylist(), times_ms(table, "time_min") // 1000, times_ms(table, "time_max") // 1000
        )

    @classmethod
    def of_runs(cls, runs: pa.Table) -> "Spans":
        """For each row of history, from its start to its last second."""
        return cls.of(runs["engine"].to_pylist(), times_ms(runs, "start") // 1000, times_ms(runs, "end") // 1000 - 1)

    @classmethod
    def of_rows(cls, serials: Sequence[str], codes: npt.NDArray[np.int32], time_s: Seconds, gap_s: int) -> "Spans":
        """One for each series of rows of the same engine, in which each is at most `gap_s` from the one before."""
        if not len(codes):
            return NO_SPANS
        firsts = np.flatnonzero(np.append(True, (codes[1:] != codes[:-1]) | (np.abs(np.diff(time_s)) > gap_s)))
        engines = np.asarray(serials, object)[codes[firsts]]
        return cls(engines, np.minimum.reduceat(time_s, firsts), np.maximum.reduceat(time_s, firsts))

    @classmethod
    def from_table(cls, table: pa.Table) -> "Spans":
        return cls.of(table["engine"].to_pylist(), table["first_s"].to_numpy(), table["last_s"].to_numpy())

    @classmethod
    def concat(cls, *parts: "Spans") -> "Spans":
        columns = [(part.engine, part.first_s, part.last_s) for part in (NO_SPANS, *parts)]
        return cls(*(np.concatenate(column) for column in zip(*columns, strict=True)))

    def to_table(self) -> pa.Table:
        return pa.table([pa.array(self.engine, pa.string()), self.first_s, self.last_s], schema=SPAN_SCHEMA)

    def __len__(self) -> int:
        return len(self.engine)

    def __getitem__(self, rows: Mask | npt.NDArray[np.intp] | slice) -> "Spans":
        return Spans(self.engine[rows], self.first_s[rows], self.last_s[rows])

    def rows(self) -> Iterator[tuple[str, int, int]]:
        return zip(self.engine.tolist(), self.first_s.tolist(), self.last_s.tolist(), strict=True)

    def clipped(self, first_s: int, last_s: int) -> "Spans":
        """What they have of this interval."""
        spans = Spans(self.engine, np.maximum(self.first_s, first_s), np.minimum(self.last_s, last_s))
        return spans[spans.first_s <= spans.last_s]

    def ends(self) -> "Spans":
        """The last second of each span."""
        return Spans(self.engine, self.last_s, self.last_s)

    def seconds(self) -> Seconds:
        """The length of each span."""
        return self.last_s - self.first_s + 1

    def merged(self, join_s: int = 1) -> "Spans":
        """Sorted by serial and time, with spans that are at most `join_s` apart made one."""
        if not len(self):
            return self
        offset = _offsets(self.engine, _numbered(self.engine))
        order = np.argsort(offset + self.first_s)
        spans, offset = self[order], offset[order]
        reach = np.maximum.accumulate(offset + spans.last_s)
        opens = np.flatnonzero(np.append(True, (offset + spans.first_s)[1:] - reach[:-1] > join_s))
        return Spans(spans.engine[opens], spans.first_s[opens], np.maximum.reduceat(spans.last_s, opens))

    def envelopes(self) -> "Spans":
        """For each engine, from its first second to its last."""
        return self.merged(1 << (_ENGINE_BITS - 1))

    def without(self, others: "Spans") -> "Spans":
        """The seconds that the others do not have, sorted."""
        mine, theirs = self.merged(), others.merged()
        engine = np.append(mine.engine, theirs.engine)

        def kept(seconds: Seconds) -> "Spans":
            points = Spans(engine, seconds, seconds)
            return points[points.touch(mine) & ~points.touch(theirs)].merged(0)

        firsts = kept(np.append(mine.first_s, theirs.last_s + 1))
        return Spans(firsts.engine, firsts.first_s, kept(np.append(mine.last_s, theirs.first_s - 1)).last_s)

    def by_shard(self, shards: int) -> dict[int, "Spans"]:
        """Those of each shard or partition that has any, in their order."""
        numbers = np.array([shard_of(engine, shards) for engine in self.engine], int)
        return {number: self[numbers == number] for number in np.flatnonzero(np.bincount(numbers)).tolist()}

    def reach_into(self, first_s: int, last_s: int) -> bool:
        """Whether any span, of whichever engine, shares a second with this interval."""
        return bool(((self.first_s <= last_s) & (self.last_s >= first_s)).any())

    def touch(self, others: "Spans") -> Mask:
        """For each span, whether it shares a second with any of the others."""
        return others._meet(self.engine, slice(None), self.first_s, self.last_s)

    def lie_within(self, others: "Spans") -> Mask:
        """For each span, whether the others hold all its seconds."""
        return others._meet(self.engine, slice(None), self.last_s, self.first_s)

    def cover(self, table: pa.Table, column: str = "time") -> Mask:
        """For each row of a table, whether its engine and time lie in a span."""
        if not len(self):
            return np.zeros(len(table), bool)
        serials = list(dict.fromkeys(self.engine))
        codes = _places(table["engine"], pa.array(serials, pa.string()))
        covered = codes >= 0
        rows = slice(None) if covered.all() else np.flatnonzero(covered)
        time_s = times_ms(table, column)[rows] // 1000
        covered[rows] = self._meet(np.asarray(serials, object), codes[rows], time_s, time_s)
        return np.asarray(covered)

    def _meet(
        self, serials: npt.NDArray[np.object_], codes: npt.NDArray[np.int32] | slice, first_s: Seconds, last_s: Seconds
    ) -> Mask:
        if not len(self):
            return np.zeros(len(first_s), bool)
        mine = self.merged()
        numbers = _numbered(mine.engine)
        my_offset, offset = _offsets(mine.engine, numbers), _offsets(serials, numbers)[codes]
        latest_begun = np.searchsorted(my_offset + mine.first_s, offset + last_s, side="right") - 1
        return (latest_begun >= 0) & ((my_offset + mine.last_s)[latest_begun] >= offset + first_s)


def _places(engines: pa.ChunkedArray, serials: pa.StringArray) -> npt.NDArray[np.int32]:
    """Where each row's engine is among the serials, or -1."""
    if not pa.types.is_dictionary(engines.type):
        return np.asarray(pc.index_in(engines, serials).fill_null(-1))
    coded = engines.combine_chunks()
    return np.asarray(pc.index_in(coded.dictionary, serials).fill_null(-1).take(coded.indices).fill_null(-1))


def _numbered(serials: npt.NDArray[np.object_]) -> dict[str, int]:
    # Unlike a set, a dict keeps the order, which is often sorted already.
    return dict(zip(sorted(dict.fromkeys(serials)), count()))


def _offsets(serials: npt.NDArray[np.object_], numbers: dict[str, int]) -> Seconds:
    return np.fromiter(map(numbers.get, serials, repeat(-1)), np.int64, len(serials)) << _ENGINE_BITS


NO_SPANS = Spans.of([], [], [])
