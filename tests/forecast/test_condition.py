"""Telling a probe from an engine, on snapshots that are written down directly."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from rotorlife.fleet import NO_FLEET
from rotorlife.forecast._condition import condition_of
from rotorlife.profile import EngineProfiles
from support.flights import CHECK
from support.worn_engines import read_cmapss

FLIGHTS = np.arange(300)
LATER = 1.0 * (FLIGHTS >= 150)
NO_FUEL = ["fuel_flow_kg_h"]
ONLY_N2_AND_EGT = ["fuel_flow_kg_h", "tat_c", "n1_pct", "altitude_ft", "mach"]


def takeoffs(engine, real_c=0, probe_c=0, meter_pct=0, tat_error_c=0):
    """Derated by turns, through a year's seasons. Engines whose names begin alike fly together."""
    shared, own = np.random.default_rng(ord(engine[0])), np.random.default_rng(list(engine.encode()))
    tat_c = 15 + 10 * np.sin(FLIGHTS / 50) + shared.normal(0, 4, len(FLIGHTS))
    theta, power = (tat_c + 273.15) / 288.15, shared.uniform(-6, 0, len(FLIGHTS))
    return pd.DataFrame(
        {
            "engine": engine,
            "start": pd.date_range("2024-01-01", periods=len(FLIGHTS), freq="D", tz="UTC").as_unit("ms"),
            "phase": "takeoff",
            "n1_pct": (95 + power) * theta**0.5,
            "n2_pct": (94 + 0.35 * power) * theta**0.5,
            "egt_c": (850 + 6 * power + real_c) * theta**0.92 - 273.15 + probe_c + own.normal(0, 1, len(FLIGHTS)),
            "fuel_flow_kg_h": 3000 * theta**0.6 * np.exp(own.normal(3 * power + real_c / 11 + meter_pct, 0.2) / 100),
            "tat_c": tat_c + tat_error_c,
            "altitude_ft": 0.0,
            "mach": 0.2,
        }
    )


def judged(*engines, without=()):
    rows = pd.concat(engines).assign(**dict.fromkeys(without, np.nan))
    return condition_of(pa.Table.from_pandas(rows), NO_FLEET, EngineProfiles.only(CHECK)).engines


def kinds(engine):
    return [finding.kind for finding in engine.changes.findings]


@pytest.mark.parametrize(
    ("change", "without", "found", "shortfall_c"),
    [
        ({}, (), [], 0),
        ({"real_c": 0.08 * FLIGHTS}, (), [], 0),
        ({"real_c": 0.08 * FLIGHTS}, ONLY_N2_AND_EGT, [], 0),
        ({"real_c": -12 * LATER}, (), ["step"], 0),
        ({"real_c": 15 * LATER}, (), ["step"], 0),
        ({"probe_c": -10 * LATER}, (), ["probe_suspect"], 10),
        ({"probe_c": -10 * LATER, "real_c": 0.05 * FLIGHTS}, (), ["probe_suspect"], 10),
        ({"probe_c": -0.1 * LATER.cumsum()}, (), ["probe_suspect"], 15),
        ({"probe_c": -15 * LATER * (FLIGHTS < 220)}, (), ["probe_suspect", "step"], 0),
        ({"probe_c": -30 * (FLIGHTS == 150)}, (), [], 0),
        ({"meter_pct": 2 * LATER}, (), ["drift"], 0),
        ({"probe_c": -15 * LATER}, NO_FUEL, ["probe_suspect"], 15),
        ({"probe_c": -15 * LATER}, ONLY_N2_AND_EGT, ["probe_suspect"], 15),
    ],
)
def test_what_each_change_is_taken_for(change, without, found, shortfall_c):
    engines = judged(takeoffs("A-1", **change), takeoffs("A-2"), takeoffs("A-3"), without=without)
    assert kinds(engines["A-1"]) == found
    assert engines["A-1"].changes.shortfall_c[-1] == pytest.approx(shortfall_c, abs=2)
    assert not engines["A-1"].changes.shortfall_c[:140].any()
    assert kinds(engines["A-2"]) == []


def test_a_large_fall_is_suspect_even_with_no_sister_and_no_weather():
    assert kinds(judged(takeoffs("A-1", probe_c=-40 * LATER), without=ONLY_N2_AND_EGT)["A-1"]) == ["probe_suspect"]


def test_a_fault_of_the_air_data_is_no_probe():
    for engine in judged(*(takeoffs(f"A-{n}", tat_error_c=8 * LATER) for n in (1, 2)), without=NO_FUEL).values():
        assert "air data" in engine.changes.findings[0].cause
        assert not engine.changes.shortfall_c.any()


def test_cmapss_wear_is_no_probe_fault(recordings):
    worn = read_cmapss(recordings.parent / "cases" / "fits" / "cmapss_wear.csv")
    rows = pd.concat(worn).rename(columns={"peak_n2_pct": "n2_pct", "peak_egt_c": "egt_c"})
    starts = pd.to_datetime(rows["flight"], unit="D", utc=True).dt.as_unit("ms")
    engines = judged(rows.assign(start=starts, phase="takeoff"), without=ONLY_N2_AND_EGT)
    assert len(engines) == 50
    assert not any("probe_suspect" in kinds(engine) for engine in engines.values())
