"""Many small messages in one call of the reader, each with the result that it would have alone.

The reader settles some things from all the rows before it: what a number in the time column means, and whether engines
are serials or positions. So only messages that are alike in those, and in their keys, are read together.
"""

import csv
import json
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.json

from rotorlife.arrays import Integers
from rotorlife.errors import InputRefusedError
from rotorlife.formats._cells import as_floats
from rotorlife.formats._columns.names import meanings_of
from rotorlife.formats._columns.positions import positions_in
from rotorlife.formats._columns.unit_check import MESSAGE_EVIDENCE_ROWS
from rotorlife.formats._engine_names import MAX_USUAL_POSITION
from rotorlife.formats._from_rows import read_rows
from rotorlife.formats._header import Batch, Header
from rotorlife.formats._read import NO_OPTIONS, only_refusals, parse_samples
from rotorlife.formats._readers.json_samples import with_missing_channels
from rotorlife.formats._source import Source
from rotorlife.samples import concat_samples

# A key, and the first character of its value unless that is a number or null.
_KEY = re.compile(rb'[{,]\s*("[^"]*"\s*:\s*["tf{]?)')
_BETWEEN_ELEMENTS = re.compile(rb"\}\s*,\s*\{")
_TYPES = {b'"': pa.string(), b"t": pa.bool_(), b"f": pa.bool_()}
_LABELS = ("engine", "serial", "aircraft")
_ISO = r"^\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d{1,9})?"
_TIME_SPELLINGS = (_ISO + r"(Z|[-+]\d\d:\d\d)$", _ISO + "$", r"^[1-9](\d{9}|\d{12})(\.\d+)?$")
# Larger numbers may be dates such as 20240315063024.
_EPOCH_NUMBERS = (1e9, 1e13)
# The kind of a row whose message must be read alone.
_ODD = -(1 << 40)

Item = TypeVar("Item")
Shape = frozenset[bytes] | bytes
"""The keys of JSON, or the heading of CSV."""


class Parsed(NamedTuple):
    samples: pa.Table
    """With every channel that a message had."""
    message_of_row: Integers
    refusals: dict[int, str]
    """By the place of the message, of which no row is among the samples."""


class _Message(NamedTuple):
    place: int
    rows: int
    lines: bytes


def parse_messages(messages: Sequence[bytes], *, name: str) -> Parsed:
    """What `parse_samples` gives for each, far quicker if they are many. A bad message is refused alone."""
    by_shape: dict[Shape, list[_Message]] = defaultdict(list)
    for place, message in enumerate(messages):
        shape, rows, lines = _as_lines(message.strip())
        if 0 < rows < MESSAGE_EVIDENCE_ROWS:
            by_shape[shape].append(_Message(place, rows, lines))
    pieces = [piece for shape, alike in by_shape.items() for piece in _read_together(shape, alike, name)]
    refusals = {}
    for place in sorted(set(range(len(messages))).difference(*(set(places.tolist()) for _, places in pieces))):
        try:
            samples = parse_samples(messages[place], name=name, all_channels=True)
            pieces.append((samples, np.full(len(samples), place)))
        except InputRefusedError as error:
            refusals[place] = str(error)
    places = np.concatenate([np.empty(0, np.int64), *(places for _, places in pieces)])
    return Parsed(concat_samples(samples for samples, _ in pieces), places, refusals)


def _as_lines(message: bytes) -> tuple[Shape, int, bytes]:
    """Its shape, its number of rows and the rows. No rows if it has to be read alone."""
    if not message.startswith((b"{", b"[")):
        heading, _, lines = message.partition(b"\n")
        is_plain = lines and lines.count(b'"') % 2 == 0 and b"#" not in lines
        return heading, lines.count(b"\n") + 1 if is_plain else 0, lines
    rows = message.count(b"{")
    if message.startswith(b"[") and message.endswith(b"]"):
        message, commas = _BETWEEN_ELEMENTS.subn(b"}\n{", message[1:-1].strip())
        rows *= commas == rows - 1
    # Arrow's parser recurses, so anything that might be deeply nested stays away from it.
    if not (message.startswith(b"{") and message.endswith(b"}")) or b"[" in message or b'\\"' in message:
        return b"", 0, b""
    # Mostly every row has the keys of the first. If this count misleads, Arrow refuses the other keys.
    keys = _KEY.findall(message, 0, message.find(b"}"))
    return frozenset(keys if message.count(b'":') == rows * len(keys) else _KEY.findall(message)), rows, message


def _read_together(shape: Shape, messages: list[_Message], name: str) -> Iterator[tuple[pa.Table, Integers]]:
    """Samples, and each row's message. Messages that cannot be read in this way are passed over."""
    if (schema := _schema_of(shape)) is None:
        return
    is_json = isinstance(shape, frozenset)
    for cells, some in _halving(messages, lambda some: _cells(some, schema, is_json)):
        rows, places = np.array([it.rows for it in some]), np.array([it.place for it in some])
        firsts, kinds = np.cumsum(rows) - rows, _kinds_of_rows(cells)
        lowest, highest = np.minimum.reduceat(kinds, firsts), np.maximum.reduceat(kinds, firsts)
        kind_of_message, place_of_row = np.where(lowest == highest, lowest, _ODD), places.repeat(rows)

        def read(wanted: list[int], cells: pa.Table = cells, place_of_row: Integers = place_of_row) -> pa.Table:
            return _samples(cells.filter(np.isin(place_of_row, wanted)), name, is_json)

        for kind in np.unique(kind_of_message[kind_of_message >= 0]):
            for samples, wanted in _halving(places[kind_of_message == kind].tolist(), read):
                yield samples, place_of_row[np.isin(place_of_row, wanted)]


def _halving(items: list[Item], read: Callable[[list[Item]], pa.Table]) -> Iterator[tuple[pa.Table, list[Item]]]:
    """What can be read of the items, found by halving them until the bad ones stand alone."""
    try:
        table = read(items)
    except (InputRefusedError, pa.ArrowException):
        if len(items) > 1:
            yield from _halving(items[: len(items) // 2], read)
            yield from _halving(items[len(items) // 2 :], read)
    else:
        yield table, items


@lru_cache(maxsize=256)
def _schema_of(shape: Shape) -> pa.Schema | None:
    """None unless the names leave the reader no choice that values could sway."""
    types: dict[str, pa.DataType] = {}
    with suppress(ValueError, csv.Error, StopIteration):
        if isinstance(shape, bytes):
            names = [name.strip() for name in next(csv.reader([shape.decode()]))]
            types = dict.fromkeys(names, pa.string()) if len(set(names)) == len(names) else {}
        elif not any(key.endswith(b"{") for key in shape):
            # A key that is null in some rows is there twice, and its other type must come last.
            keys = sorted(shape, key=lambda key: (key[-1:] in _TYPES, key))
            types = {json.loads(key[: key.rindex(b":")]): _TYPES.get(key[-1:], pa.float64()) for key in keys}
    meanings = meanings_of(list(types))
    quantities = [meaning.quantity for meaning in meanings.values() if meaning.quantity != "n1"]
    is_plain = len(set(quantities)) == len(quantities) and set(quantities) <= {*_LABELS, "time", "n2", "egt", "tat"}
    if (
        not is_plain
        or "time" not in quantities
        or re.search("(?i)gps|offset|zone|of$|[\ud800-\udfff]", " ".join(types))
    ):
        return None
    return pa.schema(types)


def _cells(messages: list[_Message], schema: pa.Schema, is_json: bool) -> pa.Table:
    text = b"\n".join(message.lines for message in messages) + b"\n"
    if is_json:
        cells = pyarrow.json.read_json(
            pa.BufferReader(text),
            pyarrow.json.ReadOptions(use_threads=False, block_size=len(text) + 1),
            pyarrow.json.ParseOptions(schema, newlines_in_values=True, unexpected_field_behavior="error"),
        )
    else:
        cells = pyarrow.csv.read_csv(
            pa.BufferReader(text),
            pyarrow.csv.ReadOptions(use_threads=False, column_names=schema.names),
            pyarrow.csv.ParseOptions(ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=schema),
        )
    cells.validate(full=True)
    if len(cells) != sum(message.rows for message in messages):
        raise InputRefusedError("the rows cannot be told apart")
    return cells


def _kinds_of_rows(cells: pa.Table) -> Integers:
    """Rows of one kind are read in the same way whichever of them come together. A negative kind is like no other."""
    kinds = np.zeros(len(cells), np.int64)
    for column, meaning in meanings_of(cells.column_names).items():
        if meaning.quantity in ("time", *_LABELS):
            kinds = 8 * kinds + (_kinds_of_times if meaning.quantity == "time" else _kinds_of_labels)(cells[column])
    return kinds


def _kinds_of_times(cells: pa.ChunkedArray) -> Integers:
    if not pa.types.is_string(cells.type):
        numbers = as_floats(cells)
        return np.where((numbers >= _EPOCH_NUMBERS[0]) & (numbers < _EPOCH_NUMBERS[1]), 0, _ODD)
    kinds = np.full(len(cells), _ODD)
    for kind, spelling in enumerate(_TIME_SPELLINGS):
        if (kinds == _ODD).any():
            kinds[pc.match_substring_regex(cells, spelling).fill_null(False).to_numpy()] = kind
    return kinds


def _kinds_of_labels(cells: pa.ChunkedArray) -> Integers:
    labels = cells.combine_chunks().dictionary_encode(null_encoding="encode")
    return np.array(list(map(_kind_of_label, labels.dictionary.to_pylist())), np.int64).take(np.asarray(labels.indices))


@lru_cache(maxsize=1 << 18, typed=True)
def _kind_of_label(value: object) -> int:
    """A blank is filled from the row above, and "right" is engine 3 only beside a centre engine."""
    label = f"{value:.15g}" if isinstance(value, float) else value
    if not isinstance(label, str) or not re.fullmatch(r"[\w#][\w#/ -]*(?<! )", label):
        return _ODD
    if re.fullmatch(r"(?i)0+|nan|null|none|n/a|#n/a|apu|c|.*(cent(re|er)|ctr).*", label):
        return _ODD
    strictly, loosely = positions_in([label])[0] or 0, positions_in([label], loosely=True)[0] or 0
    return bool(strictly) + 2 * bool(loosely) + 4 * (loosely > MAX_USUAL_POSITION)


def _samples(cells: pa.Table, name: str, is_json: bool) -> pa.Table:
    names = with_missing_channels(cells.column_names) if is_json else cells.column_names
    columns = [*cells.columns, *[pa.chunked_array([pa.nulls(len(cells))])] * (len(names) - cells.num_columns)]
    first_row = [column[:1].cast(pa.string())[0].as_py() or "" for column in columns]
    source = Source.of(name, b"", NO_OPTIONS, all_channels=True)

    def batches(wanted: Iterable[int]) -> Iterator[Batch]:
        yield Batch({column: columns[column] for column in wanted}, np.arange(len(cells)))

    with only_refusals(source):
        return concat_samples(read_rows(source, Header(names, first_row), batches))
