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


def remarks(path, **settings):
    """What `ingest` tells the user of a file, as one text."""
    told = []
    list(read_samples(path, options(**settings), on_remark=told.append))
    return "\n".join(told)


def with_clock(wide, **columns):
    """The flight with other time columns, each a strftime format or a function of the times."""
    times = wide["Time"]
    made = {name: times.dt.strftime(how) if isinstance(how, str) else how(times) for name, how in columns.items()}
    return wide.drop(columns="Time").assign(**made)


def seconds_since(origin):
    return lambda times: (times - pd.Timestamp(origin)).dt.total_seconds()


def ahead(wide, hours, from_row=0):
    """The flight by a clock that is so many hours ahead, from a row on."""
    return wide.assign(Time=wide["Time"] + pd.to_timedelta((np.arange(len(wide)) >= from_row) * hours * 3600, unit="s"))


def avionics_log(wide, offsets_h=0, system_id="T", rows_without_fix=0, **more_columns):
    """A flight deck's log: padded cells, units above the names, and local time with its offset."""
    offsets_min = (np.zeros(len(wide)) + offsets_h) * 60
    local = wide["Time"] + pd.to_timedelta(offsets_min, unit="min")
    clock = {
        ("Lcl Date", "#yyy-mm-dd"): local.dt.strftime("%Y-%m-%d"),
        ("Lcl Time", "hh:mm:ss"): local.dt.strftime("%H:%M:%S"),
        ("UTCOfst", "hh:mm"): [f"{'-+'[int(m >= 0)]}{abs(m) // 60:02.0f}:{abs(m) % 60:02.0f}" for m in offsets_min],
    }
    columns = {key: np.where(np.arange(len(wide)) < rows_without_fix, "", cells) for key, cells in clock.items()}
    for n in "12":
        columns |= {(f"E{n} NG", "%"): wide[f"N2_{n}"], (f"E{n} ITT", "deg C"): wide[f"EGT_{n}"]}
    columns |= {(name, "deg F" if "EGT" in name else "%"): cells for name, cells in more_columns.items()}
    table = pd.DataFrame(columns).astype(object).fillna("")
    rows = [[unit for _, unit in columns], [name for name, _ in columns], *table.to_numpy().tolist()]
    title = f'#airframe_info, log_version="1.03", airframe_name="Twin", system_id="{system_id}", mode=NORMAL,\n'
    return title + "".join(", ".join(f"{cell:>8}" for cell in row) + "\n" for row in rows)


def docket(wide, date="03/15/24", about_time="", time_unit="s", names="Eng{0} N2,Eng{0} EGT"):
    """An accident docket's table, timed in seconds past the midnight of its first row."""
    table = with_clock(wide, Time=seconds_since(wide["Time"].iloc[0].normalize()))[
        ["Time", "N2_1", "EGT_1", "N2_2", "EGT_2"]
    ]
    head = [f"Accident Date:,{date}", "Aircraft Tail Number:,T", about_time, "DATA"]
    head += [
        f"Time,{names.format(1)},{names.format(2)}",
        f"({time_unit})" + ",(%RPM),(degC)" * 2,
        "NUMBER," * 4 + "NUMBER",
    ]
    return "\n".join(head) + "\n" + table.to_csv(index=False, header=False)
