"""The channels, and the table of raw samples that every reader returns and every stage takes."""

from rotorlife.samples._channels import (
    CHANNEL_TABLE,
    CHANNELS,
    EGT_ALL_ONES_C,
    PLAUSIBLE_RANGES,
    Channel,
    Unit,
    extra_channels,
    word_rank,
)
from rotorlife.samples._seconds import SortedSamples, sorting_order
from rotorlife.samples._table import (
    ENGINE_TYPE,
    SAMPLE_SCHEMA,
    TIME_TYPE,
    as_table,
    concat_samples,
    engine_codes,
    extra_channels_of,
    sample_schema,
    sample_table,
    shard_of,
    split_by_shard,
    times_ms,
)

__all__ = [
    "CHANNELS",
    "CHANNEL_TABLE",
    "EGT_ALL_ONES_C",
    "ENGINE_TYPE",
    "PLAUSIBLE_RANGES",
    "SAMPLE_SCHEMA",
    "TIME_TYPE",
    "Channel",
    "SortedSamples",
    "Unit",
    "as_table",
    "concat_samples",
    "engine_codes",
    "extra_channels",
    "extra_channels_of",
    "sample_schema",
    "sample_table",
    "shard_of",
    "sorting_order",
    "split_by_shard",
    "times_ms",
    "word_rank",
]
