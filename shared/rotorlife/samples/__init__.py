"""The table of raw samples that every reader returns and every stage takes."""

from rotorlife.samples._seconds import EGT_ALL_ONES_C, PLAUSIBLE_RANGES, SortedSamples, sorting_order, word_rank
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
    "PLAUSIBLE_RANGES",
    "SAMPLE_SCHEMA",
    "TIME_TYPE",
    "SortedSamples",
    "engine_codes",
    "sample_table",
    "shard_of",
    "sorting_order",
    "split_by_shard",
    "times_ms",
    "word_rank",
]
