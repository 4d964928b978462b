import json

import numpy as np
import pytest
from typer.testing import CliRunner

import rotorlife
from rotorlife import Scenario, what_if
from rotorlife.errors import ConfigError, InputRefusedError
from rotorlife.profile import load_profile
from rotorlife_services.cli import app
from support.blade_failures import store_of
from support.flights import CHECK_PATH, expected_creep, expected_fatigue, nasa_trace, runs_of, shaped
from support.stores import lose_samples

pytestmark = pytest.mark.slow

EVERY_MODEL = load_profile(CHECK_PATH.with_name("every_model.toml"))

# A run-up at 120 s, take-off from 201 to 290 s, and a climb that is 1% slower.
FLIGHT = shaped(
    (0, 0, 20), (10, 0, 20), (50, 55, 450), (110, 55, 450), (120, 87, 540), (125, 87, 541), (135, 55, 450),
    (190, 55.5, 452), (200, 84, 560), (205, 95, 590), (290, 95.2, 605), (291, 94, 590), (500, 93.5, 580),
    (520, 89, 560), (700, 90, 565), (760, 56, 440), (900, 55, 445), (940, 0, 250), (950, 0, 245),
)  # fmt: skip
TAKEOFF = (np.arange(len(FLIGHT)) >= 201) & (np.arange(len(FLIGHT)) <= 290)


def changed(takeoff_n2_pct=0, takeoff_egt_c=0, route_n2_pct=0, route_egt_c=0):
    trace, on_route = FLIGHT[:], FLIGHT.n2 > 70
    trace.n2 += takeoff_n2_pct * TAKEOFF + route_n2_pct * on_route
    trace.egt += takeoff_egt_c * TAKEOFF + route_egt_c * on_route
    return trace


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    blind = FLIGHT[:]
    blind.egt[:] = np.nan
    traces = {"E": FLIGHT.then(FLIGHT, 90_000).then(FLIGHT, 90_000), "CUT": FLIGHT[:400], "BLIND": blind}
    return store_of(tmp_path_factory.mktemp("store"), traces)


@pytest.mark.parametrize(
    "changes",
    [{"takeoff_egt_c": -15}, {"takeoff_n2_pct": -3, "takeoff_egt_c": -25}, {"route_egt_c": 10, "route_n2_pct": 1}, {}],
    ids=str,
)
def test_the_ratios_and_lives_are_those_of_changed_samples(store, changes):
    other = changed(**changes)
    creep = expected_creep(other.n2, other.egt)
    blade, disc = what_if(store, "E", Scenario(**changes), forecast="mean").to_dict("records")
    as_flown = expected_creep(FLIGHT.n2, FLIGHT.egt)
    assert blade["damage_ratio"]["airfoil"] == pytest.approx(creep / as_flown)
    assert disc["damage_ratio"]["bore"] == pytest.approx(expected_fatigue(other.n2) / expected_fatigue(FLIGHT.n2))
    assert blade["remaining_flights"] == pytest.approx((1 - 3 * as_flown) / creep)
    assert blade["flights_gained"] == pytest.approx((1 - 3 * as_flown) * (1 / creep - 1 / as_flown), abs=0.01)


def test_no_scenario_extends_an_approved_limit(store):
    disc = what_if(store, "E", Scenario(route_n2_pct=-5)).iloc[1]
    assert (disc["governing"], disc["remaining_flights"], disc["flights_gained"]) == ("approved_cycles", 19997, 0)
    assert disc["computed_flights_gained"] > 1000


def test_every_model_agrees_with_the_history_of_changed_samples(tmp_path):
    store = store_of(tmp_path, {"E": FLIGHT, "DERATED": changed(-2, -15)}, EVERY_MODEL)
    history = rotorlife.damage_history(store).query("not advisory")
    damage = history.groupby(["engine", "part", "location"])["damage"].sum()
    table = what_if(store, "E", Scenario(-2, -15))
    ratios = {(row.part, name): ratio for row in table.itertuples() for name, ratio in row.damage_ratio.items()}
    assert ratios == pytest.approx((damage["DERATED"] / damage["E"]).to_dict(), rel=0.01)
    assert any("blade.root" in note and "from speed" in note for note in table.attrs["notes"])


def test_the_nasa_flight_has_its_known_sensitivities(recordings, tmp_path):
    trace = nasa_trace(recordings, 1)
    assert len(runs_of(trace)) == 1
    # The known figure is for 1% of the reading, and the damage is done near 93%.
    table = what_if(store_of(tmp_path, {"E": trace}), "E", [Scenario(route_egt_c=1), Scenario(route_n2_pct=0.93)])
    ratios = [ratio["airfoil"] for ratio in table[table["part"] == "hpt_blade"]["damage_ratio"]]
    assert ratios == pytest.approx([1.075, 1.126], abs=0.002)


def test_unknown_creep_stays_unknown(store):
    blade, disc = what_if(store, "BLIND", Scenario(-1, -10)).to_dict("records")
    assert blade["damage_ratio"] == {"airfoil": None}
    assert np.isnan(blade["flights_gained"])
    assert disc["damage_ratio"]["bore"] < 1


def test_a_ground_run_says_nothing_of_flights_whose_creep_is_unknown(tmp_path):
    blind, idling = FLIGHT[:], shaped((0, 0, 20), (40, 55, 450), (200, 56, 455), (240, 0, 250), (250, 0, 245))
    blind.egt[:] = np.nan
    blade, _ = what_if(store_of(tmp_path, {"E": blind.then(idling, 90_000)}), "E", Scenario(-1, -10)).to_dict("records")
    assert blade["damage_ratio"] == {"airfoil": None}


def test_a_past_overload_does_not_drown_the_ratio(store, tmp_path):
    burnt = FLIGHT[:]
    burnt.egt *= 1.7
    ratios = (
        what_if(it, "E", Scenario(0, -10))["damage_ratio"][0]
        for it in (store, store_of(tmp_path, {"E": burnt.then(FLIGHT, 90_000)}))
    )
    assert next(ratios) == pytest.approx(next(ratios))


def test_a_flight_that_the_archive_has_lost_part_of_is_refused(tmp_path):
    lose_samples(store_of(tmp_path, {"E": FLIGHT}), FLIGHT[:400].table("E"))
    with pytest.raises(InputRefusedError, match="the archive does not give the run"):
        what_if(tmp_path, "E")


def test_an_overload_is_named(store):
    table = what_if(store, "E", Scenario(15, 0, 15, 0))
    assert table["remaining_flights"].min() <= 1
    assert any("overload hpt_disc.bore" in note for note in table.attrs["notes"])


def test_what_cannot_be_flown_again_is_refused(store):
    for engine, cause in (("NONE", 'no run of engine "NONE"'), ("CUT", "no flight that was recorded whole")):
        with pytest.raises(InputRefusedError, match=cause):
            what_if(store, engine)
    with pytest.raises(ConfigError, match="take-off EGT is 580"):
        Scenario(takeoff_egt_c=580)


def test_the_command_follows_the_fleet_file(store, tmp_path):
    fleet = tmp_path / "fleet.toml"
    # A past that was cheaper than these three flights, so that they set the rate.
    fleet.write_text('[[opening_balances]]\npart = "hpt_blade"\nengine = "E"\ncycles = 1000000\ndamage = 0.5\n')

    def printed(*more):
        return CliRunner().invoke(app, ["what-if", "--store", str(store), "--engine", "E", *more]).stdout

    new, used = (
        json.loads(printed("--takeoff-egt", "-15", "--format", "json", *more))[0]
        for more in ([], ["--fleet", str(fleet)])
    )
    assert new["scenario"] == "take-off EGT -15 °C"
    assert used["flights_gained"] == pytest.approx(new["flights_gained"] / 2, rel=0.01)
    assert sum("hpt_blade" in line for line in printed().splitlines() if not line.startswith("no_balance")) == 3
    assert "airfoil unknown" in printed("--engine", "BLIND")
