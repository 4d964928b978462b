"""Making a correction: in the store, or in a stand-in that shows what it would do."""

import fcntl
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from rotorlife.errors import InputRefusedError, StoreError
from rotorlife.fleet import as_text
from rotorlife.samples import times_ms
from rotorlife.spans import NO_SPANS, Spans
from rotorlife.store._corrections import RETRACTED, Correction, CorrectionsInForce, numbered
from rotorlife.store._store import Store
from rotorlife.store.files import DamagedFileError, locked

# What a correction changes, or what the figures before and after it depend on.
_COPIED = ("profiles", "damage", "snapshots", "written", "pending", "lost", "alerts")
_SHARED = ("samples", "locks", "recordings.jsonl")


@contextmanager
def correcting(store: Store, dry_run: bool = False) -> Iterator["Corrector"]:
    """Keeps other corrections and a recompute out. For a dry run, its `store` is a stand-in."""
    with ExitStack() as stack:
        stack.enter_context(locked(store.path / "locks" / "corrections"))
        try:
            stack.enter_context(locked(store.path / "locks" / "recompute", fcntl.LOCK_SH | fcntl.LOCK_NB))
        except BlockingIOError:
            raise StoreError(f"{store.path} is being recomputed; run the command again when that has ended") from None
        if dry_run:
            store = _stand_in(store.path.absolute(), Path(stack.enter_context(tempfile.TemporaryDirectory())))
        yield Corrector(store)


def _stand_in(root: Path, folder: Path) -> Store:
    """Links serve as copies, since a file is only ever replaced."""
    shutil.copy(root / "store.json", folder)
    for name in _COPIED:
        if (root / name).is_dir():
            shutil.copytree(root / name, folder / name, copy_function=lambda file, link: Path(link).symlink_to(file))
    for name in _SHARED:
        (folder / name).symlink_to(root / name)
    return Store(folder)


class Corrector:
    def __init__(self, store: Store) -> None:
        self.store = store

    def reach_of(self, new: Sequence[Correction]) -> Spans:
        """Everywhere, in the archive and in the history, that these corrections may change, or may have changed."""
        every_move = CorrectionsInForce(tuple(it for it in numbered(self.store.corrections, new) if it.to_engine))
        return every_move.destinations(every_move.origins(Spans.concat(*map(self._named_by, new)))).merged()

    def make(self, new: Sequence[Correction]) -> None:
        """1. Stop the writers. 2. Note what changes as pending. 3. Add to store.json. 4. Let them go on, and settle.

        A span in which there is nothing is neither retracted nor reassigned.
        """
        store = self.store
        store.archive_journal()
        with store._all_shards_locked():
            corrections = numbered(store.corrections, new)
            changed = self._changed(
                self.reach_of(new), CorrectionsInForce(store.corrections), CorrectionsInForce(corrections)
            )
            given_up = Spans.concat(*(self._lost_runs_given_up(correction, changed) for correction in new))
            changed = Spans.concat(changed, given_up)
            if not len(changed) and all(it.engine and it.kind != "remount" for it in new):
                return
            for shard, spans in store._by_shard(changed):
                shard.note_pending(spans)
            store._amend(corrections=corrections)
            for shard, spans in store._by_shard(given_up):
                lost = shard.lost.read()
                shard.lost.write(lost[~lost.touch(spans)])
        store.settle(changed)

    def finish(self, reach: Spans) -> None:
        """The last step of a correction that may have been interrupted. An open run is cut until more of it comes."""
        self.store.settle(reach)

    def _named_by(self, correction: Correction) -> Spans:
        if correction.undoes:
            return self._named_by(self.store.corrections[correction.undoes - 1])
        if not correction.recording:
            return correction.span
        if (entry := self.store.recordings.find(correction.recording)) is None:
            raise DamagedFileError(self.store.recordings.path, f"it lacks recording {correction.recording}")
        return entry.spans

    def _changed(self, reach: Spans, before: CorrectionsInForce, after: CorrectionsInForce) -> Spans:
        """Where samples come or go."""
        changed, gap_s = [], self.store._shards[0].gap_s
        for table in self.store._archive.scan(reach):
            old, new, time_s = before.owners(table), after.owners(table), times_ms(table) // 1000
            differs = ~old.agree_with(new)
            for owners in (old, new):
                rows = differs & (owners.now != RETRACTED)
                changed.append(Spans.of_rows(owners.serials, owners.now[rows], time_s[rows], gap_s))
        return Spans.concat(*changed).merged(gap_s)

    def _lost_runs_given_up(self, correction: Correction, changed: Spans) -> Spans:
        """A run whose samples are lost can be retracted, but not computed again for another engine."""
        lost, named = self.store.lost_runs(), self._named_by(correction)
        if correction.kind == "retract":
            return lost[
                lost.touch(
                    CorrectionsInForce(self.store.corrections).destinations(named) if correction.recording else named
                )
            ]
        if len(blocked := lost[lost.touch(changed) | lost.touch(named)]):
            raise InputRefusedError(
                f'the archive has lost the samples of "{blocked.engine[0]}" at {as_text(blocked.first_s[0])}. Ingest '
                "that recording again, or retract the run, first; `rotorlife verify` lists such runs"
            )
        return NO_SPANS
