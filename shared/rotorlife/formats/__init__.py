"""Readers that turn recorder exports into tables of raw samples. docs/formats.md is their manual."""

from rotorlife.formats._arinc717.layout import FrameLayout, load_layout
from rotorlife.formats._describe import Description, describe
from rotorlife.formats._find import find_recordings
from rotorlife.formats._in_children import Readers
from rotorlife.formats._messages import Parsed, parse_messages
from rotorlife.formats._options import ColumnMapping, ReadOptions, load_mapping, parse_start
from rotorlife.formats._read import parse_samples, read_samples
from rotorlife.formats._source import EngineNeverRanError

__all__ = [
    "ColumnMapping",
    "Description",
    "EngineNeverRanError",
    "FrameLayout",
    "Parsed",
    "ReadOptions",
    "Readers",
    "describe",
    "find_recordings",
    "load_layout",
    "load_mapping",
    "parse_messages",
    "parse_samples",
    "parse_start",
    "read_samples",
]
