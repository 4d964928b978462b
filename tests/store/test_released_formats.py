"""Stores as released versions wrote them. The folders beside this file are never regenerated."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import rotorlife
from rotorlife.store import Store
from support.commands import contents
from support.flights import CHECK, START_S, expected_creep, expected_fatigue, short_flight
from support.stores import deliver


def test_a_store_of_format_1_opens_whole_and_takes_more(tmp_path):
    """It holds one flight, and the first 500 s of another that is still pending."""
    path, flight = shutil.copytree(Path(__file__).with_name("format-1"), tmp_path / "store"), short_flight()
    damage = {
        "hpt_blade.airfoil.creep": expected_creep(flight.n2, flight.egt),
        "hpt_disc.bore.fatigue": expected_fatigue(flight.n2),
    }
    assert list(rotorlife.flights(path).damage) == [pytest.approx(damage, rel=1e-9, abs=0)]
    assert rotorlife.explain(path, "0042").run["engine"] == "0042"
    deliver(Store.open_or_create(path, CHECK), flight[500:].at(START_S + 86_400 + 500).table("0042"))
    assert list(rotorlife.flights(path).damage) == [pytest.approx(damage, rel=1e-9, abs=0)] * 2
    assert len(pd.read_parquet(path / "samples")) == 2 * len(flight)


def test_a_store_of_format_2_opens_with_its_engine_types_fleet_file_and_levels(tmp_path):
    path, flight = shutil.copytree(Path(__file__).with_name("format-2"), tmp_path / "store"), short_flight()
    deliver(Store(path), flight.at(START_S + 86_400).table("0043"))
    flights = rotorlife.flights(path)
    assert list(flights.profile) == ["check", "generic-turbofan", "generic-turbofan"]
    assert flights.damage[2] == pytest.approx(flights.damage[1], rel=1e-9, abs=0)
    disc = rotorlife.status(path).iloc[0]
    assert (disc.damage, disc.remaining_flights) == (pytest.approx(0.5 + expected_fatigue(flight.n2)), 49)
    assert rotorlife.alerts(path)[["engine", "level"]].to_numpy().tolist() == [["0042", "critical"]]


def test_a_store_of_format_3_keeps_a_file_for_each_day(tmp_path):
    """It holds a flight on each of two days."""
    path, flight = shutil.copytree(Path(__file__).with_name("format-3"), tmp_path / "store"), short_flight()
    assert rotorlife.explain(path, "0042").run["engine"] == "0042"
    deliver(Store(path), flight.at(START_S + 2 * 86_400).table("0042"))
    fatigue = [damage["hpt_disc.bore.fatigue"] for damage in rotorlife.flights(path).damage]
    assert fatigue == [pytest.approx(expected_fatigue(flight.n2), rel=1e-9, abs=0)] * 3
    assert len(list(path.glob("damage/shard-*"))) == 3


def test_a_store_of_format_4_keeps_its_recordings_corrections_snapshots_and_journal(tmp_path):
    """It has a flight with N1, one that was reassigned, one that was retracted, and part of a fourth in its journal."""
    path, flight = shutil.copytree(Path(__file__).with_name("format-4"), tmp_path / "store"), short_flight()
    assert list(rotorlife.flights(path).engine) == ["0042"] * 2
    assert list(rotorlife.recordings(path)["name"]) == ["first.csv", "typo.csv", "wrong.csv"]
    assert Store(path).read_snapshots()["n1_pct"].to_pylist() == [pytest.approx(0.9 * 95.2, abs=0.1), None]
    deliver(Store(path), flight.at(START_S + 3 * 86_400)[500:].table("0042"))
    rotorlife.undo(path, 2)
    fatigue = [damage["hpt_disc.bore.fatigue"] for damage in rotorlife.flights(path).damage]
    assert fatigue == [pytest.approx(expected_fatigue(flight.n2), rel=1e-9, abs=0)] * 4
    assert rotorlife.verify(path).empty


@pytest.mark.parametrize("version", [1, 2, 3])
def test_reading_a_released_store_changes_no_file(tmp_path, version):
    path = shutil.copytree(Path(__file__).with_name(f"format-{version}"), tmp_path / "store")
    before = contents(path)
    rotorlife.status(path), rotorlife.flights(path), rotorlife.alerts(path)
    assert Store(path).older_methods()["0042"] == 1
    assert contents(path) == before


def test_rows_of_an_older_method_are_told_apart_until_they_are_recomputed(tmp_path):
    store = Store(shutil.copytree(Path(__file__).with_name("format-1"), tmp_path / "store"))
    deliver(store, short_flight().table("NEW"))
    assert store.older_methods() == {"0042": 1}
    assert json.loads((store.path / "store.json").read_text())["format_version"] == 4
    rotorlife.recompute(store.path)
    assert store.older_methods() == {}


@pytest.mark.parametrize("is_written_to", [False, True])
@pytest.mark.parametrize("folder", ["format-1", "format-3"])
def test_a_released_store_that_has_lost_its_history_files_says_so_until_it_is_repaired(tmp_path, folder, is_written_to):
    path = shutil.copytree(Path(__file__).with_name(folder), tmp_path / "store")
    assert Store(path).damaged_engines() == {}
    flown = set(rotorlife.flights(path).start)
    for file in path.glob("damage/shard-*"):
        file.unlink()
    if is_written_to:
        deliver(Store(path), short_flight().at(START_S + 90 * 86_400).table("0099"))
    parts = rotorlife.status(path, engine="0042")
    assert ["store_damaged" in doubts for doubts in parts.doubts] == [True, True]
    rotorlife.verify(path, repair=True)
    assert Store(path).damaged_engines() == {}
    assert flown <= set(rotorlife.flights(path).start)
