"""Text in any usual encoding, as blocks of whole UTF-8 lines."""

import codecs
import re
from collections.abc import Iterator
from itertools import islice
from typing import BinaryIO

import numpy as np

from rotorlife.formats import _limits as limits
from rotorlife.formats._arinc717.recognising import why_unreadable
from rotorlife.formats._source import Source

BLOCK_BYTES = 8 * limits.MIB
_SNIFFED_BYTES = limits.MIB
_CACHED_BYTES = 1 << 18
_MAX_LINES_IN_A_CELL = 20
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_BINARY = re.compile(rb"[\x00-\x08\x0e-\x19]")
_HIGH_BYTE = re.compile(rb"[\x80-\xff]")
_COMMON_GBK_CHARACTER = re.compile(rb"[\xa1-\xf7][\xa1-\xfe]")
# Preallocated files end in zeros, and DOS programs end theirs with Ctrl-Z.
_END_PADDING = b"\0\x1a"


def sniff_encoding(head: bytes) -> str:
    """The encoding of a text that starts with these bytes.

    A recording has only a few bytes that are not ASCII, too few for a statistical detector.
    """
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    even_zeros, odd_zeros = head[:400:2].count(0), head[1:400:2].count(0)
    if abs(even_zeros - odd_zeros) > min(len(head), 400) // 5:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(head)
    if not (strays := text.count("\ufffd")) or (strays == 1 and not text.replace("\ufffd", "").isascii()):
        return "utf-8"
    # Chinese characters are pairs of high bytes, while a Western accent or degree sign stands alone.
    paired = 2 * len(_COMMON_GBK_CHARACTER.findall(head))
    return "gb18030" if paired > 0.8 * len(_HIGH_BYTE.findall(head)) else "cp1252"


def starts_like_json(head: bytes) -> bool:
    return bool(re.match(r'[\s\ufeff]*(\{\s*["}]|\[\s*[{\]])', head.decode(sniff_encoding(head), "replace")))


def utf8_chunks(source: Source) -> Iterator[bytes]:
    """The whole text without its byte-order mark, cut anywhere. Undecodable bytes are refused where they are used."""
    with source.open() as file:
        chunk = start = _read_to_a_line_end(file, _SNIFFED_BYTES)
        encoding = source.findings.encoding = source.mapping.encoding or sniff_encoding(chunk)
        decoder = None if encoding == "utf-8" else codecs.getincrementaldecoder(encoding)("replace")
        is_first = True
        while chunk:
            if decoder:
                chunk = decoder.decode(chunk).encode(errors="replace")
            if is_first:
                chunk = chunk.removeprefix(codecs.BOM_UTF8)
                if len(_BINARY.findall(chunk[:1000].rstrip(_END_PADDING))) > 10:
                    raise source.refusal(why_unreadable(start))
                is_first = False
            yield chunk
            chunk = _read_to_a_line_end(file, BLOCK_BYTES)


def _read_to_a_line_end(file: BinaryIO, size_bytes: int) -> bytes:
    """A little more than that, if a line feed is near. `line_blocks` then has nothing to copy."""
    start = file.tell()
    file.seek(start + size_bytes)
    size_bytes += len(file.readline(size_bytes // 16))
    file.seek(start)
    return file.read(size_bytes)


def line_blocks(source: Source) -> Iterator[bytes]:
    """Blocks that end with a line feed. A last line that has none comes alone, as the last block."""
    rest = b""
    lines_end_in_return = None
    for chunks_before, chunk in enumerate(utf8_chunks(source)):
        if lines_end_in_return is None:
            lines_end_in_return = b"\r" in chunk and (b"\n" not in chunk or _has_mostly_returns(chunk))
        if lines_end_in_return:
            chunk = chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        text = rest + chunk
        _check_line_lengths(source, text, chunks_before, rest)
        end = _end_of_whole_rows(text)
        if end:
            yield from _with_few_lines(text[:end])
        rest = text[end:]
    end = rest.rfind(b"\n") + 1
    yield from filter(bytes.strip, (rest[:end], rest[end:].rstrip(_END_PADDING)))


def _with_few_lines(block: bytes) -> Iterator[bytes]:
    """The block, halved until each piece is within the limit of lines."""
    pieces = np.array_split(np.frombuffer(block, np.uint8), 1 + len(block) // _CACHED_BYTES)
    if sum(np.count_nonzero(piece == ord("\n")) for piece in pieces) > limits.MAX_BLOCK_LINES:
        middle = _end_of_whole_rows(block[: len(block) // 2]) or block.index(b"\n") + 1
        yield from _with_few_lines(block[:middle])
        yield from _with_few_lines(block[middle:])
    else:
        yield block


def _has_mostly_returns(chunk: bytes) -> bool:
    return chunk.count(b"\r", 0, 1 << 16) > 3 * chunk.count(b"\n", 0, 1 << 16)


def _end_of_whole_rows(text: bytes) -> int:
    """After the last line feed that is not inside a quoted cell."""
    end = last_end = text.rfind(b"\n") + 1
    if b'"' not in text:
        return end
    quotes = text.count(b'"', 0, end)
    for _ in range(_MAX_LINES_IN_A_CELL):
        if quotes % 2 == 0:
            return end or last_end
        previous_end = text.rfind(b"\n", 0, end - 1) + 1
        quotes -= text.count(b'"', previous_end, end)
        end = previous_end
    return last_end


def _check_line_lengths(source: Source, text: bytes, chunks_before: int, rest: bytes) -> None:
    start = 0
    while len(text) - start > limits.MAX_LINE_BYTES:
        line_feed = text.rfind(b"\n", start, start + limits.MAX_LINE_BYTES + 1)
        if line_feed < 0:
            # Lines are counted only now, to keep it off the path of good files.
            lines_before = sum(chunk.count(b"\n") for chunk in islice(utf8_chunks(source), chunks_before))
            raise source.refusal(
                f"is longer than the limit of {limits.MAX_LINE_BYTES // limits.MIB} MiB; write one row to a line",
                lines_before - rest.count(b"\n") + text.count(b"\n", 0, start) + 1,
            )
        start = line_feed + 1
