"""Parquet: any table of samples, and rotorlife's own archive, which is passed through unchanged."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.parquet

from rotorlife.formats._cells import as_floats, read_labels
from rotorlife.formats._from_rows import read_rows
from rotorlife.formats._header import Batch, Header, Use, check_width
from rotorlife.formats._source import ColumnUse, Source, quoted
from rotorlife.samples import CHANNEL_TABLE, SAMPLE_SCHEMA, sample_schema, sample_table, times_ms

_BATCH_ROWS = 250_000


def read(source: Source) -> Iterator[pa.Table]:
    source = replace(source, line_word="row")
    try:
        with source.open() as handle:
            file = pyarrow.parquet.ParquetFile(
                handle, buffer_size=1 << 20, pre_buffer=False, page_checksum_verification=True
            )
            schema = file.schema_arrow
            check_width(source, len(schema))
            archived = sample_schema(schema.names)
            if schema.names == archived.names and schema.types[1:] == archived.types[1:]:
                yield from _read_archive(source, file)
            else:
                yield from read_rows(source, _header(file), lambda wanted: _batches(source, file, wanted))
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise source.damaged("Parquet", error) from error


def _header(file: pyarrow.parquet.ParquetFile) -> Header:
    schema = file.schema_arrow
    units = [(field.metadata or {}) for field in schema]
    first = next(file.iter_batches(1), None)
    first_row = [
        "" if pa.types.is_nested(column.type) or _is_binary(column.type) else column.cast(pa.string())[0].as_py() or ""
        for column in (first.columns if first else [])
    ]
    return Header(schema.names, first_row, [(u.get(b"unit") or u.get(b"units", b"")).decode() for u in units])


def _is_binary(kind: pa.DataType) -> bool:
    return "binary" in str(kind) or isinstance(kind, pa.BaseExtensionType)


def _batches(source: Source, file: pyarrow.parquet.ParquetFile, wanted: Mapping[int, Use]) -> Iterator[Batch]:
    schema = file.schema_arrow
    odd = [it for it in wanted if pa.types.is_nested(schema.types[it]) or schema.names.count(schema.names[it]) > 1]
    for column in odd:
        if wanted[column] != "extra":
            raise source.refusal(f"column {quoted(schema.names[column])} has several values to a row; flatten it")
    row, names = 1, {column: schema.names[column] for column in wanted if column not in odd}
    for batch in file.iter_batches(_BATCH_ROWS, columns=list(names.values())):
        batch.validate(full=True)
        columns = {it: pa.chunked_array([batch[names[it]] if it in names else pa.nulls(len(batch))]) for it in wanted}
        yield Batch(columns, np.arange(row, row + batch.num_rows))
        row += batch.num_rows
    if row - 1 != file.metadata.num_rows:
        raise source.damaged("Parquet", f"{row - 1:,} of its {file.metadata.num_rows:,} rows were found")


def _read_archive(source: Source, file: pyarrow.parquet.ParquetFile) -> Iterator[pa.Table]:
    source.findings.format, source.findings.time = "Parquet, rotorlife sample archive", "calendar time"
    source.findings.is_archive = True
    names = file.schema_arrow.names if source.all_channels else SAMPLE_SCHEMA.names
    source.findings.column_names = names
    source.findings.columns = [ColumnUse(name, name) for name in names]
    for batch in _batches(source, file, dict.fromkeys(range(len(names)), "number")):
        table = pa.table(list(batch.columns.values()), names)
        serials, codes = read_labels(source, table["engine"], batch.lines, "engine serial")
        if "" in serials or table["time"].null_count:
            nameless = np.array([not serial for serial in serials])[codes]
            row = np.argmax(nameless | table["time"].is_null().to_numpy())
            raise source.refusal("has no engine serial or no time; fill it in or remove the row", batch.lines[row])
        values = {name: as_floats(table[name]) for name in names if name in CHANNEL_TABLE}
        engines = pa.DictionaryArray.from_arrays(codes, serials)
        yield sample_table(engines, times_ms(table), marks=table["marks"].fill_null(0).to_numpy(), **values)
