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
from os import cpu_count
from pathlib import Path

import numpy as np

from rotorlife.compiled.jit import sources_digest
from rotorlife.errors import StoreError
from rotorlife.fleet import as_text
from rotorlife.profile import EngineProfiles
from rotorlife.samples import SortedSamples
from rotorlife.spans import Spans
from rotorlife.store import _manifest
from rotorlife.store._damage import read_history
from rotorlife.store._periods import Period
from rotorlife.store._sample_files import row_groups
from rotorlife.store._scanning import parts_in_memory
from rotorlife.store._shard import Shard
from rotorlife.store._store import Store
from rotorlife.store.files import exchange_folders, locked, make_folder, sync_folder, write_whole

# Each thread holds a few million samples.
_MOST_THREADS = 4


class Rebuild:
    def __init__(self, store: Store, profiles: EngineProfiles, history_files: Period | None = None) -> None:
        self._store, self._before = store, store.profiles
        self._manifest = _manifest.Manifest(
            store.shards, profiles, history_files or store._manifest.read().history_files
        )
        self._root = store.path / "recompute"
        self._resume_or_start()
        self.staged = Store(self._root)

    def catch_up(self, on_shard: Callable[[], None] = lambda: None, holds_locks: bool = False) -> None:
        """Compute whatever the archive has gained since the last pass."""

        def of_shard(live: Shard, staged: Shard) -> None:
            with ExitStack() as stack:
                if not holds_locks:
                    stack.enter_context(live.locked())
                self._link(live.name)
                still_growing = live.pending().ends()
            self._take_linked(staged)
            pending = staged.pending()
            staged.settle(pending, pending[~pending.ends().touch(still_growing)])
            on_shard()

        with ThreadPoolExecutor(min(cpu_count() or 1, _MOST_THREADS)) as pool:
            list(pool.map(of_shard, self._store._shards, self.staged._shards))

    def require_no_run_lost(self) -> None:
        """Someone may have deleted old samples, and the damage of those runs would vanish with them."""
        for live in self._store._shards:
            try:
                stored = Spans.of_runs(read_history(self._store.path, live.name, ["engine", "start", "end"]))
            except StoreError:  # What is damaged is being rebuilt.
                continue
            recomputed = Spans.of_runs(read_history(self._root, live.name, ["engine", "start", "end"]))
            # Another profile may find no run where there was one, so the archive has the last word.
            lost = stored[~stored.touch(recomputed)].merged()
            lost = lost[np.array([not live.read_samples(lost[run : run + 1]) for run in range(len(lost))], bool)]
            if len(lost):
                raise StoreError(
                    f"the archive of {self._store.path} lacks the samples of {len(lost)} run(s) or more, such as that "
                    f'of "{lost.engine[0]}" at {as_text(lost.first_s[0])}, and their damage would be lost. Nothing has '
                    "changed. Restore samples/ from a backup, or ingest those recordings again"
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
            if not exchange_folders(self._root / "damage", root / "damage"):
                if (root / "damage").exists():
                    (root / "damage").replace(self._root / "replaced")
                (self._root / "damage").replace(root / "damage")
                sync_folder(root)
            _manifest.adopt_incoming(root)
        self.discard()

    def discard(self) -> None:
        (self._root / "plan").unlink(missing_ok=True)
        shutil.rmtree(self._root)

    def _resume_or_start(self) -> None:
        profiles = self._manifest.profiles
        work = (version("rotorlife"), sources_digest(), profiles.default_hash, sorted(profiles.assigned.items()))
        plan = hashlib.sha256(repr((*work, self._manifest.history_files)).encode()).hexdigest().encode()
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

    def _link(self, shard: str) -> None:
        """Into `linked/`, since a file may enter the staged archive only once its samples are noted as pending."""
        archive, staged, linked = self._store.path / "samples", self._root / "samples", self._root / "linked"
        for path in (archive / shard).glob("*/[!.]*.parquet"):
            name = path.relative_to(archive)
            if not (staged / name).exists() and not (linked / name).exists():
                make_folder((linked / name).parent)
                try:
                    (linked / name).hardlink_to(path)
                except OSError:
                    write_whole(linked / name, path.read_bytes(), self._root / "tmp" / shard)

    def _take_linked(self, staged: Shard) -> None:
        """Files that compaction has since merged stay; readers drop the duplicates."""
        linked = self._root / "linked"
        paths = sorted((linked / staged.name).glob("*/*.parquet"))
        if paths:
            staged.note_pending(Spans.concat(*(_spans_in(path, staged) for path in paths)))
        for path in paths:
            target = self._root / "samples" / path.relative_to(linked)
            make_folder(target.parent)
            path.replace(target)


def _spans_in(path: Path, shard: Shard) -> Spans:
    return Spans.concat(*(shard.spans_of(SortedSamples.of(part.read())) for part in parts_in_memory(row_groups(path))))


@contextmanager
def rebuilding(store: Store, profiles: EngineProfiles, history_files: Period | None = None) -> Iterator[Rebuild]:
    with ExitStack() as stack:
        try:
            stack.enter_context(locked(store.path / "locks" / "recompute", fcntl.LOCK_EX | fcntl.LOCK_NB))
        except BlockingIOError:
            raise StoreError(f"{store.path} is already being recomputed by another process") from None
        yield Rebuild(store, profiles, history_files)
