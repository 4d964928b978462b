"""JSON Lines, and JSON documents that hold one flat object or an array of them."""

import codecs
import json
import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.json

from rotorlife.errors import InputRefusedError
from rotorlife.formats import _limits as limits
from rotorlife.formats._columns.names import meaning_of
from rotorlife.formats._from_rows import read_rows
from rotorlife.formats._header import Batch, Header, Use, check_width
from rotorlife.formats._source import Source, quoted
from rotorlife.formats._text import line_blocks, utf8_chunks
from rotorlife.samples import CHANNELS

Record = tuple[int, dict[str, Any]]

_SAMPLE_KEYS = ("engine", "time", *CHANNELS)
# Python objects take many times the space of their text, so only this much of a document is held as objects.
_CHARS_IN_A_BATCH = limits.MIB
_BETWEEN_RECORDS = re.compile(r"[\s\ufeff]*")


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record = dict(pairs)
    if len(record) < len(pairs):
        raise ValueError("a key is given twice")
    return record


_DECODER = json.JSONDecoder(object_pairs_hook=_unique_keys)


def read(source: Source) -> Iterator[pa.Table]:
    start = next(utf8_chunks(source), b"").lstrip()
    first_line, has_more, _ = start.partition(b"\n")
    is_by_line = first_line.startswith(b"{") and first_line.rstrip().endswith(b"}") and has_more
    source.findings.format = "JSON Lines" if is_by_line else "JSON"
    return _read_lines(source) if is_by_line else _read_document(source)


def _read_lines(source: Source) -> Iterator[pa.Table]:
    blocks, line = line_blocks(source), 1
    records: list[Record] = []
    while not records and (block := next(blocks, None)):
        records = list(_line_records(source, block, line))
        line += block.count(b"\n")
    header = _header(source, [records])

    def batches(wanted: Mapping[int, Use]) -> Iterator[Batch]:
        yield _batch(source, records, header.names, wanted)
        yield from _later_batches(source, blocks, line, _schema(records, header.names), wanted)

    return read_rows(source, header, batches)


def _read_document(source: Source) -> Iterator[pa.Table]:
    """A document of more than one batch is gone through twice, since any of its samples may bring a new key."""
    found = _Document(source).batches()
    first, second = next(found, []), next(found, [])
    header = _header(source, chain([first, second], found))

    def batches(wanted: Mapping[int, Use]) -> Iterator[Batch]:
        for records in _Document(source).batches() if second else [first]:
            yield _batch(source, records, header.names, wanted)

    return read_rows(source, header, batches)


def _header(source: Source, batches: Iterable[list[Record]]) -> Header:
    keys: dict[str, None] = {}
    first = None
    for records in filter(None, batches):
        first = records[0][1] if first is None else first
        keys |= dict.fromkeys(chain.from_iterable(record for _, record in records))
        check_width(source, len(keys))
    if first is None:
        raise source.refusal("holds no samples; check that it was exported in full")
    names = _with_missing_channels(list(keys))
    return Header(names, [_cell(first.get(name)) for name in names])


def _with_missing_channels(names: list[str]) -> list[str]:
    # A sample may leave out what it does not have.
    quantities = {meaning.quantity for name in names if (meaning := meaning_of(name))}
    if "n2_pct" in names or set(names) <= set(_SAMPLE_KEYS):
        names += [channel for channel in CHANNELS if channel.partition("_")[0] not in quantities]
    return names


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
        raise source.refusal(f"{quoted(value)} is not a sample; write objects with {', '.join(_SAMPLE_KEYS)}", line)
    return line, value


def _line_records(source: Source, block: bytes, first_line: int) -> Iterator[Record]:
    if block.isspace():
        return
    for line, text in enumerate(block.decode(errors="replace").split("\n"), first_line):
        if text := text.strip().lstrip("\ufeff"):
            value, end = _decode(source, text, 0, line)
            if end < len(text):
                raise source.refusal(f"has {quoted(text[end:])} after the sample; write one sample to a line", line)
            yield _record(source, value, line)


class _Document:
    """Goes through a JSON document sample by sample, holding only the text around the current one."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._chunks = codecs.iterdecode(utf8_chunks(source), "utf-8", "replace")
        self._text, self._position, self._line = "", 0, 1
        self._chars_before = 0

    def batches(self) -> Iterator[list[Record]]:
        records, batch_end = [], _CHARS_IN_A_BATCH
        for record in self._records():
            records.append(record)
            if self._chars_before + self._position > batch_end:
                yield records
                records, batch_end = [], self._chars_before + self._position + _CHARS_IN_A_BATCH
        if records:
            yield records

    def _records(self) -> Iterator[Record]:
        # An array is taken element by element, so that each sample has its line.
        while char := self._skip(0):
            if char != "[":
                yield self._record()
            elif self._skip(1) == "]":
                self._skip(1)
            else:
                while char != "]":
                    yield self._record()
                    if (char := self._skip(0)) not in (",", "]"):
                        cause = "the JSON array is not closed; it is cut short or needs mending"
                        raise self._source.refusal(cause, self._line)
                    self._skip(1)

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
        self._skip(end - start)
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


def _cell(value: object) -> str:
    # JSON can spell a lone surrogate, which is not text.
    return "" if value is None else str(value).encode(errors="backslashreplace").decode()


def _column(source: Source, records: list[Record], name: str, use: Use) -> pa.ChunkedArray:
    values = [record.get(name) for _, record in records]
    kinds = set(map(type, values)) - {type(None)}
    if kinds & {bool, list, dict}:
        line, value = next((line, r[name]) for line, r in records if isinstance(r.get(name), bool | list | dict))
        raise source.refusal(f"{quoted(name)} is {quoted(value)}; it must be one number or one string", line)
    if use == "number" and kinds <= {int, float}:
        try:
            return pa.chunked_array([np.array(values, np.float64)])
        except OverflowError:
            pass
    return pa.chunked_array([list(map(_cell, values))], pa.string())


def _batch(source: Source, records: list[Record], names: list[str], wanted: Mapping[int, Use]) -> Batch:
    columns = {column: _column(source, records, names[column], use) for column, use in wanted.items()}
    return Batch(columns, np.array([line for line, _ in records], np.int64))


def _schema(records: list[Record], names: list[str]) -> dict[str, pa.DataType]:
    """The types that Arrow should expect in later blocks."""
    textual = {name for _, record in records[:100] for name, value in record.items() if isinstance(value, str)}
    return {name: pa.string() if name in textual else pa.float64() for name in names}


def _later_batches(
    source: Source, blocks: Iterable[bytes], line: int, types: dict[str, pa.DataType], wanted: Mapping[int, Use]
) -> Iterator[Batch]:
    names = list(types)
    for block in blocks:
        if not block.endswith(b"\n") and not block.rstrip().endswith(b"}") and not source.is_message:
            source.note("the last line is cut short and was left out")
            return
        lines = block.count(b"\n")
        if (table := _parse_whole(block, types)) is not None and table.num_rows == lines:
            yield Batch({column: table[names[column]] for column in wanted}, np.arange(line, line + lines))
        else:
            records = list(_line_records(source, block, line))
            _refuse_late_keys(source, records, names)
            yield _batch(source, records, names, wanted)
        line += lines


def _parse_whole(block: bytes, types: dict[str, pa.DataType]) -> pa.Table | None:
    # Arrow's parser recurses, so anything that might be deeply nested stays away from it.
    if b"[" in block or block.count(b"{") != block.count(b"\n"):
        return None
    try:
        options = pyarrow.json.ParseOptions(explicit_schema=pa.schema(types), unexpected_field_behavior="error")
        table = pyarrow.json.read_json(pa.BufferReader(block), parse_options=options)
        table.validate(full=True)
    except (pa.ArrowInvalid, UnicodeError):
        return None
    return table


def _refuse_late_keys(source: Source, records: list[Record], names: list[str]) -> None:
    known = set(names)
    for line, record in records:
        for key in record.keys() - known:
            if (meaning := meaning_of(key)) and meaning.quantity in ("n2", "egt"):
                raise source.refusal(f"{quoted(key)} is not in the first samples; give it there too, as null", line)
            known.add(key)
