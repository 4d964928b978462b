"""Compressed files and zip archives, unpacked to temporary files within the limits."""

import bz2
import gzip
import lzma
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any, BinaryIO

from rotorlife.formats import _limits as limits
from rotorlife.formats._find import WIRELESS_STREAM, is_clutter
from rotorlife.formats._source import Source, printable, stem_of

_STREAMS: dict[bytes, tuple[str, Callable[[BinaryIO], Any]]] = {
    b"\x1f\x8b": ("gzip", gzip.open),
    b"BZh": ("bzip2", bz2.open),
    b"\xfd7zXZ\0": ("xz", lzma.open),
}
_ZIP_SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06")
_DAMAGE = (OSError, EOFError, ValueError, NotImplementedError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_ENCRYPTED = 1


class Unpacker:
    """Keeps count over all levels of one file, so that nesting cannot multiply the limits."""

    def __init__(self, packed_bytes: int) -> None:
        self._packed_bytes = packed_bytes
        self._unpacked_bytes = 0
        self._members = 0

    def unpack(self, source: Source, depth: int = 0) -> Iterator[Source]:
        """The source itself, or each file packed in it. A file lasts until the next is asked for."""
        with source.open() as file:
            head = file.read(8)
        stream = next((entry for signature, entry in _STREAMS.items() if head.startswith(signature)), None)
        if stream is None and not head.startswith(_ZIP_SIGNATURES):
            yield source
            return
        if depth >= limits.MAX_ARCHIVE_DEPTH:
            raise source.refusal(f"is packed more than {limits.MAX_ARCHIVE_DEPTH} levels deep; unpack it first")
        if stream:
            source.findings.format, open_stream = stream
            with source.open() as file:
                blocks = self._blocks(source, partial(open_stream, file), file.tell)
                yield from self._member(source, source.name, source.stem, blocks, depth)
        else:
            yield from self._zip(source, depth)

    def _zip(self, source: Source, depth: int) -> Iterator[Source]:
        try:
            archive = zipfile.ZipFile(source.path)
        except _DAMAGE as error:
            raise source.damaged("zip or xlsx", error) from error
        with archive:
            members = archive.infolist()
            declared_bytes = sum(member.file_size for member in members)
            if {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}.intersection(archive.namelist()):
                _check_size(source, declared_bytes, self._packed_bytes, limits.MAX_UNPACKED_WORKBOOK_BYTES)
                yield source
                return
            source.findings.format = "zip"
            _check_size(source, self._unpacked_bytes + declared_bytes, self._packed_bytes)
            self._members += len(members)
            if self._members > limits.MAX_ARCHIVE_MEMBERS:
                raise source.refusal(f"holds more than {limits.MAX_ARCHIVE_MEMBERS:,} files; unpack it first")
            wanted = [
                member
                for member in members
                if not member.filename.endswith("/") and not any(map(is_clutter, PurePosixPath(member.filename).parts))
            ]
            wanted = _without_wireless_logs(source, wanted)
            if not wanted:
                raise source.refusal("the archive holds no recordings; check that it is the right file")
            for member in sorted(wanted, key=lambda member: member.filename):
                if member.flag_bits & _ENCRYPTED:
                    raise source.refusal("the archive is protected by a password; unpack it first")
                name = f"{source.name}/{printable(member.filename, 200)}"
                blocks = self._blocks(source, partial(archive.open, member))
                stem = source.stem if member.filename.lower() == WIRELESS_STREAM else stem_of(member.filename)
                yield from self._member(source, name, stem, blocks, depth)

    def _member(self, source: Source, name: str, stem: str, blocks: Iterator[bytes], depth: int) -> Iterator[Source]:
        with tempfile.TemporaryDirectory(prefix="rotorlife-") as folder:
            path = Path(folder) / "unpacked"
            with path.open("wb") as target:
                target.writelines(blocks)
            yield from self.unpack(source.part(name, path, stem), depth + 1)

    def _blocks(
        self, source: Source, open_member: Callable[[], Any], packed_bytes_read: Callable[[], int] | None = None
    ) -> Iterator[bytes]:
        try:
            with open_member() as member:
                while block := member.read(limits.MIB):
                    self._unpacked_bytes += len(block)
                    _check_size(source, self._unpacked_bytes, self._packed_bytes)
                    # A stream does not declare its size, so it is judged by the part read so far.
                    if packed_bytes_read:
                        _check_size(source, member.tell(), packed_bytes_read())
                    yield block
        except _DAMAGE as error:
            raise source.damaged(source.findings.format, error) from error


def _without_wireless_logs(source: Source, members: list[zipfile.ZipInfo]) -> list[zipfile.ZipInfo]:
    paths = {member: PurePosixPath(member.filename.lower()) for member in members}
    folders = {path.parent for path in paths.values() if path.name == WIRELESS_STREAM}
    kept = [it for it, path in paths.items() if path.name == WIRELESS_STREAM or folders.isdisjoint(path.parents)]
    if len(kept) < len(members):
        source.remark(f"the files beside {WIRELESS_STREAM} are taken for a wireless QAR's logs, and are not read")
    return kept


def _check_size(source: Source, size_bytes: int, packed_bytes: int, max_bytes: int = limits.MAX_UNPACKED_BYTES) -> None:
    if size_bytes > max_bytes:
        raise source.refusal(f"unpacks to more than the limit of {max_bytes >> 30} GiB; split it into smaller files")
    if size_bytes > max(limits.RATIO_APPLIES_FROM_BYTES, limits.MAX_PACKING_RATIO * packed_bytes):
        raise source.refusal(
            f"unpacks to more than the limit of {limits.MAX_PACKING_RATIO} times its size; "
            "if it really is a recording, unpack it first"
        )
