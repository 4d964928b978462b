"""The two writes to a shard, in the order that survives a crash at any point."""

from pathlib import Path

import numpy as np
import pyarrow as pa

from rotorlife._seconds import SortedSamples
from rotorlife.history import HISTORY_SCHEMA
from rotorlife.profile import Profile
from rotorlife.spans import NO_SPANS, Spans
from rotorlife.store._archive import Archive
from rotorlife.store._damage import replace_runs
from rotorlife.store._files import locked, open_parquet, parquet_bytes, write_whole


class Shard:
    def __init__(self, root: Path, number: int, profile: Profile, profile_hash: str) -> None:
        self.name = f"shard-{number:02d}"
        self._root, self._profile, self._profile_hash = root, profile, profile_hash
        self._lock = root / "locks" / self.name
        self._scratch = root / "tmp" / self.name
        self._pending_path = root / "pending" / f"{self.name}.parquet"
        self._archive = Archive(root / "samples" / self.name, self._scratch)
        self._max_gap_s = profile.cleaning.max_gap_s

    def pending(self) -> Spans:
        """Where the archive holds samples that the history may not reflect yet."""
        try:
            with open_parquet(self._pending_path) as file:
                return Spans.from_table(file.read())
        except FileNotFoundError:
            return NO_SPANS

    def read_samples(self, spans: Spans) -> list[pa.Table]:
        with locked(self._lock):
            return [SortedSamples.of(table).by_second().to_table() for table in self._archive.scan(spans)]

    def stretches(self, spans: Spans) -> Spans:
        from rotorlife.store._windows import whole_stretches

        with locked(self._lock):
            return whole_stretches(self._archive, self._profile, spans)

    def add_samples(self, table: pa.Table) -> int:
        """1. Drop what the archive has. 2. Note the rest as pending. 3. Archive it."""
        samples = SortedSamples.of(table).thinned()
        with locked(self._lock):
            samples = self._archive.unknown(samples, self._spans_of(samples))
            if len(samples.codes):
                self._save_pending(Spans.concat(self.pending(), self._spans_of(samples)))
                self._archive.add(samples)
        return len(samples.codes)

    def settle(self, asked: Spans, complete: Spans) -> pa.Table:
        """1. Recompute the stretches around the pending spans. 2. Replace their runs. 3. Strike the spans off."""
        # Reading a store should not have to load numba.
        from rotorlife.accumulator import Accumulator
        from rotorlife.store._windows import whole_stretches

        with locked(self._lock):
            pending = self.pending()
            is_due = pending.touch(asked)
            if not is_due.any():
                return HISTORY_SCHEMA.empty_table()
            windows = whole_stretches(self._archive, self._profile, pending[is_due])
            accumulator = Accumulator(self._profile, self._profile_hash)
            closed = [accumulator.feed(table).runs for table in self._archive.scan(windows)]
            runs = pa.concat_tables([*closed, accumulator.finish()])

            ends = pending.ends()
            unfinished = self._unfinished(runs, ends[ends.touch(windows) & ~ends.touch(complete)])
            finished = runs.filter(~unfinished.cover(runs, "start")).select(HISTORY_SCHEMA.names)
            replace_runs(self._root, self.name, windows, unfinished, finished)
            self._save_pending(Spans.concat(pending[~is_due], unfinished))
        return finished

    def _unfinished(self, runs: pa.Table, open_ends: Spans) -> Spans:
        """From the start of each run whose end is only as far as a feed has got, up to that point."""
        spans = Spans.of_runs(runs)
        undecided_until_s = np.minimum(runs["closed_s"].to_numpy() - 1, spans.last_s + self._max_gap_s)
        at_a_feeds_end = Spans(spans.engine, spans.last_s, undecided_until_s).touch(open_ends)
        undecided = Spans(spans.engine, spans.first_s, undecided_until_s)[at_a_feeds_end]
        for row in range(len(undecided)):
            reached_s = open_ends.last_s[open_ends.engine == undecided.engine[row]]
            undecided.last_s[row] = reached_s[reached_s <= undecided.last_s[row]].max()
        return undecided

    def _spans_of(self, samples: SortedSamples) -> Spans:
        time_s = samples.time_ms // 1000
        firsts = np.flatnonzero(np.append(True, (np.diff(samples.codes) != 0) | (np.diff(time_s) > self._max_gap_s)))
        engines = np.asarray(samples.serials, object)[samples.codes[firsts]]
        return Spans(engines, time_s[firsts], np.maximum.reduceat(time_s, firsts))

    def _save_pending(self, spans: Spans) -> None:
        if len(spans):
            write_whole(self._pending_path, parquet_bytes(spans.merged(self._max_gap_s).to_table()), self._scratch)
        else:
            self._pending_path.unlink(missing_ok=True)
