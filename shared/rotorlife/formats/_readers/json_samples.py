"""JSON Lines, and JSON documents that hold one flat object or an array of them."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.json

from rotorlife.formats import _limits as limits
from rotorlife.formats._columns.names import meaning_of
from rotorlife.formats._from_rows import read_rows
from rotorlife.formats._header import Batch, Header, Use, check_width
from rotorlife.formats._source import Source, quoted
from rotorlife.formats._text import line_blocks, utf8_chunks
from rotorlife.samples import CHANNELS

Record = tuple[int, dict[str, Any]]

_SAMPLE_KEYS = ("engine", "time", *CHANNELS)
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
    if first_line.startswith(b"{") and first_line.rstrip().endswith(b"}") and has_more:
        source.findings.format = "JSON Lines"
        blocks = line_blocks(source)
        first_block = next(blocks)
        records = list(_line_records(source, first_block, 1))
        line = first_block.count(b"\n") + 1
    else:
        source.findings.format = "JSON"
        blocks, records, line = iter(()), list(_document_records(source)), 0
    if not records:
        raise source.refusal("holds no samples; check that it was exported in full")
    names = _names(records)
    check_width(source, len(names))

    def batches(wanted: Mapping[int, Use]) -> Iterator[Batch]:
        yield _batch(source, records, names, wanted)
        yield from _later_batches(source, blocks, line, _schema(records, names), wanted)

    return read_rows(source, Header(names, [_cell(records[0][1].get(name)) for name in names]), batches)


def _names(records: list[Record]) -> list[str]:
    names = list(dict.fromkeys(chain.from_iterable(record for _, record in records)))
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
    for line, text in enumerate(block.decode(errors="replace").split("\n"), first_line):
        if text := text.strip().lstrip("\ufeff"):
            value, end = _decode(source, text, 0, line)
            if end < len(text):
                raise source.refusal(f"has {quoted(text[end:])} after the sample; write one sample to a line", line)
            yield _record(source, value, line)


def _document_records(source: Source) -> Iterator[Record]:
    data = bytearray()
    for chunk in utf8_chunks(source):
        data += chunk
        if len(data) > limits.MAX_JSON_DOCUMENT_BYTES:
            limit_mib = limits.MAX_JSON_DOCUMENT_BYTES // limits.MIB
            raise source.refusal(f"is a JSON document over the limit of {limit_mib} MiB; write JSON Lines instead")
    text = data.decode(errors="replace")
    position, line = 0, 1

    def move_to(target: int) -> str:
        nonlocal position, line
        spaces = _BETWEEN_RECORDS.match(text, target)
        assert spaces
        line += text.count("\n", position, spaces.end())
        position = spaces.end()
        return text[position : position + 1]

    # An array is taken element by element, so that each sample has its line.
    while char := move_to(position):
        in_array = char == "["
        if in_array and move_to(position + 1) == "]":
            move_to(position + 1)
            continue
        while True:
            value, end = _decode(source, text, position, line)
            yield _record(source, value, line)
            char = move_to(end)
            if not in_array:
                break
            if char not in (",", "]"):
                raise source.refusal("the JSON array is not closed; it is cut short or needs mending", line)
            move_to(position + 1)
            if char == "]":
                break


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
