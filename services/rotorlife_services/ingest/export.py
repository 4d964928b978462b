"""Samples in the format that people exchange."""

from collections.abc import Callable, Iterable
from itertools import chain
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow.csv import CSVWriter
from pyarrow.parquet import ParquetWriter

from rotorlife.samples import SAMPLE_SCHEMA


def write_csv(target: Path | pa.NativeFile, tables: Iterable[pa.Table]) -> None:
    _write(CSVWriter, target, tables, _as_text)


def write_parquet(target: Path, tables: Iterable[pa.Table]) -> None:
    _write(ParquetWriter, target, tables, lambda samples: samples.drop_columns("marks"))


def _write(
    writer_type: type, target: Path | pa.NativeFile, tables: Iterable[pa.Table], shaped: Callable[[pa.Table], pa.Table]
) -> None:
    """Every table has the channels of the first."""
    rest = map(shaped, tables)
    first = next(rest, shaped(SAMPLE_SCHEMA.empty_table()))
    with writer_type(target, first.schema) as writer:
        for table in chain([first], rest):
            writer.write_table(table)


def _as_text(samples: pa.Table) -> pa.Table:
    """For samples on whole seconds. Arrow formats a time with a zone many times slower than one without."""
    plain = samples["time"].cast(pa.timestamp("s")).cast(pa.string())
    iso = pc.binary_join_element_wise(pc.replace_substring(plain, " ", "T"), "Z", "")
    return (
        samples.drop_columns("marks")
        .set_column(0, "engine", samples["engine"].cast(pa.string()))
        .set_column(1, "time", iso)
    )
