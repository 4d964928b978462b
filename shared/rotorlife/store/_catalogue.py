"""recordings.jsonl: what the store was given. Lines are only added, and those with one id describe one recording."""

import os
import threading
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Self

from pydantic import BaseModel, ValidationError

from rotorlife.spans import NO_SPANS, Spans
from rotorlife.store.files import locked, set_aside, sync_folder, write_whole


class RecordingEntry(BaseModel, frozen=True):
    id: str
    """Follows from the file's bytes and what was read from them, so other options can make it another recording."""
    name: str
    path: str = ""
    sha256: str = ""
    options: str = ""
    """As the user would recognise them."""
    key: str = ""
    """Follows from the bytes, the name and the options, so it is known before the file is parsed."""
    file_state: str = ""
    """The file's place on disk, size and times when it was hashed. While they stay, so does the hash."""
    time_s: int = 0
    samples: int = 0
    archived: int | None = None
    """How many the archive held once a writer had given it all. Fewer than `samples` if the file repeats itself."""
    engines: tuple[tuple[str, int, int], ...] = ()
    """Each serial under which it is archived, with the first and the last second."""

    @property
    def spans(self) -> Spans:
        return Spans.of(*zip(*self.engines, strict=True)) if self.engines else NO_SPANS

    def with_spans(self, spans: Spans) -> Self:
        return self.model_copy(update={"engines": tuple(spans.envelopes().rows())})

    def updated(self, later: Self) -> Self:
        """The first name and time stay, unless they are not known."""
        archived = self.archived if later.archived is None else later.archived
        entry = (self if self.key else later).model_copy(update={"archived": archived})
        return entry if later.engines == self.engines else entry.with_spans(Spans.concat(self.spans, later.spans))


class Catalogue:
    """Follows the file, to which other processes add."""

    def __init__(self, root: Path) -> None:
        self.path, self._root = root / "recordings.jsonl", root
        self._reading = threading.RLock()
        self._forget(0)

    def entries(self) -> list[RecordingEntry]:
        """Oldest first."""
        with self._reading:
            self._read_on()
            return list(self._by_id.values())

    def find(self, id_or_key: str) -> RecordingEntry | None:
        with self._reading:
            self._read_on()
            return self._by_id.get(self._ids_by_key.get(id_or_key, id_or_key))

    def readings_of(self, sha256: str) -> list[RecordingEntry]:
        """Every recording that was read from these bytes."""
        with self._reading:
            self._read_on()
            return [self._by_id[it] for it in self._ids_by_hash.get(sha256, ())]

    def hash_of(self, file_state: str) -> str | None:
        with self._reading:
            self._read_on()
            return self._hashes_by_state.get(file_state) if file_state else None

    def paths_of(self, entry: RecordingEntry) -> list[str]:
        """Each under which it was given."""
        return list(self._paths[entry.id])

    def damaged_lines(self) -> list[int]:
        with self._reading:
            self._read_on()
            return list(self._damaged_lines)

    def add(self, entries: Iterable[RecordingEntry]) -> None:
        """Those that say something new. They are on disk when this returns."""
        with self._reading, locked(self._root / "locks" / "recordings"):
            self._read_on()
            if news := [entry.model_dump_json().encode() + b"\n" for entry in entries if self._is_news(entry)]:
                with self.path.open("ab") as file:
                    file.truncate(self._size)  # A writer that was killed may have left half a line.
                    file.write(b"".join(news))
                    file.flush()
                    os.fsync(file.fileno())
                if not self._size:
                    sync_folder(self._root)

    def drop_damaged_lines(self) -> None:
        with self._reading, locked(self._root / "locks" / "recordings"):
            damaged, lines = set(self.damaged_lines()), self.path.read_bytes()[: self._size].split(b"\n")[:-1]
            set_aside(self._root, self.path, keep=True)
            sound = b"".join(line + b"\n" for number, line in enumerate(lines, 1) if number not in damaged)
            write_whole(self.path, sound, self._root / "tmp" / "recordings")
            self._forget(0)

    def _is_news(self, entry: RecordingEntry) -> bool:
        known = self._by_id.get(entry.id)
        return known is None or entry.key not in self._ids_by_key or known.updated(entry) != known

    def _forget(self, inode: int) -> None:
        self._inode, self._size, self._lines = inode, 0, 0
        self._by_id: dict[str, RecordingEntry] = {}
        self._ids_by_key: dict[str, str] = {}
        self._ids_by_hash: dict[str, dict[str, None]] = {}
        self._hashes_by_state: dict[str, str] = {}
        self._paths: dict[str, dict[str, None]] = {}
        self._damaged_lines: list[int] = []

    def _read_on(self) -> None:
        with suppress(FileNotFoundError), self.path.open("rb") as file:
            status = os.fstat(file.fileno())
            if status.st_ino != self._inode or status.st_size < self._size:
                self._forget(status.st_ino)
            file.seek(self._size)
            for line in file:
                if line.endswith(b"\n"):
                    self._size, self._lines = self._size + len(line), self._lines + 1
                    self._take(line)
                else:  # It is being written, or its writer was killed.
                    break
            return
        self._forget(0)

    def _take(self, line: bytes) -> None:
        try:
            entry = RecordingEntry.model_validate_json(line)
        except ValidationError:
            self._damaged_lines.append(self._lines)
            return
        known = self._by_id.get(entry.id)
        self._by_id[entry.id] = entry if known is None else known.updated(entry)
        self._ids_by_key[entry.key] = entry.id
        self._ids_by_hash.setdefault(entry.sha256, {})[entry.id] = None
        self._hashes_by_state[entry.file_state] = entry.sha256
        self._paths.setdefault(entry.id, {})[entry.path] = None
