import csv
import io
import os
import subprocess
import sys

import pandas as pd
import pytest

import rotorlife
from rotorlife.store import _side_by_side
from support.commands import contents, listing, run, write_samples
from support.flights import CHECK_PATH, short_flight

pytestmark = pytest.mark.slow

FLIGHT = short_flight()


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fleet")
    run("simulate", "--engines", 2, "--flights", 8, "--seed", 5, "--out", folder / "recordings")
    run("ingest", folder / "recordings", "--store", folder / "store")
    return folder


def test_simulated_files_become_flights(fleet):
    rows = listing("flights", "--store", fleet / "store")
    assert [row["engine"] for row in rows] == ["SIM-0001"] * 8 + ["SIM-0002"] * 8
    assert {(row["kind"], tuple(row["flags"]), row["calibrated"]) for row in rows} == {("flight", (), False)}
    assert set(rows[0]["damage"]) == {"hpt_blade.airfoil.creep", "hpt_disc.bore.fatigue"}
    assert (pd.Timestamp(rows[0]["end"]) - pd.Timestamp(rows[0]["start"])).total_seconds() == rows[0]["duration_s"]
    assert listing("flights", "--store", fleet / "store", "--engine", "SIM-0002") == rows[8:]


def test_status_follows_from_the_plain_parquet(fleet):
    totals = pd.read_parquet(fleet / "store" / "damage").groupby(["engine", "part"]).damage.sum()
    rows = listing("status", "--store", fleet / "store", "--check")
    assert {(row["engine"], row["part"]): row["damage"] for row in rows} == pytest.approx(totals.to_dict())
    for row in (row for row in rows if row["part"] == "hpt_blade"):
        assert row["remaining_flights"] == pytest.approx((1 - row["damage"]) / (row["damage"] / 8))
        assert row["remaining_flights_low"] < row["remaining_flights"] < row["remaining_flights_high"]
        assert (row["governing"], row["level"]) == ("airfoil", "ok")


def test_python_gives_the_same_tables(fleet):
    store = fleet / "store"
    assert list(rotorlife.flights(store).damage) == [row["damage"] for row in listing("flights", "--store", store)]
    assert list(rotorlife.status(store).damage) == [row["damage"] for row in listing("status", "--store", store)]


@pytest.mark.parametrize(("command", "rows"), [("flights", 16), ("status", 4)])
def test_results_are_marked_uncalibrated_without_spoiling_the_data(fleet, command, rows):
    assert "generic-turbofan is uncalibrated" in run(command, "--store", fleet / "store").stdout
    done = run(command, "--store", fleet / "store", "--format", "csv")
    assert [row["calibrated"] for row in csv.DictReader(io.StringIO(done.stdout))] == ["False"] * rows
    assert "uncalibrated" in done.stderr


def test_ingesting_again_changes_nothing_and_another_format_of_the_same_samples_changes_no_history(fleet):
    store = fleet / "store"
    before, history = contents(store), contents(store / "damage")
    assert "0 of them new" in run("ingest", fleet / "recordings", "--store", store).stderr
    assert contents(store) == before
    run("simulate", "--engines", 2, "--flights", 8, "--seed", 5, "--out", fleet / "again", "--file-type", "parquet")
    assert "0 of them new" in run("ingest", fleet / "again", "--store", store).stderr
    assert contents(store / "damage") == history
    assert len(rotorlife.recordings(store)) == 4  # Each is archived, since the other may be retracted.


def test_a_refused_file_leaves_nothing_and_stops_no_other(tmp_path):
    bad = write_samples(tmp_path / "a.csv", FLIGHT.table("BAD"))
    lines = bad.read_text().splitlines()
    bad.write_text("\n".join([*lines[:900], '"BAD",2023-11-14 22:28:19Z,fast,500,', *lines[901:], ""]))
    assert "a.csv line 901" in run("ingest", bad, "--store", tmp_path / "store", status=1).stderr
    assert not (tmp_path / "store").exists()
    run("ingest", bad, write_samples(tmp_path / "b.csv", FLIGHT.table("GOOD")), "--store", tmp_path / "store", status=1)
    assert set(pd.read_parquet(tmp_path / "store" / "samples").engine) == {"GOOD"}


def test_the_archive_can_be_ingested_under_another_profile(fleet, tmp_path):
    assert (
        "kept under profile"
        in run("ingest", fleet / "recordings", "--store", fleet / "store", "--profile", CHECK_PATH, status=2).stderr
    )
    run("ingest", fleet / "store" / "samples", "--store", tmp_path / "a", "--profile", CHECK_PATH)
    run("ingest", fleet / "recordings", "--store", tmp_path / "b", "--profile", CHECK_PATH)
    assert rotorlife.flights(tmp_path / "a").equals(rotorlife.flights(tmp_path / "b"))


def test_wrong_usage_exits_with_2_and_creates_nothing(fleet, tmp_path):
    assert "not a rotorlife store" in run("status", "--store", tmp_path / "none", status=2).stderr
    run("ingest", fleet / "recordings", "--store", tmp_path / "none", "--profile", "nonsense", status=2)
    run("ingest", fleet / "recordings", status=2)
    assert not (tmp_path / "none").exists()


def test_an_unknown_engine_is_named(fleet):
    assert '"SIM-1"' in run("flights", "--store", fleet / "store", "--engine", "SIM-1", status=1).stderr


def test_a_store_without_runs_lists_nothing(tmp_path):
    run("ingest", write_samples(tmp_path / "off.parquet", FLIGHT[:14].table()), "--store", tmp_path / "store")
    assert listing("flights", "--store", tmp_path / "store") == listing("status", "--store", tmp_path / "store") == []


def test_a_serial_stays_text_and_an_overload_fails_the_check(tmp_path):
    serial, hot = "=[red]../1", FLIGHT[:]
    hot.egt *= 1.7
    run(
        "ingest",
        write_samples(tmp_path / "a.csv", hot.table(serial)),
        "--store",
        tmp_path / "store",
        "--profile",
        "generic-turbofan",
    )
    assert serial in run("status", "--store", tmp_path / "store", "--check", status=1).stdout
    assert f"\n'{serial}," in run("flights", "--store", tmp_path / "store", "--format", "csv").stdout


def test_a_flight_without_n2_is_listed_explained_and_charged(tmp_path):
    blind = FLIGHT[:]
    blind.n2[:] = 0
    run("ingest", write_samples(tmp_path / "a.csv", FLIGHT.then(blind, 86_400).table()), "--store", tmp_path / "store")
    whole, unseen = listing("flights", "--store", tmp_path / "store")
    assert (unseen["n2_max_pct"], set(unseen["damage"].values())) == (None, {None})
    assert "no N2" in run("explain", "--store", tmp_path / "store", "--engine", "E1").stdout
    assert "Some runs of E1 are unknown" in run("status", "--store", tmp_path / "store").stdout
    assert sorted(rotorlife.status(tmp_path / "store").damage) == sorted(2 * cost for cost in whole["damage"].values())


def test_the_demo_ends_with_a_part_close_to_its_limit(tmp_path):
    table = run("demo", cwd=tmp_path).stdout
    levels = list(rotorlife.status(tmp_path / "demo-store").level)
    assert levels[0] in ("warning", "critical")
    assert levels[0] in table
    assert levels[-1] == "ok"


def test_the_demo_keeps_out_of_a_store_in_use(fleet):
    before = contents(fleet / "store")
    run("demo", "--store", fleet / "store", status=2)
    assert contents(fleet / "store") == before


def test_help_loads_no_heavy_library():
    code = "import sys, rotorlife_services.cli; print(*{'numpy', 'pyarrow', 'pydantic', 'kafka'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


def test_ingest_needs_nothing_that_macos_lacks(tmp_path, monkeypatch):
    monkeypatch.delattr(os, "sched_getaffinity", raising=False)
    monkeypatch.setattr(_side_by_side, "_FEWEST_SAMPLES", 0)
    recording = write_samples(tmp_path / "a.csv", short_flight().table())
    assert rotorlife.ingest(recording, tmp_path / "store", CHECK_PATH).samples == 951
