"""N1, fuel flow and air data: read where they are clear, left out where not, and never a cause of refusal."""

import json

import numpy as np
import pandas as pd
import pytest
import scipy.io

import rotorlife
from formats.exports import as_samples, assert_is_flight, flight, options, read, write
from rotorlife.errors import ConfigError
from rotorlife.formats import describe, load_mapping, parse_samples, read_samples
from rotorlife.samples import CHANNEL_TABLE, SAMPLE_SCHEMA, Channel, Unit, concat_samples
from rotorlife.spans import Spans
from rotorlife.store import Store
from rotorlife_services.common.messages import Message, decode, encode
from support.flights import CHECK, NASA_FILE

WIDE = flight()
SHARE = (WIDE["N2_1"] / 100).round(3)


def extras(path, engine="T-1", **settings):
    """One engine's extra channels, and what the user is told."""
    told = []
    table = concat_samples(read_samples(path, options("T", **settings), on_remark=told.append, all_channels=True))
    frame = table.to_pandas()
    found = frame[frame["engine"] == engine].drop(columns=SAMPLE_SCHEMA.names).dropna(axis=1, how="all")
    return found, "\n".join(told)


@pytest.mark.parametrize(
    ("name", "top", "channel", "expected"),
    [
        ("N1_1", 90, "n1_pct", 90),
        ("Eng (1) N1 [%]", 90, "n1_pct", 90),
        ("ENG1N1", 0.9, "n1_pct", 90),
        ("Left Fan Speed", 90, "n1_pct", 90),
        ("N1 Selected L (%RPM)", 90, "n1_pct", 90),
        ("左发低压转子转速", 90, "n1_pct", 90),
        ("FF1 (kg/h)", 2000, "fuel_flow_kg_h", 2000),
        ("Eng 1 Fuel Flow [lb/hr]", 2000, "fuel_flow_kg_h", 907.185),
        ("L FUEL FLOW PPH", 2000, "fuel_flow_kg_h", 907.185),
        ("WF_1_kg_s", 0.5, "fuel_flow_kg_h", 1800),
        ("E1 FFlow (l/h)", 1000, "fuel_flow_kg_h", 800),
        ("ALT", 30_000, "altitude_ft", 30_000),
        ("Pressure Altitude (m)", 9144, "altitude_ft", 30_000),
        ("ALT_STD", 30_000, "altitude_ft", 30_000),
        ("altitude_m", 9144, "altitude_ft", 30_000),
        ("Mach Number", 0.8, "mach", 0.8),
        ("CAS", 280, "airspeed_kt", 280),
        ("KIAS", 280, "airspeed_kt", 280),
        ("Computed Airspeed ADC 1 (km/h)", 463, "airspeed_kt", 250),
        ("IAS (m/s)", 100, "airspeed_kt", 194.384),
    ],
)
def test_usual_names_and_units_are_read(tmp_path, name, top, channel, expected):
    found, told = extras(write(tmp_path, WIDE.assign(**{name: SHARE * top})))
    assert (list(found), told) == ([channel], "")
    np.testing.assert_allclose(found[channel], SHARE * expected, rtol=1e-5)


def test_each_engine_has_its_own_and_all_share_the_aircrafts(tmp_path):
    path = write(tmp_path, WIDE.assign(N1_2=SHARE * 80, N1_1=SHARE * 90, MACH=SHARE))
    peaks = [(extras(path, engine)[0].max() / SHARE.max()).round(3).to_dict() for engine in ("T-1", "T-2")]
    assert peaks == [{"n1_pct": 90, "mach": 1}, {"n1_pct": 80, "mach": 1}]


@pytest.mark.parametrize(
    "name",
    ["N1 Vib 1", "N1 Cmd 1", "N1C", "Selected Altitude", "Radio Alt", "RALT", "Cabin Altitude", "ALT GPS", "TCAS",
     "Mach Selected", "Airspeed Max", "Fuel Flow Total (kg/h)", "APU Fuel Flow (kg/h)", "Ground speed", "EFFECT"],
)  # fmt: skip
def test_a_look_alike_is_not_read(tmp_path, name):
    found, told = extras(write(tmp_path, WIDE.assign(**{name: SHARE})))
    assert (list(found), told) == ([], "")


def test_the_plainer_and_the_filled_column_is_preferred(tmp_path):
    more = {"TAS": SHARE * 400, "IAS": SHARE * 250, "CAS": 0, "AltMSL": SHARE * 900, "Altitude STD": SHARE * 800}
    found, _ = extras(write(tmp_path, WIDE.assign(**more)))
    assert (found.max() / SHARE.max()).round().to_dict() == {"altitude_ft": 800, "airspeed_kt": 250}


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ({"FF_1": SHARE * 2000}, '"FF_1" has no unit'),
        ({"N1_1": SHARE * 5000}, "mostly outside 0 to 125 %"),
        ({"Altitude Coarse": SHARE * 2000}, "may or may not be pressure altitude"),
        ({"CAS 1": SHARE * 280, "CAS 2": SHARE * 140}, "could each be airspeed"),
        ({"ALT": [f"{ft / 1000:.3f}" if ft >= 1000 else ft for ft in range(0, 6000, 10)]}, "thousands separator"),
    ],
)
def test_a_doubtful_column_is_left_out_with_a_remark(tmp_path, more, cause):
    path = write(tmp_path, WIDE.assign(**more))
    found, told = extras(path)
    assert list(found) == []
    assert cause in told
    assert_is_flight(read(path))


def test_a_mapping_settles_a_doubt_or_leaves_a_channel_out(tmp_path):
    path = write(tmp_path, WIDE.assign(P7=SHARE * 2000, P8=SHARE * 1000, ALT=SHARE * 900))
    channels = {"fuel_flow_kg_h": {"columns": ["P8", "P7"], "unit": "lb/h"}, "altitude_ft": {"columns": []}}
    found, told = extras(path, channels=channels)
    assert (list(found), told) == (["fuel_flow_kg_h"], "")
    np.testing.assert_allclose(found["fuel_flow_kg_h"], SHARE * 453.592, rtol=1e-5)


@pytest.mark.parametrize(("text", "cause"), [("n1.scale = 2", "n1_pct"), ("altitude_ft.unit = 'km'", "'ft', 'm'")])
def test_a_wrong_mapping_names_the_choices(tmp_path, text, cause):
    with pytest.raises(ConfigError, match=cause):
        load_mapping(write(tmp_path, f"[channels]\n{text}", "mapping.toml"))


@pytest.mark.parametrize("odd", ["fault", True, [1, 2], {"value": 3}])
def test_a_cell_that_is_no_number_is_only_a_missing_value(tmp_path, odd):
    rows = json.loads(as_samples(WIDE).assign(mach=0.5).to_json(orient="records", date_format="iso"))
    rows[300]["mach"] = odd
    for path in (write(tmp_path, "\n".join(map(json.dumps, rows)), "T.jsonl"), write(tmp_path, pd.DataFrame(rows))):
        assert np.flatnonzero(extras(path)[0]["mach"] != 0.5).tolist() == [300]


def test_a_parquet_column_of_lists_is_passed_over(tmp_path):
    WIDE.assign(mach=[[1, 2]] * len(WIDE), CAS=SHARE).to_parquet(tmp_path / "T.parquet")
    assert list(extras(tmp_path / "T.parquet")[0]) == ["airspeed_kt"]


def test_altitude_may_be_written_with_commas_between_thousands(tmp_path):
    feet = np.arange(600) * 50 + 5280
    found, _ = extras(write(tmp_path, WIDE.assign(ALT=[f"{ft:,}" for ft in feet])))
    assert found["altitude_ft"].tolist() == feet.tolist()


def test_a_gas_generator_called_n1_is_no_fan(tmp_path):
    table = pd.DataFrame({"Time": WIDE["Time"], "N1": WIDE["N2_1"], "NP": 100, "TOT": WIDE["EGT_1"]})
    assert list(extras(write(tmp_path, table))[0]) == []


def test_a_key_may_first_come_in_a_later_line():
    sample = {"engine": "E", "time": 1_700_000_000, "n2_pct": 90}
    body = "\n".join(map(json.dumps, [sample, sample, sample | {"airspeed_kt": 140}])).encode()
    assert parse_samples(body, name="body", all_channels=True)["airspeed_kt"][2].as_py() == 140
    assert parse_samples(body, name="body").schema == SAMPLE_SCHEMA


def test_another_channel_is_one_row_in_the_table(tmp_path, monkeypatch):
    units = (Unit("psi", "psi"), Unit("bar", "bar", 14.5))
    row = Channel("oil_psi", "oil pressure", "psi", (0, 300), names=("oil press(ure)?",), units=units)
    monkeypatch.setitem(CHANNEL_TABLE, row.name, row)
    path = write(tmp_path, WIDE.assign(**{"Eng 1 Oil Press (bar)": 4.0}))
    assert "oil pressure 1" in [use.role for use in describe(path).parts[0].columns]
    rotorlife.ingest(path, tmp_path / "store", CHECK, aircraft="T")
    store = Store(tmp_path / "store")
    archived = store.read_samples(Spans.of(["T-1"], [0], [2**31]), all_channels=True)
    ((value, headers),) = encode(Message("samples", archived))
    assert set(decode(value, headers, ("samples",)).table["oil_psi"].to_pylist()) == {58}


def test_the_archive_reads_back_with_them(tmp_path):
    rotorlife.ingest(write(tmp_path, WIDE.assign(MACH=SHARE)[["Time", "N2_1", "MACH"]]), tmp_path / "store", CHECK)
    (path,) = (tmp_path / "store" / "samples").rglob("*.parquet")
    assert extras(path)[0]["mach"].tolist() == SHARE.tolist()
    assert len(read(path)) == len(WIDE)


def test_the_nasa_flight_has_them_all_and_takes_under_eight_bytes_a_sample(recordings, tmp_path):
    found, told = extras(recordings / NASA_FILE, "7805")
    recorded = scipy.io.loadmat(recordings / NASA_FILE, squeeze_me=True, struct_as_record=False)
    names = {"n1_pct": "N1_2", "fuel_flow_kg_h": "FF_2", "altitude_ft": "ALT", "mach": "MACH", "airspeed_kt": "CAS"}
    assert (list(found), told) == ([*names, "anti_ice"], "")
    for channel, name in names.items():
        np.testing.assert_allclose(found[channel], recorded[name].data * (0.45359237 if "FF" in name else 1), atol=1e-6)
    samples = rotorlife.ingest(recordings / NASA_FILE, tmp_path, CHECK).samples
    assert sum(path.stat().st_size for path in (tmp_path / "samples").rglob("*.parquet")) / samples < 8


@pytest.mark.parametrize(
    ("name", "channels"),
    [
        ("570991.xlsx", ["n1_pct", "fuel_flow_kg_h", "airspeed_kt"]),
        ("Specimen_Flight.hdf5", ["n1_pct", "fuel_flow_kg_h", "altitude_ft", "airspeed_kt"]),
    ],
)
def test_the_other_real_recordings_have_theirs(recordings, name, channels):
    assert list(extras(recordings / name)[0]) == channels


def test_in_the_samples_format_n1_is_the_fan_however_steady_the_core_is(tmp_path):
    table = pd.DataFrame({"engine": "T-1", "time": WIDE["Time"], "n2_pct": 95, "n1_pct": np.linspace(60, 99, 600)})
    assert extras(path := write(tmp_path, table))[0]["n1_pct"].max() == 99
    assert set(read(path)["n2_pct"]) == {95}
