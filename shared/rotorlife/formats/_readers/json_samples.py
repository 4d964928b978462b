"""JSON Lines, and JSON documents that hold one flat object or an array of them."""

import marshal
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.json

from rotorlife.formats import _limits as limits
from rotorlife.formats._columns.extra_names import candidate_for
from rotorlife.formats._columns.names import Fit, meaning_of
from rotorlife.formats._from_rows import read_rows
from rotorlife.formats._header import Batch, Header, Use, check_width
from rotorlife.formats._readers.json_records import SAMPLE_KEYS, Document, Record, line_records
from rotorlife.formats._source import Source, quoted
from rotorlife.formats._text import line_blocks, utf8_chunks
from rotorlife.samples import CHANNEL_TABLE, CHANNELS, Channel, extra_channels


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
        records = list(line_records(source, block, line))
        line += block.count(b"\n")
    header = _header(source, [records])
    if source.all_channels and "n2_pct" in header.names:  # They may first come further down.
        header.names += [channel.name for channel in extra_channels() if not _has_key_for(channel, header.names)]

    def batches(wanted: Mapping[int, Use]) -> Iterator[Batch]:
        yield _batch(source, records, header.names, wanted)
        yield from _later_batches(source, blocks, line, _schema(records, header.names), wanted)

    return read_rows(source, header, batches)


def _read_document(source: Source) -> Iterator[pa.Table]:
    """Any sample may bring a new key, so those of a long document wait on disk until all the keys are known."""
    found = Document(source).batches()
    first = next(found, [])
    with tempfile.SpooledTemporaryFile(limits.MIB) as waiting:
        sizes: list[int] = []

        def set_aside(records: list[Record]) -> list[Record]:
            sizes.append(waiting.write(marshal.dumps(records)))
            return records

        def batches(wanted: Mapping[int, Use]) -> Iterator[Batch]:
            waiting.seek(0)
            for records in chain([first], (marshal.loads(waiting.read(size)) for size in sizes)):
                yield _batch(source, records, header.names, wanted)

        header = _header(source, chain([first], map(set_aside, found)))
        yield from read_rows(source, header, batches)


def _header(source: Source, batches: Iterable[list[Record]]) -> Header:
    keys: dict[str, None] = {}
    first = None
    for records in filter(None, batches):
        first = records[0][1] if first is None else first
        keys |= dict.fromkeys(chain.from_iterable(record for _, record in records))
        check_width(source, len(keys))
    if first is None:
        raise source.refusal("holds no samples; check that it was exported in full")
    names = with_missing_channels(list(keys))
    return Header(names, [_cell(first.get(name)) for name in names])


def _has_key_for(channel: Channel, names: list[str]) -> bool:
    return any((found := candidate_for(channel, name)) and found.meaning.fit > Fit.DOUBTFUL for name in names)


def with_missing_channels(names: list[str]) -> list[str]:
    # A sample may leave out what it does not have.
    quantities = {meaning.quantity for name in names if (meaning := meaning_of(name))}
    if "n2_pct" in names or set(names) <= {*SAMPLE_KEYS, *CHANNEL_TABLE}:
        names += [channel for channel in CHANNELS if channel.partition("_")[0] not in quantities]
    return names


def _cell(value: object) -> str:
    # JSON can spell a lone surrogate, which is not text.
    return "" if value is None else str(value).encode(errors="backslashreplace").decode()


def _column(source: Source, records: list[Record], name: str, use: Use) -> pa.ChunkedArray:
    values = [record.get(name) for _, record in records]
    kinds = set(map(type, values)) - {type(None)}
    if kinds & {bool, list, dict} and use != "extra":
        line, value = next((line, r[name]) for line, r in records if isinstance(r.get(name), bool | list | dict))
        raise source.refusal(f"{quoted(name)} is {quoted(value)}; it must be one number or one string", line)
    if use in ("number", "extra") and kinds <= {int, float}:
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
            records = list(line_records(source, block, line))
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
