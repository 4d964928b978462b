"""The objects in JSON text, each with its line."""

import codecs
import json
import re
from collections.abc import Iterator
from itertools import accumulate
from typing import Any

from rotorlife.errors import InputRefusedError
from rotorlife.formats import _limits as limits
from rotorlife.formats._source import Source, quoted
from rotorlife.formats._text import utf8_chunks
from rotorlife.samples import CHANNELS

Record = tuple[int, dict[str, Any]]

SAMPLE_KEYS = ("engine", "time", *CHANNELS)
# Python objects take many times the space of their text, so only this much of a document is held as objects.
_CHARS_IN_A_BATCH = limits.MIB
_CHARS_DECODED_AT_ONCE = limits.MIB // 8
_BETWEEN_RECORDS = re.compile(r"[\s\ufeff]*")


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record = dict(pairs)
    if len(record) < len(pairs):
        raise ValueError("a key is given twice")
    return record


_DECODER = json.JSONDecoder(object_pairs_hook=_unique_keys)


def _decode(source: Source, text: str, start: int, line: int) -> tuple[Any, int]:
    try:
        return _DECODER.raw_decode(text, start)
    except json.JSONDecodeError as error:
        line += text.count("\n", start, min(error.pos, len(text.rstrip())))
        raise source.refusal(f"is not valid JSON ({error.msg}); it is cut short or needs mending", line) from error
    except (ValueError, RecursionError) as error:
        raise source.refusal(f"is not a usable JSON sample ({error}); mend it", line) from error


def _record(source: Source, value: object, line: int) -> Record:
    if not isinstance(value, dict):
        raise source.refusal(f"{quoted(value)} is not a sample; write objects with {', '.join(SAMPLE_KEYS)}", line)
    return line, value


def line_records(source: Source, block: bytes, first_line: int) -> Iterator[Record]:
    if block.isspace():
        return
    for line, text in enumerate(block.decode(errors="replace").split("\n"), first_line):
        if text := text.strip().lstrip("\ufeff"):
            value, end = _decode(source, text, 0, line)
            if end < len(text):
                raise source.refusal(f"has {quoted(text[end:])} after the sample; write one sample to a line", line)
            yield _record(source, value, line)


class Document:
    """Goes through a JSON document sample by sample, holding only the text around the current one."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._chunks = codecs.iterdecode(utf8_chunks(source), "utf-8", "replace")
        self._text, self._position, self._line = "", 0, 1
        self._chars_before = 0
        self._one_by_one_until = 0

    def batches(self) -> Iterator[list[Record]]:
        records, batch_end = [], _CHARS_IN_A_BATCH
        for some in self._records():
            records += some
            if self._chars_before + self._position > batch_end:
                yield records
                records, batch_end = [], self._chars_before + self._position + _CHARS_IN_A_BATCH
        if records:
            yield records

    def _records(self) -> Iterator[list[Record]]:
        while char := self._skip(0):
            if char != "[":
                yield [self._record()]
            elif self._skip(1) == "]":
                self._skip(1)
            else:
                while char != "]":
                    yield self._flat_records() or [self._record()]
                    if (char := self._skip(0)) not in (",", "]"):
                        cause = "the JSON array is not closed; it is cut short or needs mending"
                        raise self._source.refusal(cause, self._line)
                    self._skip(1)

    def _flat_records(self) -> list[Record]:
        """Many elements of an array at once, for speed. None if any is odd, so that `_record` can say which."""
        start = self._position
        if self._chars_before + start < self._one_by_one_until:
            return []
        text = self._text[start : self._text.rfind("}", start, start + _CHARS_DECODED_AT_ONCE) + 1]
        try:
            values = _DECODER.decode(f"[{text}]")
        except (ValueError, RecursionError):
            values = []
        if set(map(type, values)) != {dict} or len(values) != text.count("{"):
            self._one_by_one_until = self._chars_before + start + _CHARS_DECODED_AT_ONCE
            return []
        # Each brace opens a sample, which gives the sample's line.
        _, *lines, self._line = accumulate((piece.count("\n") for piece in text.split("{")), initial=self._line)
        self._position += len(text)
        return list(zip(lines, values, strict=True))

    def _record(self) -> Record:
        start, line = self._position, self._line
        try:
            value, end = _decode(self._source, self._text, start, line)
        except InputRefusedError as error:
            fault = error.__cause__
            # The text in hand ends within the sample, or within a string of it.
            is_cut = isinstance(fault, json.JSONDecodeError) and (
                fault.pos - start > limits.MAX_LINE_BYTES or fault.msg.startswith("Unterminated")
            )
            if not is_cut or len(self._text) - start <= limits.MAX_LINE_BYTES:
                raise
            value, end = None, len(self._text)
        if end - start > limits.MAX_LINE_BYTES:
            raise self._source.refusal(
                f"has a value longer than the limit of {limits.MAX_LINE_BYTES // limits.MIB} MiB; "
                "write an array of flat objects, one for each sample",
                line,
            )
        self._line += self._text.count("\n", start, end)
        self._position = end
        return _record(self._source, value, line)

    def _skip(self, chars: int) -> str:
        """Move past these characters and any space after them. Gives the next character, or nothing at the end."""
        while True:
            spaces = _BETWEEN_RECORDS.match(self._text, self._position + chars)
            assert spaces
            self._line += self._text.count("\n", self._position, spaces.end())
            self._position, chars = spaces.end(), 0
            if len(self._text) - self._position > 2 * limits.MAX_LINE_BYTES or not self._read_more():
                return self._text[self._position : self._position + 1]

    def _read_more(self) -> bool:
        if not (chunk := next(self._chunks, "")):
            return False
        self._chars_before += self._position
        self._text, self._position = self._text[self._position :] + chunk, 0
        if self._chars_before + len(self._text) > limits.MAX_JSON_DOCUMENT_BYTES:
            limit_mib = limits.MAX_JSON_DOCUMENT_BYTES // limits.MIB
            raise self._source.refusal(
                f"is a JSON document over the limit of {limit_mib} MiB; write JSON Lines instead"
            )
        return True
