"""Building, joining and splitting tables of samples.

Such a table has the columns of `SAMPLE_SCHEMA`, and then those of the extra channels that were recorded.
"""

import zlib
from collections.abc import Collection, Iterable
from functools import cache
from itertools import compress

import numpy as np
import numpy.typing as npt
import pyarrow as pa
import pyarrow.compute as pc

from rotorlife.samples._channels import CHANNEL_TABLE, CHANNELS

ENGINE_TYPE = pa.dictionary(pa.int32(), pa.string())
TIME_TYPE = pa.timestamp("ms", tz="UTC")
_LONG_RUN_ROWS = 2000

# A value that was not recorded is NaN, never null. `marks` holds the low bits of `rotorlife.flags.Flag`.
SAMPLE_SCHEMA = pa.schema(
    [("engine", ENGINE_TYPE), ("time", TIME_TYPE), *((name, pa.float64()) for name in CHANNELS), ("marks", pa.uint8())]
)


def sample_table(
    engine: str | pa.Array | pa.ChunkedArray,
    time_ms: npt.ArrayLike,
    n2_pct: npt.ArrayLike,
    egt_c: npt.ArrayLike | None = None,
    tat_c: npt.ArrayLike | None = None,
    marks: npt.ArrayLike = 0,
    **extra: npt.ArrayLike | None,
) -> pa.Table:
    """Build samples from one serial or an Arrow array of them, and epoch milliseconds.

    `extra` takes the other channels by name, such as `n1_pct`. One that is None gets no column.
    """
    if unknown := sorted(extra.keys() - CHANNEL_TABLE.keys()):
        raise TypeError(f"there is no channel {unknown[0]}; the channels are {', '.join(CHANNEL_TABLE)}")
    times = np.asarray(time_ms, dtype=np.int64)

    def column(values: npt.ArrayLike | None, dtype: type) -> pa.Array:
        return pa.array(np.broadcast_to(np.asarray(np.nan if values is None else values, dtype=dtype), times.shape))

    if isinstance(engine, str):
        engines = pa.DictionaryArray.from_arrays(column(0, np.int32), pa.array([engine]))
    else:
        engines = engine.cast(ENGINE_TYPE)
    values = [column(channel, np.float64) for channel in (n2_pct, egt_c, tat_c)]
    schema = sample_schema([name for name, given in extra.items() if given is not None])
    extras = [column(extra[name], np.float64) for name in schema.names[len(SAMPLE_SCHEMA) :]]
    return pa.table([engines, pa.array(times, TIME_TYPE), *values, column(marks, np.uint8), *extras], schema=schema)


def as_table(samples: pa.Table | pa.RecordBatch) -> pa.Table:
    """`pa.table` passes even a table through Arrow's C interface, which breaks any empty slice in it."""
    return samples if isinstance(samples, pa.Table) else pa.table(samples)


def sample_schema(channels: Collection[str]) -> pa.Schema:
    """`SAMPLE_SCHEMA`, followed by the extra channels among these."""
    return _with_extras(tuple(name for name in CHANNEL_TABLE if name in channels and name not in CHANNELS))


@cache
def _with_extras(names: tuple[str, ...]) -> pa.Schema:
    return pa.schema([*SAMPLE_SCHEMA, *((name, pa.float64()) for name in names)]) if names else SAMPLE_SCHEMA


def extra_channels_of(schema: pa.Schema) -> list[str]:
    """Those for which it has a column of numbers, in the order of the channel table."""
    is_number = (pa.types.is_floating, pa.types.is_integer)
    named = (name for name in schema.names if name in CHANNEL_TABLE and name not in CHANNELS)
    found = {name for name in named if any(test(schema.field(name).type) for test in is_number)}
    return [name for name in CHANNEL_TABLE if name in found]


def concat_samples(tables: Iterable[pa.Table]) -> pa.Table:
    """One table of several. An extra channel that only some have is NaN in the others."""
    tables = list(tables) or [SAMPLE_SCHEMA.empty_table()]
    if all(table.schema == tables[0].schema for table in tables):
        return pa.concat_tables(tables)
    wanted = sample_schema({name for table in tables for name in extra_channels_of(table.schema)})
    return pa.concat_tables(_widened(table, wanted) for table in tables)


def _widened(table: pa.Table, schema: pa.Schema) -> pa.Table:
    for place, name in enumerate(schema.names):
        if name not in table.column_names:
            table = table.add_column(place, name, pa.array(np.full(len(table), np.nan)))
    return table


def engine_codes(table: pa.Table) -> tuple[list[str], npt.NDArray[np.int32]]:
    """The serials that occur in a table, sorted, and each row's index into them."""
    engines = table["engine"].cast(ENGINE_TYPE).combine_chunks()
    codes = engines.indices.to_numpy()
    starts = _long_run_starts(codes)
    used = np.flatnonzero(np.bincount(codes if starts is None else codes[starts], minlength=len(engines.dictionary)))
    ranked = pc.dictionary_encode(engines.dictionary.take(used))
    order = pc.sort_indices(ranked.dictionary).to_numpy()
    recode = np.zeros(len(engines.dictionary), np.int32)
    recode[used] = np.argsort(order)[ranked.indices.to_numpy()]
    recoded = recode[codes] if starts is None else np.repeat(recode[codes[starts]], np.diff(starts, append=len(codes)))
    return ranked.dictionary.take(order).to_pylist(), recoded


def _long_run_starts(codes: npt.NDArray[np.int32]) -> npt.NDArray[np.intp] | None:
    """The first row of each run of one engine, if the runs are so long that handling them whole is quicker."""
    changes = codes[1:] != codes[:-1]
    if len(codes) < _LONG_RUN_ROWS * (np.count_nonzero(changes) + 1):
        return None
    return np.append(0, np.flatnonzero(changes) + 1)


def times_ms(table: pa.Table, column: str = "time") -> npt.NDArray[np.int64]:
    """A time column as epoch milliseconds."""
    return np.asarray(table[column].cast(pa.int64()).to_numpy(), dtype=np.int64)


def shard_of(engine: str, shards: int) -> int:
    """The store shard or Kafka partition of a serial. Stored data depends on it never changing."""
    return zlib.crc32(engine.encode()) % shards


def split_by_shard(table: pa.Table, shards: int) -> dict[int, pa.Table]:
    """Share out the rows of any table with an `engine` column, keeping their order."""
    engines = table["engine"].cast(ENGINE_TYPE).combine_chunks()
    if engines.dictionary.null_count:
        engines = engines.cast(pa.string()).dictionary_encode()
    codes, serials = engines.indices.to_numpy(), engines.dictionary.cast(pa.binary()).to_pylist()
    # This is `shard_of`, without a call of it for each of 100,000 serials.
    shard_by_code = (np.fromiter(map(zlib.crc32, serials), np.uint32, len(serials)) % shards).astype(np.uint16)
    if (starts := _long_run_starts(codes)) is not None:
        runs = [table.slice(*run) for run in zip(starts, np.diff(starts, append=len(codes)), strict=True)]
        run_shards = shard_by_code[codes[starts]]
        return {int(shard): pa.concat_tables(compress(runs, run_shards == shard)) for shard in np.unique(run_shards)}
    row_shards = shard_by_code[codes]
    counts = np.bincount(row_shards, minlength=shards)
    if np.count_nonzero(counts) > 1:
        table = table.take(np.argsort(row_shards, kind="stable"))
    starts = np.cumsum(counts) - counts
    return {int(shard): table.slice(starts[shard], counts[shard]) for shard in np.flatnonzero(counts)}
