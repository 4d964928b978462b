"""The store stage: an archive of raw samples, and the damage history that follows from it.

The history is always computed from the archive, so it depends on the set of samples and on nothing else.
Any number of processes may write to one store. docs/store.md describes the files.
"""

import fcntl
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Self

import pyarrow as pa
import pyarrow.compute as pc

from rotorlife.errors import StoreError
from rotorlife.history import HISTORY_SCHEMA
from rotorlife.profile import Profile, load_profile
from rotorlife.samples import SAMPLE_SCHEMA, shard_of, split_by_shard
from rotorlife.spans import NO_SPANS, Spans
from rotorlife.store import _manifest
from rotorlife.store._damage import read_history
from rotorlife.store._files import locked
from rotorlife.store._shard import Shard

__all__ = ["Store"]


class Store:
    def __init__(self, path: str | Path) -> None:
        """Open a store that exists. Nothing is written."""
        self.path = Path(path)
        manifest, self.profile = _manifest.read(self.path)
        self.profile_hash = manifest.profile_hash
        self._shards = [Shard(self.path, number, self.profile, self.profile_hash) for number in range(manifest.shards)]

    @classmethod
    def open_or_create(cls, path: str | Path, profile: Profile | None = None) -> Self:
        """A store remembers its profile, and refuses another: totals never mix two."""
        if not _manifest.exists(Path(path)):
            _manifest.create(Path(path), profile or load_profile())
        store = cls(path)
        if profile is not None and profile != store.profile:
            raise StoreError(
                f'{path} is kept under profile "{store.profile.name}" ({store.profile_hash}), not "{profile.name}" '
                f"({profile.digest()}). Leave out --profile, or ingest {store.path / 'samples'} into a new store"
            )
        return store

    def add_samples(self, samples: pa.Table) -> int:
        """Archive samples in any order, and return how many were new. They are on disk when this returns."""
        parts = split_by_shard(pa.table(samples), len(self._shards))
        return sum(self._shards[number].add_samples(part) for number, part in parts.items())

    def settle(self, complete: Spans = NO_SPANS, growing: Spans = NO_SPANS) -> pa.Table:
        """Bring the history up to date around these spans, and return the rows computed.

        Where `complete` data ends inside a run, the run is stored as cut. Where `growing` data does, the run stays
        pending. Either way, samples that come later correct it.
        """
        rows = [shard.settle(asked, complete) for shard, asked in self._by_shard(Spans.concat(complete, growing))]
        return pa.concat_tables([HISTORY_SCHEMA.empty_table(), *rows])

    def pending(self) -> Spans:
        """Archived samples that the history may not reflect yet: open runs, or the work of an interrupted writer."""
        return Spans.concat(*(shard.pending() for shard in self._shards))

    def read_history(self, engine: str | None = None, columns: Sequence[str] | None = None) -> pa.Table:
        if engine is None:
            return read_history(self.path, columns=columns)
        rows = read_history(self.path, self._shard_of(engine).name)
        return rows.filter(pc.field("engine") == engine).select(columns or rows.column_names)

    def read_samples(self, spans: Spans) -> pa.Table:
        """The archived samples within the spans: raw, one for each engine and second, each engine's in time order."""
        tables = [table for shard, part in self._by_shard(spans) for table in shard.read_samples(part)]
        return pa.concat_tables([SAMPLE_SCHEMA.empty_table(), *tables])

    def read_stretches(self, spans: Spans) -> pa.Table:
        """Like `read_samples`, widened to all the samples on which the runs within the spans depend."""
        return self.read_samples(Spans.concat(*(shard.stretches(part) for shard, part in self._by_shard(spans))))

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Tell `settle_abandoned` in other processes that pending samples may still be growing."""
        with locked(self.path / "locks" / "writers", fcntl.LOCK_SH):
            yield

    def settle_abandoned(self) -> None:
        """Finish the work of writers that were interrupted, unless one is at work now."""
        try:
            with locked(self.path / "locks" / "writers", fcntl.LOCK_EX | fcntl.LOCK_NB):
                abandoned = self.pending()
        except BlockingIOError:
            return
        self.settle(abandoned)

    def _by_shard(self, spans: Spans) -> Iterator[tuple[Shard, Spans]]:
        for number, part in split_by_shard(spans.to_table(), len(self._shards)).items():
            yield self._shards[number], Spans.from_table(part)

    def _shard_of(self, engine: str) -> Shard:
        return self._shards[shard_of(engine, len(self._shards))]
