"""A shard's samples as the corrections leave them. The history is computed from these."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from rotorlife.samples import ENGINE_TYPE, SAMPLE_SCHEMA, concat_samples, shard_of
from rotorlife.spans import NO_SPANS, Spans
from rotorlife.store._archive import Archive
from rotorlife.store._corrections import CorrectionsInForce
from rotorlife.store._periods import period_bounds_s
from rotorlife.store._scanning import fit_in_memory
from rotorlife.store.sources import without_sources

# About six days: one engine's samples of that long fit in memory.
_GATHERED_AT_ONCE_S = 1 << 19


class CorrectedSamples:
    """The caller holds the shard's lock."""

    def __init__(self, archive: Archive, shard: int, corrections: CorrectionsInForce) -> None:
        self._archive, self._number, self._corrections = archive, shard, corrections
        self._own = archive.shards[shard]

    def scan(self, spans: Spans, by_engine: bool = False) -> Iterator[pa.Table]:
        """The raw samples within the spans. An engine's tables come in time order, and no second is in two."""
        if not self._corrections:
            yield from self._own.scan(spans, by_engine)
            return
        receivers = set(spans.engine[spans.touch(self._corrections.spans_given())])
        receives = np.array([engine in receivers for engine in spans.engine], bool)
        for table in self._own.scan(spans[~receives], by_engine, with_sources=True):
            if (is_kept := self._corrections.owners(table).is_unchanged).any():
                yield without_sources(table) if is_kept.all() else without_sources(table).filter(is_kept)
        for engine in sorted(receivers):
            yield from self._gathered(engine, spans[spans.engine == engine])

    def engines(self, first_s: int, last_s: int) -> list[str]:
        """All that may have samples in this time, and perhaps more. It needs no lock."""
        given = self._corrections.spans_given().clipped(first_s, last_s).engine
        receivers = {engine for engine in given if shard_of(engine, len(self._archive.shards)) == self._number}
        return sorted(self._own.engines(first_s, last_s) | receivers)

    def unreadable(self, spans: Spans) -> Spans:
        """Where the spans may have samples in a file that is passed over."""
        shards = [shard for shard in self._archive.shards if self._corrections or shard is self._own]
        damaged = [file for shard in shards for file in shard.passed_over()]
        return Spans.concat(*(spans.clipped(file.first_s, file.last_s) for file in damaged))

    def _gathered(self, engine: str, spans: Spans) -> Iterator[pa.Table]:
        """From under every name that may have been given to this engine, which can lie in any shard."""
        months = {
            month for shard, _ in self._archive.shared_out(self._corrections.origins(spans)) for month in shard.months()
        }
        for month_first_s, month_last_s in map(period_bounds_s, sorted(months)):
            for first_s in range(month_first_s, month_last_s + 1, _GATHERED_AT_ONCE_S):
                if not len(part := spans.clipped(first_s, min(first_s + _GATHERED_AT_ONCE_S - 1, month_last_s))):
                    continue
                found = [self._rows_of(engine, table) for table in self._archive.scan(self._corrections.origins(part))]
                if any(map(len, found)):
                    yield concat_samples(filter(len, found))

    def _rows_of(self, engine: str, table: pa.Table) -> pa.Table:
        owners = self._corrections.owners(table)
        if engine not in owners.serials:
            return table[:0]
        rows = without_sources(table).filter(owners.now == owners.serials.index(engine)).combine_chunks()
        name = pa.DictionaryArray.from_arrays(np.zeros(len(rows), np.int32), pa.array([engine], ENGINE_TYPE.value_type))
        return rows.set_column(0, "engine", name)


class Excerpt:
    """For spans that are needed more than once: it keeps what it has read, as far as that fits."""

    def __init__(self, samples: CorrectedSamples, spans: Spans) -> None:
        self._source, self._held, self._samples = samples, NO_SPANS, SAMPLE_SCHEMA.empty_table()
        self._hold(spans)

    def scan(self, spans: Spans) -> Iterator[pa.Table]:
        if not self._hold(spans):
            yield from self._source.scan(spans)
        elif len(table := self._samples.filter(spans.cover(self._samples))):
            yield table

    def _hold(self, spans: Spans) -> bool:
        if spans.lie_within(self._held).all():
            return True
        missing = spans.without(self._held)
        if not fit_in_memory(len(self._samples) + missing.seconds().sum()):
            return False
        # What is missing is mostly earlier, so this order saves sorting.
        self._samples = concat_samples([*self._source.scan(missing), self._samples]).combine_chunks()
        self._held = Spans.concat(self._held, missing)
        return True
