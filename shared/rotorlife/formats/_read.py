"""The entry points: a file or a message in, tables of raw samples out."""

import io
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.json
import pyarrow.parquet
import scipy.io

from rotorlife.errors import InputRefusedError
from rotorlife.formats._options import ReadOptions
from rotorlife.samples import CHANNELS, TIME_TYPE, sample_table

_NO_OPTIONS = ReadOptions()


def read_samples(path: Path, options: ReadOptions = _NO_OPTIONS, *, name: str | None = None) -> Iterator[pa.Table]:
    """Tables of raw samples."""
    name = name or str(path)
    try:
        data = path.read_bytes()
        if data.startswith(b"MATLAB"):
            yield from _dashlink(path)
        elif data.startswith(b"PAR1"):
            yield _samples(pyarrow.parquet.read_table(path))
        else:
            yield parse_samples(data, name=name)
    except (OSError, ValueError, KeyError) as error:
        raise InputRefusedError(f"{name}: {error}") from error


def parse_samples(data: bytes, *, name: str) -> pa.Table:
    """The samples format, as CSV or JSON Lines."""
    try:
        if data.startswith(b"{"):
            return _samples(pyarrow.json.read_json(io.BytesIO(data)))
        convert = pyarrow.csv.ConvertOptions(column_types={"engine": pa.string()})
        return _samples(pyarrow.csv.read_csv(io.BytesIO(data), convert_options=convert))
    except (ValueError, KeyError) as error:
        raise InputRefusedError(f"{name}: {error}") from error


def _samples(table: pa.Table) -> pa.Table:
    time = table["time"]
    if pa.types.is_integer(time.type) or pa.types.is_floating(time.type):
        time_ms = np.round(time.to_numpy() * 1000)
    else:
        time_ms = pa.array(pd.to_datetime(time.to_pandas(), utc=True)).cast(TIME_TYPE).cast(pa.int64()).to_numpy()
    n2, egt, tat = (table[c].cast(pa.float64()).to_numpy() if c in table.column_names else None for c in CHANNELS)
    marks = table["marks"].to_numpy() if "marks" in table.column_names else 0
    return sample_table(table["engine"].cast(pa.string()), time_ms, np.asarray(n2), egt, tat, marks)


def _dashlink(path: Path) -> Iterator[pa.Table]:
    series = scipy.io.loadmat(path, squeeze_me=True, struct_as_record=False)
    parts = ("DATE_YEAR", "DATE_MONTH", "DATE_DAY", "GMT_HOUR", "GMT_MINUTE", "GMT_SEC")
    year, month, day, hour, minute, second = (int(series[part].data[0]) for part in parts)
    start_ms = int(datetime(year, month, day, hour, minute, second, tzinfo=UTC).timestamp() * 1000)
    for position in range(1, 5):
        n2, egt = series[f"N2_{position}"], series[f"EGT_{position}"]
        time_ms = start_ms + np.arange(len(n2.data)) * 1000 // n2.Rate
        yield sample_table(str(series[f"ESN_{position}"].data[0]), time_ms, n2.data, egt.data)
