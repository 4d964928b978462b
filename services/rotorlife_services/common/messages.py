"""The messages between the services. docs/services.md describes them."""

from collections.abc import Iterator
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from rotorlife.errors import InputRefusedError
from rotorlife.history import HISTORY_SCHEMA
from rotorlife.samples import ENGINE_TYPE, SAMPLE_SCHEMA, extra_channels_of
from rotorlife.spans import SPAN_SCHEMA
from rotorlife.store import RecordingEntry
from rotorlife.store.sources import SOURCE_COLUMN, SourceRuns, sources_of, with_sources, without_sources

VERSION = "1"
LARGEST_VALUE_BYTES = 900_000  # A broker takes 1 MiB unless it is told otherwise.

# On the samples topic.
SAMPLES = "samples"
END = "end"
LIVE = "live"  # The recording that never ends.

# On the flights topic.
RUNS = "runs"
COMPLETE = "complete"
GROWING = "growing"

_SCHEMAS = {SAMPLES: SAMPLE_SCHEMA, END: SPAN_SCHEMA, RUNS: HISTORY_SCHEMA, COMPLETE: SPAN_SCHEMA, GROWING: SPAN_SCHEMA}
# In the metadata of the Arrow schema, which a consumer that does not know it passes over.
_SOURCES_KEY = b"sources"
_ROWS_PER_MESSAGE = 1 << 16
_YEAR_1_S, _YEAR_9999_S = -62_135_596_800, 253_402_300_799
# A message is too small to be worth sharing out among threads.
_WRITING = pa.ipc.IpcWriteOptions(compression="zstd", use_threads=False)
_READING = pa.ipc.IpcReadOptions(use_threads=False)

Headers = list[tuple[str, bytes]]


class Message(NamedTuple):
    kind: str
    table: pa.Table
    recording: str = LIVE
    after_offset: int = 0
    """The offset up to which the same partition of the samples topic must be archived before this is acted on."""
    file: RecordingEntry | None = None
    """The file that the samples come from. It travels without its engines, which the samples tell."""
    with_sources: pa.Table | None = None
    """Of a message that was received: its table with the column of sources, if it names any."""


def pack_headers(**fields: object) -> Headers:
    return [(key.replace("_", "-"), str(value).encode()) for key, value in {"version": VERSION, **fields}.items()]


def unpack_headers(headers: Headers) -> dict[str, str]:
    """Raises InputRefusedError unless the message has our version."""
    fields = {key.replace("-", "_"): (value or b"").decode(errors="replace") for key, value in headers}
    if fields.get("version") != VERSION:
        raise InputRefusedError(f"its version header is {fields.get('version')}, and this rotorlife reads {VERSION}")
    return fields


def encode(message: Message) -> Iterator[tuple[bytes, Headers]]:
    """As many values as it takes to stay under the broker's limit."""
    headers = pack_headers(kind=message.kind, recording=message.recording, after_offset=message.after_offset)
    if message.file is not None:
        headers.append(("file", message.file.model_dump_json(exclude={"engines", "archived"}).encode()))
    names = _SCHEMAS[message.kind].names + extra_channels_of(message.table.schema)
    names += [SOURCE_COLUMN] * (SOURCE_COLUMN in message.table.column_names)
    return ((value, headers) for value in _values(message.table.select(names)))


def _values(table: pa.Table) -> Iterator[bytes]:
    if len(table) <= _ROWS_PER_MESSAGE:
        table = table.combine_chunks()
        if table["engine"].type == ENGINE_TYPE and len(table):
            table = table.set_column(0, "engine", _without_unused_serials(table["engine"].chunk(0)))
        sink, sent = pa.BufferOutputStream(), without_sources(table)
        if sent is not table:
            sent = sent.replace_schema_metadata({_SOURCES_KEY: SourceRuns.of(*sources_of(table)).to_text()})
        # Extra channels follow in a second stream, which a consumer that does not know them never reaches.
        extras = extra_channels_of(sent.schema)
        for stream in [sent.drop_columns(extras), sent.select(extras).replace_schema_metadata()] if extras else [sent]:
            with pa.ipc.new_stream(sink, stream.schema, options=_WRITING) as writer:
                writer.write_table(stream)
        if sink.tell() <= LARGEST_VALUE_BYTES or len(table) == 1:
            yield sink.getvalue().to_pybytes()
            return
    yield from _values(table.slice(0, len(table) // 2))
    yield from _values(table.slice(len(table) // 2))


def _without_unused_serials(engines: pa.DictionaryArray) -> pa.DictionaryArray:
    """Those of other partitions would be sent with every message."""
    if len(engines.dictionary) == 1:
        return engines
    used = engines.indices.dictionary_encode()
    return pa.DictionaryArray.from_arrays(used.indices, engines.dictionary.take(used.dictionary))


def decode(value: bytes | None, headers: Headers, kinds: tuple[str, ...]) -> Message:
    """Raises InputRefusedError on anything that could trip up a stage later."""
    fields = unpack_headers(headers)
    kind = fields.get("kind")
    if kind not in kinds:
        raise InputRefusedError(f"its kind is {kind}, not {' or '.join(kinds)}")
    try:
        after_offset = int(fields.get("after_offset", 0))
        streams = pa.BufferReader(value or b"")
        table = _next_table(streams)
        text, table = (table.schema.metadata or {}).get(_SOURCES_KEY), table.replace_schema_metadata()
        file = RecordingEntry.model_validate_json(fields["file"]) if "file" in fields else None
        if kind != RUNS:  # Those are for other subscribers.
            _check_rows(table, _SCHEMAS[kind])
        if kind == SAMPLES and streams.tell() < streams.size():
            extras = _next_table(streams)
            for name in extra_channels_of(extras.schema):
                table = table.append_column(name, extras[name].cast(pa.float64()))
        runs = None if text is None else SourceRuns.from_text(text, len(table))
        sourced = None if runs is None else with_sources(table, runs.sources, runs.codes())
    except (pa.ArrowException, OSError, ValueError, KeyError) as error:
        raise InputRefusedError(f"it is not an Arrow stream with sound headers: {error}") from error
    return Message(kind, table, fields.get("recording", LIVE), after_offset, file, sourced)


def _next_table(streams: pa.BufferReader) -> pa.Table:
    table = pa.ipc.open_stream(streams, options=_READING).read_all()
    table.validate(full=True)
    return table


def _check_rows(table: pa.Table, schema: pa.Schema) -> None:
    if not table.schema.equals(schema):
        raise InputRefusedError(f"its columns are {table.schema.names}, or of other types than {schema.names} need")
    serials = [chunk.dictionary for chunk in table["engine"].chunks if chunk.type == ENGINE_TYPE]
    if not len(table) or any(column.null_count for column in (*table.columns, *serials)):
        raise InputRefusedError("it is empty or holds nulls")
    names, per_s = (["first_s", "last_s"], 1) if schema is SPAN_SCHEMA else (["time"], 1000)
    ends = [end for name in names for end in pc.min_max(table[name].cast(pa.int64())).as_py().values()]
    if min(ends) // per_s < _YEAR_1_S or max(ends) // per_s > _YEAR_9999_S:
        raise InputRefusedError("it holds a time outside the years 1 to 9999")
