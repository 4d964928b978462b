import shutil

import pyarrow as pa
import pytest

import rotorlife
from rotorlife.errors import InputRefusedError, StoreError
from rotorlife.fleet import Positions, load_fleet
from rotorlife.profile import load_profile
from rotorlife.store import Store
from support.commands import run, write_samples
from support.flights import CHECK, CHECK_PATH, accumulated, assert_same_history, short_flight
from support.histories import write_fleet
from support.stores import deliver

pytestmark = pytest.mark.slow

FLIGHT = short_flight()
MARCH_S, DAY_S = 1_709_251_200, 86_400
MOUNTINGS = "engine,aircraft,position,from,to\nOLD,G-ABCD,1,,2024-03-02\nNEW,G-ABCD,1,2024-03-03,\n"
TYPES = '[engine_types.big]\nprofile = "generic-turbofan"\n[engine_types.small]\nprofile = "generic-turboshaft"\n'


def on_days(engine, *days):
    return pa.concat_tables(FLIGHT.at(MARCH_S + DAY_S * day).table(engine) for day in days)


def test_a_position_takes_the_serial_of_its_time_and_the_store_remembers_the_fleet(tmp_path):
    balances = "engine,part,cycles,damage\nNEW,hpt_disc,19990,0.5\n"
    fleet, store = write_fleet(tmp_path, "", mountings=MOUNTINGS, opening_balances=balances), tmp_path / "store"
    wide = (
        on_days("1", 0, 2)
        .select(["time", "n2_pct", "egt_c", "marks"])
        .rename_columns(["time", "N2_1", "EGT_1", "marks"])
    )
    done = run(
        "ingest", write_samples(tmp_path / "a.csv", wide), "--store", store, "--fleet", fleet, "--aircraft", "GABCD"
    )
    assert "1 part(s) changed level" in done.stderr
    run("ingest", write_samples(tmp_path / "b.csv", on_days("G-ABCD-1", 3)), "--store", store)
    assert list(rotorlife.flights(store).engine) == ["NEW", "NEW", "OLD"]
    assert rotorlife.status(store).remaining_flights[0] == 8
    fleet.unlink()
    with pytest.raises(StoreError, match="Give --fleet FILE"):
        rotorlife.status(store)


def test_a_flight_at_an_empty_position_is_refused(tmp_path):
    positions = Positions(load_fleet(write_fleet(tmp_path, "", mountings=MOUNTINGS)))
    with pytest.raises(InputRefusedError, match=r'a.csv: .* no engine at position 1 of "G-ABCD" on 2024-03-02'):
        positions.with_serials(on_days("G-ABCD-1", 0, 1), "a.csv")
    assert set(positions.with_serials(on_days("N1-1", 1), "a.csv")["engine"].to_pylist()) == {"N1-1"}


def test_runs_that_were_ingested_by_position_are_pointed_out(tmp_path):
    deliver(Store.open_or_create(tmp_path / "store", CHECK), on_days("G-ABCD-1", 0))
    notes = rotorlife.status(tmp_path / "store", write_fleet(tmp_path, "", mountings=MOUNTINGS)).attrs["notes"]
    assert any(note.startswith("recompute_due: hpt_blade and hpt_disc of G-ABCD-1 ") for note in notes)


def test_each_engine_type_has_its_profile(tmp_path):
    store = Store.open_or_create(tmp_path / "store", CHECK)
    store.adopt(load_fleet(write_fleet(tmp_path, TYPES, engines="serial,type\nB,big\nS,small\n")))
    profiles = {"B": load_profile("generic-turbofan"), "S": load_profile("generic-turboshaft"), "X": CHECK}
    assert_same_history(
        deliver(store, pa.concat_tables(on_days(engine, 0) for engine in profiles)),
        pa.concat_tables(accumulated(on_days(engine, 0), profile=profile) for engine, profile in profiles.items()),
    )
    rows = rotorlife.status(store.path)
    assert set(zip(rows.engine, rows.part, rows.profile, strict=True)) == {
        (engine, part, profile.name) for engine, profile in profiles.items() for part in profile.parts
    }
    assert rotorlife.explain(store.path, "S").run["profile"] == "generic-turboshaft"
    assert "gg_disc" in run("flights", "--store", store.path).stdout


def test_an_engine_with_runs_changes_its_profile_only_by_recompute(tmp_path):
    store = Store.open_or_create(tmp_path / "store")
    deliver(store, on_days("E1", 0))
    shutil.copy(CHECK_PATH, tmp_path)
    fleet = write_fleet(tmp_path, '[engine_types.a]\nprofile = "check.toml"', engines="serial,type\nE1,a\nE2,a\n")
    with pytest.raises(StoreError, match=r'"E1" under "generic-turbofan".*Run `rotorlife recompute`'):
        store.adopt(load_fleet(fleet))
    assert not store.fleet().files
    assert "not under the profile that the fleet file names" in rotorlife.status(store.path, fleet).attrs["notes"][-1]
    rotorlife.recompute(store.path, fleet=fleet)
    assert_same_history(store.read_history(), accumulated(on_days("E1", 0)))
    write_fleet(tmp_path, "", engines="serial\nE1\n")
    with pytest.raises(StoreError, match='"E1" under "check"'):
        store.adopt(store.fleet())
