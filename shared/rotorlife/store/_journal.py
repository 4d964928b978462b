"""`journal/`: live samples that are durable, and wait to be archived with many others.

A write to the archive costs several files in each shard. This is one small file, named after its time and checksum.
"""

import os
import secrets
import threading
import time
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import pyarrow as pa

from rotorlife.store.files import locked, set_aside, write_whole
from rotorlife.store.sources import joined

_SUFFIX = ".arrows"


class Journal:
    def __init__(self, root: Path) -> None:
        self._root, self._folder = root, root / "journal"
        self._token = secrets.token_hex(4)

    def append(self, samples: pa.Table) -> None:
        sink = pa.BufferOutputStream()
        with pa.ipc.new_stream(sink, samples.schema) as writer:
            writer.write_table(samples)
        data, writer_name = sink.getvalue(), f"{self._token}-{threading.get_ident()}"
        name = f"{time.time_ns()}_{writer_name}_{zlib.crc32(data):08x}{_SUFFIX}"
        write_whole(self._folder / name, data, self._root / "tmp" / f"journal-{writer_name}")

    def tables(self) -> list[pa.Table]:
        """Read these before the archive, or samples that move there meanwhile are seen in neither."""
        return [table for table in map(_read, self._files()) if table is not None]

    def empty_into(self, archive: Callable[[pa.Table], object]) -> None:
        """A crash before the files are deleted only repeats their samples. A damaged one is set aside."""
        if not self._files():
            return
        with locked(self._root / "locks" / "journal"):
            tables = {path: _read(path) for path in self._files()}
            if sound := [table for table in tables.values() if table is not None]:
                archive(joined(sound))
            for path, table in tables.items():
                path.unlink() if table is not None else set_aside(self._root, path)

    def _files(self) -> list[Path]:
        with suppress(FileNotFoundError, NotADirectoryError):
            return [self._folder / name for name in sorted(os.listdir(self._folder)) if name.endswith(_SUFFIX)]  # noqa: PTH208
        return []


def _read(path: Path) -> pa.Table | None:
    with suppress(FileNotFoundError):
        data = path.read_bytes()
        if path.stem.endswith(f"_{zlib.crc32(data):08x}"):
            return pa.ipc.open_stream(data).read_all()
    return None
