"""One module for each file format. A new format is a module with a function `read(source)`, and a line in `FORMATS`."""

import importlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import pyarrow as pa

from rotorlife.formats._arinc717.recognising import is_raw_stream
from rotorlife.formats._source import Source
from rotorlife.formats._text import starts_like_json


@dataclass(frozen=True)
class Format:
    """`matches` is given a file and its first bytes, after any gzip or zip around it is unpacked.

    A fragile parser is one that a damaged file can crash or hang. It is run in a child process.
    """

    name: str
    module: str
    matches: Callable[[Source, bytes], bool]
    has_fragile_parser: bool = False


def _starts_with(*signatures: bytes) -> Callable[[Source, bytes], bool]:
    return lambda _, head: head.startswith(signatures)


# The first that matches reads the file.
FORMATS = (
    Format("Parquet", "parquet", _starts_with(b"PAR1")),
    Format("DASHlink MAT-file", "dashlink", lambda _, head: head[:7] == b"MATLAB " and b"MAT-file" in head[:30], True),
    Format("HDF5", "hdf5", _starts_with(b"\x89HDF\r\n\x1a\n"), True),
    Format("workbook", "workbook", _starts_with(b"PK\x03\x04", b"\xd0\xcf\x11\xe0"), True),
    Format("ARINC 717", "arinc717", is_raw_stream),
    Format("JSON", "json_samples", lambda _, head: starts_like_json(head)),
    Format("text", "delimited", lambda _, head: True),
)


def read_with(module: str, source: Source) -> Iterator[pa.Table]:
    """A reader is imported only when a file needs it, as some of their libraries are slow to load."""
    tables: Iterator[pa.Table] = importlib.import_module(f"{__name__}.{module}").read(source)
    return tables
