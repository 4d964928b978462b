import json
from datetime import date

import pytest

import rotorlife
from rotorlife.errors import InputRefusedError
from rotorlife.fleet import as_text, load_fleet
from support.commands import run_here
from support.histories import DISC, history, write_fleet, write_history
from support.sheets import HEADER, status_sheet, write_csv

LATER = date(2024, 3, 26)
NEW_SHAFT = ["HPT Rear Shaft", "T-3", "00999", 20000, 0, 0, 20000]


@pytest.fixture
def fleet(tmp_path):
    rotorlife.fleet_import(status_sheet(tmp_path), tmp_path / "fleet.toml")
    return tmp_path / "fleet.toml"


@pytest.fixture
def store(tmp_path):
    """Forty flights between the two sheets."""
    return write_history(tmp_path / "store", history([4e-5] * 40, DISC, start="2024-03-16")).path


def parts(store, fleet=None):
    return {row["serial"]: row for row in rotorlife.status(store, fleet).to_dict("records") if row["serial"]}


def test_a_sheet_reaches_status_before_any_recording(tmp_path):
    arguments = ["--fleet", tmp_path / "new.toml", "--store", tmp_path / "new", "--format", "json"]
    shown = json.loads(run_here("fleet", "import", status_sheet(tmp_path), *arguments).stdout)
    assert [(it["part"], it["modelled"]) for it in shown[2:4]] == [("hpc_rear_seal", False), ("hpt_disc", True)]
    left = {serial: (it["part_number"], it["remaining_flights"]) for serial, it in parts(tmp_path / "new").items()}
    assert left == {it["serial"]: (it["part_number"], it["remaining_cycles"]) for it in shown}
    assert (left["00416"], left["00413"]) == (("T-2", 250), ("C-3", 11700))


def test_the_sheets_cycles_of_the_engine_are_not_charged_to_a_part_that_it_leaves_out(store, fleet):
    (blade,) = rotorlife.status(store, fleet).query("part == 'hpt_blade'").to_dict("records")
    assert (blade["flights"], blade["doubts"][0]) == (40, "no_balance")


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize(
    "text",
    [
        '# Ours\ninstallations = [\n    # Old\n    { part = "hpt_blade", serial = "B", engine = "E1" },  # Why\n]\n',
        '# Ours\n[[installations]]  # Old\npart = "hpt_blade"\nserial = "B"\nengine = "E1"\n\n'
        "# Why\n[alerts]\nrecent_days = 3",
    ],
)
def test_comments_stay_and_a_second_import_changes_nothing(tmp_path, text, newline):
    path, sheets = (
        tmp_path / "fleet.toml",
        [status_sheet(tmp_path, 40, LATER, changed=[NEW_SHAFT]), status_sheet(tmp_path)],
    )
    path.write_bytes(text.replace("\n", newline).encode())
    assert rotorlife.fleet_import(sheets, path, dry_run=True).is_changed
    assert path.read_text() == text
    rotorlife.fleet_import(sheets, path)
    written, lines = path.read_bytes(), iter(path.read_text().splitlines())
    assert all(line in lines for line in text.splitlines())
    assert ("# Why\n[alerts]" in path.read_text()) == ("alerts" in text)
    again = rotorlife.fleet_import(sheets, path)
    assert (set(again.parts["change"]), again.disagreements, path.read_bytes()) == ({"unchanged"}, [], written)


def test_a_later_sheet_that_agrees_raises_nothing(tmp_path, store, fleet):
    assert rotorlife.fleet_import(status_sheet(tmp_path, 40, LATER), fleet, store=store).disagreements == []
    found = parts(store)
    assert (found["00416"]["remaining_flights"], found["00413"]["remaining_flights"]) == (210, 11660)
    assert not any(it["doubts"] for it in found.values())


def test_a_later_sheet_with_more_flights_than_were_recorded_is_pointed_out_and_counted(tmp_path, store, fleet):
    (said,) = rotorlife.fleet_import(status_sheet(tmp_path, 55, LATER), fleet, store=store).disagreements
    assert "15 more cycles than we count" in said
    assert (parts(store)["00416"]["remaining_flights"], parts(store)["00416"]["missing_flights"]) == (195, 15)


@pytest.mark.parametrize(("cycles", "left"), [(17490, 110), (17290, 210)])
def test_a_part_that_disagrees_is_in_doubt_and_has_the_lower_remainder(tmp_path, store, fleet, cycles, left):
    shaft = ["HPT Rear Shaft", "T-2", "416", 17600, 0, cycles, 17600 - cycles]
    (said,) = rotorlife.fleet_import(status_sheet(tmp_path, 40, LATER, changed=[shaft]), fleet).disagreements
    assert f'"00416" has {cycles:,} cycles' in said
    assert "make that 17,390" in said
    found = parts(store, fleet)
    assert found["00416"]["remaining_flights"] == left
    assert {serial: it["doubts"] for serial, it in found.items() if it["doubts"]} == {"00416": ["stale_balance"]}


def test_a_changed_part_goes_to_the_shelf_and_may_turn_up_in_another_engine(tmp_path, store, fleet):
    done = rotorlife.fleet_import(status_sheet(tmp_path, 40, LATER, changed=[NEW_SHAFT]), fleet)
    assert done.parts["change"].iloc[-1] == "replaces 00416"
    found = parts(store, fleet)
    assert (found["00999"]["engine"], found["00999"]["remaining_flights"]) == ("E1", 20000)
    assert found["00416"]["flights"] == 17390
    rows = [HEADER, ["Shaft, HPT rear", "T-2", "00416", 17600, 0, 17390, 210]]
    rotorlife.fleet_import(write_csv(tmp_path / "other.csv", rows), fleet, "E2", "1 April 2024")
    moved = parts(store, fleet)["00416"]
    assert (moved["engine"], moved["remaining_flights"], moved["doubts"]) == ("E2", 210, [])


def test_other_figures_for_the_same_day_are_taken_if_they_leave_less_or_on_request(tmp_path, fleet):
    def cycles_after(cycles, **options):
        sheet = status_sheet(tmp_path, changed=[["HPT Rear Shaft", "T-2", "00416", 17600, 26025, cycles, ""]])
        assert rotorlife.fleet_import(sheet, fleet, **options).disagreements
        return load_fleet(fleet).opening_balances[-1].cycles

    assert [cycles_after(17400), cycles_after(1740), cycles_after(1740, replace=True)] == [17400, 17400, 1740]


def test_records_typed_before_are_joined_and_keep_their_damage(tmp_path):
    text = 'engines = [{ serial = "0101" }]\n[[opening_balances]]\npart = "hpt_disc"\nengine = "0101"\n'
    path = write_fleet(tmp_path, text + "at = 2024-03-15\ncycles = 7400\ndamage = 0.4")
    rotorlife.fleet_import(status_sheet(tmp_path, engine="101"), path)
    fleet = load_fleet(path)
    first = fleet.opening_balances[0]
    assert (first.serial, first.damage, first.approved_cycles, as_text(first.at_s)) == (
        "00415",
        0.4,
        20000,
        "2024-03-15",
    )
    assert {it.engine for it in fleet.installations} == {"0101"}


@pytest.mark.parametrize(
    ("descriptions", "given", "names"),
    [
        (["DISK, HIGH PRESSURE TURBINE ROTOR", "HP Turbine Blades"], {}, ["hpt_disc", "hpt_blade"]),
        (["Module 2: HPC", "Disk", "HPT Module", "Disk"], {}, ["hpc_disk", "hpt_disc"]),
        (["HPT Stage 1 Disk", "Spacer", "Spacer"], {}, ["hpt_disc", "spacer", "spacer_no_2"]),
        (["HPT Stage 1 Disk", "HPT Stage 2 Disk"], {}, ["hpt_stage_1_disk", "hpt_stage_2_disk"]),
        (["HPT Stage 1 Disk", "HPT Stage 2 Disk"], {"hpt stg 2 disc": "hpt_disc"}, ["hpt_stage_1_disk", "hpt_disc"]),
    ],
)
def test_descriptions_become_names(tmp_path, descriptions, given, names):
    rows = [[it] if "Module" in it else [it, "P", f"S{n}", 20000, 1, 1] for n, it in enumerate(descriptions)]
    sheet = write_csv(tmp_path / "s.csv", [HEADER, *rows])
    assert list(rotorlife.fleet_import(sheet, tmp_path / "f.toml", "E1", LATER, names=given).parts["part"]) == names


def test_remainders_alone_are_counted_in_doubt_and_a_part_without_a_limit_is_left_out(tmp_path, store):
    rows = [["Description", "S/N", "Cycles remaining"], ["Fan Disc", "F1", 900], ["Case", "C1", "N/A"]]
    done = rotorlife.fleet_import(write_csv(tmp_path / "s.csv", rows), tmp_path / "f.toml", "E1", "2024-03-15")
    assert list(done.parts["change"]) == ["added", "left out"]
    (disc,) = parts(store, tmp_path / "f.toml").values()
    assert (disc["remaining_flights"], disc["doubts"]) == (860, ["no_balance"])


def test_a_refused_import_writes_nothing(tmp_path):
    path = write_fleet(tmp_path, "", installations="part,serial,engine\nhpt_rear_shaft,OLD,E1\n")
    before, untitled = path.read_bytes(), write_csv(tmp_path / "s.csv", [HEADER, NEW_SHAFT])
    for sheet, options, cause in [
        (status_sheet(tmp_path), {}, r"installations.csv line 2: set `to` to 2024-03-15"),
        (status_sheet(tmp_path), {"engine": "E2"}, 'is of engine "E1", which the fleet file has too'),
        (untitled, {"at": LATER}, "--engine"),
        (untitled, {"engine": "E1"}, "--at"),
    ]:
        with pytest.raises(InputRefusedError, match=cause):
            rotorlife.fleet_import(sheet, path, **options)
    assert path.read_bytes() == before
