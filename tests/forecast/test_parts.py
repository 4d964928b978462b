"""Damage follows the part."""

import numpy as np
import pandas as pd
import pytest

import rotorlife
from rotorlife.errors import ConfigError
from support.histories import DISC, history, part_row, write_fleet, write_history

INSTALLATIONS = """part,serial,engine,from,to,scrapped
hpt_disc,D1,E1,2024-01-01,2024-01-11,
hpt_disc,D2,E1,2024-01-11,,
hpt_disc,D3,E2,2024-01-01,2024-01-21,yes
"""
MOVED = "hpt_disc,D1,E2,2024-01-21,,\n"
BALANCE = "part,serial,cycles,hours,damage\nhpt_disc,D1,5000,9000,0.25\n"


@pytest.fixture
def store(tmp_path):
    """Thirty days of two engines, of which the second is three times as hard on its disc."""
    return write_history(tmp_path / "store", history([1e-4] * 120, DISC), history([3e-4] * 120, DISC, "E2"))


def notes(store, fleet):
    return " ".join(rotorlife.status(store.path, fleet).attrs["notes"])


def test_a_disc_goes_through_two_engines_and_a_spell_on_the_shelf(store, tmp_path):
    fleet = write_fleet(tmp_path, "", installations=INSTALLATIONS, opening_balances=BALANCE)
    shelved = part_row(store, "hpt_disc", "D1", fleet=fleet)
    assert (shelved["flights"], shelved["hours"], shelved["damage"]) == pytest.approx((5040, 9080, 0.254))
    assert pd.isna([shelved["engine"], shelved["due_date"]]).all()

    fleet = write_fleet(tmp_path, "", installations=INSTALLATIONS + MOVED, opening_balances=BALANCE)
    moved = part_row(store, "hpt_disc", "D1", fleet=fleet)
    assert (moved["engine"], moved["flights"], moved["damage"]) == ("E2", 5080, pytest.approx(0.266))
    assert (moved["remaining_flights"], moved["approved_remaining_flights"]) == pytest.approx((0.734 / 3e-4, 14_920))
    assert part_row(store, "hpt_disc", "D1", fleet=fleet, forecast="mean")["remaining_flights"] == pytest.approx(
        0.734 / (0.266 / 5080)
    )
    assert part_row(store, "hpt_disc", "D2", fleet=fleet)["damage"] == pytest.approx(80e-4)
    assert set(rotorlife.status(store.path, fleet).query("part == 'hpt_disc'").serial) == {"D1", "D2"}


def test_what_flies_after_a_removal_is_a_new_part_and_says_so(store, tmp_path):
    fleet = write_fleet(tmp_path, "", installations=INSTALLATIONS)
    row = part_row(store, "hpt_disc", engine="E2", fleet=fleet)
    assert (row["serial"], row["flights"], row["assumed_new"]) == (None, 40, True)
    assert not part_row(store, "hpt_disc", "D2", fleet=fleet)["assumed_new"]
    assert "no_balance" in row["doubts"]


def test_runs_that_no_part_flew_are_pointed_out(store, tmp_path):
    late = INSTALLATIONS.replace("D2,E1,2024-01-11", "D2,E1,2024-01-12")
    assert "between two installations" in notes(store, write_fleet(tmp_path, "", installations=late))
    late = INSTALLATIONS.replace("D1,E1,2024-01-01", "D1,E1,2024-01-02")
    assert "runs of E1 lie before the first installation" in notes(store, write_fleet(tmp_path, "", installations=late))
    assert "charged to no" not in notes(store, write_fleet(tmp_path, "", installations=INSTALLATIONS))


def test_a_part_fitted_long_before_the_first_recording_is_pointed_out(store, tmp_path):
    early = INSTALLATIONS.replace("D1,E1,2024-01-01", "D1,E1,2022-01-01")
    assert "data_gap: removed hpt_disc D1 of E1 (2022-01-01 to 2024-01-01)" in notes(
        store, write_fleet(tmp_path, "", installations=early)
    )
    log = "engine,time,cycles\nE1,2022-01-01,100\nE1,2024-01-01,3100\n"
    fleet = write_fleet(tmp_path, "", installations=early, cycle_counts=log)
    assert "data_gap" not in notes(store, fleet)
    assert part_row(store, "hpt_disc", "D1", fleet=fleet)["damage"] == pytest.approx(3040e-4)


def test_runs_under_an_opening_balance_are_not_counted_twice(store, tmp_path):
    fleet = write_fleet(
        tmp_path, '[[opening_balances]]\nengine = "E1"\npart = "hpt_disc"\nat = 2024-01-21\ncycles = 900\ndamage = 0.1'
    )
    row = part_row(store, "hpt_disc", engine="E1", fleet=fleet)
    assert (row["flights"], row["hours"], row["damage"]) == pytest.approx((940, 1880, 0.104))
    assert "lie before" not in notes(store, fleet)


def test_opening_cycles_without_damage_are_charged_cautiously(tmp_path):
    store = write_history(tmp_path / "store", history([1e-5] * 18 + [2e-5] * 2, DISC))
    fleet = write_fleet(tmp_path, "", opening_balances="engine,part,cycles\nE1,hpt_disc,19950\nE9,hpt_disc,10\n")
    row = part_row(store, "hpt_disc", engine="E1", fleet=fleet)
    assert (row["fill_in_damage"], row["damage"]) == pytest.approx((0.399, 0.39922))
    assert (row["remaining_flights"], row["governing"], row["level"]) == (30, "approved_cycles", "critical")
    unseen = part_row(store, "hpt_disc", engine="E9", fleet=fleet)
    assert (np.isnan(unseen["damage"]), unseen["level"]) == (True, "warning")
    assert f"no run of E9 ({tmp_path / 'opening_balances.csv'} line 3)" in notes(store, fleet)


@pytest.mark.parametrize(
    "table",
    [
        {"washes": "engine,time\nEl,2024-01-01\n"},
        {"probe_changes": "engine,time\nEl,2024-01-01\n"},
        {"egt_biases": "engine,from,bias_c\nEl,2024-01-01,-20\n"},
        {"lay_ups": "engine,from\nEl,2024-01-01\n"},
        {"cycle_counts": "engine,time,cycles\nEl,2024-01-01,5\n"},
    ],
)
def test_a_mistyped_serial_in_any_table_is_named_with_its_row(tmp_path, table):
    store = write_history(tmp_path / "store", history([1e-5] * 20, DISC))
    row = f"{tmp_path / next(iter(table))}.csv line 2"
    assert f"no run of El ({row})" in notes(store, write_fleet(tmp_path, "", **table))
    with pytest.raises(ConfigError, match=f'{row}: engine "El" is not in the list of engines'):
        notes(store, write_fleet(tmp_path, "", engines="serial\nE1\n", **table))


def test_a_part_in_an_engine_that_has_not_flown_yet_goes_by_its_own_past(store, tmp_path):
    fleet = write_fleet(tmp_path, "", installations=INSTALLATIONS + MOVED.replace("E2", "E7"))
    assert part_row(store, "hpt_disc", "D1", fleet=fleet)["remaining_flights"] == pytest.approx(9960)


@pytest.mark.parametrize(
    "text", ['[[installations]]\npart = "hpt_dsic"\nserial = "D"\nengine = "E1"', "[levels.hpt_dsic]"]
)
def test_a_part_that_the_profile_lacks_is_refused(store, tmp_path, text):
    with pytest.raises(ConfigError, match=r"hpt_dsic.*hpt_blade, hpt_disc"):
        rotorlife.status(store.path, write_fleet(tmp_path, text))


@pytest.mark.parametrize("first", [{"damage": [1e-7], "partial": True}, {"damage": [2e-6]}, {"damage": [0]}])
def test_one_cheap_flight_does_not_outweigh_a_long_past(tmp_path, first):
    fleet = write_fleet(tmp_path, "", opening_balances="engine,part,cycles,damage\nE1,hpt_blade,9950,0.995\n")
    row = part_row(write_history(tmp_path / "store", history(**first)), fleet=fleet)
    assert (row["remaining_flights"], row["level"]) == (pytest.approx(50, rel=0.01), "critical")


def test_hours_that_nothing_has_timed_are_null(store, tmp_path):
    fleet = write_fleet(tmp_path, "", opening_balances="engine,part,cycles,damage\nE9,hpt_blade,300,0.1\n")
    row = part_row(store, engine="E9", fleet=fleet)
    assert (row["remaining_flights"], np.isnan(row["remaining_hours"])) == (pytest.approx(2700), True)


def test_a_long_past_is_not_priced_from_one_flight(tmp_path):
    fleet = write_fleet(tmp_path, "", opening_balances="engine,part,cycles\nE1,hpt_blade,9950\n")
    row = part_row(write_history(tmp_path / "store", history([2e-6])), fleet=fleet)
    assert (np.isnan(row["remaining_flights"]), row["level"]) == (True, "warning")


def test_a_balance_without_damage_keeps_what_was_recorded_before_it(tmp_path):
    fleet = write_fleet(tmp_path, "", opening_balances="engine,part,cycles,at\nE1,hpt_blade,400,2024-05-01\n")
    store = write_history(tmp_path / "store", history([1e-4] * 399 + [0.9]))
    assert part_row(store, fleet=fleet)["damage"] == pytest.approx(0.9399)


def test_a_part_on_the_shelf_gains_nothing_from_its_old_engine_cooling(tmp_path):
    store = write_history(tmp_path / "store", history([9.9e-4] * 1000 + [1e-5] * 1000, start="2020-01-01"))
    fleet = write_fleet(tmp_path, "", installations="part,serial,engine,to\nhpt_blade,B,E1,2020-09-07\n")
    assert part_row(store, serial="B", fleet=fleet)["remaining_flights"] == pytest.approx(0.01 / 9.9e-4)


@pytest.mark.parametrize("at", ["", "2024-01-01"])
def test_a_log_that_begins_after_the_balance_is_pointed_out(store, tmp_path, at):
    balances = f"engine,part,cycles,damage,at\nE1,hpt_disc,5000,0.5,{at}\n"
    for first_count, is_noted in (("2024-01-30", True), ("2024-01-01", False)):
        log = f"engine,time,cycles\nE1,{first_count},9950\n"
        fleet = write_fleet(tmp_path, "", opening_balances=balances, cycle_counts=log)
        assert ("first cycle count of E1 is later" in notes(store, fleet)) == is_noted
