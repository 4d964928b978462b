from itertools import product

import numpy as np
import pandas as pd
import pytest

from formats.binary_exports import write_dashlink
from formats.exports import (
    START,
    ahead,
    as_samples,
    assert_is_flight,
    avionics_log,
    flight,
    read,
    refusal,
    remarks,
    seconds_since,
    with_clock,
    write,
)
from rotorlife.flags import Flag
from rotorlife.formats import _limits

GPS_ERA_H = 1024 * 7 * 24
LAYOUTS = {
    "wide": lambda wide: wide,
    "by row": lambda wide: as_samples(wide).set_axis(["ESN", "Time", "N2", "EGT"], axis=1),
    "samples": as_samples,
}


def days_of_flights(days):
    return pd.concat([ahead(flight(), 24 * day) for day in range(days)], ignore_index=True)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("row", [40, 126, 300])
@pytest.mark.parametrize(
    ("change", "hours"), [("2024-03-31 02:00", 1), ("2024-10-27 03:00", -1), ("2024-10-06 02:00", 0.5)]
)
def test_summer_time_in_flight_is_taken_out(tmp_path, change, hours, row, layout):
    wide = flight(start=pd.Timestamp(change) - pd.Timedelta(seconds=row))
    path = write(tmp_path, LAYOUTS[layout](ahead(wide, hours, row)))
    assert_is_flight(samples := read(path), wide)
    assert np.flatnonzero(samples["marks"][:600]).tolist() == list(range(row, 600))
    assert "summer time" in remarks(path)


@pytest.mark.parametrize("hours", [1, -1])
def test_later_flights_keep_their_own_clock_after_summer_time(tmp_path, hours):
    first, second = flight(start=pd.Timestamp("2024-03-31 01:55")), flight(start=pd.Timestamp("2024-03-31 09:00"))
    assert_is_flight(read(write(tmp_path, pd.concat([ahead(first, hours, 300), second]))), pd.concat([first, second]))


@pytest.mark.parametrize("hours", [1, -1])
def test_summer_time_is_taken_out_of_a_time_of_day(tmp_path, hours):
    wide = flight(start=pd.Timestamp("2024-03-31 01:55"))
    assert_is_flight(
        read(write(tmp_path, with_clock(ahead(wide, hours, 300), Time="%H:%M:%S")), start="2024-03-31"), wide
    )


NIGHT = flight(start=pd.Timestamp("2024-03-31 01:50"))
REAL_PAUSES = {
    "an hour between flights, on the hour": pd.concat([NIGHT, flight(start=pd.Timestamp("2024-03-31 03:00"))]),
    "an hour and a minute in cruise": ahead(flight(), 61 / 60, 300),
    "twenty minutes while taxiing": ahead(flight(), 1 / 3, 90),
    "nearly an hour in cruise at night": ahead(ahead(NIGHT, 1 / 12), 0.95, 300),
    "flights that are cut at idle": pd.concat([flight()[:540], ahead(flight(), 30)[70:]]),
    "a ground run the day before": pd.concat([ahead(flight(), -20).iloc[np.r_[0:100, 540:600]], flight()]),
    "cruise on two days": pd.concat([flight()[250:400], ahead(flight(), 27)[300:]]),
    "a flight cut in cruise, and the next begun there": pd.concat([flight()[:380], ahead(flight(), 27.1)[250:]]),
    "years between flights": pd.concat([ahead(flight(), -GPS_ERA_H + 24 * 400), flight()]),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("pause", REAL_PAUSES)
def test_a_real_pause_is_kept(tmp_path, pause, layout):
    assert_is_flight(read(write(tmp_path, LAYOUTS[layout](REAL_PAUSES[pause]))), REAL_PAUSES[pause])


@pytest.mark.parametrize("hours", [-1, -3.5])
def test_a_local_clock_that_is_set_to_another_hour_by_day_is_followed_through(tmp_path, hours):
    assert_is_flight(read(write(tmp_path, given := ahead(flight(), hours, 400))))
    assert_is_flight(read(write(tmp_path, as_samples(given))), given)


@pytest.mark.parametrize("day", ["2024-03-10", "2024-03-31", "2023-10-01", "2006-04-02"])
def test_a_leap_of_an_hour_by_day_is_a_dropout_unless_clocks_change_that_day(tmp_path, day):
    wide = flight(start=pd.Timestamp(f"{day} 10:17"))
    assert_is_flight(read(write(tmp_path, ahead(wide, 1, 400))), wide)
    days_later = ahead(ahead(wide, 1, 400), 48)
    assert_is_flight(read(path := write(tmp_path, days_later)), days_later)
    assert "gap of just 1 h" in remarks(path)


def test_a_leap_half_way_through_the_engine_s_start_is_the_clock_s(tmp_path):
    assert_is_flight(read(write(tmp_path, ahead(ahead(flight(), -0.3), 0.3, 35))))


def test_a_clock_in_utc_has_no_summer_time(tmp_path):
    wide = ahead(flight(start=pd.Timestamp("2024-03-31 01:55")), 1, 300)
    path = write(tmp_path, wide.rename(columns={"Time": "UTC"}))
    assert_is_flight(read(path), wide)
    assert "gap of just 1 h" in remarks(path)


@pytest.mark.parametrize("layout", ["wide", "by row"])
@pytest.mark.parametrize(
    ("stale_h", "fix_row"), [*product([-72, -24 * 8000.5, 0.75, 49], [40, 90, 180]), (-5.2575, 40), (-5.2575, 90)]
)
def test_the_rows_before_a_gps_fix_are_moved_to_it(tmp_path, stale_h, fix_row, layout):
    path = write(tmp_path, LAYOUTS[layout](ahead(ahead(flight(), stale_h), -stale_h, fix_row)))
    assert_is_flight(samples := read(path))
    assert np.flatnonzero(samples["marks"][:600]).tolist() == list(range(fix_row))


def test_a_clock_may_be_set_in_two_steps_or_stand_still_until_its_fix(tmp_path):
    assert_is_flight(read(write(tmp_path, ahead(ahead(ahead(flight(), -77), 72, 70), 5, 100))))
    assert_is_flight(read(write(tmp_path, flight().assign(Time=lambda f: f["Time"].mask(f.index < 90, "2000-01-01")))))
    assert_is_flight(read(write(tmp_path, avionics_log(flight(), -5, rows_without_fix=250))))


def test_a_stale_date_in_the_samples_format_is_moved_only_by_a_day_or_more(tmp_path):
    assert_is_flight(read(write(tmp_path, as_samples(ahead(ahead(flight(), -77.25), 77.25, 90)))))
    assert_is_flight(read(write(tmp_path, as_samples(ahead(ahead(flight(), -72), 72, 90)))))
    assert_is_flight(read(write(tmp_path, as_samples(given := ahead(flight(), 5, 90)))), given)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(("eras", "row"), [(-1, 300), (-1, 600), (-1, 1750), (1, 900)])
def test_a_gps_week_rollover_is_undone(tmp_path, eras, row, layout):
    path = write(tmp_path, LAYOUTS[layout](ahead(days_of_flights(3), eras * GPS_ERA_H, row)))
    assert_is_flight(read(path), days_of_flights(3))
    assert "1,024 weeks" in remarks(path)


def test_a_rollover_holds_to_the_end_of_a_long_file(tmp_path, monkeypatch):
    monkeypatch.setattr(_limits, "MAX_TABLE_ROWS", 700)
    assert_is_flight(read(write(tmp_path, ahead(days_of_flights(4), -GPS_ERA_H, 600))), days_of_flights(4))


def seconds_of_day(times):
    return seconds_since("1970")(times) % 86400


@pytest.mark.parametrize("start", ["2024-03-15 06:30", "2024-03-05 23:55", "2024-04-04 10:00"])
@pytest.mark.parametrize(
    "columns",
    [
        {"Gps_date": "%d%m%y", "Gps_utcSec": seconds_of_day},
        {"Gps_date": lambda times: times.dt.strftime("%d%m%y").astype(float), "GPS Time (hhmmss)": "%H%M%S.00"},
        {"UTC_Date": "%d%m%y", "UTC_SecOfDay": seconds_of_day},
        {"GPSDATE": "%d%m%y", "GPS_UTCSEC": seconds_of_day},
        {"Date": "%y%m%d", "UTC Seconds": seconds_of_day},
        {"Date": "%d%m%Y", "Seconds since midnight": seconds_of_day},
    ],
)
def test_a_date_without_separators_is_settled_by_the_first_day(tmp_path, columns, start):
    wide = flight(start=pd.Timestamp(start))
    assert_is_flight(read(write(tmp_path, with_clock(wide, **columns)), start=start[:10]), wide)


def test_a_date_without_separators_is_a_question_unless_its_heading_has_the_order(tmp_path):
    message = refusal(write(tmp_path, with_clock(flight(), Gps_date="%d%m%y", Gps_utcSec=seconds_of_day)))
    assert '15 March 2024 ("dmy") or 24 March 2015 ("ymd")' in message
    table = with_clock(flight(), **{"Date (ddmmyy)": "%d%m%y", "Gps_utcSec": seconds_of_day})
    table.loc[:30, ["Date (ddmmyy)", "Gps_utcSec"]] = "0", 0
    assert_is_flight(read(write(tmp_path, table)))


def test_dates_that_a_spreadsheet_rewrote_do_not_follow_their_heading(tmp_path):
    table = with_clock(flight(), **{"Date (dd/mm/yyyy)": "%m/%d/%Y", "Time": "%H:%M:%S"})
    assert_is_flight(read(write(tmp_path, table.assign(Week=11, TOW=61_000))))


def test_gps_weeks_and_seconds_lose_their_leap_seconds(tmp_path):
    # Week 2306 began at 23:59:42 UTC on Saturday 16 March 2024.
    wide = flight(start=pd.Timestamp("2024-03-16 23:54:42"))
    weeks, seconds = np.divmod(2306 * 604_800 + np.arange(-300, 300), 604_800)
    table = wide.drop(columns="Time")
    assert_is_flight(read(write(tmp_path, table.assign(GPS_Week=weeks, GPS_TOW=seconds))), wide)
    for clock in ({"GPS Week": weeks % 1024, "GPS Seconds": seconds}, {"GPS Time": weeks * 604_800 + seconds}):
        path = write(tmp_path, table.assign(**clock))
        assert "--start" in refusal(path)
        assert_is_flight(read(path, start="2024-03-16"), wide)
    assert_is_flight(read(write(tmp_path, table.assign(gps_time=seconds_since("1970")(wide["Time"])))), wide)


@pytest.mark.parametrize(
    "columns",
    [
        {"Time": "2165-03-15 %H:%M:%S"},
        {"Time": "1970-01-01 %H:%M:%S"},
        {"Date": "2165-25-45", "Time": "%H:%M:%S"},
        {"Date": lambda times: "", "Time": "%H:%M:%S"},
    ],
)
def test_a_table_whose_dates_are_all_corrupt_takes_its_day_from_the_start(tmp_path, columns):
    path = write(tmp_path, with_clock(flight(), **columns))
    assert "corrupt; give the time of its first sample" in refusal(path)
    assert_is_flight(samples := read(path, start="2024-03-15"))
    assert set(samples["marks"]) == {Flag.CLOCK_ASSUMED}


def test_a_corrupt_year_gives_way_even_if_most_rows_have_it(tmp_path):
    table = with_clock(flight(), Time="%m-%d %H:%M:%S")
    table["Time"] = np.where(table.index < 320, "2024-", "2165-") + table["Time"]
    assert_is_flight(read(write(tmp_path, table)))


@pytest.mark.parametrize(
    "fault", [{"bad_seconds": slice(None)}, {"readings": flight(start=START.replace(year=2165))["Time"]}]
)
def test_a_dashlink_file_with_corrupt_dates_starts_as_its_name_says(tmp_path, fault):
    serials = ("7889", "7805")
    assert_is_flight(samples := read(write_dashlink(tmp_path / "666202403150630.mat", **fault)), flight(4), serials)
    assert set(samples["marks"]) == {Flag.CLOCK_ASSUMED}
    renamed = write_dashlink(tmp_path / "T.mat", **fault)
    assert "--start" in refusal(renamed)
    assert_is_flight(read(renamed, start=START), flight(4), serials)


@pytest.mark.parametrize("year", [2000, 2093])
def test_a_dashlink_name_corrects_a_date_that_is_possible_but_wrong(tmp_path, year):
    path = write_dashlink(tmp_path / "666202403150631.mat", flight(start=START.replace(year=year))["Time"])
    assert_is_flight(read(path), flight(4), ("7889", "7805"))


def test_a_start_corrects_a_table_that_is_dated_years_ahead(tmp_path):
    assert_is_flight(read(write(tmp_path, flight(start=START.replace(year=2093))), start="2024-03-15"))


def test_the_first_day_settles_the_order_of_dates_that_roll_over(tmp_path):
    table = with_clock(ahead(flight(), -GPS_ERA_H, 300), Gps_date="%d%m%y", Gps_utcSec=seconds_of_day)
    assert_is_flight(read(write(tmp_path, table), start="2024-03-15"))


def test_a_sound_dashlink_clock_is_believed_before_the_name(tmp_path):
    assert_is_flight(read(write_dashlink(tmp_path / "666200101010000.mat")), flight(4), ("7889", "7805"))


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(("flights", "rows"), [(3, [150]), (40, [150, 300]), (5, [150, 151, 152])])
def test_a_trend_export_is_refused(tmp_path, flights, rows, layout):
    snapshots = pd.concat([ahead(flight(), 5 * n).iloc[rows] for n in range(flights)], ignore_index=True)
    snapshots.loc[snapshots["Time"].dt.minute == 35, "Time"] += pd.Timedelta(minutes=30)
    assert "trend export" in refusal(write(tmp_path, LAYOUTS[layout](snapshots)))


def test_a_few_seconds_of_a_feed_are_no_trend_export(tmp_path):
    given = pd.concat([as_samples(flight()[300:303], "AB"), as_samples(ahead(flight(), 2)[300:303], "CD")])
    assert len(read(write(tmp_path, given))) == 12
