"""Tables of samples as the kernel's batches, without a copy where that is possible."""

from typing import Any

import numpy as np
import numpy.typing as npt
import pyarrow as pa

from rotorlife.accumulator._kernel.batch import Batch, check_order
from rotorlife.accumulator._slots import Slots
from rotorlife.compiled.jit import as_input
from rotorlife.samples import SAMPLE_SCHEMA

# Copying a shorter chunk costs less than calling the kernel for it.
_SHORTEST_CHUNK_ROWS = 1 << 14
# Where engines take more turns than this, and shorter ones, sorting the rows saves more than it costs.
_MOST_TURNS_EACH = 4
_SHORTEST_TURN_ROWS = 4


def batches_of(table: pa.Table, slots: Slots) -> list[Batch] | None:
    """The rows in their order, or None if they need sorting or merging into seconds first."""
    if table.schema != SAMPLE_SCHEMA:
        table = table.select(SAMPLE_SCHEMA.names).cast(SAMPLE_SCHEMA)
    if not len(table):
        return []
    is_fragmented = len(table) < _SHORTEST_CHUNK_ROWS * max(column.num_chunks for column in table.columns)
    chunks = (table.combine_chunks() if is_fragmented else table.unify_dictionaries()).to_batches()
    serials = chunks[0]["engine"].dictionary
    if serials.null_count or any(table[name].null_count for name in ("engine", "time", "marks")):
        return None
    newest_ms, is_used = np.empty(len(serials), np.int64), np.zeros(len(serials), bool)
    columns = [_columns(chunk) for chunk in chunks]
    in_order, turns = zip(*(check_order(it[0], it[1], newest_ms, is_used) for it in columns), strict=True)
    engines = int(np.count_nonzero(is_used))
    most_turns = max(_MOST_TURNS_EACH * engines + len(chunks), len(table) // _SHORTEST_TURN_ROWS)
    if not all(in_order) or sum(turns) > most_turns:
        return None
    if (slot_by_code := slots.by_code(serials, is_used)) is None:
        return None
    return [_batch_of(slot_by_code, *chunk) for chunk in columns]


def _batch_of(*arrays: npt.NDArray[Any]) -> Batch:
    slots, codes, time_ms, n2_pct, egt_c, marks = map(as_input, arrays)
    return Batch(slots, codes, time_ms, n2_pct, egt_c, marks, np.zeros(len(codes), bool))


def batch_naming(slots: npt.NDArray[np.int64]) -> Batch:
    """One row for each slot, with no sample in it."""
    codes, zeros = np.arange(len(slots), dtype=np.int32), np.zeros(len(slots))
    return _batch_of(slots, codes, zeros.astype(np.int64), zeros, zeros, zeros.astype(np.uint8))


def _columns(chunk: pa.RecordBatch) -> list[npt.NDArray[Any]]:
    arrays = chunk["engine"].indices, chunk["time"].view(pa.int64()), chunk["n2_pct"], chunk["egt_c"], chunk["marks"]
    return [as_input(array.to_numpy(zero_copy_only=False)) for array in arrays]
