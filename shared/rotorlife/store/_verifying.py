"""Checking the archive, the history and their agreement, and mending what the archive allows."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
import pyarrow as pa

from rotorlife.fleet import EVER_S, OPEN_END_S, as_text
from rotorlife.history import HISTORY_SCHEMA
from rotorlife.spans import Spans
from rotorlife.store import _damage, _level_changes, _manifest
from rotorlife.store._catalogue import RecordingEntry
from rotorlife.store._checking_files import fault_of_history, fault_of_samples, strays
from rotorlife.store._comparing import differing_runs, unrecovered
from rotorlife.store._correcting import correcting
from rotorlife.store._corrections import CorrectionsInForce
from rotorlife.store._lots import Lots
from rotorlife.store._periods import period_bounds_s
from rotorlife.store._shard import Shard
from rotorlife.store._snapshots import read_snapshot_file, snapshot_files, unstored_snapshots
from rotorlife.store._store import Store
from rotorlife.store.files import DamagedFileError, locked, set_aside

Kind = Literal["damaged", "missing", "stray", "disagreement", "unfinished", "lost", "incomplete"]


class Finding(NamedTuple):
    kind: Kind
    detail: str
    file: str | None = None
    """Within the store."""
    engine: str | None = None

    @property
    def is_repairable(self) -> bool:
        """Otherwise only the recordings can help."""
        return self.kind not in ("lost", "incomplete")


def check(store: Store, repair: bool, on_shard: Callable[[], None]) -> list[Finding]:
    """Writers wait for one month of one shard at a time."""
    with correcting(store):
        return list(_Check(store, repair).findings(on_shard))


class _Check:
    def __init__(self, store: Store, repair: bool) -> None:
        self._store, self._root, self._repair = store, store.path, repair
        self._has_history = (store.path / "damage").is_dir()

    def findings(self, on_shard: Callable[[], None]) -> Iterator[Finding]:
        yield from self._folders()
        yield from self._sample_files()
        for shard in self._store._shards:
            if self._has_history:
                unusable = list(self._derived_files(shard))
                yield from unusable
                yield from self._agreement(shard, [] if self._repair else unusable)
            on_shard()
        yield from self._unfinished_work()
        if self._repair:  # Only now that the runs which depended on them are noted as lost.
            for archive in self._store._archive.shards:
                with archive.removing_files():
                    for file in archive.passed_over():
                        set_aside(self._root, file.path)
        yield from self._recordings()

    def _about(self, path: Path, kind: Kind, detail: str) -> Finding:
        return Finding(kind, detail, str(path.relative_to(self._root)))

    def _folders(self) -> Iterator[Finding]:
        empty = self._root / "damage" / _damage.EMPTY_FILE
        if not empty.exists() or fault_of_history(empty, self._store.shards):
            yield self._about(empty if self._has_history else empty.parent, "missing", "it is gone or cannot be read")
            if self._repair:
                with self._store._all_shards_locked():
                    _manifest.create_history(self._root)
                self._has_history = True
        for path in list(strays(self._root, self._store._archive, self._store._manifest.read())):
            yield self._about(path, "stray", "it is not one of the store's files, but other programs would read it")
            if self._repair:
                with locked(self._root / "locks" / "damage"):
                    set_aside(self._root, path)
        if error := _level_changes.damage(self._root):
            yield self._about(error.path, "damaged", f"{error.cause}; the list of level changes begins anew")
            if self._repair:
                with locked(self._root / "locks" / "alerts"):
                    _level_changes.set_aside_if_damaged(self._root)

    def _sample_files(self) -> Iterator[Finding]:
        for archive in self._store._archive.shards:
            for file in archive.files():
                if fault := fault_of_samples(file):
                    archive.pass_over(file.path)
                    yield self._about(file.path, "damaged", fault)

    def _derived_files(self, shard: Shard) -> Iterator[Finding]:
        faults: dict[Path, tuple[Kind, str]] = {}
        with shard.locked():
            for listed in (shard.pending, shard.lost, shard.positions):
                try:
                    listed.read()
                except DamagedFileError as error:
                    faults[listed.path] = "damaged", error.cause
            for path in _damage.history_files(self._root, shard.name):
                if fault := fault_of_history(path, self._store.shards):
                    faults[path] = "damaged", fault
            for path in snapshot_files(self._root, shard.name):
                try:
                    read_snapshot_file(path)
                except DamagedFileError as error:
                    faults[path] = "damaged", error.cause
            for path in _damage.missing_files(self._root, shard.name):
                faults[path] = "missing", "it was written, and is gone"
            mended = [shard.start_afresh(path) for path in faults if self._repair]
        self._store.settle(Spans.concat(*mended))
        return (self._about(path, *fault) for path, fault in faults.items())

    def _agreement(self, shard: Shard, unusable: list[Finding]) -> Iterator[Finding]:
        """Months whose history cannot be read have nothing to compare."""
        stored = {(_damage.period_of(path) or "")[:7] for path in _damage.history_files(self._root, shard.name)}
        sampled = {month for archive in self._store._archive.shards for month in archive.months()}
        skipped = {(_damage.period_of(Path(it.file or "")) or "")[:7] for it in unusable}
        for month in sorted((stored | sampled) - skipped):
            with shard.locked():
                wrong, lost = self._compare(shard, *period_bounds_s(month))
                due = Spans.concat(wrong, lost)
                if self._repair and len(due):
                    shard.lost.add(lost, join_s=0)
                    shard.note_pending(due)
            if self._repair:
                self._store.settle(due)
            file = (
                f"damage/{shard.name}_{month}.parquet"
                if self._store._manifest.read().history_files == "month"
                else None
            )
            yield from _by_engine(
                wrong, "disagreement", "are missing from the history or differ from the archive", file
            )
            yield from _by_engine(lost, "lost", "have lost samples, and keep the damage that they were charged", None)

    def _compare(self, shard: Shard, first_s: int, last_s: int) -> tuple[Spans, Spans]:
        """The runs of this time that the history has wrong, and those that the archive no longer gives in full."""
        stored = _damage.read_period(self._root, shard.name, first_s, last_s)
        engines = sorted({*shard.samples().engines(first_s, last_s), *stored["engine"].unique().to_pylist()})
        month = Spans.of(engines, [first_s] * len(engines), [last_s] * len(engines))
        found = list(shard.computed(month))
        computed = pa.concat_tables(
            [HISTORY_SCHEMA.empty_table(), *(it.runs.select(HISTORY_SCHEMA.names) for it in found)]
        )

        pending, reach_s = shard.pending.read_if_sound(), 2 * shard.gap_s
        unsettled = Spans(pending.engine, pending.first_s - reach_s, pending.last_s + reach_s)
        wrong = differing_runs(stored, computed.filter(month.cover(computed, "start")))
        runs = Spans.of_runs(computed.filter(month.cover(computed, "start"))).merged(0)
        lacking = runs[runs.touch(unstored_snapshots(self._root, shard.name, month, [it.snapshots for it in found]))]
        wrong = Spans.concat(wrong, lacking).merged(0)
        wrong = wrong[~wrong.touch(unsettled)]
        # An older method is expected to give other figures, though hardly to find a run where there is none.
        is_older = np.isin(wrong.engine, list(self._store.older_methods())) if len(wrong) else np.zeros(0, bool)
        is_in_both = wrong.touch(Spans.of_runs(stored)) & wrong.touch(Spans.of_runs(computed))
        known_lost = shard.lost.read_if_sound()
        is_at_risk = wrong.touch(Spans.concat(known_lost, shard.samples().unreadable(month)))
        wrong = wrong[~(is_older & is_in_both) | is_at_risk]

        lost = unrecovered(stored.filter(Spans.of_runs(stored).touch(wrong)), computed)
        lost = lost[~self._was_corrected(lost) | lost.touch(known_lost)]
        # A run that is known to be lost but is whole again counts as wrong, so that a repair strikes it off.
        is_whole_again = (known_lost.first_s >= first_s) & (known_lost.first_s <= last_s) & ~known_lost.touch(lost)
        is_whole_again &= known_lost.touch(Spans.of_runs(computed))
        return Spans.concat(wrong[~wrong.touch(lost)], known_lost[is_whole_again]).merged(0), lost

    def _was_corrected(self, runs: Spans) -> np.ndarray:
        """Whether the archive has samples of each that a correction took, as when an old history was restored."""
        corrections, taken = CorrectionsInForce(self._store.corrections), [Spans.concat()]
        for table in self._store._archive.scan(corrections.origins(runs)) if corrections else ():
            changed = table.filter(~corrections.owners(table).is_unchanged)
            taken += [Lots.of(changed).spans(gap_s=1)] if len(changed) else []
        return runs.touch(Spans.concat(*taken))

    def _unfinished_work(self) -> Iterator[Finding]:
        abandoned = self._store.abandoned()
        for engine, first_s, last_s in abandoned.envelopes().rows():
            when = f"from {as_text(first_s)} to {as_text(last_s)}"
            yield Finding("unfinished", f"samples {when} are not counted yet: a writer was stopped", None, engine)
        if self._repair and self._has_history:
            self._store.settle(abandoned)

    def _recordings(self) -> Iterator[Finding]:
        catalogue = self._store.recordings
        if lines := catalogue.damaged_lines():
            yield self._about(catalogue.path, "damaged", f"{len(lines)} line(s) cannot be read, such as {lines[0]}")
            if self._repair:
                catalogue.drop_damaged_lines()
        entries, rows = catalogue.entries(), self._store._archive.rows_by_recording()
        if nameless := [it for it in rows if it and catalogue.find(it) is None]:
            yield self._about(catalogue.path, "missing", f"it lacks {len(nameless)} of the archive's recordings")
            if self._repair:
                catalogue.add(self._entries_for(nameless))
        is_being_written = self._store.has_writers()
        for entry in entries:
            expected = entry.archived if entry.archived is not None else 0 if is_being_written else entry.samples
            if rows[entry.id] < expected and self._store.recordings.retraction_of(entry) is None:
                held = f"the archive has {rows[entry.id]:,} of its {expected:,} samples"
                yield Finding("incomplete", f'recording {entry.id}, "{entry.name}": {held}')
                if self._repair and entry.archived is not None:
                    self._note_as_lost(entry)

    def _note_as_lost(self, entry: RecordingEntry) -> None:
        """If its runs went with its samples, nothing else would tell that its engines lack them."""
        runs = self._store.read_runs_of(set(entry.spans.engine), ["engine", "start", "end"])
        corrected = (it.span for it in self._store.recordings.corrections_of(entry))
        vanished = entry.spans[~entry.spans.touch(Spans.concat(Spans.of_runs(runs), *corrected))]
        for shard, spans in self._store._by_shard(vanished):
            with shard.locked():
                shard.lost.add(spans, join_s=0)

    def _entries_for(self, ids: list[str]) -> Iterator[RecordingEntry]:
        """As much as the archive knows. Ingesting a file again restores its name."""
        engines = sorted({it for shard in self._store._archive.shards for it in shard.engines(EVER_S, OPEN_END_S)})
        spans: dict[str, list[Spans]] = {it: [] for it in ids}
        for table in self._store._archive.scan(Spans.of(engines, [EVER_S] * len(engines), [OPEN_END_S] * len(engines))):
            lots = Lots.of(table)
            ends = Spans(*lots.samples.ends_s())
            for number, source in enumerate(lots.sources):
                spans.get(source.recording, []).append(ends[number : number + 1])
        return (RecordingEntry(id=it, name="(name lost)").with_spans(Spans.concat(*spans[it])) for it in ids)


def _by_engine(runs: Spans, kind: Kind, fault: str, file: str | None) -> Iterator[Finding]:
    for engine, first_s, last_s in runs.envelopes().rows():
        count = int((runs.engine == engine).sum())
        yield Finding(kind, f"{count} run(s) from {as_text(first_s)} to {as_text(last_s + 1)} {fault}", file, engine)
