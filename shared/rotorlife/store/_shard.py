"""The two writes to a shard, in the order that survives a crash at any point, and in spite of damaged files."""

import fcntl
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, suppress
from itertools import chain
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np
import pyarrow as pa

from rotorlife.fleet import EVER_S, OPEN_END_S
from rotorlife.history import HISTORY_SCHEMA
from rotorlife.profile import Profile
from rotorlife.samples import SortedSamples, concat_samples
from rotorlife.spans import NO_SPANS, Spans
from rotorlife.store._archive import Archive, shard_name
from rotorlife.store._comparing import unrecovered
from rotorlife.store._corrected import CorrectedSamples
from rotorlife.store._corrections import CorrectionsInForce
from rotorlife.store._damage import forget_file, period_of, read_period, replace_runs, runs_in
from rotorlife.store._lots import Lots, admit
from rotorlife.store._manifest import Manifest
from rotorlife.store._merging import brief_files_to_merge, merged
from rotorlife.store._periods import period_bounds_s
from rotorlife.store._remounts import POSITION_JOIN_S, position_spans
from rotorlife.store._sample_files import SampleFile, encoded
from rotorlife.store._snapshots import replace_snapshots
from rotorlife.store._span_files import SpanFile
from rotorlife.store.files import DamagedFileError, locked, set_aside

Result = TypeVar("Result")


class Computed(NamedTuple):
    profile: Profile
    windows: Spans
    """The whole stretches around what was asked for."""
    runs: pa.Table
    snapshots: pa.Table


class Shard:
    def __init__(self, root: Path, number: int, archive: Archive, manifest: Callable[[], Manifest]) -> None:
        """`manifest` gives the one in force, which changes only while every shard's lock is held."""
        self.name, self.archive = shard_name(number), archive.shards[number]
        self._root, self._number, self._whole_archive, self._manifest = root, number, archive, manifest
        scratch, file_name = root / "tmp" / self.name, f"{self.name}.parquet"
        self.pending = SpanFile(root / "pending" / file_name, scratch)
        """Where the archive holds samples, or has been corrected, and the history may not reflect that yet."""
        self.lost = SpanFile(root / "lost" / file_name, scratch)
        """Runs whose samples are lost."""
        self.positions = SpanFile(root / "positions" / file_name, scratch)
        """When which engine's samples came from which position."""

    def locked(self) -> AbstractContextManager[None]:
        return locked(self._root / "locks" / self.name)

    def samples(self) -> CorrectedSamples:
        return CorrectedSamples(self._whole_archive, self._number, CorrectionsInForce(self._manifest().corrections))

    @property
    def gap_s(self) -> int:
        """Samples that are further apart never belong to one run."""
        return min(profile.cleaning.max_gap_s for profile in self._manifest().profiles.by_hash.values())

    def read_samples(self, spans: Spans) -> list[pa.Table]:
        with self.locked():
            tables = self.samples().scan(spans, by_engine=True)
            return [SortedSamples.of(table).by_second().to_table() for table in tables]

    def stretches(self, spans: Spans) -> Spans:
        from rotorlife.store._windows import whole_stretches

        with self.locked():
            found = (whole_stretches(self.samples(), profile, part) for _, profile, part in self._by_profile(spans))
            return Spans.concat(*(windows for windows, _ in chain.from_iterable(found)))

    def add_samples(self, table: pa.Table) -> int:
        lots = Lots.of(table)
        with self.locked():
            return self._despite_damage(lambda _: self._add(lots))

    def _add(self, lots: Lots) -> int:
        """1. Drop what the archive has from the same source. 2. Note the rest as pending. 3. Archive it."""
        corrections = self._manifest().corrections
        needed = news = lots.restated(lambda source: source._replace(corrections_before=len(corrections)))
        spans = news.spans(self.gap_s)
        if found := list(self.archive.scan(spans, with_sources=True)):
            archived = concat_samples(found).combine_chunks()
            needed, is_news = admit(news, archived, CorrectionsInForce(corrections).owners(archived).is_unchanged)
            news = news.take(is_news)
            spans = news.spans(self.gap_s)
        if len(news):
            self.note_pending(spans)
        self.positions.add(position_spans(needed), POSITION_JOIN_S)
        self.archive.add(needed)
        return len(news)

    def brief_files(self) -> list[SampleFile]:
        """Those of the next large merge, if one is due."""
        due = (brief_files_to_merge(self.archive.files_of(month)) for month in reversed(self.archive.months()))
        return next(filter(None, due), [])

    def merge_brief_files(self) -> bool:
        """Make one merge if any is due. Writers wait only for the last step, and a file that they take ends it."""
        merging = locked(self._root / "locks" / f"merge-{self.name}", fcntl.LOCK_EX | fcntl.LOCK_NB)
        with suppress(BlockingIOError, FileNotFoundError), merging:
            if files := self.brief_files():
                name, data = encoded(merged(files))
                with self.locked():
                    if all(file.path.exists() for file in files):
                        self.archive.replace(files, name, data)
                        return True
        return False

    def note_pending(self, spans: Spans) -> None:
        """The caller holds the lock."""
        self._save_pending(Spans.concat(self.pending.read(), spans))

    def settle(self, asked: Spans, complete: Spans) -> pa.Table:
        with self.locked():
            return self._despite_damage(lambda mended: self._settle(Spans.concat(asked, mended), complete, mended))

    def _settle(self, asked: Spans, complete: Spans, mended: Spans) -> pa.Table:
        """1. Recompute the stretches around the pending spans. 2. Replace their runs. 3. Strike the spans off."""
        pending, complete = self.pending.read(), Spans.concat(complete, mended)
        if not (is_due := pending.touch(asked)).any():
            return HISTORY_SCHEMA.empty_table()
        ends, rows, still_pending = pending.ends(), [HISTORY_SCHEMA.empty_table()], [pending[~is_due]]
        for profile, windows, runs, snapshots in self.computed(pending[is_due]):
            open_ends = ends[ends.touch(windows) & ~ends.touch(complete)]
            unfinished = _unfinished(runs, open_ends, profile.cleaning.max_gap_s)
            if len(lost := self._runs_still_lost(windows, runs)):
                runs = runs.filter(~Spans.of_runs(runs).touch(lost))
            rows.append(runs.filter(~unfinished.cover(runs, "start")).select(HISTORY_SCHEMA.names))
            kept = Spans.concat(unfinished, lost)
            replace_snapshots(self._root, self.name, windows, kept, snapshots, self._manifest().history_files)
            replace_runs(self._root, self.name, windows, kept, rows[-1], self._manifest().history_files)
            still_pending.append(unfinished)
        self._save_pending(Spans.concat(*still_pending))
        return pa.concat_tables(rows)

    def computed(self, spans: Spans) -> Iterator[Computed]:
        """For each profile. The caller holds the lock, or keeps the archive's files."""
        # Reading a store should not have to load numba.
        from rotorlife.accumulator import RunFinisher
        from rotorlife.store._windows import whole_stretches

        for profile_hash, profile, due in self._by_profile(spans):
            finisher, windows, found = RunFinisher(profile, profile_hash), NO_SPANS, []
            for some, scan in whole_stretches(self.samples(), profile, due):
                found.append(finisher.of(scan(some), scan))
                windows = Spans.concat(windows, some)
            yield Computed(profile, windows, *(pa.concat_tables(tables) for tables in zip(*found, strict=True)))

    def _runs_still_lost(self, windows: Spans, recomputed: pa.Table) -> Spans:
        """Their rows stay as they are, since what is left of their samples would cost less life than they did."""
        lost = self.lost.read()
        at_risk = Spans.concat(lost[lost.touch(windows)], self.samples().unreadable(windows))
        if not len(at_risk):
            return NO_SPANS
        still_lost = unrecovered(runs_in(self._root, self.name, at_risk), recomputed)
        self.lost.write(Spans.concat(lost[~lost.touch(windows)], still_lost).merged(0))
        return still_lost

    def _despite_damage(self, work: Callable[[Spans], Result]) -> Result:
        """Try again without each file that turns out damaged. `work` is given what that has made pending."""
        mended, met = NO_SPANS, set()
        while True:
            try:
                return work(mended)
            except DamagedFileError as error:
                if error.path in met:
                    raise
                met.add(error.path)
                if file := self._whole_archive.pass_over(error.path):
                    self._note_runs_at_risk(file)
                elif not error.path.is_relative_to(self._root / "samples"):
                    mended = Spans.concat(mended, self.start_afresh(error.path))

    def _note_runs_at_risk(self, file: SampleFile) -> None:
        """They count as lost until they are computed again, so that the damage shows in other processes too."""
        with suppress(DamagedFileError):
            runs = Spans.of_runs(read_period(self._root, self.name, file.first_s, file.last_s))
            self.lost.add(runs[runs.touch(runs.clipped(file.first_s, file.last_s))], join_s=0)

    def start_afresh(self, path: Path) -> Spans:
        """Set aside a file that follows from the archive, and return what is pending in order to replace it.

        The caller holds the lock.
        """
        period = period_of(path)
        first_s, last_s = (EVER_S, OPEN_END_S) if period is None else period_bounds_s(period)
        engines = self.samples().engines(first_s, last_s)
        everyone = Spans.of(engines, [first_s] * len(engines), [last_s] * len(engines))

        def sampled(_: Spans) -> Spans:
            if path == self.positions.path:
                lots = map(Lots.of, self.archive.scan(everyone, with_sources=True))
                return Spans.concat(*map(position_spans, lots)).merged(POSITION_JOIN_S)
            return Spans.concat(*(Lots.of(table).spans(self.gap_s) for table in self.samples().scan(everyone)))

        spans = self._despite_damage(sampled)
        if period is not None:
            self._despite_damage(lambda _: self.note_pending(spans))
            forget_file(self._root, path)
            return spans
        set_aside(self._root, path, keep=True)
        SpanFile(path, self._root / "tmp" / self.name).write(NO_SPANS if path == self.lost.path else spans)
        return spans if path == self.pending.path else NO_SPANS

    def _by_profile(self, spans: Spans) -> Iterator[tuple[str, Profile, Spans]]:
        profiles = self._manifest().profiles
        if not profiles.assigned and len(spans):
            yield profiles.default_hash, profiles.default, spans
            return
        hashes = np.array([profiles.hash_of(engine) for engine in spans.engine], object)
        for profile_hash in sorted(set(hashes)):
            yield profile_hash, profiles.by_hash[profile_hash], spans[hashes == profile_hash]

    def _save_pending(self, spans: Spans) -> None:
        parts = (part.merged(profile.cleaning.max_gap_s) for _, profile, part in self._by_profile(spans))
        self.pending.write(Spans.concat(*parts))


def _unfinished(runs: pa.Table, open_ends: Spans, max_gap_s: int) -> Spans:
    """From the start of each run whose end is only as far as a feed has got, up to that point."""
    spans = Spans.of_runs(runs)
    undecided_until_s = np.minimum(runs["closed_s"].to_numpy() - 1, spans.last_s + max_gap_s)
    at_a_feeds_end = Spans(spans.engine, spans.last_s, undecided_until_s).touch(open_ends)
    undecided = Spans(spans.engine, spans.first_s, undecided_until_s)[at_a_feeds_end]
    for row in range(len(undecided)):
        reached_s = open_ends.last_s[open_ends.engine == undecided.engine[row]]
        undecided.last_s[row] = reached_s[reached_s <= undecided.last_s[row]].max()
    return undecided
