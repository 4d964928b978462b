"""Locks, and writes that are either whole and on disk or did not happen."""

import ctypes
import fcntl
import os
import secrets
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from rotorlife.errors import StoreError

_AT_WORKING_FOLDER = -100
_RENAME_EXCHANGE = 2
_PARQUET_END = b"PAR1"

FileVersion = tuple[int, int, int]


class DamagedFileError(StoreError):
    """One of the store's files cannot be read."""

    def __init__(self, path: Path, cause: str) -> None:
        super().__init__(path, cause)
        self.path, self.cause = path, cause

    def __str__(self) -> str:
        return f"{self.path} is damaged ({self.cause}); run `rotorlife verify --repair`, or restore it from a backup"


def file_version(path: Path) -> FileVersion:
    """Changes when the file is edited or replaced."""
    status = path.stat()
    return status.st_ino, status.st_mtime_ns, status.st_size


@contextmanager
def locked(path: Path, mode: int = fcntl.LOCK_EX) -> Iterator[None]:
    """The kernel releases the lock when its holder dies, so none is ever stale."""
    make_folder(path.parent)  # Some ways of copying a store drop empty folders.
    # NFS needs a writable file for an exclusive lock; someone who may only read the store still needs the lock.
    access = os.O_RDONLY if path.exists() and not os.access(path, os.W_OK) else os.O_RDWR | os.O_CREAT
    descriptor = os.open(path, access, 0o666)
    try:
        fcntl.flock(descriptor, mode)
        yield
    finally:
        os.close(descriptor)


def sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def make_folder(folder: Path) -> None:
    if not folder.is_dir():
        make_folder(folder.parent)
        folder.mkdir(exist_ok=True)
        sync_folder(folder.parent)


def write_whole(path: Path, data: bytes | pa.Buffer, scratch: Path) -> None:
    """`scratch` is a file name on the same file system, out of readers' sight, that the caller's lock protects."""
    make_folder(scratch.parent)
    try:
        with scratch.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        make_folder(path.parent)
        scratch.replace(path)
    except OSError:
        scratch.unlink(missing_ok=True)
        raise
    sync_folder(path.parent)


def replace_file(path: Path, data: bytes) -> None:
    """Write a file of the user's, whole or not at all. If it is a link, the file that it points to is replaced."""
    target = path.resolve()
    try:
        write_whole(target, data, target.with_name(f".rotorlife-{secrets.token_hex(8)}.tmp"))
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from error


def set_aside(root: Path, path: Path, keep: bool = False) -> None:
    """Move a file of a store to its `set-aside/`, or with `keep` copy it. Nothing there is ever read or replaced."""
    target = root / "set-aside" / path.relative_to(root)
    if target.exists():
        target = target.with_name(f"{time.time_ns()}-{target.name}")
    make_folder(target.parent)
    if keep:
        shutil.copyfile(path, target)
    else:
        path.replace(target)
        sync_folder(path.parent)


def is_cut_short(path: Path) -> bool:
    """Whether a Parquet file is there, and does not end like one. Damage within takes a read to find."""
    with suppress(FileNotFoundError), path.open("rb", buffering=0) as file:
        file.seek(max(os.fstat(file.fileno()).st_size - len(_PARQUET_END), 0))
        return file.read() != _PARQUET_END
    return False


def write_output(path: Path, data: bytes) -> None:
    """Write a file that the user named, whole or not at all. Of a link, it replaces the file that it points to."""
    target = path.resolve()
    write_whole(target, data, target.with_name(f".{target.name}.{os.getpid()}"))


def exchange_folders(one: Path, other: Path) -> bool:
    """Swap two folders in one step. False where the system cannot."""
    renameat2 = getattr(ctypes.CDLL(None), "renameat2", None)
    if renameat2 is None:
        return False
    if renameat2(_AT_WORKING_FOLDER, bytes(one), _AT_WORKING_FOLDER, bytes(other), _RENAME_EXCHANGE) != 0:
        return False
    sync_folder(one.parent)
    sync_folder(other.parent)
    return True


def parquet_writer(sink: pa.NativeFile, schema: pa.Schema, **options: Any) -> pq.ParquetWriter:
    return pq.ParquetWriter(sink, schema, compression="zstd", write_page_checksum=True, **options)


def parquet_bytes(table: pa.Table, **options: Any) -> pa.Buffer:
    sink = pa.BufferOutputStream()
    with parquet_writer(sink, table.schema, **options) as writer:
        writer.write_table(table)
    return sink.getvalue()


@contextmanager
def open_parquet(path: Path, **options: Any) -> Iterator[pq.ParquetFile]:
    """Open one of the store's files. Damage to it is an error that names it, never a wrong number."""
    try:
        with pq.ParquetFile(path, page_checksum_verification=True, **options) as file:
            yield file
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError, UnicodeDecodeError, OSError) as error:
        if isinstance(error, FileNotFoundError) or getattr(error, "errno", None):  # The system's doing, not the file's.
            raise
        raise DamagedFileError(path, str(error)) from error
