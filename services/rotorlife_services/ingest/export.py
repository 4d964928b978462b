"""Samples in the format that people exchange."""

from collections.abc import Iterable
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow.csv import CSVWriter
from pyarrow.parquet import ParquetWriter

from rotorlife.samples import SAMPLE_SCHEMA


def write_csv(target: Path | pa.NativeFile, tables: Iterable[pa.Table]) -> None:
    with CSVWriter(target, _as_text(SAMPLE_SCHEMA.empty_table()).schema) as writer:
        for table in tables:
            writer.write_table(_as_text(table))


def write_parquet(target: Path, tables: Iterable[pa.Table]) -> None:
    with ParquetWriter(target, SAMPLE_SCHEMA.empty_table().drop_columns("marks").schema) as writer:
        for table in tables:
            writer.write_table(table.drop_columns("marks"))


def _as_text(samples: pa.Table) -> pa.Table:
    """For samples on whole seconds. Arrow formats a time with a zone many times slower than one without."""
    plain = samples["time"].cast(pa.timestamp("s")).cast(pa.string())
    iso = pc.binary_join_element_wise(pc.replace_substring(plain, " ", "T"), "Z", "")
    return (
        samples.drop_columns("marks")
        .set_column(0, "engine", samples["engine"].cast(pa.string()))
        .set_column(1, "time", iso)
    )
