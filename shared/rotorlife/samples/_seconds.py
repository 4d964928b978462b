"""One sample for each engine and second, whatever the rate, order and duplicates of the input.

Each channel takes the first plausible word of the second. Of different words for the same instant it takes the
highest, which costs the most life, and marks a conflict. The rule does not depend on order or on the profile.
"""

from dataclasses import dataclass

import numpy as np
import numpy.typing as npt
import pyarrow as pa

from rotorlife.arrays import Floats, Indices
from rotorlife.flags import Flag
from rotorlife.samples._channels import CHANNEL_TABLE, word_rank
from rotorlife.samples._table import as_table, engine_codes, extra_channels_of, sample_schema, sample_table, times_ms


@dataclass(frozen=True)
class SortedSamples:
    """Samples as arrays, sorted by serial and time."""

    serials: list[str]
    codes: npt.NDArray[np.int32]
    time_ms: npt.NDArray[np.int64]
    values: dict[str, Floats]
    """By channel: the three of `CHANNELS`, and the extra ones that the table had."""
    marks: npt.NDArray[np.uint8]

    @classmethod
    def of(cls, table: pa.Table | pa.RecordBatch) -> "SortedSamples":
        table = as_table(table)
        schema = sample_schema(extra_channels_of(table.schema))
        table = table.select(schema.names).cast(schema)
        serials, codes = engine_codes(table)
        values = {name: table[name].to_numpy() for name in schema.names if name in CHANNEL_TABLE}
        samples = cls(serials, codes, times_ms(table), values, table["marks"].to_numpy())
        order = sorting_order(codes, samples.time_ms)
        return samples if order is None else samples.take(order)

    def take(self, rows: Indices | npt.NDArray[np.bool_]) -> "SortedSamples":
        values = {name: column[rows] for name, column in self.values.items()}
        return SortedSamples(self.serials, self.codes[rows], self.time_ms[rows], values, self.marks[rows])

    def to_table(self) -> pa.Table:
        engines = pa.DictionaryArray.from_arrays(self.codes, pa.array(self.serials, pa.string()))
        return sample_table(engines, self.time_ms, **self.values, marks=self.marks)

    def ends_s(self) -> tuple[npt.NDArray[np.object_], npt.NDArray[np.int64], npt.NDArray[np.int64]]:
        """Each engine's serial, and the epoch seconds of its first and last sample."""
        firsts = np.flatnonzero(_changes(self.codes))
        lasts = np.append(firsts, len(self.codes))[1:] - 1
        engines = np.asarray(self.serials, object)[self.codes[firsts]]
        return engines, self.time_ms[firsts] // 1000, self.time_ms[lasts] // 1000

    def thinned(self) -> "SortedSamples":
        """Drop exact duplicates, and the rows of faster recordings that can never be their second's value."""
        opens = self._opens_second()
        if opens.all():
            return self
        second = np.cumsum(opens) - 1
        needed = np.zeros(len(second), bool)
        for name in self.values:
            needed |= self.time_ms == self.time_ms[self._winners(name, opens)][second]
        kept = self.take(needed)
        bits = [column.view(np.int64) for column in kept.values.values()]
        keys: list[npt.NDArray[np.integer]] = [kept.marks, *bits, kept.time_ms, kept.codes]
        order = np.lexsort(keys)
        return kept.take(order[_changes(*(key[order] for key in keys))])

    def by_second(self) -> "SortedSamples":
        """Exactly one row for each engine and second."""
        opens = self._opens_second()
        if opens.all():
            return self
        second = np.cumsum(opens) - 1
        values, has_value = {}, np.zeros(np.count_nonzero(opens), bool)
        marks = np.zeros_like(self.marks)
        for name, column in self.values.items():
            winners = self._winners(name, opens)
            values[name] = column[winners]
            has_value |= ~np.isnan(values[name])
            rivals = (self.time_ms == self.time_ms[winners][second]) & ~np.isnan(column)
            marks[rivals] |= self.marks[rivals]
            if CHANNEL_TABLE[name].costs_life:
                marks[rivals & (column != values[name][second])] |= np.uint8(Flag.CONFLICT)
        # The marks are those of the rows that gave a value, or else of the second's first instant.
        stands_in = ~has_value[second] & (self.time_ms == self.time_ms[opens][second])
        marks[stands_in] = self.marks[stands_in]
        merged_marks = np.bitwise_or.reduceat(marks, np.flatnonzero(opens))
        return SortedSamples(self.serials, self.codes[opens], self.time_ms[opens], values, merged_marks)

    def _opens_second(self) -> npt.NDArray[np.bool_]:
        return _changes(self.codes, self.time_ms // 1000)

    def _winners(self, name: str, opens: npt.NDArray[np.bool_]) -> Indices:
        """For each second, the row that gives this channel its value."""
        winners = np.flatnonzero(opens)
        second = np.cumsum(opens) - 1
        rows = np.flatnonzero(~(opens & np.append(opens[1:], True)))
        column = self.values[name][rows]
        rank = word_rank(column, CHANNEL_TABLE[name].words)
        ranked = rows[np.lexsort((-column, self.time_ms[rows], rank, second[rows]))]
        best = ranked[_changes(second[ranked])]
        winners[second[best]] = best
        return winners


def sorting_order(codes: npt.NDArray[np.int32], time_ms: npt.NDArray[np.int64]) -> Indices | None:
    """The rows by code and time, or None if they are in that order."""
    order, sorted_codes, sorted_ms = None, codes, time_ms
    if (codes[1:] < codes[:-1]).any():
        # Most input is in time order already, and a stable sort of small integers is a radix sort.
        order = np.argsort(codes.astype(np.min_scalar_type(codes.max())), kind="stable")
        sorted_codes, sorted_ms = codes[order], time_ms[order]
    if ((sorted_ms[1:] < sorted_ms[:-1]) & (sorted_codes[1:] == sorted_codes[:-1])).any():
        return np.lexsort((time_ms, codes))
    return order


def _changes(*keys: npt.NDArray[np.generic]) -> npt.NDArray[np.bool_]:
    """True for the first row, and for each that differs from the one before."""
    changed = np.zeros(len(keys[0]), bool)
    changed[:1] = True
    for key in keys:
        changed[1:] |= key[1:] != key[:-1]
    return changed
