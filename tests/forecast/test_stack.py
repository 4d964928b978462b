"""Parts without a model, limits by part number, and the plan."""

import json
from datetime import date

import pytest

import rotorlife
from rotorlife.errors import ConfigError
from rotorlife.fleet import load_fleet
from rotorlife_services.store._life import work_out_life
from support.commands import run_here
from support.histories import BLADE, DISC, history, part_row, write_fleet, write_history
from support.sheets import HEADER, status_sheet, write_csv

FITTED = "part,serial,engine,part_number,to\nFan Disk,F1,E1,A,\nhpt_disk,D1,E1,B,\n"
BALANCES = "part,serial,cycles,limit,remaining\nFan Disk,F1,900,{},{}\nhpt_disk,D1,1000,,\n"


@pytest.fixture
def store(tmp_path):
    runs = history({BLADE: [1e-5] * 40, DISC: [2e-5] * 40}, start="2024-03-16", n2_over_limit_s=[3] + [0] * 39)
    return write_history(tmp_path / "store", runs)


def fleet_with(folder, limits="", limit=1000, remaining="", installations=FITTED):
    balances = BALANCES.format(limit, remaining)
    return write_fleet(folder, f"limits = [{limits}]", installations=installations, opening_balances=balances)


def test_a_part_without_a_model_has_a_level_doubts_metrics_and_an_alert(tmp_path, store):
    fleet = fleet_with(tmp_path)
    row = part_row(store, "fan_disk", fleet=fleet)
    assert (row["flights"], row["remaining_flights"], row["life_used"], row["due_date"]) == (
        940,
        60,
        0.94,
        "2024-04-09",
    )
    assert (row["level"], row["doubts"], row["modelled"]) == ("critical", ["exceedance"], False)
    life = work_out_life(store, load_fleet(fleet), 10)
    assert [(it["serial"], it["level"]) for it in life.changes] == [("F1", "critical")]
    samples = {
        it.name: it.value for family in life.of_parts for it in family.samples if it.labels.get("serial") == "F1"
    }
    assert (samples["rotorlife_part_remaining_flights"], samples["rotorlife_part_level"]) == (60, 2)
    assert "rotorlife_part_damage_ratio" not in samples


@pytest.mark.parametrize(
    ("limits", "limit", "remaining", "fan", "disc"),
    [
        ("", 1000, 50, 10, 18960),
        ("", 1000, 500, 60, 18960),
        (
            '{ part = "fan disc", approved_cycles = 2000 }, { part_number = "B", approved_cycles = 25000 }',
            "",
            "",
            1060,
            23960,
        ),
        (
            '{ part = "fan_disk", approved_cycles = 950 }, { part_number = "A", approved_cycles = 990 }',
            1000,
            "",
            50,
            18960,
        ),
        (
            '{ part_number = "A", approved_cycles = 5000 }, { part_number = "Z", approved_cycles = 1 }',
            1000,
            "",
            60,
            18960,
        ),
    ],
)
def test_the_limit_is_that_of_the_part_number_and_the_lowest_figure_governs(
    tmp_path, store, limits, limit, remaining, fan, disc
):
    rows = rotorlife.status(store.path, fleet_with(tmp_path, limits, limit, remaining)).set_index("part")
    assert list(rows["approved_remaining_flights"][["fan_disk", "hpt_disc"]]) == [fan, disc]


def test_an_engine_that_flies_on_without_the_part_has_an_unknown_one(tmp_path, store):
    fleet = fleet_with(tmp_path, installations=FITTED.replace("A,", "A,2024-03-21"))
    rows = rotorlife.status(store.path, fleet).query("part == 'fan_disk'")
    assert list(zip(rows["flights"], rows["doubts"], strict=True)) == [(920, ["exceedance"]), (20, ["no_balance"])]


def test_a_part_with_neither_model_nor_limit_and_a_limit_of_no_part_are_refused(tmp_path, store):
    with pytest.raises(ConfigError, match=r'no part "fan_disk".*give its `approved_cycles`'):
        rotorlife.status(store.path, fleet_with(tmp_path, limit=""))
    with pytest.raises(ConfigError, match='no engine has a part "fan_dsic"'):
        rotorlife.status(store.path, fleet_with(tmp_path, '{ part = "fan_dsic", approved_cycles = 9 }'))


def test_the_plan_names_the_limiter_what_goes_with_it_and_the_month(tmp_path, store):
    fleet, spare = tmp_path / "fleet.toml", write_csv(tmp_path / "s.csv", [HEADER, ["Fan Disc", "F", "9", 9000, 0, 10]])
    rotorlife.fleet_import(status_sheet(tmp_path), fleet, store=store.path)
    rotorlife.fleet_import(spare, fleet, "SPARE", date(2024, 1, 1))
    first, second = json.loads(run_here("plan", "--store", store.path, "--format", "json").stdout)
    # The last flight began at 18:00 on 25 March, and 210 more take 52 days and a half.
    expected = {
        "limiter": "hpt_rear_shaft",
        "limiter_serial": "00416",
        "remaining_flights": 210,
        "due_date": "2024-05-17",
    }
    expected |= {"also_change": ["hpc_rear_seal"], "flights_thrown_away": 1550, "life_thrown_away": 1550 / 20000}
    assert first.items() >= (expected | {"next_run_flights": 11450}).items()
    assert (second["engine"], second["remaining_flights"], second["due_date"]) == ("SPARE", 8990, None)
    assert rotorlife.plan(store.path, by="month").to_numpy().tolist() == [
        ["2024-05", 1, ["E1"], 2],
        [None, 1, ["SPARE"], 1],
    ]
    longer = rotorlife.plan(store.path, run_flights=11500, by="part").query("engine == 'E1'")
    assert list(longer["serial"]) == ["00416", "00414", "00413"]
    assert "2024-05" in run_here("plan", "--store", store.path).stdout


def test_an_empty_store_has_an_empty_plan(tmp_path):
    rotorlife.store.Store.open_or_create(tmp_path)
    assert run_here("plan", "--store", tmp_path, "--format", "csv").stdout.startswith("engine,limiter,limiter_serial")
