"""The table of raw samples that every reader returns and every stage takes."""

from rotorlife.samples._seconds import EGT_ALL_ONES_C, SortedSamples, sorting_order
from rotorlife.samples._table import (
    CHANNELS,
    ENGINE_TYPE,
    SAMPLE_SCHEMA,
    TIME_TYPE,
    engine_codes,
    sample_table,
    shard_of,
    split_by_shard,
    times_ms,
)

__all__ = [
    "CHANNELS",
    "EGT_ALL_ONES_C",
    "ENGINE_TYPE",
    "SAMPLE_SCHEMA",
    "TIME_TYPE",
    "SortedSamples",
    "engine_codes",
    "sample_table",
    "shard_of",
    "sorting_order",
    "split_by_shard",
    "times_ms",
]
