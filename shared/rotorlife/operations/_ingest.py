"""Adding recordings to a store."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from pathlib import Path
from threading import current_thread

from rotorlife.errors import InputRefusedError
from rotorlife.fleet import Fleet, Positions
from rotorlife.forecast import record_levels
from rotorlife.formats import (
    ColumnMapping,
    FrameLayout,
    Readers,
    ReadOptions,
    find_recordings,
    load_layout,
    load_mapping,
    parse_start,
)
from rotorlife.operations._backfill import Backfill, backfilling
from rotorlife.operations._correcting import follow_mountings
from rotorlife.operations._identity import warning_on
from rotorlife.operations._reading_ahead import Staged, read_ahead
from rotorlife.operations._staging import Recording, staged
from rotorlife.profile import Profile, load_profile
from rotorlife.spans import Spans
from rotorlife.store import RecordingEntry, Store, fleet_for, in_force, rebuilding

Paths = str | Path | Iterable[str | Path]
# Takes the number of files done, the number of all, and what is going on.
OnProgress = Callable[[int, int, str], None]


@dataclass
class Ingested:
    """What became of each file."""

    ingested: list[Path] = field(default_factory=list)
    skipped: dict[Path, str] = field(default_factory=dict)
    """Files with nothing to add, each with the reason."""
    refused: dict[Path, str] = field(default_factory=dict)
    """Files that could not be read with certainty, each with the cause. Nothing of them was kept."""
    known: list[Path] = field(default_factory=list)
    """Those of the skipped files that the store has already, and counts as they read."""
    samples: int = 0
    """In the files that were ingested."""
    new_samples: int = 0
    """Those of them that the store did not have."""
    engines: set[str] = field(default_factory=set)
    level_changes: int = 0
    remarks: dict[str, list[Path]] = field(default_factory=dict)
    """What the readers assumed, each with the files that it holds for."""
    notes: list[str] = field(default_factory=list)


def ingest(
    paths: Paths,
    store: str | Path,
    profile: Profile | str | Path | None = None,
    fleet: Fleet | str | Path | None = None,
    aircraft: str | None = None,
    start: datetime | str | None = None,
    mapping: ColumnMapping | str | Path | None = None,
    on_progress: OnProgress = lambda done, files, activity: None,
    layout: FrameLayout | str | Path | None = None,
) -> Ingested:
    """Add files, or folders of them, to a store, which is created if need be. Returns what became of each file.

    `paths` are the files or folders, and `store` is the store's folder. `on_progress` is called with the files done,
    the files in all, and what is going on.

    `profile` is for a new store, and `fleet` is by default the store's own. `aircraft` names engines that have no
    serial, `start` is when a file with relative time began, `mapping` says which column is which, and `layout` where
    the frame of a raw file keeps each parameter. A refused file stops no other and raises nothing, so look at
    `refused`.

    >>> done = rotorlife.ingest("exports", store="fleet")  # The store has both files already.
    >>> len(done.known), done.new_samples, done.refused
    (2, 0, {})
    """
    root, outcome = Path(store), Ingested()
    records = fleet_for(root, fleet)
    options = ReadOptions(
        aircraft=aircraft,
        start=parse_start(start) if isinstance(start, str) else start,
        mapping=load_mapping(mapping) if isinstance(mapping, str | Path) else mapping,
        layout=load_layout(layout) if isinstance(layout, str | Path) else layout,
    )
    named = load_profile(profile) if isinstance(profile, str | Path) else profile
    backfill: Backfill | None = None
    sent: list[tuple[RecordingEntry, bool]] = []
    with ExitStack() as stack:

        def send(recording: Recording) -> None:
            nonlocal backfill
            if backfill is None:  # Opened only now, so that a refused file does not create a store.
                opened = Store.open_or_create(root, named, is_profile_undecided=named is None)
                opened.adopt(records)
                backfill = stack.enter_context(backfilling(opened))
            backfill.send_recording(recording)
            sent.extend([(recording.entry, bool(recording.skipped))] if recording.entry else [])

        send_files(paths, options, records, send, outcome, on_progress, Store.open_if_there(root))
    if backfill is not None:
        opened, outcome.new_samples = backfill.store, backfill.new_samples
        outcome.notes += (note for entry, is_skipped in sent if not is_skipped for note in _cautions(opened, entry))
        # Sending a file again after its mounting was corrected can only mean that the correction shall take effect.
        known, new = (
            Spans.concat(*(it.spans for it, skipped in sent if skipped is wanted)) for wanted in (True, False)
        )
        for remount in follow_mountings(opened, records, known, new):
            outcome.notes.append(f'Samples of "{remount.engine}" go to "{remount.to_engine}", since {remount.reason}.')
            outcome.engines.add(remount.to_engine)
        if opened.is_profile_undecided:
            outcome.notes += _choose_profile(opened) if named is None else []
            opened.keep_profile()
        outcome.level_changes = len(record_levels(opened, records, outcome.engines)[1])
    return outcome


def send_files(
    paths: Paths,
    options: ReadOptions,
    fleet: Fleet,
    send: Callable[[Recording], None],
    outcome: Ingested,
    on_progress: OnProgress,
    store: Store | None = None,
) -> None:
    """Read the files under `paths`, pass each to `send` once all of it is read, and enter it in `outcome`.

    Files that `store` has already are not parsed.
    """
    places = [Path(path) for path in ([paths] if isinstance(paths, str | Path) else paths)]
    files, with_serials, caller = find_recordings(places), Positions(fleet).with_serials, current_thread()
    if not files:
        raise InputRefusedError(f"no recordings found in {', '.join(map(str, places))}")

    def show_reading(number: int, rows: int) -> None:
        if current_thread() is caller:
            on_progress(number, len(files), f"reading {files[number].name}: {rows:,} samples")

    def stage(number: int, readers: Readers) -> Staged:
        return staged(files[number], options, with_serials, None, partial(show_reading, number), store, readers)

    for done, (path, staging) in enumerate(zip(files, read_ahead(files, stage), strict=True)):
        try:
            with staging as recording:
                on_progress(done, len(files), f"storing {path.name}")
                if len(recording.spans):
                    send(recording)
        except InputRefusedError as error:
            outcome.refused[path] = str(error)
        else:
            _enter(outcome, path, recording, store)
    on_progress(len(files), len(files), "computing damage")


def _enter(outcome: Ingested, path: Path, recording: Recording, store: Store | None) -> None:
    outcome.engines.update(recording.spans.engine)
    for remark in recording.remarks:
        outcome.remarks.setdefault(remark, []).append(path)
    if recording.skipped is None:
        outcome.ingested.append(path)
        outcome.samples += recording.rows
        return
    outcome.skipped[path] = recording.skipped
    if store and recording.entry and not warning_on(store, recording.entry):
        outcome.known.append(path)


def _cautions(store: Store, entry: RecordingEntry) -> Iterator[str]:
    """On a file that was read, if it does not count as the user may think."""
    if warning := warning_on(store, entry):
        yield f"{entry.path}: repeats samples that the store had. {warning}."
    moves = [it for it in in_force(store.corrections) if it.kind == "reassign" and it.span.touch(entry.spans).any()]
    for move in () if warning else moves:
        yield (
            f'{entry.path}: counts for "{move.engine}", although correction {move.id} gave its samples of that time to '
            f'"{move.to_engine}". If this file has the same slip, run that `rotorlife reassign` again.'
        )
    others = [it for it in store.recordings.readings_of(entry.sha256) if it.id != entry.id]
    if counted := [
        it for it in others if not store.recordings.retraction_of(it) and not store.recordings.corrections_of(it)
    ]:
        yield (
            f'{entry.path}: has the same bytes as recording {counted[0].id}, "{counted[0].name}", which was read '
            "otherwise. Both count; if one was a slip, take it out with `rotorlife retract --recording`."
        )


def _choose_profile(store: Store) -> list[str]:
    """For a new store whose profile was not named, once its first recordings are in. Returns what to tell the user."""
    from rotorlife.analysis import rescaled_if_unbelievable  # It loads numba, which known files do without.

    if (scaled := rescaled_if_unbelievable(store)) is None:
        return []
    with rebuilding(store, store.profiles.with_default(scaled.profile), None) as rebuild:
        rebuild.catch_up()
        rebuild.swap_in()
    store.settle_abandoned()
    return scaled.notes
