"""Stores as released versions wrote them. The folders beside this file are never regenerated."""

import shutil
from pathlib import Path

import pytest

import rotorlife
from rotorlife.store import Store
from support.flights import CHECK, START_S, expected_creep, expected_fatigue, short_flight
from support.stores import deliver


def test_a_store_of_format_1_opens_whole_and_takes_more(tmp_path):
    """It holds one flight, and the first 500 s of another that is still pending."""
    path, flight = shutil.copytree(Path(__file__).with_name("format-1"), tmp_path / "store"), short_flight()
    damage = {
        "hpt_blade.airfoil.creep": expected_creep(flight.n2, flight.egt),
        "hpt_disc.bore.fatigue": expected_fatigue(flight.n2),
    }
    assert list(rotorlife.flights(path).damage) == [pytest.approx(damage, rel=1e-9)]
    assert rotorlife.explain(path, "0042").run["engine"] == "0042"
    deliver(Store.open_or_create(path, CHECK), flight[500:].at(START_S + 86_400 + 500).table("0042"))
    assert list(rotorlife.flights(path).damage) == [pytest.approx(damage, rel=1e-9)] * 2
