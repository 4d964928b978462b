import numpy as np
import pandas as pd
import pytest

from formats.exports import (
    START,
    ahead,
    as_samples,
    assert_is_flight,
    avionics_log,
    docket,
    flight,
    read,
    refusal,
    remarks,
    with_clock,
    write,
)
from rotorlife.flags import Flag

# Hours ahead of UTC on 15 March 2024.
ZONES = {
    "UTC": 0,
    "UTC-5": -5,
    "GMT +2": 2,
    "cet": 1,
    "GMT+05:30": 5.5,
    "UTC+5.75": 5.75,
    "UTC−0330": -3.5,
    "+09:30": 9.5,
    "MDT": -6,
    "AEDT": 11,
    "Mountain Standard Time": -7,
    "Eastern Time": -4,
    "Australian Eastern Standard Time": 10,
    "India Standard Time (IST)": 5.5,
    "Europe/Berlin": 1,
    "America/St_Johns": -2.5,
}
PLACES = {
    "heading": lambda wide, zone: wide.rename(columns={"Time": f"Time ({zone})"}).to_csv(index=False),
    "title": lambda wide, zone: f"Time zone: {zone}\n" + wide.to_csv(index=False),
    "sentence": lambda wide, zone: f"# All times are ({zone})\n" + wide.to_csv(index=False),
    "column": lambda wide, zone: wide.assign(TZ=zone).to_csv(index=False),
    "stamp": lambda wide, zone: wide.assign(Time=wide["Time"].astype(str) + f" {zone}").to_csv(index=False),
    "docket": lambda wide, zone: docket(wide, f"{wide['Time'][0]:%m/%d/%y}", time_unit=zone),
}


@pytest.mark.parametrize("zone", ZONES)
@pytest.mark.parametrize("place", PLACES)
def test_a_stated_zone_is_applied_wherever_it_stands(tmp_path, place, zone):
    assert_is_flight(read(write(tmp_path, PLACES[place](ahead(flight(), ZONES[zone]), zone))))


@pytest.mark.parametrize(("zone", "cause"), [("IST", "India"), ("CST", "China"), ("QQT", "not known")])
@pytest.mark.parametrize("place", PLACES)
def test_an_unclear_zone_is_refused_until_a_mapping_names_it(tmp_path, place, zone, cause):
    path = write(tmp_path, PLACES[place](ahead(flight(), 5.5), zone))
    if (place, zone) != ("heading", "QQT"):
        assert cause in refusal(path)
        assert_is_flight(read(path, time={"zone": "Asia/Kolkata"}))
    assert "mapping" in refusal(path)


@pytest.mark.parametrize("zone", ["Fiji Standard Time", "Brasilia Time", "local (FJT)"])
def test_a_zone_in_words_that_is_not_known_is_refused(tmp_path, zone):
    assert "not known" in refusal(
        write(tmp_path, docket(flight(), about_time=f"Time is in seconds past midnight {zone}"))
    )


@pytest.mark.parametrize(
    "title", ["Time offset from UTC: -6 hours", "UTC offset (h),-6", "Data are in mountain daylight time"]
)
def test_a_title_may_give_the_zone_in_other_words(tmp_path, title):
    assert_is_flight(read(write(tmp_path, docket(ahead(flight(), -6), about_time=title))))


def test_a_title_spells_out_the_abbreviation_of_a_heading(tmp_path):
    about = "Time is in seconds past midnight Central Standard Time (CST)"
    path = write(tmp_path, docket(ahead(flight(), -6), about_time=about, time_unit="CST"))
    assert_is_flight(read(path))
    assert "UTC-06:00" in remarks(path)


@pytest.mark.parametrize(
    "title", ["Exported: 2024-04-01 09:00 PDT", "Report time is 09:00 PDT", "Local time is UTC-6", "Route: WEST to CAT"]
)
def test_a_zone_that_is_not_that_of_the_rows_moves_nothing(tmp_path, title):
    assert_is_flight(read(write(tmp_path, f"{title}\n" + flight().to_csv(index=False))))


@pytest.mark.parametrize(
    "offsets_h", [-5, 5.5, 12.75, -8, np.repeat([-5, -4], 300), np.repeat([1, 0], 300), np.repeat([-7, -6, -6.5], 200)]
)
def test_each_row_has_the_offset_beside_it(tmp_path, offsets_h):
    samples = read(write(tmp_path, avionics_log(flight(), offsets_h)))
    assert_is_flight(samples)
    assert not samples["marks"].any()


@pytest.mark.parametrize(("name", "cell"), [("UTC Offset", -3.5), ("utc_offset_min", -210), ("Offset", "-03:30")])
def test_an_offset_may_be_hours_or_minutes(tmp_path, name, cell):
    assert_is_flight(read(write(tmp_path, ahead(flight(), -3.5).assign(**{name: cell}))))


def test_an_offset_is_not_applied_to_a_time_that_is_utc_already(tmp_path):
    assert_is_flight(read(write(tmp_path, flight().rename(columns={"Time": "UTC Time"}).assign(UTCOfst="-05:00"))))
    assert_is_flight(read(write(tmp_path, with_clock(flight(), Time="%Y-%m-%dT%H:%M:%SZ").assign(UTCOfst="-05:00"))))


def test_a_local_date_is_not_joined_to_a_utc_time_of_day(tmp_path):
    table = with_clock(ahead(flight(), -8), Date="%Y-%m-%d", Time="%H:%M:%S")
    table = table.assign(**{"UTC Time": flight()["Time"].dt.time, "UTC Offset": "-08:00"})
    assert_is_flight(read(write(tmp_path, table)))


@pytest.mark.parametrize("layout", [lambda wide: wide, as_samples])
@pytest.mark.parametrize("start", ["2024-03-31 00:55", "2024-10-27 00:55", "2024-10-27 01:55", "2024-10-26 23:55"])
def test_a_named_zone_follows_summer_time(tmp_path, start, layout):
    wide = flight(start=pd.Timestamp(start))
    local = wide.assign(Time=wide["Time"].dt.tz_localize("UTC").dt.tz_convert("Europe/Berlin").dt.tz_localize(None))
    assert_is_flight(read(write(tmp_path, layout(local)), time={"zone": "Europe/Berlin"}), wide)


@pytest.mark.parametrize("start", ["2024-03-15", START])
def test_a_start_gives_a_local_time_of_day_its_date(tmp_path, start):
    path = write(tmp_path, with_clock(ahead(flight(), 13), **{"Time (Pacific/Auckland)": "%H:%M:%S"}))
    assert_is_flight(samples := read(path, start=start))
    assert set(samples["marks"]) == {Flag.CLOCK_ASSUMED}


def test_elapsed_time_takes_no_zone(tmp_path):
    for name in ("Time", "Elapsed"):
        table = flight().drop(columns="Time").assign(**{name: np.arange(600) + 5000 * (name == "Elapsed")})
        assert_is_flight(read(write(tmp_path, "Time zone: MDT\n" + table.to_csv(index=False)), start=START))


def test_a_docket_puts_the_month_first(tmp_path):
    assert_is_flight(read(write(tmp_path, docket(flight(), "03/04/24"))), ahead(flight(), -11 * 24))
    assert_is_flight(read(write(tmp_path, docket(flight(), "15/03/2024"))))


def test_a_column_named_zone_counts_only_if_it_holds_one(tmp_path):
    assert_is_flight(read(write(tmp_path, ahead(flight(), 8).assign(Zone="UTC+8"))))
    assert_is_flight(read(write(tmp_path, flight().assign(Zone="3"))))


@pytest.mark.parametrize(("name", "cell"), [("UTCOffs", "-05:00"), ("UTC_OFF", "-5"), ("Local UTC Offset", "-5")])
def test_a_column_of_offsets_may_have_other_names(tmp_path, name, cell):
    assert_is_flight(read(write(tmp_path, ahead(flight(), -5).assign(**{name: cell}))))


@pytest.mark.parametrize(
    ("title", "hours"),
    [
        ("Data are referenced to Eastern Standard Time", -5),
        ("# Recorded in Central European Time", 1),
        ("Local time (UTC+5:30)", 5.5),
        ("Logged in Chamorro Standard Time (ChST)", 10),
        ("Reported to the tower at 10:30 Eastern Standard Time", 0),
        ("Operator: Mountain Time Aviation", 0),
    ],
)
def test_a_title_that_only_names_the_zone_is_followed(tmp_path, title, hours):
    assert_is_flight(read(write(tmp_path, f"{title}\n{ahead(flight(), hours).to_csv(index=False)}")))


def test_a_title_that_gives_the_local_offset_puts_a_bare_time_in_doubt(tmp_path):
    assert_is_flight(read(path := write(tmp_path, f"Local time = UTC + 2 h\n{flight().to_csv(index=False)}")))
    assert "local time was taken as UTC" in remarks(path)
