import numpy as np
import pandas as pd
import pytest

from formats.exports import START, as_samples, assert_is_flight, flight, read, refusal, seconds_since, with_clock, write
from rotorlife.flags import Flag
from rotorlife.formats import _limits

LATE = pd.Timestamp("2024-03-01 23:55:00")


def excel_days(times):
    return seconds_since("1899-12-30")(times) / 86400


def in_china(times):
    return times + pd.Timedelta(hours=8)


def marked(samples, flag):
    return np.flatnonzero(samples["marks"][samples["engine"] == "T-1"].to_numpy() & flag).tolist()


CALENDAR_CLOCKS = {
    "iso": {"Time": "%Y-%m-%dT%H:%M:%SZ"},
    "iso with nanoseconds": {"Time": "%Y-%m-%dT%H:%M:%S.000000000+00:00"},
    "iso with offset": {"Time": lambda times: in_china(times).dt.strftime("%Y-%m-%dT%H:%M:%S+08:00")},
    "offset in the name": {"Time (UTC+8)": in_china},
    "beijing time": {"北京时间": in_china},
    "compact iso": {"Time": "%Y%m%dT%H%M%SZ"},
    "compact number": {"Time": "%Y%m%d%H%M%S"},
    "epoch seconds": {"epoch": seconds_since("1970")},
    "epoch milliseconds": {"timestamp": lambda times: (seconds_since("1970")(times) * 1000).astype(int)},
    "excel": {"Time": excel_days},
    "excel to five decimals": {"Time": lambda times: excel_days(times).round(5)},
    "excel date and time": {"Date": lambda t: excel_days(t) // 1, "Time": lambda t: excel_days(t) % 1},
    "day first": {"Time": "%d.%m.%Y %H:%M:%S"},
    "month first, twelve hours": {"Time": "%m/%d/%Y %I:%M:%S %p"},
    "month name": {"Time": "%a, %d %b %Y %H:%M:%S GMT"},
    "chinese": {"时间": "%Y年%m月%d日%H:%M:%S"},
    "date and time": {"Date": "%d-%b-%y", "UTC Time": "%H:%M:%S"},
    "date and hhmmss": {"Date": "%Y%m%d", "GMT": "%H%M%S"},
    "all in the date column": {"Date": "%Y-%m-%d %H:%M:%S"},
    "parts": {"DATE_YEAR": "%y", "DATE_MONTH": "%m", "DATE_DAY": "%d"}
    | {"GMT_HOUR": "%H", "GMT_MINUTE": "%M", "GMT_SEC": "%S"},
    "beside elapsed time": {"Time": seconds_since(START), "UTC": "%Y-%m-%d %H:%M:%S"},
}


@pytest.mark.parametrize("start", [START, LATE])
@pytest.mark.parametrize("clock", CALENDAR_CLOCKS)
def test_calendar_times_in_every_spelling(tmp_path, clock, start):
    samples = read(write(tmp_path, with_clock(flight(start=start), **CALENDAR_CLOCKS[clock])))
    assert_is_flight(samples, flight(start=start))
    assert not samples["marks"].any()


@pytest.mark.parametrize(
    "columns",
    [
        {"Time": "%H:%M:%S"},
        {"Time": seconds_since("2024-03-01")},
        {"Time": lambda times: seconds_since("2024-03-01")(times) % 86400},
        {"Time (ms)": lambda times: seconds_since(LATE)(times) * 1000},
        {"Elapsed": lambda times: (START.normalize() + (times - LATE)).dt.strftime("%H:%M:%S")},
        {"Seconds": seconds_since(LATE)},
        {"Row": lambda times: times.index + 1},
    ],
)
def test_a_clock_without_a_date_needs_a_start(tmp_path, monkeypatch, columns):
    monkeypatch.setattr(_limits, "MAX_TABLE_ROWS", 260)
    path = write(tmp_path, with_clock(flight(start=LATE), **columns))
    assert "--start" in refusal(path)
    samples = read(path, start=LATE)
    assert_is_flight(samples, flight(start=LATE))
    assert set(samples["marks"]) == {Flag.CLOCK_ASSUMED}


def test_seconds_beside_a_date_count_from_each_midnight(tmp_path):
    wide = pd.concat([flight(), flight(start=START + pd.Timedelta(hours=30))])
    table = with_clock(wide, Date="%Y-%m-%d", Time=lambda times: seconds_since("1970")(times) % 86400)
    assert_is_flight(read(write(tmp_path, table)), wide)


@pytest.mark.parametrize(
    ("name", "counts"), [("Frame", np.arange(600) // 4), ("Subframe", np.arange(600) % 4), ("Time", np.arange(600) % 4)]
)
def test_a_counter_that_does_not_count_seconds_is_refused(tmp_path, name, counts):
    path = write(tmp_path, flight().drop(columns="Time").assign(**{name: counts}))
    assert any(cause in refusal(path, start=START) for cause in ("one by one", "too few readings"))
    assert_is_flight(read(path, start=START, time={"rate_hz": 1}))


def test_rows_without_any_clock_need_a_rate(tmp_path):
    path = write(tmp_path, flight(4).drop(columns="Time"))
    assert "rate_hz" in refusal(path, start=START)
    assert_is_flight(read(path, start=START, time={"rate_hz": 4}), flight(4))


def test_a_date_in_the_title_is_used_but_not_the_date_of_export(tmp_path):
    table = with_clock(flight(), Time="%H:%M:%S").to_csv(index=False)
    assert_is_flight(read(write(tmp_path, "Flight date,15/03/2024\n" + table)))
    assert "--start" in refusal(write(tmp_path, "Export date,15/03/2024\n" + table))
    assert "date_order" in refusal(write(tmp_path, "Flight date,05/03/2024\n" + table))


def test_day_and_month_that_cannot_be_told_apart_are_a_question(tmp_path):
    wide = flight(start=pd.Timestamp("2024-02-01 10:00"))
    path = write(tmp_path, with_clock(wide, Time="%d/%m/%Y %H:%M:%S"))
    assert '01 February 2024 ("dmy") or 02 January 2024 ("mdy")' in refusal(path)
    assert_is_flight(read(path, time={"date_order": "dmy"}), wide)
    assert_is_flight(read(path, start="2024-02-01"), wide)


def test_local_time_is_flagged_unless_its_offset_is_given(tmp_path):
    path = write(tmp_path, with_clock(flight(), **{"Local Time": in_china}))
    assert set(read(path)["marks"]) == {Flag.CLOCK_ASSUMED}
    assert_is_flight(read(path, time={"utc_offset_h": 8}))


@pytest.mark.parametrize("factor", [1000, 1 / 60])
def test_elapsed_time_that_cannot_be_seconds_is_refused(tmp_path, factor):
    path = write(tmp_path, flight().assign(Time=np.arange(600) * factor))
    assert "0.25 to 16 samples a second" in refusal(path, start=START)


@pytest.mark.parametrize("rate_hz", [0.25, 4, 16])
def test_every_rate_keeps_its_raw_rows(tmp_path, rate_hz):
    assert_is_flight(read(write(tmp_path, flight(rate_hz))), flight(rate_hz))


@pytest.mark.parametrize(
    "layout", [lambda wide: wide, as_samples, lambda wide: as_samples(wide).sort_values("time", kind="stable")]
)
@pytest.mark.parametrize(("rate_hz", "tick"), [(4, "1s"), (16, "1s"), (1, "4s"), (1, "6s"), (4, "6s"), (1, "60s")])
def test_a_coarse_clock_is_spread_over_its_ticks(tmp_path, rate_hz, tick, layout):
    wide = flight(rate_hz, START + pd.Timedelta(seconds=23))
    assert_is_flight(read(write(tmp_path, layout(wide.assign(Time=wide["Time"].dt.floor(tick))))), wide)


def test_a_coarse_clock_keeps_a_real_pause_and_survives_windows(tmp_path, monkeypatch):
    monkeypatch.setattr(_limits, "MAX_TABLE_ROWS", 333)
    wide = pd.concat([flight(), flight(start=START + pd.Timedelta(seconds=7201))])
    assert_is_flight(read(write(tmp_path, wide.assign(Time=wide["Time"].dt.floor("6s")))), wide)


def test_a_coarse_clock_that_gains_does_not_tear_the_rows_apart(tmp_path):
    readings = START + pd.to_timedelta(np.arange(600) * 1.005 // 6 * 6, unit="s")
    assert_is_flight(read(write(tmp_path, flight().assign(Time=readings))))


@pytest.mark.parametrize("copies", [2, 4])
def test_repeated_samples_are_not_taken_for_a_coarse_clock(tmp_path, copies):
    given = pd.concat([as_samples(flight(0.25))] * copies).sort_values(["engine", "time"], ignore_index=True)
    assert read(write(tmp_path, given))["time"].tolist() == given["time"].tolist()


def test_shuffled_samples_stamped_by_the_minute_are_refused(tmp_path):
    given = as_samples(flight().assign(Time=flight()["Time"].dt.floor("60s"))).sample(frac=1, random_state=0)
    assert "export times to the second" in refusal(write(tmp_path, given))


BAD_READINGS = {
    "impossible": lambda times: "2165-25-45 45:165:90",
    "blank": lambda times: "",
    "1970": lambda times: "1970-01-01 00:00:00",
    "frozen": lambda times: str(times.iloc[0] - pd.Timedelta(seconds=1)),
    "years ahead": lambda times: (times + pd.Timedelta(days=9999)).astype(str),
    "an hour behind": lambda times: (times - pd.Timedelta(hours=1)).astype(str),
    "a minute ahead": lambda times: (times + pd.Timedelta(minutes=1)).astype(str),
}


def with_bad_clock(fault, rows, tick="1s"):
    wide = flight().assign(Time=flight()["Time"].dt.floor(tick).astype(str))
    wide.loc[rows, "Time"] = BAD_READINGS[fault](flight()["Time"][rows])
    return wide


@pytest.mark.parametrize("fault", BAD_READINGS)
def test_a_clock_that_goes_bad_for_a_while_is_rebuilt_and_marked(tmp_path, fault):
    samples = read(write(tmp_path, with_bad_clock(fault, range(240, 330))))
    assert_is_flight(samples)
    assert marked(samples, Flag.CLOCK_REPAIRED) == list(range(240, 330))
    assert not marked(samples, Flag.CLOCK_IN_FUTURE)


@pytest.mark.parametrize("tick", ["1s", "6s"])
@pytest.mark.parametrize("rows", [range(150), range(420, 600), range(302, 303)])
@pytest.mark.parametrize("fault", ["impossible", "blank", "1970", "years ahead"])
def test_a_clock_may_be_bad_at_either_end_or_for_one_row(tmp_path, fault, rows, tick):
    assert_is_flight(read(write(tmp_path, with_bad_clock(fault, rows, tick))))


@pytest.mark.parametrize("fault", ["impossible", "blank", "1970"])
def test_samples_in_order_have_impossible_times_rebuilt(tmp_path, fault):
    assert_is_flight(read(write(tmp_path, as_samples(with_bad_clock(fault, range(420, 600))))))


def test_samples_out_of_order_cannot_have_times_rebuilt(tmp_path):
    given = as_samples(with_bad_clock("impossible", [7])).sample(frac=1, random_state=0)
    assert '"2165-25-45 45:165:90" is missing or impossible' in refusal(write(tmp_path, given))


@pytest.mark.parametrize("reading", ["00:00:00", "45:165:90", "18:35:00"])
def test_a_bad_time_of_day_does_not_add_a_day(tmp_path, reading):
    wide = with_clock(flight(), Time="%H:%M:%S")
    wide.loc[200:260, "Time"] = reading
    assert_is_flight(read(write(tmp_path, wide), start="2024-03-15"))


def test_a_date_that_does_not_turn_at_midnight(tmp_path):
    wide = with_clock(flight(start=LATE), Date="2024-03-01", Time="%H:%M:%S")
    assert_is_flight(read(write(tmp_path, wide)), flight(start=LATE))


def test_a_clock_set_back_in_flight_loses_no_rows(tmp_path):
    wide = flight()
    wide.loc[300:, "Time"] -= pd.Timedelta(seconds=90)
    samples = read(write(tmp_path, wide))
    assert_is_flight(samples)
    assert marked(samples, Flag.CLOCK_REPAIRED) == list(range(300, 600))


def test_elapsed_time_that_starts_over_is_refused(tmp_path):
    wide = flight().assign(Time=range(600))
    assert "line 602" in refusal(write(tmp_path, pd.concat([wide, wide.assign(N2_1=wide.N2_2)])), start=START)


@pytest.mark.parametrize(
    "order",
    [
        np.arange(600)[::-1],
        np.r_[0:200, 300:400, 200:300, 400:600],
        np.r_[300:600, 0:300],
        np.r_[0:400, 300:600],
        np.r_[0:100, 116:300, 304:600],
        np.r_[0:100, 99:600],
        np.random.default_rng(0).permutation(600),
    ],
    ids=["reversed", "swapped", "rotated", "overlapping", "gaps", "one twice", "shuffled"],
)
def test_sound_times_are_believed_in_any_order(tmp_path, order):
    samples = read(write(tmp_path, flight().iloc[order]))
    assert_is_flight(samples, flight().iloc[order])
    assert not samples["marks"].any()


def test_a_flight_in_the_future_is_kept_and_marked(tmp_path):
    wide = pd.concat([flight(), flight(start=pd.Timestamp("2190-01-01"))])
    samples = read(write(tmp_path, wide))
    assert_is_flight(samples, wide)
    assert marked(samples, Flag.CLOCK_IN_FUTURE) == list(range(600, 1200))
