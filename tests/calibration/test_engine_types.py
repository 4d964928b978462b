"""A store with several engine types is calibrated one type at a time."""

import json

import pyarrow as pa
import pytest
from typer.testing import CliRunner

import rotorlife
from rotorlife.calibration import calibrate
from rotorlife.errors import ConfigError, InputRefusedError
from rotorlife.fleet import load_fleet
from rotorlife.store import Store
from rotorlife_services.cli import app
from support.blade_failures import FAST, HOT, LOCATION, TRUE_BETA, TRUE_MPA, check_with, failure_time, flown, store_of
from support.flights import CHECK_PATH
from support.histories import write_fleet
from support.stores import deliver

pytestmark = pytest.mark.slow

# As survivors of the regional type, WIDE and PLAIN would be long overdue.
FLIGHTS = {"FAST": (FAST, 50), "HOT": (HOT, 21), "YOUNG": (HOT, 4), "WIDE": (HOT, 40), "PLAIN": (HOT, 40)}
TRACES = {engine: flown(*flights) for engine, flights in (FLIGHTS | {"ODD": (HOT, 21)}).items()}
TYPES = "serial,type\nFAST,regional\nHOT,regional\nYOUNG,regional\nWIDE,wide\nODD,odd\nPLAIN,\n"


def failures(*engines):
    return [(engine, failure_time(TRACES[engine])) for engine in engines]


def fleet_file(folder, regional="regional.toml", types=TYPES, **tables):
    (folder / "regional.toml").write_text(check_with(220).to_toml())
    (folder / "wide.toml").write_text(check_with(150).to_toml())
    profiles = {"regional": regional, "wide": "wide.toml", "odd": CHECK_PATH.with_name("every_model.toml")}
    profiles |= {"regional_2": regional, "like_the_store": CHECK_PATH}
    text = "".join(f'[engine_types.{name}]\nprofile = "{path}"\n' for name, path in profiles.items())
    return write_fleet(folder, text, engines=types, **tables)


def typed_store(folder):
    store = Store.open_or_create(folder / "store", check_with())
    store.adopt(load_fleet(fleet_file(folder)))
    deliver(store, pa.concat_tables(trace.table(engine) for engine, trace in TRACES.items()))
    return store.path


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return typed_store(tmp_path_factory.mktemp("types"))


def test_doing_as_the_command_says_changes_that_type_and_no_other(tmp_path):
    store = typed_store(tmp_path)
    rows = "".join(f"{engine},{time.isoformat()}\n" for engine, time in failures("FAST", "HOT"))
    (tmp_path / "failures.csv").write_text(f"engine,time\n{rows}")
    arguments = ["--store", store, "--failures", tmp_path / "failures.csv", "--out", tmp_path / "fitted.toml"]
    done = CliRunner().invoke(app, ["calibrate", *map(str, arguments), "--location", LOCATION, "--format", "json"])
    found = json.loads(done.stdout)
    assert (found["reference_mpa"], found["beta"]) == pytest.approx((TRUE_MPA, TRUE_BETA), rel=0.003)
    assert ([one["engine"] for one in found["sets"]], found["warnings"]) == (["HOT", "FAST", "YOUNG"], [])
    assert "name it under [engine_types.regional] in the fleet file" in done.stderr
    assert "`rotorlife recompute` without --profile" in done.stderr

    fleet_file(tmp_path, regional="fitted.toml")
    parts = rotorlife.recompute(store)
    changed = parts[(parts["damage_after"] / parts["damage_before"] - 1).abs() > 1e-9]
    assert sorted(zip(changed["engine"], changed["level_after"], strict=True)) == [
        ("FAST", "expired"),
        ("HOT", "expired"),
        ("YOUNG", "critical"),
    ]


def test_engines_without_a_type_are_a_type_of_their_own(store):
    found = calibrate(store, LOCATION, failures("PLAIN"))
    assert (found.sets["engine"].tolist(), found.reference_mpa) == (["PLAIN"], 200)
    assert not any("engine_types" in note for note in found.notes)


def test_one_failure_holds_the_stress_of_its_own_type(store):
    assert calibrate(store, LOCATION, failures("WIDE")).reference_mpa == 150


def test_failures_of_two_types_and_the_location_of_another_are_refused(store):
    with pytest.raises(InputRefusedError, match="one engine type at a time"):
        calibrate(store, LOCATION, failures("FAST", "WIDE"))
    with pytest.raises(ConfigError, match=r'"every-model": there is no location "hpt_blade\.airfoil"'):
        calibrate(store, LOCATION, failures("ODD"))


def test_a_failed_set_that_flew_in_another_type_is_refused(store, tmp_path):
    moved = "part,serial,engine,from,to\nhpt_blade,S1,WIDE,,2023-11-15\nhpt_blade,S1,FAST,2023-11-15,\n"
    with pytest.raises(InputRefusedError, match='flew in engine "WIDE", which has another profile'):
        calibrate(store, LOCATION, failures("FAST"), fleet=fleet_file(tmp_path, installations=moved))


def test_types_that_share_a_profile_are_all_named(store, tmp_path):
    fleet = fleet_file(tmp_path, types=TYPES.replace("YOUNG,regional", "YOUNG,regional_2"))
    notes = " ".join(calibrate(store, LOCATION, failures("HOT"), fleet=fleet).notes)
    assert "regional, regional_2 share a profile" in notes
    assert "[engine_types.regional], [engine_types.regional_2]" in notes


def test_a_store_that_was_filled_without_the_types_is_pointed_out(tmp_path):
    store = store_of(tmp_path / "store", {engine: TRACES[engine] for engine in ("HOT", "YOUNG")})
    found = calibrate(store, LOCATION, failures("HOT"), fleet=fleet_file(tmp_path, types="serial,type\nYOUNG,wide\n"))
    assert any('such as "YOUNG", are not kept under the profile' in warning for warning in found.warnings)
    assert not any("engine_types" in note for note in found.notes)

    fleet = fleet_file(tmp_path, types="serial,type\nYOUNG,like_the_store\n")
    found = calibrate(store, LOCATION, failures("HOT"), fleet=fleet)
    assert not any("not kept" in warning for warning in found.warnings)
    assert "[engine_types.like_the_store]" in found.notes[-1]
    assert "with --profile as well" in found.notes[-1]
