"""The watched folder. A file moves to `done/` once its samples are durable, or to `refused/` with its reason."""

import fcntl
import os
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import NamedTuple

from rotorlife.errors import InputRefusedError
from rotorlife.formats import ReadOptions
from rotorlife.operations import WithSerials, staged
from rotorlife.store import Store
from rotorlife.store.files import FileVersion, file_version
from rotorlife_services.common import logs as log
from rotorlife_services.common.metrics import REFUSALS, RETRIES
from rotorlife_services.common.service import Pulse
from rotorlife_services.common.sink import Sink, UnavailableError, as_named
from rotorlife_services.ingest._handing_on import hand_on

_DONE, _REFUSED = "done", "refused"
_UNFINISHED_SUFFIXES = (".part", ".partial", ".filepart", ".tmp", ".crdownload")
_LONGEST_NAME_BYTES = 240
_LOOK_EVERY_S = 0.5
# A copy from another machine can stall, and go on writing into the file after it has been moved.
_WATCH_MOVED_S = 3600


class _Seen(NamedTuple):
    version: FileVersion
    since_s: float


class _Taken(NamedTuple):
    version: FileVersion
    refusal: str | None


class WatchedFolder:
    def __init__(
        self,
        folder: Path,
        sink: Sink,
        options: ReadOptions,
        quiet_s: float,
        with_serials: WithSerials = as_named,
        store: Store | None = None,
    ) -> None:
        """With `store`, a file that it has is noticed before it is parsed."""
        self._folder, self._sink, self._options, self._quiet_s = folder, sink, options, quiet_s
        self._with_serials, self._store = with_serials, store
        self._seen: dict[Path, _Seen] = {}
        self._taken: dict[Path, _Taken] = {}
        """So that a file which cannot be moved is not read and sent again."""
        self._moved: dict[Path, tuple[Path, _Seen]] = {}

    def run(self, pulse: Pulse) -> None:
        while not pulse.stop.wait(_LOOK_EVERY_S):
            pulse.beat(ready=self.look(pulse))

    def look(self, pulse: Pulse) -> bool:
        """Take every file that has come to rest. False if one of them has to be tried again."""
        self._bring_back_grown_files()
        earlier, self._seen, all_taken = self._seen, {}, self._folder.is_dir()
        for path in self._files():
            try:
                version = file_version(path)
                seen = (
                    earlier[path]
                    if path in earlier and earlier[path].version == version
                    else _Seen(version, time.monotonic())
                )
                self._seen[path] = seen
                if (
                    time.monotonic() - seen.since_s >= self._quiet_s
                    and not pulse.stop.is_set()
                    and not _is_being_written(path)
                ):
                    self._take(path, seen)
                    pulse.beat(pulse.ready)
            except FileNotFoundError:  # Another instance has taken it.
                continue
            except (UnavailableError, OSError) as error:
                all_taken = False
                self._seen.pop(path, None)
                RETRIES.labels("ingest").inc()
                log.warning("file left for later", file=path, reason=str(error))
        self._taken = {path: taken for path, taken in self._taken.items() if path.exists()}
        return all_taken

    def _files(self) -> Iterator[Path]:
        for parent, folders, names in os.walk(self._folder):
            ours = (_DONE, _REFUSED) if Path(parent) == self._folder else ()
            folders[:] = sorted(name for name in folders if not name.startswith(".") and name not in ours)
            for name in sorted(names):
                path = Path(parent, name)
                if not name.startswith((".", "~$")) and not name.endswith(_UNFINISHED_SUFFIXES) and path.is_file():
                    yield path

    def _take(self, path: Path, seen: _Seen) -> None:
        if path not in self._taken or self._taken[path].version != seen.version:
            self._taken[path] = _Taken(seen.version, self._refusal_of(path))
        if (refusal := self._taken[path].refusal) is None:
            self._move(path, self._free_name(_DONE, path), seen)
        elif file_version(path) == seen.version:
            target = self._free_name(_REFUSED, path)
            _reason_file(target).write_text(f"{refusal}\n", "utf-8", "replace")
            self._move(path, target, seen)
            REFUSALS.labels("folder").inc()
            log.warning("file refused", file=path, reason=refusal)

    def _refusal_of(self, path: Path) -> str | None:
        """None once its samples are durable."""
        began_s = time.monotonic()
        try:
            with staged(path, self._options, self._with_serials, store=self._store) as recording:
                hand_on(recording, self._sink, path, began_s)
        except InputRefusedError as error:
            return str(error)
        return None

    def _free_name(self, subfolder: str, path: Path) -> Path:
        """The file keeps its name, which may be all that names its aircraft; a namesake goes into a numbered folder."""
        relative = path.relative_to(self._folder)
        candidates = (self._folder / subfolder / (str(number) if number > 1 else "") / relative for number in count(1))
        target = next(candidate for candidate in candidates if not candidate.exists())
        target.parent.mkdir(parents=True, exist_ok=True)
        return target

    def _move(self, path: Path, target: Path, seen: _Seen) -> None:
        path.rename(target)
        del self._taken[path]
        self._moved[target] = (path, _Seen(seen.version, time.monotonic()))

    def _bring_back_grown_files(self) -> None:
        for target, (path, seen) in list(self._moved.items()):
            with suppress(OSError):
                if file_version(target) != seen.version and not path.exists():
                    target.rename(path)
                    _reason_file(target).unlink(missing_ok=True)
            if time.monotonic() - seen.since_s > _WATCH_MOVED_S or not target.exists():
                del self._moved[target]


def _reason_file(path: Path) -> Path:
    return path.with_name(f"{os.fsdecode(os.fsencode(path.name)[:_LONGEST_NAME_BYTES])}.reason.txt")


def _is_being_written(path: Path) -> bool:
    """Linux denies a read lease on a file that anyone has open for writing. Elsewhere only time can tell."""
    if sys.platform != "linux":
        return False
    try:
        with path.open("rb") as file:
            fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)  # The default signal for a broken lease would kill us.
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False
