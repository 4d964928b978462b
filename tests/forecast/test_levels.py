import json
import os

import pytest
from typer.testing import CliRunner

import rotorlife
from rotorlife.fleet import NO_FLEET, load_fleet
from rotorlife.forecast._alerts import record_levels
from rotorlife.profile import parse_profile
from rotorlife_services.cli import app
from support.commands import contents, listing, run
from support.flights import CHECK_PATH
from support.histories import BLADE, DISC, history, part_row, write_fleet, write_history

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("unit", "left"), [("flights", 1000), ("hours", 2000), ("days", 250), ("fraction", 1000 / 1024)]
)
def test_a_threshold_in_each_unit_for_one_type_of_part(tmp_path, unit, left):
    store = write_history(tmp_path / "store", history({BLADE: [1 / 1024] * 24, DISC: [1 / 1024] * 24}))

    def levels(warning, critical):
        text = f"[levels.hpt_blade]\nwarning.{unit} = {warning * left}\ncritical.{unit} = {critical * left}"
        return [part_row(store, part, fleet=write_fleet(tmp_path, text))["level"] for part in ("hpt_blade", "hpt_disc")]

    assert [levels(0.99, 0.5), levels(1.01, 0.99), levels(1.02, 1.01)] == [
        [level, "ok"] for level in ("ok", "warning", "critical")
    ]


def test_a_level_does_not_flap(tmp_path):
    seen = []
    for day, damage in enumerate([1 / 510, 1 / 480, 1 / 530, 1 / 470, 1 / 580, 1 / 5000, 1 / 5000, 0.9, 0.2], 1):
        store = write_history(tmp_path, history([damage], start=f"2024-01-{day:02d}"))
        record_levels(store, NO_FLEET)
        row = part_row(store)
        seen.append((row["remaining_flights"] <= 500, row["level"]))
    assert seen == [
        (False, "ok"), (True, "warning"), (False, "warning"), (True, "warning"), (False, "warning"), (False, "warning"),
        (False, "ok"), (True, "critical"), (True, "expired"),
    ]  # fmt: skip
    changes = rotorlife.alerts(tmp_path)
    assert list(changes.previous + ">" + changes.level) == [
        "ok>warning",
        "warning>ok",
        "ok>critical",
        "critical>expired",
    ]


def test_a_new_part_does_not_inherit_the_level_of_the_old(tmp_path):
    store = write_history(tmp_path / "store", history([1 / 550] * 200))
    old = "part,serial,engine,from,to,scrapped\nhpt_blade,OLD,E1,2024-01-01,"
    record_levels(store, load_fleet(write_fleet(tmp_path, "", installations=old + ",\n")))
    fleet = write_fleet(tmp_path, "", installations=old + "2024-02-19,yes\nhpt_blade,NEW,E1,2024-02-19,,\n")
    (change,) = record_levels(store, load_fleet(fleet))[1]
    assert (change["serial"], change["previous"], change["level"]) == ("OLD", "warning", "ok")
    assert part_row(store, fleet=fleet)["level"] == "ok"


def test_levels_of_one_engine_take_in_the_other_engines_of_its_parts(tmp_path):
    store = write_history(tmp_path / "store", history([0.1] * 12, engine="E2"), history([1e-4], start="2024-02-01"))
    installations = "part,serial,engine,from,to\nhpt_blade,B,E2,2024-01-01,2024-01-20\nhpt_blade,B,E1,2024-01-20,\n"
    (change,) = record_levels(store, load_fleet(write_fleet(tmp_path, "", installations=installations)), ["E1"])[1]
    assert (change["engine"], change["level"], change["damage"]) == ("E1", "expired", pytest.approx(1.2001))


def test_the_commands_check_and_list_levels(tmp_path):
    store = write_history(tmp_path / "store", history([1e-3] * 10))
    fleet = write_fleet(tmp_path, "", opening_balances="engine,part,cycles,damage\nE1,hpt_blade,950,0.95\n")
    assert "critical" in run("status", "--store", store.path, "--fleet", fleet, "--check", status=1).stdout
    store.adopt(load_fleet(fleet))
    (change,) = listing("alerts", "--store", store.path)
    assert (change["engine"], change["level"], change["reason"]) == ("E1", "critical", "100 flights or less left")


def test_a_read_only_store_says_that_it_ignores_the_fleet_file(tmp_path, monkeypatch):
    store = write_history(tmp_path / "store", history([1e-3] * 600))
    record_levels(store, NO_FLEET)
    fleet = write_fleet(tmp_path, "[levels.default]\ncritical.flights = 450")

    def alerts(*more):
        done = CliRunner().invoke(app, ["alerts", "--store", str(store.path), "--format", "json", *more])
        assert done.exit_code == 0
        return [change["level"] for change in json.loads(done.stdout)], done.stderr

    before, access = contents(store.path), os.access
    with monkeypatch.context() as patch:  # Permissions would not stop a test that runs as root.
        patch.setattr(os, "access", lambda path, mode, **more: mode != os.W_OK and access(path, mode, **more))
        assert alerts() == (["warning"], "")
        levels, told = alerts("--fleet", str(fleet))
    assert (levels, contents(store.path)) == (["warning"], before)
    assert "is read-only, so --fleet is ignored" in told
    assert alerts("--fleet", str(fleet)) == (["warning", "critical"], "")


def test_a_threshold_in_days_applies_before_the_use_is_known(tmp_path):
    fleet = write_fleet(tmp_path, "[levels.default]\nwarning.days = 90\ncritical.days = 30")
    assert part_row(write_history(tmp_path / "store", history([0.1] * 3)), fleet=fleet)["level"] == "critical"


def test_a_threshold_on_the_fraction_heeds_the_scatter(tmp_path):
    scattered = f"{CHECK_PATH.read_text()}\n[parts.hpt_blade.locations.airfoil.uncertainty]\nlife_scatter = 0.3"
    store = write_history(tmp_path / "store", history([0.07] * 10), profile=parse_profile(scattered))
    fleet = write_fleet(tmp_path, "[levels.default]\nwarning.fraction = 0.2\ncritical.fraction = 0.1")
    assert part_row(store, fleet=fleet)["level"] == "critical"
