"""What makes two files the same recording, and what to say when one comes again."""

import hashlib
import time
from contextlib import suppress
from pathlib import Path, PurePath

import numpy as np
from pydantic import BaseModel

from rotorlife.fleet import as_text
from rotorlife.formats import ReadOptions
from rotorlife.samples import SortedSamples
from rotorlife.spans import Spans
from rotorlife.store import RecordingEntry, Store

# A file read again with one of these put right is another recording. Later channels stay out, so that ids last.
_CHANNELS_OF_THE_ID = ("n2_pct", "egt_c", "tat_c", "n1_pct", "fuel_flow_kg_h", "altitude_ft", "mach", "airspeed_kt")
_COARSEST_FILE_TIME_S = 2


class Identity:
    """The same bytes are the same recording if they give the same samples, which a name or an option can change."""

    def __init__(self, path: Path, name: str | None, options: ReadOptions, store: Store | None = None) -> None:
        self.path = (name or str(path)).encode(errors="backslashreplace").decode()
        self.rows = 0
        self._name, self._file_state, self._options = PurePath(self.path).name, _state_of(path), _as_typed(options)
        self._sha256 = (store and store.recordings.hash_of(self._file_state)) or _hash_of(path)
        self.key = _digest(self._sha256, self._name, self._options)
        self._engines: set[str] = set()
        self._sums = np.zeros(1 + len(_CHANNELS_OF_THE_ID), np.uint64)

    def include(self, samples: SortedSamples) -> None:
        """As they were read, before any mounting: that may be corrected, and the recording stay the same."""
        self.rows += len(samples.codes)
        self._engines.update(samples.serials)
        columns = [samples.time_ms, *(samples.values.get(name, np.empty(0)) for name in _CHANNELS_OF_THE_ID)]
        self._sums += np.array([column.view(np.uint64).sum() for column in columns], np.uint64)

    def entry(self, spans: Spans) -> RecordingEntry:
        return RecordingEntry(
            id=_digest(self._sha256, sorted(self._engines), self._sums.tolist()),
            name=self._name,
            path=self.path,
            sha256=self._sha256,
            options=self._options,
            key=self.key,
            file_state=self._file_state,
            time_s=int(time.time()),
            samples=self.rows,
        ).with_spans(spans)


def _state_of(path: Path) -> str:
    """Any write moves the time of change, which no program can set. Empty if one could still come in the same tick."""
    with suppress(OSError):
        it = path.stat()
        if time.time() - max(it.st_ctime, it.st_mtime) > _COARSEST_FILE_TIME_S:
            return _digest(str(path.absolute()), it.st_dev, it.st_ino, it.st_size, it.st_mtime_ns, it.st_ctime_ns)
    return ""


def _hash_of(path: Path) -> str:
    """Empty for what cannot be read, which the reader refuses with the cause."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return ""


def _digest(*parts: object) -> str:
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:16]


def _as_typed(options: ReadOptions) -> str:
    """A mapping is given by a digest of what it says."""
    given = {name: value for name, value in vars(options).items() if value is not None}
    return " ".join(
        f"--{name} {_digest(value.model_dump(exclude_defaults=True)) if isinstance(value, BaseModel) else value}"
        for name, value in given.items()
    )


def why_known(store: Store, entry: RecordingEntry, path: str) -> str:
    known = f'{path}: is recording {entry.id}, "{entry.name}" of {as_text(entry.time_s)}'
    return f"{known}. {warning_on(store, entry) or 'The store has it already'}"


def warning_on(store: Store, entry: RecordingEntry) -> str | None:
    """For a recording that comes again, if a correction keeps it from counting as it reads."""
    if retraction := store.recordings.retraction_of(entry):
        return (
            f"It was retracted ({retraction.reason}), and stays out; "
            f"`rotorlife corrections --undo {retraction.id}` puts it back"
        )
    if numbers := [str(it.id) for it in store.recordings.corrections_of(entry) if it.kind != "remount"]:
        return (
            f"Its samples stay retracted or reassigned by correction {', '.join(numbers)}; see `rotorlife corrections`"
        )
    return None
