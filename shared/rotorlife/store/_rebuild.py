"""Rebuilding the whole history beside the one in use, and swapping it in.

The new history grows in `recompute/`, a store of its own whose archive is hard links to the real one. Writers carry on
meanwhile; their files are linked and computed in later passes, and only the last pass holds them up.
"""

import fcntl
import hashlib
import shutil
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from importlib.metadata import version
from pathlib import Path

import numpy as np

from rotorlife.cores import usable_cores
from rotorlife.errors import StoreError
from rotorlife.fleet import NO_FLEET, Fleet, as_text
from rotorlife.profile import EngineProfiles
from rotorlife.samples import engine_codes, times_ms
from rotorlife.spans import Spans
from rotorlife.store import _manifest
from rotorlife.store._corrections import CorrectionsInForce, numbered
from rotorlife.store._damage import history_files, mark_written, read_history
from rotorlife.store._periods import Period
from rotorlife.store._sample_files import row_groups
from rotorlife.store._scanning import parts_in_memory
from rotorlife.store._shard import Shard
from rotorlife.store._snapshots import adopt_snapshots
from rotorlife.store._store import Store
from rotorlife.store.files import DamagedFileError, exchange_folders, locked, make_folder, sync_folder, write_whole

# Each thread holds a few million samples.
_MOST_THREADS = 4


class Rebuild:
    def __init__(self, store: Store, profiles: EngineProfiles, period: Period | None, fleet: Fleet) -> None:
        self._store, self._before = store, store.profiles
        self.remounts = store.due_remounts(fleet) if (store.path / "damage").is_dir() else []
        self._manifest = _manifest.Manifest(
            store.shards,
            profiles,
            period or store._manifest.read().history_files,
            corrections=numbered(store.corrections, self.remounts),
        )
        self._root = store.path / "recompute"
        self._resume_or_start()
        self.staged = Store(self._root)

    def catch_up(self, on_shard: Callable[[], None] = lambda: None, holds_locks: bool = False) -> None:
        """Compute whatever the archive has gained since the last pass."""

        def link(live: Shard) -> tuple[Spans, Spans]:
            with ExitStack() as stack:
                if not holds_locks:
                    stack.enter_context(live.locked())
                self._link(live)
                still_growing = live.pending.read_if_sound().ends()
            return still_growing, Spans.concat(*(_spans_in(path, live.gap_s) for path in self._linked(live.name)))

        def settle(staged: Shard, still_growing: Spans) -> None:
            pending = staged.pending.read()
            staged.settle(pending, pending[~pending.ends().touch(still_growing)])
            on_shard()

        # All shards are linked before any is computed, since a correction can give an engine samples of another.
        with ThreadPoolExecutor(usable_cores(_MOST_THREADS)) as pool:
            growing, linked = zip(*pool.map(link, self._store._shards), strict=True)
            self._take_linked(Spans.concat(*linked))
            list(pool.map(settle, self.staged._shards, growing))

    def require_no_run_lost(self) -> None:
        """Someone may have deleted old samples, and the damage of those runs would vanish with them."""
        for live in self._store._shards:
            try:
                stored = Spans.of_runs(read_history(self._store.path, live.name, ["engine", "start", "end"]))
            except StoreError:  # What is damaged is being rebuilt.
                continue
            recomputed = Spans.of_runs(read_history(self._root, live.name, ["engine", "start", "end"]))
            # Another profile may find no run where there was one, so the archive has the last word.
            lost = stored[~stored.touch(recomputed) & ~stored.touch(live.pending.read_if_sound())].merged()
            lost = lost[np.array([not live.read_samples(lost[run : run + 1]) for run in range(len(lost))], bool)]
            if len(lost := Spans.concat(lost, live.lost.read_if_sound()).merged()):
                raise StoreError(
                    f"the archive of {self._store.path} lacks the samples of {len(lost)} run(s) or more, such as that "
                    f'of "{lost.engine[0]}" at {as_text(lost.first_s[0])}, and their damage would be lost. Nothing has '
                    "changed. Restore samples/ from a backup, ingest those recordings again, or give the runs up with "
                    "`rotorlife verify --repair` and `rotorlife retract`"
                )

    def swap_in(self) -> None:
        """1. Stop the writers. 2. Catch up. 3. Exchange the folders; the new one holds its manifest. 4. Tidy up."""
        root = self._store.path
        with self._store._all_shards_locked():
            if self._store.profiles != self._before:
                raise StoreError(f"{root} was given another engine type meanwhile; run the command again")
            self.catch_up(holds_locks=True)
            _manifest.write(root, self._manifest, self._root / _manifest.INCOMING)
            # From here on the folder may hold the old history, which must never be resumed.
            (self._root / "plan").unlink()
            sync_folder(self._root)
            shutil.rmtree(root / "written", ignore_errors=True)
            adopt_snapshots(root, self._root)
            if not exchange_folders(self._root / "damage", root / "damage"):
                if (root / "damage").exists():
                    (root / "damage").replace(self._root / "replaced")
                (self._root / "damage").replace(root / "damage")
                sync_folder(root)
            _manifest.adopt_incoming(root)
            mark_written(root, history_files(root))
        self.discard()

    def original_of(self, path: Path) -> Path:
        is_linked = path.is_relative_to(self._root / "linked")
        return self._store.path / "samples" / path.relative_to(self._root / "linked") if is_linked else path

    def discard(self) -> None:
        (self._root / "plan").unlink(missing_ok=True)
        shutil.rmtree(self._root)

    def _resume_or_start(self) -> None:
        # Reading a store should not have to load numba.
        from rotorlife.compiled.jit import sources_digest

        profiles = self._manifest.profiles
        work = (version("rotorlife"), sources_digest(), profiles.default_hash, sorted(profiles.assigned.items()))
        corrections = [correction._replace(time_s=0) for correction in self._manifest.corrections]
        plan = hashlib.sha256(repr((*work, self._manifest.history_files, corrections)).encode()).hexdigest().encode()
        path = self._root / "plan"
        if path.exists() and path.read_bytes() == plan:
            return
        if self._root.exists():
            self.discard()
        for name in profiles.by_hash:
            if (copy := self._store.path / "profiles" / f"{name}.toml").exists():
                write_whole(self._root / "profiles" / copy.name, copy.read_bytes(), self._root / "tmp" / "create")
        _manifest.create_history(self._root)
        _manifest.write(self._root, self._manifest, self._root / "store.json")
        write_whole(path, plan, self._root / "tmp" / "create")

    def _link(self, live: Shard) -> None:
        """Into `linked/`, since a file may enter the staged archive only once its samples are noted as pending."""
        archive, staged, linked = self._store.path / "samples", self._root / "samples", self._root / "linked"
        for path in (file.path for file in live.archive.files() + live.archive.passed_over()):
            name = path.relative_to(archive)
            if not (staged / name).exists() and not (linked / name).exists():
                make_folder((linked / name).parent)
                try:
                    (linked / name).hardlink_to(path)
                except OSError:
                    write_whole(linked / name, path.read_bytes(), self._root / "tmp" / live.name)

    def _linked(self, shard: str = "*") -> list[Path]:
        return sorted((self._root / "linked").glob(f"{shard}/*/*.parquet"))

    def _take_linked(self, spans: Spans) -> None:
        """Files that compaction has since merged stay; readers drop the duplicates."""
        for shard, part in self.staged._by_shard(CorrectionsInForce(self._manifest.corrections).destinations(spans)):
            shard.note_pending(part)
        for path in self._linked():
            target = self._root / "samples" / path.relative_to(self._root / "linked")
            make_folder(target.parent)
            path.replace(target)


def _spans_in(path: Path, gap_s: int) -> Spans:
    tables = (part.read() for part in parts_in_memory(row_groups(path)))
    return Spans.concat(*(Spans.of_rows(*engine_codes(it), times_ms(it) // 1000, gap_s) for it in tables)).merged(gap_s)


@contextmanager
def rebuilding(
    store: Store, profiles: EngineProfiles, period: Period | None = None, fleet: Fleet = NO_FLEET
) -> Iterator[Rebuild]:
    """`period` is what each history file covers. Samples that came from a position follow the fleet's mountings."""
    with ExitStack() as stack:
        try:
            stack.enter_context(locked(store.path / "locks" / "recompute", fcntl.LOCK_EX | fcntl.LOCK_NB))
        except BlockingIOError:
            raise StoreError(
                f"{store.path} is already being recomputed, corrected or verified by another process"
            ) from None
        rebuild = Rebuild(store, profiles, period, fleet)
        try:
            yield rebuild
        except DamagedFileError as error:  # Or the link to it would outlast its repair.
            rebuild.discard()
            raise DamagedFileError(rebuild.original_of(error.path), error.cause) from error
