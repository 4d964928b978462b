"""Telling a raw stream from text, and naming the raw files that cannot be read."""

import re
import zlib

from rotorlife.formats import _limits as limits
from rotorlife.formats._arinc717.sync import find_lock
from rotorlife.formats._source import Source

_NOT_IN_TEXT = re.compile(rb"[\x00-\x08\x0e-\x19\xff]")
_SEARCHED_UNASKED_BYTES = limits.MIB
_ARINC_767_SYNC, _ARINC_767_FRAMES = b"\xeb\x90", 4
_SAMPLE_BYTES = 1 << 16


def is_raw_stream(source: Source, head: bytes) -> bool:
    """A maker's heading or blank memory may come before the first sync. With a layout the whole file is searched."""
    is_binary, has_layout = len(_NOT_IN_TEXT.findall(head)) > 10, source.options.layout is not None
    if not (is_binary or has_layout):
        return False
    size_bytes = source.path.stat().st_size
    with source.open() as file:
        end_byte = size_bytes if is_binary and has_layout else min(size_bytes, _SEARCHED_UNASKED_BYTES)
        return find_lock(file, 0, end_byte) is not None


def why_unreadable(start: bytes) -> str:
    """Of a binary file in no known format, from its first megabyte."""
    if any(_begins_arinc_767(start, it.start()) for it in re.finditer(_ARINC_767_SYNC, start[:_SAMPLE_BYTES])):
        return "is an ARINC 767 recording, which rotorlife cannot decode; export it as CSV from the ground station"
    if len(sample := start[-_SAMPLE_BYTES:]) > 1000 and len(zlib.compress(sample, 1)) > 0.9 * len(sample):
        return (
            "is not text, has no ARINC 717 sync, and looks like a compressed or encrypted recorder download; "
            "have the recorder maker's software unpack it first"
        )
    return (
        "is not text, Parquet, a workbook, a MAT-file or HDF5, and no five ARINC 717 syncs follow each other in it; "
        "a compressed recorder download must be unpacked by its maker's software first"
    )


def _begins_arinc_767(data: bytes, at: int) -> bool:
    """Each of its frames has the sync and then its own length."""
    for _ in range(_ARINC_767_FRAMES):
        length = int.from_bytes(data[at + 2 : at + 4])
        if length < 10 or not data.startswith(_ARINC_767_SYNC, at):
            return False
        at += length
    return True
