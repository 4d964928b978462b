"""Loads on N1 and thermal stress, in the commands that go back to a flight's samples."""

import pyarrow as pa
import pytest

import rotorlife
from rotorlife.profile import load_profile
from rotorlife.simulate import SimulatedEngine, simulate_flights
from rotorlife.store import Store
from support.commands import run_here
from support.reports import report_of
from support.spools import BORE, FAN, RIM, write_spools
from support.stores import deliver


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    folder = tmp_path_factory.mktemp("spools")
    store = Store.open_or_create(folder / "store", load_profile(write_spools(folder)))
    deliver(store, pa.concat_tables(simulate_flights(SimulatedEngine("E1", 0, cruise_minutes=8), 6, all_channels=True)))
    return store


def test_the_cycles_of_an_explanation_add_up_to_the_stored_damage(store):
    cycles, stored = rotorlife.explain(store.path, "E1").cycles, rotorlife.flights(store.path)["damage"].iloc[-1]
    for name in (FAN, BORE, RIM):
        own = cycles[cycles["part"] + "." + cycles["location"] + "." + cycles["mechanism"] == name]
        assert own["damage"].sum() == pytest.approx(stored[name])
        assert stored[name] > 0
    assert "fan_disc.bore" in run_here("explain", "--store", store.path, "--engine", "E1").output


def test_less_power_spares_the_fan_and_the_hot_disc(store):
    rows = rotorlife.what_if(store.path, "E1", [rotorlife.Scenario(), rotorlife.Scenario(route_n2_pct=-1)])
    for part in ("fan_disc", "hot_disc"):
        as_flown, slower = rows[rows["part"] == part]["remaining_flights"].tolist()[-2:]
        assert slower > 1.01 * as_flown


def test_the_report_draws_when_each_disc_paid(store):
    labels = {it.attributes.get("aria-label") for it in report_of(store).all("svg")}
    assert {"Damage rate of fan disc", "Damage rate of hot disc"} <= labels


def test_the_two_spool_profile_gives_every_part_a_life():
    said = run_here("profile", "check", "generic-two-spool").output
    assert all(part in said for part in ("fan_disc", "hpc_disc", "hpt_blade", "hpt_disc", "lpt_blade", "lpt_disc"))
    assert "unknown" not in said
