"""A simulated year of an operator who keeps good records raises no doubt, and each record is needed for that."""

from dataclasses import replace

import pandas as pd
import pyarrow as pa
import pytest

import rotorlife
from rotorlife.simulate import simulate_fleet, simulate_flights
from rotorlife.store import Store
from support.doubts import PARTS, TODAY, ago, doubts, fleet_file
from support.flights import shaped
from support.stores import deliver

SERIALS = ("0101", "0102", "0103")
# In days ago. 0101 is parked for five weeks. 0102 goes to the shop for two months, and the spare takes its place.
PARKED, IN_SHOP, HOLIDAY = range(200, 236), range(100, 161), range(300, 310)
IDLE_RUN = shaped((0, 0, 20), (10, 0, 20), (50, 55, 450), (900, 56, 455), (940, 0, 250), (950, 0, 245))
WORKING_DAYS = [day for day in range(365, 0, -1) if pd.Timestamp(ago(day)).weekday() < 5 and day not in HOLIDAY]
DAYS = {
    "0101": [day for day in WORKING_DAYS if day not in PARKED],
    "0102": [day for day in WORKING_DAYS if day not in IN_SHOP],
    "0103": [day for day in WORKING_DAYS if day in IN_SHOP],
}


def wing(engine, position, **period):
    return {"engine": engine, "aircraft": "XX-AAA", "position": position} | {
        key.rstrip("_"): ago(day) for key, day in period.items()
    }


RECORDS = {
    "engines": [{"serial": serial} for serial in SERIALS],
    "mountings": [
        wing("0101", 1),
        wing("0102", 2, to=160),
        wing("0103", 2, from_=160, to=99),
        wing("0102", 2, from_=99),
    ],
    "lay_ups": [{"engine": "0101", "from": ago(235), "to": ago(199)}],
    "installations": [
        {"part": "hpt_blade", "serial": "OLD", "engine": "0102", "to": ago(140)},
        {"part": "hpt_blade", "serial": "NEW", "engine": "0102", "from": ago(120)},
    ],
    "opening_balances": [
        *(
            {"engine": it, "part": part, "cycles": 800, "at": ago(366)}
            for it in SERIALS
            for part in PARTS
            if (it, part) != ("0102", "hpt_blade")
        ),
        {"part": "hpt_blade", "serial": "OLD", "cycles": 3000, "damage": 0.3, "at": ago(366)},
        {"part": "hpt_blade", "serial": "NEW", "cycles": 0},
    ],
}


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    store = Store.open_or_create(tmp_path_factory.mktemp("year") / "store")
    for serial, engine in zip(SERIALS, simulate_fleet(3, seed=4), strict=True):
        tables = []
        for day in DAYS[serial]:
            that_day = replace(engine, serial=serial, seed=engine.seed + day, cruise_minutes=5)
            tables += simulate_flights(that_day, 1, (TODAY - pd.Timedelta(days=day, hours=-6)).to_pydatetime())
        for day in (101, 102, 102.2, 130) if serial == "0102" else (4, 50, 250):
            tables.append(IDLE_RUN.at(int(pd.Timestamp(ago(day), tz="UTC").timestamp())).table(serial))
        deliver(store, pa.concat_tables(tables))
    return store


def test_a_sound_year_raises_no_doubt(store, tmp_path):
    rows = rotorlife.status(store.path, fleet_file(tmp_path, **RECORDS))
    assert (rows["doubts"].tolist(), rows.attrs["doubts"]) == ([[]] * 7, [])
    assert rows.query("part == 'hpt_disc'")["flights"].sum() == 2400 + sum(map(len, DAYS.values()))


def test_a_log_that_is_read_every_month_serves_as_well_as_mountings_and_lay_ups(store, tmp_path):
    log = [
        {"engine": serial, "time": ago(day), "cycles": 800 + sum(it > day for it in DAYS[serial])}
        for serial in SERIALS
        for day in range(366, 0, -30)
    ]
    assert doubts(store, fleet_file(tmp_path, **RECORDS | {"mountings": [], "lay_ups": [], "cycle_counts": log})) == {}


def test_the_same_year_is_doubted_where_a_record_is_forgotten(store, tmp_path):
    assert doubts(store, fleet_file(tmp_path, **RECORDS | {"lay_ups": []})) == {"0101": {"data_gap"}}
    assert doubts(store, fleet_file(tmp_path, **RECORDS | {"mountings": RECORDS["mountings"][:-1]})) == {
        "0102": {"unlisted_engine"}
    }
