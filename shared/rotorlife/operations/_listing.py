"""What a store was given, and how it was corrected."""

from datetime import UTC, date, datetime
from pathlib import Path, PurePath
from typing import Any

import pandas as pd

from rotorlife.errors import ConfigError, InputRefusedError
from rotorlife.fleet import EVER_S, OPEN_END_S, as_text
from rotorlife.formats.tables import plain_time
from rotorlife.spans import Spans
from rotorlife.store import RecordingEntry, Store, in_force

Time = datetime | date | str

_SHORTEST_PREFIX = 6
_RECORDING_COLUMNS = [
    "id",
    "name",
    "hash",
    "time",
    "engines",
    "start",
    "end",
    "samples",
    "retracted_by",
    "options",
    "paths",
]
_CORRECTION_COLUMNS = [
    *("id", "time", "kind", "reason", "in_force", "recording", "name"),
    *("engine", "from", "to", "position", "to_engine", "undoes"),
]


def seconds_between(start: Time | None, end: Time | None) -> tuple[int, int]:
    """The first and last epoch second from `start` up to, but not including, `end`."""

    def second(moment: Time, option: str) -> int:
        try:
            return int(plain_time(moment.strip() if isinstance(moment, str) else moment.isoformat()).timestamp())
        except ValueError as error:
            raise ConfigError(f"{option}: {error}") from None

    first_s = EVER_S if start is None else second(start, "--from")
    last_s = OPEN_END_S if end is None else second(end, "--to") - 1
    if last_s < first_s:
        raise ConfigError(
            f"--to ({as_text(last_s + 1)}) must be after --from ({as_text(first_s)}); a date is the start of its day"
        )
    return first_s, last_s


def recordings(
    store: str | Path, engine: str | None = None, start: Time | None = None, end: Time | None = None
) -> pd.DataFrame:
    """One row for each recording that the store was given, oldest first, with its `engines` as they were given.

    `store` is the store's folder. Times are UTC unless they have a zone.

    `engine` picks those that named it or have been reassigned to it. With `start` or `end` it picks exactly those that
    its samples of that time come from, which traces a flight. `attrs["notes"]` says if some come from none.
    """
    opened, notes = Store(store), []
    entries, (first_s, last_s) = opened.recordings.entries(), seconds_between(start, end)
    is_traced = engine is not None and (start, end) != (None, None)
    if engine is None:
        entries = [it for it in entries if it.spans.reach_into(first_s, last_s)]
    else:
        ids = set() if is_traced else {it.id for it in entries if engine in it.spans.engine}
        if is_traced or opened.corrections or not ids:
            ids |= opened.recordings.ids_in(Spans.of([engine], [first_s], [last_s]))
        if not ids:
            raise no_samples(opened, engine, first_s, last_s)
        if "" in ids:
            notes.append(f'Some samples of "{engine}" came from a live feed, or before the store knew its recordings.')
        entries = [it for it in entries if it.id in ids]
    frame = _frame([_row(opened, it) for it in entries], _RECORDING_COLUMNS, ["time", "start", "end"], ["retracted_by"])
    frame.attrs["notes"] = notes
    return frame


def _row(store: Store, entry: RecordingEntry) -> list[Any]:
    spans, retraction = entry.spans, store.recordings.retraction_of(entry)
    given = [entry.id, entry.name, entry.sha256, entry.time_s or None, list(spans.engine)]
    span = [int(spans.first_s.min()), int(spans.last_s.max()) + 1]
    return [*given, *span, entry.samples, retraction and retraction.id, entry.options, store.recordings.paths_of(entry)]


def corrections(store: str | Path) -> pd.DataFrame:
    """One row for each correction that was ever made, oldest first. `in_force` is false for one that was undone.

    `store` is the store's folder.
    """
    opened = Store(store)
    standing, rows = {it.id for it in in_force(opened.corrections)}, []
    for it in opened.corrections:
        entry = opened.recordings.find(it.recording) if it.recording else None
        made = [it.id, it.time_s, it.kind, it.reason, it.id in standing, it.recording or None, entry and entry.name]
        span = [None if it.first_s == EVER_S else it.first_s, None if it.last_s == OPEN_END_S else it.last_s + 1]
        rows.append([*made, it.engine or None, *span, it.position or None, it.to_engine or None, it.undoes or None])
    return _frame(rows, _CORRECTION_COLUMNS, ["time", "from", "to"], ["undoes"])


def _frame(rows: list[list[Any]], columns: list[str], times: list[str], numbers: list[str]) -> pd.DataFrame:
    frame = pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(times + numbers, "Int64"))
    return frame.assign(**{name: pd.to_datetime(frame[name], unit="s").dt.tz_localize(UTC) for name in times})


def find_recording(store: Store, wanted: str) -> RecordingEntry:
    """By its name or path, or by the start of its id or hash. Of namesakes, those that are retracted do not count."""
    entries, parts = store.recordings.entries(), PurePath(wanted).parts

    def is_named(entry: RecordingEntry) -> bool:
        given = [PurePath(path).parts for path in store.recordings.paths_of(entry) if path]
        return bool(parts) and any(path[-len(parts) :] == parts or parts[-len(path) :] == path for path in given)

    def is_abbreviated(entry: RecordingEntry) -> bool:
        return len(wanted) >= _SHORTEST_PREFIX and (entry.id.startswith(wanted) or entry.sha256.startswith(wanted))

    found = list(filter(is_named, entries)) or list(filter(is_abbreviated, entries))
    found = [it for it in found if store.recordings.retraction_of(it) is None] or found[-1:]
    if len(found) == 1:
        return found[0]
    if found:
        listed = "; ".join(f"{it.id} ({it.path}, {', '.join(it.spans.engine[:4])})" for it in found[:10])
        raise InputRefusedError(f'{len(found)} recordings match "{wanted}"; give the id of one: {listed}')
    raise InputRefusedError(
        f'{store.path} has no recording "{wanted}"; `rotorlife recordings` lists them. Samples from a live feed, or '
        "from before the store knew its recordings, are retracted with --engine, --from and --to"
    )


def no_samples(store: Store, engine: str, first_s: int, last_s: int) -> InputRefusedError:
    when = "" if first_s == EVER_S else f" from {as_text(first_s)}"
    when += "" if last_s == OPEN_END_S else f" to {as_text(last_s + 1)}"
    return InputRefusedError(
        f'{store.path} has no sample of engine "{engine}"{when}; `rotorlife flights` lists its engines and their runs'
    )
