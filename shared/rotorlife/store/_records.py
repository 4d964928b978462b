"""Rows of a fixed width, set aside column by column in a temporary file from which any slice can be read back."""

import os
import tempfile
from collections.abc import Mapping, Sequence
from typing import IO, Any

import numpy as np
import numpy.typing as npt
import pyarrow as pa
import pyarrow.compute as pc

Records = Mapping[str, npt.NDArray[Any]]
"""Columns of one length."""

# One bit for each column.
_NULLS = "_nulls"


class RecordCodec:
    """For up to 16 columns of numbers, times and dictionaries. A text keeps its code from batch to batch."""

    def __init__(self, schema: pa.Schema) -> None:
        self._schema = schema
        self._labels = {it.name: pa.array([], pa.string()) for it in schema if pa.types.is_dictionary(it.type)}
        types = [(it.name, np.int32 if it.name in self._labels else _numpy_type(it.type)) for it in schema]
        self.dtype = np.dtype([*types, (_NULLS, np.uint16)])

    def labels(self, column: str) -> list[str]:
        """By code."""
        return list(self._labels[column].to_pylist())

    def to_records(self, rows: pa.RecordBatch) -> Records:
        records: dict[str, npt.NDArray[Any]] = {_NULLS: np.zeros(len(rows), np.uint16)}
        for bit, name in enumerate(self._schema.names):
            values = rows[name].indices if name in self._labels else rows[name]
            if values.null_count:
                records[_NULLS][values.is_null().to_numpy(zero_copy_only=False)] |= 1 << bit
                values = values.fill_null(pa.scalar(0).cast(values.type))
            numbers = values.to_numpy(zero_copy_only=False)
            records[name] = self._recoded(name, rows[name].dictionary, numbers) if name in self._labels else numbers
        return records

    def to_table(self, records: Records) -> pa.Table:
        columns, nulls = [], np.bitwise_or.reduce(records[_NULLS])
        for bit, field in enumerate(self._schema):
            is_null = (records[_NULLS] >> bit & 1).astype(bool) if nulls >> bit & 1 else None
            labels = self._labels.get(field.name)
            values = pa.array(records[field.name], field.type if labels is None else None, mask=is_null)
            columns.append(values if labels is None else pa.DictionaryArray.from_arrays(values, labels, safe=False))
        return pa.table(columns, schema=self._schema)

    def _recoded(self, column: str, labels: pa.Array, codes: npt.NDArray[np.int32]) -> npt.NDArray[np.int32]:
        known = self._labels[column]
        if labels.equals(known[: len(labels)]):
            return codes
        both = pc.dictionary_encode(pa.concat_arrays([known, labels]))
        self._labels[column] = both.dictionary
        return np.asarray(both.indices.to_numpy()[len(known) :].take(codes))


def _numpy_type(arrow_type: pa.DataType) -> np.dtype[np.generic]:
    return np.asarray(pa.array([], arrow_type)).dtype


class Spool:
    """The first `in_memory` records need no file. Nor do the rest, where no temporary file can be written."""

    def __init__(self, dtype: np.dtype[np.void], in_memory: int) -> None:
        self._dtype, self._in_memory = dtype, in_memory
        self._file: IO[bytes] | None = None
        self._kept: dict[int, Records] = {}
        self._length = 0
        self._lengths: dict[int, int] = {}
        # Each with the bytes that the columns before it take of a record.
        self._columns = [(name, field[0], field[1]) for name, field in (dtype.fields or {}).items()]

    def append(self, records: Records) -> int:
        """Return the position of the first."""
        first, length = self._length, len(records[_NULLS])
        self._length, self._lengths[first] = first + length, length
        if self._length <= self._in_memory or not self._write(records, first):
            self._kept[first] = records
        return first

    def read(self, slices: Sequence[tuple[int, int, int]]) -> Records:
        """Each slice is what `append` returned, and the first and the end of some of those records."""
        length, filled = sum(end - first for _, first, end in slices), 0
        records = {name: np.empty(length, dtype) for name, dtype, _ in self._columns}
        for position, first, end in (it for it in slices if it[2] > it[1]):
            for name, dtype, before in self._columns:
                target = records[name][filled : filled + end - first]
                if position in self._kept or self._file is None:
                    target[:] = self._kept[position][name][first:end]
                    continue
                offset = position * self._dtype.itemsize + self._lengths[position] * before + first * dtype.itemsize
                if os.preadv(self._file.fileno(), [target.view(np.uint8).data], offset) < target.nbytes:
                    raise OSError("the temporary file of the history has been cut short")
            filled += end - first
        return records

    def close(self) -> None:
        if self._file is not None:
            self._file.close()

    def _write(self, records: Records, position: int) -> bool:
        buffers = [records[name].astype(dtype, copy=False).view(np.uint8).data for name, dtype, _ in self._columns]
        try:
            self._file = self._file or tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
            written = os.pwritev(self._file.fileno(), buffers, position * self._dtype.itemsize)
        except OSError:
            return False
        return written == sum(map(len, buffers))
