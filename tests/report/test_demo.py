import pytest
from typer.testing import CliRunner

import rotorlife
from rotorlife_services.cli import app, demo
from support.reports import fleet_table, read_page

pytestmark = pytest.mark.slow


def test_the_demo_raises_only_the_doubt_that_it_means_to_show(tmp_path):
    assert CliRunner().invoke(app, ["demo", "--store", str(tmp_path)]).exit_code == 0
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
