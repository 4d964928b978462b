"""The `Store`, which shares its work out among shards."""

import fcntl
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, Self

import pyarrow as pa
import pyarrow.compute as pc

from rotorlife.errors import StoreError
from rotorlife.fleet import Fleet, Positions, part_lives
from rotorlife.history import HISTORY_SCHEMA, METHOD_VERSION, SNAPSHOT_SCHEMA
from rotorlife.profile import EngineProfiles, Profile, load_profile
from rotorlife.samples import (
    SAMPLE_SCHEMA,
    SortedSamples,
    as_table,
    concat_samples,
    engine_codes,
    shard_of,
    split_by_shard,
)
from rotorlife.spans import NO_SPANS, Spans
from rotorlife.store import _manifest
from rotorlife.store._archive import Archive
from rotorlife.store._corrections import Correction
from rotorlife.store._damage import any_file, history_files, mark_written, read_history
from rotorlife.store._dependents import damaged_engines, missing_unmarked
from rotorlife.store._fleet_link import fleet_for, link_fleet
from rotorlife.store._journal import Journal
from rotorlife.store._level_changes import CHANGE_SCHEMA, append_changes, read_changes
from rotorlife.store._recordings import Recordings
from rotorlife.store._remounts import due_remounts
from rotorlife.store._shard import Shard
from rotorlife.store._side_by_side import side_by_side
from rotorlife.store._snapshots import read_snapshot_file, snapshot_files
from rotorlife.store.files import DamagedFileError, locked
from rotorlife.store.sources import joined, without_sources

# Roughly how much more of the archive is read to settle a span.
_SEARCHED_AROUND_S = 20_000
# A feed's newest samples may have no N2, or be in the journal still.
_OPEN_WITHIN_S = 60


class Store:
    def __init__(self, path: str | Path) -> None:
        """Open a store that exists. Nothing is written."""
        self.path = Path(path)
        self._manifest = _manifest.ManifestFile(self.path)
        self.shards = self._manifest.read().shards
        self._archive = Archive(self.path, self.shards)
        self._journal = Journal(self.path)
        self.recordings = Recordings(
            self.path, self._archive, self._manifest.read, self.lost_runs, self._prepare_to_write
        )
        self._shards = [Shard(self.path, number, self._archive, self._manifest.read) for number in range(self.shards)]

    @property
    def profiles(self) -> EngineProfiles:
        """Those in force now."""
        return self._manifest.read().profiles

    @property
    def profile(self) -> Profile:
        """That of every engine whose type names none in the fleet file."""
        return self.profiles.default

    @property
    def profile_hash(self) -> str:
        return self.profiles.default_hash

    def profile_of(self, engine: str) -> Profile:
        return self.profiles.of(engine)

    @classmethod
    def open_if_there(cls, path: str | Path) -> Self | None:
        return cls(path) if _manifest.exists(Path(path)) else None

    @classmethod
    def open_or_create(
        cls, path: str | Path, profile: Profile | None = None, is_profile_undecided: bool = False
    ) -> Self:
        """A store remembers its profile, and refuses another: totals never mix two.

        A new store `is_profile_undecided` until `keep_profile` or a recompute, if it was created so.
        """
        if not _manifest.exists(Path(path)):
            _manifest.create(Path(path), profile or load_profile(), is_profile_undecided)
        store = cls(path)
        if profile is not None and profile != store.profile:
            raise StoreError(
                f'{path} is kept under profile "{store.profile.name}" ({store.profile_hash}), not "{profile.name}" '
                f"({profile.digest()}). Leave out --profile, or change it with `rotorlife recompute --profile`"
            )
        return store

    @property
    def is_profile_undecided(self) -> bool:
        return self._manifest.read().is_profile_undecided

    def keep_profile(self) -> None:
        with self._all_shards_locked():
            self._amend(is_profile_undecided=False)

    def older_methods(self, engines: Collection[str] | None = None) -> dict[str, int]:
        """The engines that have rows from an older version of the method, each with the oldest.

        `engines`, those that have runs, saves reading them.
        """
        manifest = self._manifest.read()
        if manifest.method_version >= METHOD_VERSION:
            return dict(manifest.older_methods)
        flown = self.engines() if engines is None else engines
        return dict.fromkeys(flown, manifest.method_version) | dict(manifest.older_methods)

    @property
    def corrections(self) -> tuple[Correction, ...]:
        """All that were ever made, in order."""
        return self._manifest.read().corrections

    def lost_runs(self) -> Spans:
        """Those that the history has, and whose samples are known to be lost."""
        return Spans.concat(*(shard.lost.read_if_sound() for shard in self._shards))

    def due_remounts(self, fleet: Fleet, engines: Collection[str] | None = None) -> list[Correction]:
        """What it takes to follow the fleet file's mountings. `engines`, those that have runs, saves reading them."""
        if not fleet.mountings:
            return []
        placed = Spans.concat(*(shard.positions.read_if_sound() for shard in self._shards))
        unplaced = set(filter(Positions(fleet).is_position, self.engines() if engines is None else engines))
        runs = Spans.of_runs(self.read_runs_of(unplaced, ["engine", "start", "end"]))
        return due_remounts(fleet, placed, runs, self.corrections)

    def remounted_engines(self, fleet: Fleet, engines: Collection[str] | None = None) -> dict[str, str]:
        """The engines that a recompute would take runs from or give runs to, each with the position that is why."""
        return {name: it.position for it in self.due_remounts(fleet, engines) for name in (it.engine, it.to_engine)}

    def damaged_engines(self, unreadable: Collection[Path] = ()) -> dict[str, str]:
        """The engines that depend on a damaged or missing file, each with the cause.

        `unreadable` are the history files that the caller could not read. Only `verify` finds all damage.
        """
        return damaged_engines(self.path, self._shards, unreadable)

    @contextmanager
    def recording_levels(self) -> Iterator[Callable[[list[dict[str, Any]]], None]]:
        """Keeps other processes from recording levels, and yields the function that appends changes."""
        with locked(self.path / "locks" / "alerts"):
            yield lambda changes: append_changes(self.path, pa.Table.from_pylist(changes, CHANGE_SCHEMA))

    def fleet(self, given: Fleet | str | Path | None = None) -> Fleet:
        """The given fleet or fleet file; or else the one that the store was last written with, as it is now."""
        return fleet_for(self.path, given)

    def check_suits(self, fleet: Fleet) -> None:
        """Raises ConfigError if the fleet file names parts that its engines' profiles do not have."""
        part_lives(fleet, self.profiles.assigning(fleet.profiles), ())

    def adopt(self, fleet: Fleet) -> None:
        """Remember the fleet file, and keep its engines under their types' profiles.

        Raises StoreError for engines that already have runs under another profile; all others get theirs.
        """
        self.check_suits(fleet)
        if self.profiles.assigning(fleet.profiles) != self.profiles:
            self._assign_profiles(fleet)
        if fleet.files:
            link_fleet(self.path, fleet.files[0])

    def _assign_profiles(self, fleet: Fleet) -> None:
        with self._all_shards_locked():
            manifest = self._manifest.read()
            now, wanted = manifest.profiles, manifest.profiles.assigning(fleet.profiles)
            moved = {engine for engine in fleet.profiles if wanted.hash_of(engine) != now.hash_of(engine)}
            flown = moved.intersection(self.engines()) if moved else set()
            adopted = now.assigning({engine: it for engine, it in fleet.profiles.items() if engine not in flown})
            if adopted != now:
                self._amend(profiles=adopted)
        if flown:
            engine = min(flown)
            raise StoreError(
                f'{len(flown)} engine(s) of {self.path} have runs under another profile than their type\'s: "{engine}" '
                f'under "{now.of(engine).name}" ({now.hash_of(engine)}), not "{wanted.of(engine).name}" '
                f"({wanted.hash_of(engine)}). Run `rotorlife recompute` with this fleet file"
            )

    def engines(self) -> list[str]:
        """Those that have a run, sorted."""
        return sorted(
            name for n in range(self.shards) for name in engine_codes(self.read_shard_history(n, ["engine"]))[0]
        )

    def add_samples(self, samples: pa.Table) -> int:
        """Archive samples in any order, and return how many were new. They are on disk when this returns."""
        self._prepare_to_write()
        parts = split_by_shard(as_table(samples), len(self._shards))
        return sum(side_by_side(lambda number: self._shards[number].add_samples(parts[number]), parts, len(samples)))

    def journal_samples(self, samples: pa.Table) -> None:
        """Like `add_samples`, but far quicker for a few of many engines. `archive_journal` or `settle` must follow."""
        self._prepare_to_write()
        self._journal.append(samples)

    def archive_journal(self) -> None:
        self._journal.empty_into(self.add_samples)

    def _journalled(self) -> pa.Table:
        return without_sources(joined(self._journal.tables()))

    def settle(self, complete: Spans = NO_SPANS, growing: Spans = NO_SPANS) -> pa.Table:
        """Bring the history up to date around these spans, and return the rows computed.

        Where `complete` data ends inside a run, the run is stored as cut. Where `growing` data does, the run stays
        pending. Either way, samples that come later correct it.
        """
        if len(asked := Spans.concat(complete, growing)):
            self._prepare_to_write()
            self.archive_journal()
        parts, seconds = dict(self._by_shard(asked)), int((asked.seconds() + _SEARCHED_AROUND_S).sum(dtype=float))
        rows = side_by_side(lambda shard: shard.settle(parts[shard], complete), parts, seconds)
        return pa.concat_tables([HISTORY_SCHEMA.empty_table(), *rows])

    def has_files_to_merge(self) -> bool:
        """Whether `merge_archive` has work. It only lists folders."""
        return any(shard.brief_files() for shard in self._shards)

    def merge_archive(self) -> bool:
        """Merge one set of the brief files that a large live fleet leaves, and tell whether there was one.

        It takes seconds, during which others may write. Without it, settling such a fleet's runs is far slower.
        A damaged file raises StoreError, once no other shard has work.
        """
        damage = None
        for shard in self._shards:
            try:
                if shard.merge_brief_files():
                    return True
            except DamagedFileError as error:
                damage = error
        if damage:
            raise damage
        return False

    def pending(self) -> Spans:
        """Samples that the history may not reflect yet: open runs, or the work of an interrupted writer."""
        journalled = Spans.of_samples(self._journalled())
        pending = Spans.concat(*(shard.pending.read_if_sound() for shard in self._shards))
        return Spans.concat(pending, journalled).merged() if len(journalled) else pending

    def open_runs(self, spans: Spans) -> pa.Table:
        """The rows of the runs that are under way where these pending spans end, as if they ended there."""
        found = [HISTORY_SCHEMA.empty_table()]
        for shard, part in self._by_shard(spans):
            # A reader does not wait for the shard's lock, which a frozen writer may hold.
            with suppress(DamagedFileError), shard.archive.keeping_files(may_write=False):
                found += [it.runs.select(HISTORY_SCHEMA.names) for it in shard.computed(part)]
        runs = pa.concat_tables(found)
        return runs.filter(Spans.of_runs(runs).touch(Spans(spans.engine, spans.last_s - _OPEN_WITHIN_S, spans.last_s)))

    def read_history(self, engine: str | None = None, columns: Sequence[str] | None = None) -> pa.Table:
        """Raises StoreError if a file that may have some of the rows cannot be read."""
        if engine is None:
            return read_history(self.path, columns=columns)
        shard = self._shard_of(engine).name
        rows = read_history(self.path, shard, can_spare=lambda path: engine not in self.damaged_engines([path]))
        return rows.filter(pc.field("engine") == engine).select(columns or rows.column_names)

    def read_runs_of(self, engines: Collection[str], columns: Sequence[str] | None = None) -> pa.Table:
        """The rows of several engines, from the files that can be read. `columns` must include the engine."""
        names = sorted({self._shard_of(engine).name for engine in engines})
        is_wanted = pc.field("engine").isin(pa.array(list(engines), pa.string()))
        rows = (read_history(self.path, name, columns, can_spare=any_file).filter(is_wanted) for name in names)
        return pa.concat_tables([HISTORY_SCHEMA.empty_table().select(columns or HISTORY_SCHEMA.names), *rows])

    def read_shard_history(self, shard: int, columns: Sequence[str]) -> pa.Table:
        """File after file, each sorted like `HISTORY_ORDER`, with text as dictionaries.

        A file that cannot be read is left out; `damaged_engines` tells whose rows it had.
        """
        return read_history(self.path, self._shards[shard].name, columns, as_codes=True, can_spare=any_file)

    def read_snapshots(
        self, columns: Sequence[str] | None = None, on_damaged: Callable[[DamagedFileError], object] | None = None
    ) -> pa.Table:
        """The rows of `snapshots/`. A damaged file raises StoreError, unless `on_damaged` is there to be told."""
        tables = [SNAPSHOT_SCHEMA.empty_table().select(columns or SNAPSHOT_SCHEMA.names)]
        for path in snapshot_files(self.path):
            try:
                tables.append(read_snapshot_file(path, columns))
            except DamagedFileError as error:
                if on_damaged is None:
                    raise
                on_damaged(error)
        return pa.concat_tables(tables)

    def read_level_changes(self) -> pa.Table:
        return read_changes(self.path)

    def read_samples(self, spans: Spans, all_channels: bool = False) -> pa.Table:
        """The archived samples within the spans: raw, one for each engine and second, each engine's in time order.

        They are of `SAMPLE_SCHEMA`. With `all_channels` the extra channels that were recorded follow its columns.
        """
        journalled = self._journalled()
        samples = concat_samples(table for shard, part in self._by_shard(spans) for table in shard.read_samples(part))
        if len(journalled := journalled.filter(spans.cover(journalled))):
            samples = SortedSamples.of(concat_samples([samples, journalled])).by_second().to_table()
        return samples if all_channels else samples.select(SAMPLE_SCHEMA.names)

    def read_stretches(self, spans: Spans, all_channels: bool = False) -> pa.Table:
        """Like `read_samples`, widened to all the samples on which the runs within the spans depend."""
        stretches = Spans.concat(*(shard.stretches(part) for shard, part in self._by_shard(spans)))
        return self.read_samples(stretches, all_channels)

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Tell `settle_abandoned` in other processes that pending samples may still be growing."""
        with locked(self.path / "locks" / "writers", fcntl.LOCK_SH):
            yield

    def has_writers(self) -> bool:
        with suppress(BlockingIOError), self._keeping_writers_out():
            return False
        return True

    def abandoned(self) -> Spans:
        """What is pending, unless a writer is at work now."""
        with suppress(BlockingIOError), self._keeping_writers_out():
            return self.pending()
        return NO_SPANS

    def settle_abandoned(self) -> None:
        """Finish the work of writers that were interrupted, unless one is at work now."""
        self.settle(self.abandoned())

    def _keeping_writers_out(self) -> AbstractContextManager[None]:
        return locked(self.path / "locks" / "writers", fcntl.LOCK_EX | fcntl.LOCK_NB)

    def _prepare_to_write(self) -> None:
        if self._manifest.read().method_version != METHOD_VERSION:
            with self._all_shards_locked():
                self._amend()

    def _amend(self, **changes: Any) -> None:
        """Change store.json, and bring it up to this format and method. The caller holds every shard's lock."""
        manifest = self._manifest.read()
        if manifest.method_version > METHOD_VERSION:
            raise StoreError(
                f"{self.path} is computed by method {manifest.method_version}, which is newer than this rotorlife "
                f"(method {METHOD_VERSION}); upgrade rotorlife"
            )
        mark_written(self.path, [*history_files(self.path), *missing_unmarked(self.path, self._shards)])
        manifest = manifest._replace(method_version=METHOD_VERSION, older_methods=self.older_methods(), **changes)
        _manifest.write(self.path, manifest, self.path / "store.json")

    @contextmanager
    def _all_shards_locked(self) -> Iterator[None]:
        with ExitStack() as stack:
            for shard in self._shards:
                stack.enter_context(shard.locked())
            yield

    def _by_shard(self, spans: Spans) -> Iterator[tuple[Shard, Spans]]:
        return ((self._shards[number], part) for number, part in spans.by_shard(len(self._shards)).items())

    def _shard_of(self, engine: str) -> Shard:
        return self._shards[shard_of(engine, len(self._shards))]
