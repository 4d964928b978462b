"""Balances, serials, limits, profiles and the store: each doubt rises, ends, and spares what only looks like it."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import rotorlife
from rotorlife.errors import ConfigError
from rotorlife.fleet import load_fleet
from rotorlife.forecast import DOUBTS, record_levels
from rotorlife.profile import parse_profile
from rotorlife.report import write_report
from rotorlife.samples import shard_of
from support.doubts import PARTS, ago, daily, doubts, fleet_file, flown
from support.flights import CHECK_PATH
from support.histories import part_row, write_history

pytestmark = pytest.mark.slow

NEW_BLADE = {"engine": "E1", "part": "hpt_blade", "cycles": 0}


def on_day(day, value, otherwise):
    return [value if it == day else otherwise for it in daily()]


def test_the_manual_has_a_section_for_every_doubt():
    manual = (Path(__file__).parents[2] / "docs" / "doubts.md").read_text()
    assert re.findall(r"^### `(\w+)`", manual, re.MULTILINE) == list(DOUBTS)


def test_a_log_since_new_gives_the_past_of_the_parts_that_were_never_changed(tmp_path):
    store = write_history(tmp_path / "store", flown(daily()))
    assert doubts(store) == {"E1": {"no_balance"}}
    lists = {"opening_balances": [], "cycle_counts": [{"engine": "E1", "time": ago(61), "cycles": 500}]}
    fitted = [{"part": "hpt_disc", "serial": "D", "engine": "E1", "from": ago(30)}]
    assert doubts(store, fleet_file(tmp_path, **lists)) == {}
    assert doubts(store, fleet_file(tmp_path, **lists, installations=fitted), "part") == {"hpt_disc": {"no_balance"}}


@pytest.mark.parametrize(("cycles", "expected"), [(10, {"hpt_disc": {"stale_balance"}}), (48, {}), (900, {})])
def test_a_balance_must_have_room_for_the_flights_before_it(tmp_path, cycles, expected):
    balances = [NEW_BLADE, {"engine": "E1", "part": "hpt_disc", "cycles": cycles, "at": ago(10)}]
    store = write_history(tmp_path / "store", flown(daily()))
    assert doubts(store, fleet_file(tmp_path, opening_balances=balances), "part") == expected


@pytest.mark.parametrize(
    ("part", "damage", "is_doubted"),
    [
        ("hpt_disc", 0.04, False),
        ("hpt_disc", 0.02, False),
        ("hpt_disc", 0.013, True),
        ("hpt_blade", 0.01, False),
        ("hpt_blade", 0, True),
    ],
)
def test_an_opening_damage_far_below_the_recorded_flights_until_it_is_confirmed(tmp_path, part, damage, is_doubted):
    store = write_history(tmp_path / "store", flown(daily()))

    def found(**more):
        stated = {"cycles": 1000, "damage": damage} | more
        balances = [{"engine": "E1", "part": it, "cycles": 0} | (stated if it == part else {}) for it in PARTS]
        return doubts(store, fleet_file(tmp_path, opening_balances=balances), "part")

    assert found() == ({part: {"stale_balance"}} if is_doubted else {})
    assert found(profile_hash=store.profile_hash) == {}
    assert found(profile_hash="another") == {part: {"stale_balance"}}


def test_an_engine_that_the_list_lacks(tmp_path):
    store = write_history(tmp_path / "store", flown(daily()), flown(daily(), "E2"))
    assert doubts(store, fleet_file(tmp_path, mountings=[], engines=[{"serial": "E1"}])) == {
        "E2": {"no_balance", "unlisted_engine"}
    }
    assert doubts(store, fleet_file(tmp_path, ("E1", "E2"), engines=[{"serial": "E1"}, {"serial": "E2"}])) == {}


@pytest.mark.parametrize(("kind", "expected"), [("flight", {"E1": {"unlisted_engine"}}), ("ground_run", {})])
def test_a_flight_while_on_no_wing(tmp_path, kind, expected):
    store = write_history(tmp_path / "store", flown(daily(60, 40) + daily(20)), flown([30], kind=kind))
    wing = {"engine": "E1", "aircraft": "XX-0", "position": 1}
    mountings = [wing | {"to": ago(39)}, wing | {"from": ago(20)}]
    assert doubts(store, fleet_file(tmp_path, mountings=mountings)) == expected
    test_cell = [{"engine": "E1", "from": ago(30), "to": ago(29)}]
    assert doubts(store, fleet_file(tmp_path, mountings=mountings, confirmed_runs=test_cell)) == {}


@pytest.mark.parametrize(
    "serials", [("ESN-1", "esn-1"), ("0101", "101"), ("P-007", "P7"), ("12-034", "12034"), ("XX-ABC-1", "xxabc-1")]
)
def test_similar_serials_until_they_are_said_to_be_two_engines(tmp_path, serials):
    store = write_history(tmp_path / "store", *(flown(daily(9), serial) for serial in serials))
    assert doubts(store, fleet_file(tmp_path, serials)) == {serial: {"similar_serial"} for serial in serials}
    distinct = [{"engine": serials[1], "other": serials[0]}]
    assert doubts(store, fleet_file(tmp_path, serials, distinct_engines=distinct)) == {}


def test_sister_engines_are_not_alike(tmp_path):
    serials = ("0101", "0102", "1010", "1001", "11", "110", "ESN-1", "ESN-10", "XX-ABC-1", "XX-ABC-2")
    store = write_history(tmp_path / "store", *(flown(daily(9), serial) for serial in serials))
    assert doubts(store, fleet_file(tmp_path, serials)) == {}


def test_a_conflict_until_the_run_is_confirmed(tmp_path):
    store = write_history(tmp_path / "store", flown(daily(), flags=on_day(30, "conflict gap", "gap")))
    assert doubts(store, fleet_file(tmp_path)) == {"E1": {"conflict"}}
    assert doubts(store, fleet_file(tmp_path, confirmed_runs=[{"engine": "E1", "from": ago(30), "to": ago(29)}])) == {}


@pytest.mark.parametrize(
    "columns",
    [{"n2_over_limit_s": on_day(50, 3, 0)}, {"flags": on_day(50, "n2_possible_exceedance", "")}],
    ids=["seen", "possible"],
)
def test_an_exceedance_stays_with_the_parts_that_flew_it_until_an_inspection(tmp_path, columns):
    store = write_history(tmp_path / "store", flown(daily(), **columns))
    disc = {"part": "hpt_disc", "engine": "E1"}
    lists = {
        "installations": [
            disc | {"serial": "OLD", "to": ago(40)},
            disc | {"serial": "NEW", "from": ago(40)},
            disc | {"part": "hpt_blade", "serial": "B"},
        ],
        "opening_balances": [{"part": "hpt_disc", "serial": it, "cycles": 0} for it in ("OLD", "NEW")]
        + [{"part": "hpt_blade", "serial": "B", "cycles": 50, "at": ago(20)}],
    }
    for day, expected in ((55, {"OLD": {"exceedance"}, "B": {"exceedance"}}), (49, {})):
        assert (
            doubts(store, fleet_file(tmp_path, **lists, inspections=[{"engine": "E1", "time": ago(day)}]), "serial")
            == expected
        )


@pytest.mark.parametrize(
    ("days", "duration_s", "n2_max_pct"),
    [(daily(59), 900, 80), (daily(59), 7200, 60), ([50, 49, 20, 5], 7200, 80)],
    ids=["short", "at idle", "now and then"],
)
def test_ordinary_ground_runs_are_not_taken_for_flights(tmp_path, days, duration_s, n2_max_pct):
    ground = flown(np.array(days) + 0.3, kind="ground_run", duration_s=duration_s, n2_max_pct=n2_max_pct)
    assert doubts(write_history(tmp_path / "store", flown(daily()), ground), fleet_file(tmp_path)) == {}


@pytest.mark.parametrize(
    ("days", "cycles", "duration_s", "is_odd"),
    [(10, 300, 600, False), (10, 300, 7200, True), (365, 13_600, 7200, True), (365, 2500, 36_000, False)],
    ids=["a helicopter", "an airliner", "a digit too many in a year", "one long ferry flight recorded"],
)
def test_the_log_is_held_against_the_length_of_the_flights(tmp_path, days, cycles, duration_s, is_odd):
    store = write_history(tmp_path / "store", flown(daily(10), duration_s=duration_s))
    log = [{"engine": "E1", "time": ago(days), "cycles": 0}, {"engine": "E1", "time": ago(0), "cycles": cycles}]
    assert doubts(store, fleet_file(tmp_path, cycle_counts=log)) == ({"E1": {"odd_record"}} if is_odd else {})


@pytest.mark.parametrize(
    ("lives", "misfits"),
    [((900, 900, 5000), "ABC"), ((2e6, 2e6, 5000), "ABC"), ((5000, 5000, 90), "C"), ((5000, 5000, 200), "")],
)
def test_a_profile_that_does_not_suit_until_it_is_calibrated(tmp_path, lives, misfits):
    engines = [flown(daily(9), serial, blade=1 / life) for serial, life in zip("ABC", lives, strict=True)]
    store, fleet = write_history(tmp_path / "store", *engines), fleet_file(tmp_path, "ABC")
    assert doubts(store, fleet) == {serial: {"profile_misfit"} for serial in misfits}
    assert "hpt_disc" not in doubts(store, fleet, "part")
    calibrated = parse_profile("calibrated = true\n" + CHECK_PATH.read_text())
    assert doubts(write_history(tmp_path / "calibrated", *engines, profile=calibrated), fleet) == {}


@pytest.mark.parametrize(("life", "expected"), [(40, {"E1": {"profile_misfit"}}), (1e9, {})])
def test_part_of_a_flight_can_show_that_a_life_is_too_short_but_not_too_long(tmp_path, life, expected):
    store = write_history(tmp_path / "store", flown([1], blade=1 / life, partial=True))
    assert doubts(store, fleet_file(tmp_path)) == expected


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_store_of_an_older_method_is_doubted_until_it_is_recomputed(tmp_path, version):
    path = shutil.copytree(Path(__file__).parents[1] / "store" / f"format-{version}", tmp_path / "store")
    assert all("recompute_due" in names for names in rotorlife.status(path)["doubts"])
    rotorlife.recompute(path)
    assert "recompute_due" not in doubts(path)["0042"]


def test_a_damaged_file_lowers_no_level_stops_no_other_engine_and_ends_when_it_is_restored(tmp_path):
    store = write_history(tmp_path / "store", flown(daily(), blade=[0.35] + [1e-4] * 59), flown(daily(), "E2"))
    fleet = load_fleet(fleet_file(tmp_path, ("E1", "E2"), levels={"hpt_blade": {"warning": {"fraction": 0.7}}}))
    assert [change["level"] for change in record_levels(store, fleet)[1]] == ["warning"]
    other = rotorlife.status(store.path, fleet, engine="E2")
    path = min(store.path.glob(f"damage/shard-{shard_of('E1', store.shards):02d}_*"))
    whole = path.read_bytes()
    path.write_bytes(whole[:-100])
    assert (doubts(store, fleet), record_levels(store, fleet)[1]) == ({"E1": {"store_damaged"}}, [])
    assert part_row(store, engine="E1", fleet=fleet)["level"] == "warning"
    assert rotorlife.status(store.path, fleet, engine="E2").equals(other)
    assert "store damaged" in write_report(store.path, tmp_path / "report.html", fleet).read_text()
    path.write_bytes(whole)
    assert doubts(store, fleet) == {}


def test_explanations_can_stand_in_tables_and_a_misspelt_engine_in_them_is_refused(tmp_path):
    store = write_history(tmp_path / "store", flown(daily(90, 60), egt_over_limit_s=1))
    (tmp_path / "lay_ups.csv").write_text(f"Engine;From;To;Remarks\nE1;{ago(59)};;parked\n")
    (tmp_path / "inspections.csv").write_text(f"engine,time,remarks\nE1,{ago(59)},borescope\n")
    lists = {"tables": {"lay_ups": "lay_ups.csv", "inspections": "inspections.csv"}, "engines": [{"serial": "E1"}]}
    assert doubts(store, fleet_file(tmp_path, **lists)) == {}
    (tmp_path / "inspections.csv").write_text(f"engine,time\ne1,{ago(59)}\n")
    with pytest.raises(ConfigError, match=r'inspections.csv line 2: engine "e1" is not in the list'):
        doubts(store, fleet_file(tmp_path, **lists))


def test_a_sentence_names_ten_engines_and_counts_the_rest(tmp_path):
    store = write_history(tmp_path, *(flown([1], f"E{number}") for number in range(10, 23)))
    (sentence,) = rotorlife.status(store.path).attrs["doubts"]
    assert sentence.startswith("no_balance: hpt_blade and hpt_disc of E10, E11, ")
    assert ", E19 and 6 more part(s) had to be counted as new" in sentence
