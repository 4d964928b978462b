"""A small two-engine flight, and ways to write it and read it back."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from rotorlife.errors import InputRefusedError
from rotorlife.formats import ColumnMapping, ReadOptions, parse_start, read_samples
from rotorlife.samples import SAMPLE_SCHEMA

START = pd.Timestamp("2024-03-15 06:30:00")
SECONDS = 600


def flight(rate_hz=1, start=START):
    """A wide table: start, taxi, take-off, cruise and shutdown."""
    elapsed_s = np.arange(SECONDS * rate_hz) / rate_hz
    corners_s = [0, 20, 60, 120, 130, 200, 220, 480, 500, 560, 590]
    n2_pct = np.interp(elapsed_s, corners_s, [0, 0, 60, 60, 96, 96, 88, 88, 60, 60, 0])
    egt_c = np.interp(elapsed_s, corners_s, [15, 15, 450, 450, 850, 850, 680, 680, 450, 450, 200])
    noise = np.random.default_rng(1).normal(0, 0.2, (2, len(elapsed_s))) * (n2_pct > 0)
    return pd.DataFrame(
        {
            "Time": start + pd.to_timedelta(elapsed_s, unit="s"),
            "N2_1": (n2_pct + noise[0]).round(2),
            "N2_2": (n2_pct * 0.98 + noise[1]).round(2),
            "EGT_1": (egt_c + noise[0]).round(1),
            "EGT_2": (egt_c + 7).round(1),
        }
    )


def as_samples(wide, serials=("T-1", "T-2")):
    return pd.concat(
        [
            pd.DataFrame({"engine": serial, "time": wide["Time"], "n2_pct": wide[f"N2_{n}"], "egt_c": wide[f"EGT_{n}"]})
            for n, serial in enumerate(serials, 1)
        ],
        ignore_index=True,
    )


def write(folder, content, name="T.csv"):
    path = folder / name
    if isinstance(content, pd.DataFrame):
        content = content.to_csv(index=False)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def options(aircraft=None, start=None, **mapping):
    return ReadOptions(aircraft, start and parse_start(str(start)), ColumnMapping(**mapping) if mapping else None)


def read(path, **settings):
    """All samples, engine by engine in the order read, with naive UTC times."""
    table = pa.concat_tables(read_samples(path, options(**settings)))
    assert table.schema == SAMPLE_SCHEMA
    frame = table.to_pandas()
    frame["engine"], frame["time"] = frame["engine"].astype(str), frame["time"].dt.tz_localize(None)
    return frame.sort_values("engine", kind="stable", ignore_index=True)


def refusal(path, **settings):
    with pytest.raises(InputRefusedError) as caught:
        read(path, **settings)
    message = str(caught.value)
    assert message.startswith(str(path))
    assert "fault in rotorlife" not in message
    return message


def assert_is_flight(samples, wide=None, serials=("T-1", "T-2"), tolerance=0.0):
    expected = as_samples(flight() if wide is None else wide, serials).sort_values("engine", kind="stable")
    assert samples["engine"].tolist() == expected["engine"].tolist()
    np.testing.assert_allclose(
        (samples["time"].to_numpy() - expected["time"].to_numpy()) / np.timedelta64(1, "ms"), 0, atol=0.5
    )
    for channel in ("n2_pct", "egt_c"):
        np.testing.assert_allclose(samples[channel], expected[channel], rtol=0, atol=tolerance)
