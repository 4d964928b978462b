import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

import rotorlife
from rotorlife_services.cli import app, demo
from support.reports import fleet_table, read_page

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def flown(tmp_path_factory):
    store = tmp_path_factory.mktemp("demo")
    done = CliRunner().invoke(app, ["demo", "--store", str(store)], env={"COLUMNS": "80"})
    assert done.exit_code == 0
    return store, done.output


def test_the_demo_ends_today_and_fits_one_screen(flown):
    store, said = flown
    assert len(said.splitlines()) <= 24
    assert all(it in said for it in ("limiter", "warning?", "no_balance", "serve all"))
    assert pd.Timedelta(0) < pd.Timestamp.now("UTC") - rotorlife.flights(store)["end"].max() < pd.Timedelta("1D")


@pytest.mark.parametrize(
    "command",
    [
        *("status", "flights", "plan", "plan --by part", "trend", "alerts", "backtest", "recompute --dry-run"),
        *("explain --engine DEMO-1", "what-if --engine DEMO-4", "retract --engine DEMO-2 --reason x --dry-run"),
    ],
)
def test_a_listing_fits_80_columns(flown, command):
    done = CliRunner().invoke(app, [*command.split(), "--store", str(flown[0])], env={"COLUMNS": "80"})
    assert done.exit_code == 0, done.exception
    assert [line for line in done.stdout.splitlines() if len(line) > 80 or "…" in line] == []
    assert "─" in done.stdout


def test_help_has_every_command_with_its_whole_summary():
    said = CliRunner().invoke(app, ["--help"], env={"COLUMNS": "80"}).output
    assert all(f"\n  {name} " in said for name in typer.main.get_command(app).commands)
    assert "...\n" not in said.partition("Options:")[2]


def test_the_demo_raises_only_the_doubt_that_it_means_to_show(flown):
    tmp_path = flown[0]
    rows, fleet = rotorlife.status(tmp_path), tmp_path / "fleet.toml"
    assert {row.serial: row.doubts for row in rows.itertuples() if row.doubts} == {"B-102": ["no_balance"]}
    assert list(rows.groupby("engine").size()) == [13] * 4
    fleet.write_text(fleet.read_text().replace("# { part", "{ part"))
    assert rotorlife.status(tmp_path).attrs["doubts"] == []


def test_the_demo_writes_a_report_and_keeps_an_edited_fleet_file(tmp_path, monkeypatch):
    monkeypatch.setattr(demo, "_FLIGHTS", 2)
    arguments, report, fleet = ["demo", "--store", str(tmp_path)], tmp_path / "report.html", tmp_path / "fleet.toml"
    assert str(report) in CliRunner().invoke(app, arguments).stderr
    assert "D-17" in [row["serial"] for row in fleet_table(read_page(report))]
    fleet.write_text(fleet.read_text().replace("D-17", "MINE"))
    assert CliRunner().invoke(app, arguments).exit_code == 0
    assert "MINE" in [row["serial"] for row in fleet_table(read_page(report))]
