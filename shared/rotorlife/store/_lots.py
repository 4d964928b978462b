"""Samples in the order of the archive, and which of them it still lacks.

A lot is what one source gave for one engine. Lots never thin each other out, since any of them may be retracted.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from rotorlife.arrays import Indices
from rotorlife.samples import CHANNELS, SortedSamples, engine_codes, extra_channels_of, times_ms
from rotorlife.spans import Mask, Spans
from rotorlife.store.sources import Source, SourceRuns, run_starts, sources_of, with_sources, without_sources


class Lots(NamedTuple):
    samples: SortedSamples
    """Its codes are the numbers of the lots, which are sorted by serial and first time. A serial may repeat."""
    sources: list[Source]

    @classmethod
    def of(cls, table: pa.Table) -> "Lots":
        """Without the rows that their own lot makes needless."""
        sources, source_codes = sources_of(table)
        if len(sources) == 1:
            samples = SortedSamples.of(without_sources(table)).thinned()
            return cls(samples, sources * len(samples.serials))
        serials, codes = engine_codes(table)
        keys = codes.astype(np.int64) * len(sources) + source_codes
        starts = run_starts(keys)
        first_ms = np.minimum.reduceat(times_ms(table), starts)
        in_order = keys[starts][np.lexsort((first_ms, codes[starts]))]
        distinct, first_places = np.unique(in_order, return_index=True)
        order = np.argsort(first_places)
        numbers = np.argsort(order).astype(np.int32)[distinct.searchsorted(keys[starts])]
        # Numbers that sort like text stand in for the serials, so that each lot is sorted and thinned by itself.
        names = pa.array([f"{number:010d}" for number in range(len(distinct))], pa.string())
        numbered = pa.DictionaryArray.from_arrays(np.repeat(numbers, np.diff(starts, append=len(keys))), names)
        samples = SortedSamples.of(table.drop_columns("engine").append_column("engine", numbered)).thinned()
        lots = [divmod(key, len(sources)) for key in distinct[order].tolist()]
        return cls(replace(samples, serials=[serials[code] for code, _ in lots]), [sources[code] for _, code in lots])

    def __len__(self) -> int:
        return len(self.samples.codes)

    def take(self, rows: Mask) -> "Lots":
        return self if rows.all() else Lots(self.samples.take(rows), self.sources)

    def restated(self, change: Callable[[Source], Source]) -> "Lots":
        changed = {source: change(source) for source in set(self.sources)}
        return Lots(self.samples, [changed[source] for source in self.sources])

    def plain_table(self) -> pa.Table:
        """Without the sources."""
        serials = pa.array(self.samples.serials, pa.string()).dictionary_encode()
        if len(serials.dictionary) == len(serials):
            return self.samples.to_table()
        codes = serials.indices.to_numpy()[self.samples.codes]
        return replace(self.samples, serials=serials.dictionary.to_pylist(), codes=codes).to_table()

    def source_runs(self) -> SourceRuns:
        rows = np.diff(self.samples.codes.searchsorted(np.arange(len(self.sources) + 1, dtype=np.int32)))
        return SourceRuns([source for source, count in zip(self.sources, rows, strict=True) if count], rows[rows > 0])

    def spans(self, gap_s: int) -> Spans:
        """Each lot's, parted where it has a longer gap."""
        return Spans.of_rows(self.samples.serials, self.samples.codes, self.samples.time_ms // 1000, gap_s)


def admit(arrived: Lots, archived: pa.Table, counts: Mask) -> tuple[Lots, Mask]:
    """What has to be archived, and which of the rows that arrived are news to the history.

    `archived` is what the archive has around them, with its sources, and `counts` marks those of its rows that no
    correction has taken from their engine. A sample is archived once for each recording that gives it.
    """
    rows, twins = _identical(arrived.plain_table(), archived)
    if not len(rows):
        return arrived, np.ones(len(arrived), bool)
    known_sources, known_codes = sources_of(archived)
    # An overlap is a lot that arrived and a source of the archive with which it shares samples.
    keys = arrived.samples.codes[rows].astype(np.int64) * len(known_sources) + known_codes[twins]
    distinct, overlap = np.unique(keys, return_inverse=True)
    lots, codes = np.divmod(distinct, len(known_sources))
    sources = [(arrived.sources[lot], known_sources[code]) for lot, code in zip(lots, codes, strict=True)]
    is_same = np.array([new == old or new.recording == old.recording != "" for new, old in sources])[overlap]
    is_live = np.array([not new.recording for new, _ in sources])[overlap]
    is_unrecorded = np.array([not old.recording for _, old in sources])[overlap]

    # Samples with no recording may be sent again in any form. A lot that only repeats them shares their fate.
    repeats = is_unrecorded & ~_leaves_some_out(arrived, archived, twins, lots, codes)[overlap]
    repeats &= ~_adds_some(arrived, rows[is_unrecorded], rows[repeats])[lots][overlap]

    is_needed, is_news = np.ones(len(arrived), bool), np.ones(len(arrived), bool)
    is_covered = _has_nothing_more(arrived.plain_table(), rows, archived, twins)
    is_needed[rows[is_covered & (is_same | (repeats & is_live))]] = False
    is_news[rows[is_covered & (is_same | repeats | counts[twins])]] = False
    source_codes = arrived.samples.codes.copy()
    source_codes[rows[repeats]] = len(arrived.sources) + overlap[repeats]
    inherited = [old._replace(recording=new.recording) for new, old in sources]
    needed = with_sources(arrived.plain_table(), arrived.sources + inherited, source_codes).filter(is_needed)
    return Lots.of(needed) if len(needed) else arrived.take(is_needed), is_news


def _identical(mine: pa.Table, theirs: pa.Table) -> tuple[Indices, Indices]:
    """The rows of each pair that is the same sample, whichever extra channels either has.

    Values are compared as bits, so that NaN equals NaN.
    """

    def comparable(samples: pa.Table, row_name: str) -> pa.Table:
        values = {name: np.nan_to_num(samples[name].to_numpy(), nan=np.inf).view(np.int64) for name in CHANNELS}
        keys = {"engine": samples["engine"].cast(pa.string()), "time": samples["time"], "marks": samples["marks"]}
        return pa.table(keys | values | {row_name: np.arange(len(samples))})

    keys = ["engine", "time", "marks", *CHANNELS]
    pairs = comparable(mine, "row").join(comparable(theirs, "twin"), keys, join_type="inner")
    return pairs["row"].to_numpy(), pairs["twin"].to_numpy()


def _has_nothing_more(mine: pa.Table, rows: Indices, theirs: pa.Table, twins: Indices) -> Mask:
    """For each pair, whether their row has every value that mine has in an extra channel."""
    is_covered = np.ones(len(rows), bool)
    for name in extra_channels_of(mine.schema):
        values = mine[name].to_numpy()[rows]
        known = theirs[name].to_numpy()[twins] if name in theirs.column_names else np.nan
        is_covered &= np.isnan(values) | (values == known)
    return is_covered


def _leaves_some_out(arrived: Lots, archived: pa.Table, twins: Indices, lots: Indices, codes: Indices) -> Mask:
    """For each overlap, whether the source has samples during the lot that did not arrive again."""
    is_left_out = np.ones(len(archived), bool)
    is_left_out[twins] = False
    left_out = archived.filter(is_left_out)
    ends, left_out_codes = Spans(*arrived.samples.ends_s()), sources_of(archived)[1][is_left_out]
    found = np.zeros(len(lots), bool)
    for code in np.intersect1d(codes, left_out_codes):
        rows = left_out.filter(left_out_codes == code)
        seconds = Spans.of_rows(*engine_codes(rows), times_ms(rows) // 1000, gap_s=1)
        found[codes == code] = ends[lots[codes == code]].touch(seconds)
    return found


def _adds_some(arrived: Lots, shared: Indices, repeated: Indices) -> Mask:
    """For each lot, whether it has other rows than the `repeated` between the first and the last that are `shared`."""
    lots, time_ms = arrived.samples.codes, arrived.samples.time_ms
    first_ms, last_ms = np.full(len(arrived.sources), time_ms.max() + 1), np.full(len(arrived.sources), time_ms.min())
    np.minimum.at(first_ms, lots[shared], time_ms[shared])
    np.maximum.at(last_ms, lots[shared], time_ms[shared])
    is_added = (first_ms[lots] <= time_ms) & (time_ms <= last_ms[lots])
    is_added[repeated] = False
    return np.bincount(lots[is_added], minlength=len(arrived.sources)) > 0
