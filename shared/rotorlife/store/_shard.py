"""The two writes to a shard, in the order that survives a crash at any point."""

import fcntl
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, suppress
from itertools import chain
from pathlib import Path

import numpy as np
import pyarrow as pa

from rotorlife.history import HISTORY_SCHEMA
from rotorlife.profile import Profile
from rotorlife.samples import SortedSamples
from rotorlife.spans import NO_SPANS, Spans
from rotorlife.store._archive import Archive
from rotorlife.store._damage import replace_runs
from rotorlife.store._manifest import Manifest
from rotorlife.store._merging import brief_files_to_merge, merged
from rotorlife.store._sample_files import SampleFile, encoded, sample_files
from rotorlife.store.files import locked, open_parquet, parquet_bytes, write_whole


class Shard:
    def __init__(self, root: Path, number: int, manifest: Callable[[], Manifest]) -> None:
        """`manifest` gives the one in force, which changes only while every shard's lock is held."""
        self.name = f"shard-{number:02d}"
        self._root, self._manifest = root, manifest
        self._lock = root / "locks" / self.name
        self._merge_lock = root / "locks" / f"merge-{self.name}"
        self._scratch = root / "tmp" / self.name
        self._pending_path = root / "pending" / f"{self.name}.parquet"
        self._archive = Archive(root / "samples" / self.name, self._scratch)

    def locked(self) -> AbstractContextManager[None]:
        return locked(self._lock)

    def pending(self) -> Spans:
        """Where the archive holds samples that the history may not reflect yet."""
        try:
            with open_parquet(self._pending_path) as file:
                return Spans.from_table(file.read())
        except FileNotFoundError:
            return NO_SPANS

    def read_samples(self, spans: Spans) -> list[pa.Table]:
        with locked(self._lock):
            tables = self._archive.scan(spans, by_engine=True)
            return [SortedSamples.of(table).by_second().to_table() for table in tables]

    def stretches(self, spans: Spans) -> Spans:
        from rotorlife.store._windows import whole_stretches

        with locked(self._lock):
            found = (whole_stretches(self._archive, profile, part) for _, profile, part in self._by_profile(spans))
            return Spans.concat(*(windows for windows, _ in chain.from_iterable(found)))

    def add_samples(self, table: pa.Table) -> int:
        """1. Drop what the archive has. 2. Note the rest as pending. 3. Archive it."""
        samples = SortedSamples.of(table).thinned()
        with locked(self._lock):
            spans = self.spans_of(samples)
            new = self._archive.unknown(samples, spans)
            if len(new.codes):
                self.note_pending(spans if new is samples else self.spans_of(new))
                self._archive.add(new)
        return len(new.codes)

    def brief_files(self) -> list[SampleFile]:
        """Those of the next large merge, if one is due."""
        due = (brief_files_to_merge(sample_files(month)) for month in reversed(self._archive.months()))
        return next(filter(None, due), [])

    def merge_brief_files(self) -> bool:
        """Make one merge if any is due. Writers wait only for the last step, and a file that they take ends it."""
        with suppress(BlockingIOError, FileNotFoundError), locked(self._merge_lock, fcntl.LOCK_EX | fcntl.LOCK_NB):
            if files := self.brief_files():
                name, data = encoded(merged(files))
                with locked(self._lock):
                    if all(file.path.exists() for file in files):
                        self._archive.replace(files, name, data)
                        return True
        return False

    def note_pending(self, spans: Spans) -> None:
        """The caller holds the lock."""
        self._save_pending(Spans.concat(self.pending(), spans))

    def settle(self, asked: Spans, complete: Spans) -> pa.Table:
        """1. Recompute the stretches around the pending spans. 2. Replace their runs. 3. Strike the spans off."""
        # Reading a store should not have to load numba.
        from rotorlife.accumulator import Accumulator
        from rotorlife.store._windows import whole_stretches

        with locked(self._lock):
            pending = self.pending()
            is_due = pending.touch(asked)
            ends, rows, still_pending = pending.ends(), [HISTORY_SCHEMA.empty_table()], [pending[~is_due]]
            for profile_hash, profile, due in self._by_profile(pending[is_due]):
                accumulator, windows, closed = Accumulator(profile, profile_hash), NO_SPANS, []
                for some, tables in whole_stretches(self._archive, profile, due):
                    closed += [*(accumulator.feed(table).runs for table in tables), accumulator.finish()]
                    windows = Spans.concat(windows, some)
                runs = pa.concat_tables(closed)

                open_ends = ends[ends.touch(windows) & ~ends.touch(complete)]
                unfinished = self._unfinished(runs, open_ends, profile.cleaning.max_gap_s)
                rows.append(runs.filter(~unfinished.cover(runs, "start")).select(HISTORY_SCHEMA.names))
                replace_runs(self._root, self.name, windows, unfinished, rows[-1], self._manifest().history_files)
                still_pending.append(unfinished)
            if is_due.any():
                self._save_pending(Spans.concat(*still_pending))
        return pa.concat_tables(rows)

    def _by_profile(self, spans: Spans) -> Iterator[tuple[str, Profile, Spans]]:
        profiles = self._manifest().profiles
        if not profiles.assigned and len(spans):
            yield profiles.default_hash, profiles.default, spans
            return
        hashes = np.array([profiles.hash_of(engine) for engine in spans.engine], object)
        for profile_hash in sorted(set(hashes)):
            yield profile_hash, profiles.by_hash[profile_hash], spans[hashes == profile_hash]

    def _unfinished(self, runs: pa.Table, open_ends: Spans, max_gap_s: int) -> Spans:
        """From the start of each run whose end is only as far as a feed has got, up to that point."""
        spans = Spans.of_runs(runs)
        undecided_until_s = np.minimum(runs["closed_s"].to_numpy() - 1, spans.last_s + max_gap_s)
        at_a_feeds_end = Spans(spans.engine, spans.last_s, undecided_until_s).touch(open_ends)
        undecided = Spans(spans.engine, spans.first_s, undecided_until_s)[at_a_feeds_end]
        for row in range(len(undecided)):
            reached_s = open_ends.last_s[open_ends.engine == undecided.engine[row]]
            undecided.last_s[row] = reached_s[reached_s <= undecided.last_s[row]].max()
        return undecided

    def spans_of(self, samples: SortedSamples) -> Spans:
        time_s = samples.time_ms // 1000
        gap_s = min(profile.cleaning.max_gap_s for profile in self._manifest().profiles.by_hash.values())
        firsts = np.flatnonzero(np.append(True, (np.diff(samples.codes) != 0) | (np.diff(time_s) > gap_s)))
        engines = np.asarray(samples.serials, object)[samples.codes[firsts]]
        return Spans(engines, time_s[firsts], np.maximum.reduceat(time_s, firsts))

    def _save_pending(self, spans: Spans) -> None:
        if len(spans):
            parts = (part.merged(profile.cleaning.max_gap_s) for _, profile, part in self._by_profile(spans))
            write_whole(self._pending_path, parquet_bytes(Spans.concat(*parts).to_table()), self._scratch)
        else:
            self._pending_path.unlink(missing_ok=True)
