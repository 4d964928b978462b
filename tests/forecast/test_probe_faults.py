"""From recordings to the margin and the remaining life, with probes that fail and engines that wear."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pytest

import rotorlife
from rotorlife.formats import read_samples
from rotorlife.simulate import SimulatedEngine, simulate_flights
from rotorlife.store import Store
from support import reports
from support.commands import run_here
from support.flights import CHECK, CHECK_PATH, NASA_FILE
from support.histories import write_fleet
from support.stores import deliver

FLIGHTS, ONSET = 240, 120
SINCE = np.clip(np.arange(FLIGHTS) - ONSET + 1, 0, None)
# Of each engine: what really changes its EGT, and what its probe adds.
TRIAL = {
    "A-1": (0, -12 * (SINCE > 0)),
    "A-2": (0, 0),
    "A-3": (0.05 * np.arange(FLIGHTS), 0),
    "B-1": (0, -0.1 * SINCE),
    "B-2": (0, -40 * (SINCE > 0)),
    "B-3": (-10 * (SINCE > 0), 0),
}
FAULTY = ["A-1", "B-1", "B-2"]


def test_the_nasa_flight_gives_the_known_snapshots_and_margins(recordings, tmp_path):
    (tmp_path / "profile.toml").write_text(CHECK_PATH.read_text() + "[limits]\negt_c = 650\n")
    rotorlife.ingest(recordings / NASA_FILE, tmp_path / "store", tmp_path / "profile.toml")
    rows = pd.read_parquet(tmp_path / "store" / "snapshots").set_index(["phase", "engine"]).sort_index()
    engines = ["7889", "7805", "7993", "7887"]
    takeoff, cruise = (rows.loc[phase].loc[engines] for phase in ("takeoff", "cruise"))
    assert takeoff["egt_corrected_k"].tolist() == pytest.approx([849.93, 853.85, 863.67, 843.35], abs=0.5)
    assert cruise["egt_corrected_k"].tolist() == pytest.approx([927.14, 919.34, 913.37, 903.55], abs=0.5)
    for name, known in {
        "n1_corrected_pct": [96.878, 96.881, 96.876, 96.872],
        "n2_corrected_pct": [95.367, 94.246, 95.986, 95.037],
        "fuel_flow_corrected_kg_h": [1441.8, 1373.3, 1353.8, 1428.8],
    }.items():
        assert cruise[name].tolist() == pytest.approx(known, rel=0.001)
    margins_c = rotorlife.trend(tmp_path / "store").set_index("engine").loc[engines, "egt_margin_c"]
    assert margins_c.tolist() == pytest.approx([29.0, 24.9, 14.5, 35.9], abs=0.5)


def flown_again(flight, serial, real_c, probe_c):
    """In changing weather, whose effect follows other exponents than the product's, and with noise of its own."""
    weather, own = np.random.default_rng(ord(serial[0])), np.random.default_rng(list(serial.encode()))
    warmer_c = 6 * np.sin(np.arange(FLIGHTS) / 25) + weather.normal(-3, 4, FLIGHTS)
    each = {name: np.asarray(flight[name], float)[None, :] for name in flight.column_names[2:] if name != "marks"}
    ratio = 1 + warmer_c[:, None] / 280
    real_c = (real_c + own.normal(0, 0.5, FLIGHTS))[:, None]
    read_c = real_c + (probe_c + own.normal(0, 0.8, FLIGHTS))[:, None]
    each |= {name: each[name] * ratio**0.5 for name in ("n1_pct", "n2_pct")} | {
        "tat_c": (each["tat_c"] + 273.15) * ratio - 273.15,
        "egt_c": (each["egt_c"] + 273.15) * ratio**0.9 - 273.15 + read_c,
        "fuel_flow_kg_h": each["fuel_flow_kg_h"] * ratio**0.6 * own.normal(1 + real_c / 1100, 0.002),
    }
    time_ms = (flight["time"].cast(pa.int64()).to_numpy() + 43_200_000 * np.arange(FLIGHTS)[:, None]).ravel()
    table = pa.concat_tables([flight] * FLIGHTS).combine_chunks()
    columns = {name: np.broadcast_to(it, (FLIGHTS, len(flight))).ravel() for name, it in each.items()}
    columns |= {"time": time_ms, "engine": pa.DictionaryArray.from_arrays(np.zeros(len(table), np.int32), [serial])}
    return pa.table({name: columns.get(name, table[name]) for name in table.column_names}).cast(table.schema)


@pytest.fixture(scope="module")
def trial(recordings, tmp_path_factory):
    """A store of the trial, and one in which the probes that fail are sound."""
    samples = pa.concat_tables(read_samples(recordings / NASA_FILE, all_channels=True))
    flight = samples.filter(pc.field("engine") == "7887")[::4]
    as_read, true = (Store.open_or_create(tmp_path_factory.mktemp("trial") / "store", CHECK) for _ in range(2))
    deliver(as_read, *(flown_again(flight, serial, *changes) for serial, changes in TRIAL.items()))
    deliver(true, *(flown_again(flight, serial, 0, 0) for serial in FAULTY))
    return as_read, true


def blades(store, fleet=None):
    return rotorlife.status(store.path, fleet).query("part == 'hpt_blade'").set_index("engine")


def test_a_suspect_probe_earns_no_life(trial):
    as_read, true = map(blades, trial)
    assert [it for it in TRIAL if "egt_suspect" in as_read.loc[it, "doubts"]] == FAULTY
    assert as_read.loc[FAULTY, "remaining_flights"].tolist() == pytest.approx(
        true.loc[FAULTY, "remaining_flights"].tolist(), rel=0.25
    )
    stored = [rotorlife.flights(it.path, "B-2")["damage"].iloc[-1]["hpt_blade.airfoil.creep"] for it in trial]
    assert stored[0] < stored[1] / 10


def test_wear_is_a_trend_and_a_repair_a_step(trial):
    rows = rotorlife.trend(trial[0].path).set_index("engine")
    kinds = {engine: [it["kind"] for it in found] for engine, found in rows["findings"].items()}
    assert kinds == {"A-2": [], "A-3": [], "B-3": ["step"]} | {engine: ["probe_suspect"] for engine in FAULTY}
    paces = blades(trial[0]).loc[list(TRIAL), "egt_trend_c_per_1000_flights"]
    assert paces.tolist() == pytest.approx([0, 0, 50, 0, 0, 0], abs=10)
    worn = rows.loc["A-3"]
    assert worn["egt_margin_c"] == pytest.approx(rows.loc["A-2", "egt_margin_c"] - 12, abs=2)
    assert worn["flights_to_no_margin"] == pytest.approx(worn["egt_margin_c"] / 0.05, rel=0.2)
    assert rows.loc["B-2", "egt_margin_c"] == pytest.approx(rows.loc["A-2", "egt_margin_c"], abs=3)


@pytest.fixture(scope="module")
def failing(tmp_path_factory):
    """A simulated engine whose probe reads 20 °C low from its 41st flight, and the time of that."""
    flights = list(simulate_flights(SimulatedEngine("E1", 0, cruise_minutes=10), 70, all_channels=True))
    place = flights[0].column_names.index("egt_c")
    flights[40:] = [it.set_column(place, "egt_c", pc.subtract(it["egt_c"], 20)) for it in flights[40:]]
    store = Store.open_or_create(tmp_path_factory.mktemp("failing") / "store", CHECK)
    deliver(store, pa.concat_tables(flights))
    return store, flights[40]["time"][0].as_py().isoformat()


def test_the_command_and_the_report_show_the_suspect_probe(failing):
    store, onset = failing
    assert f"from {onset[:10]}; fuel flow did not follow" in run_here("trend", "--store", store.path).output
    card = reports.report_of(store).one("article", "trend")
    assert f"From {onset[:10]}: suspect probe" in card.text
    read, charged = (reports.points(card.all("div", "plot")[0], it, card) for it in ("egt", "forecast"))
    assert np.median(read[-20:, 1]) == pytest.approx(-20, abs=3)
    assert np.median(charged[:, 1]) == pytest.approx(0, abs=3)


def test_a_record_settles_the_doubt(failing, tmp_path):
    store, onset = failing
    suspected = blades(store).loc["E1"]

    def with_record(record):
        row = blades(store, write_fleet(tmp_path, record)).loc["E1"]
        assert "egt_suspect" not in row["doubts"]
        return row["damage"] / suspected["damage"]

    assert "egt_suspect" in suspected["doubts"]
    assert with_record(f'egt_biases = [{{engine = "E1", from = {onset}, bias_c = -20}}]') == pytest.approx(1, abs=0.1)
    assert with_record(f'washes = [{{engine = "E1", time = {onset}}}]') < 0.9
    assert with_record('probe_changes = [{engine = "E1", time = 2025-01-01}]') == pytest.approx(1)


def test_snapshots_follow_corrections_and_are_rebuilt(tmp_path):
    flights = list(simulate_flights(SimulatedEngine("E1", 0, cruise_minutes=10), 3, all_channels=True))
    store = Store.open_or_create(tmp_path / "store", CHECK)
    deliver(store, *flights)
    whole = store.read_snapshots()
    for path in (store.path / "snapshots").rglob("*.parquet"):
        path.write_bytes(b"damaged")
    assert len(rotorlife.verify(store.path))
    rotorlife.verify(store.path, repair=True)
    assert Store(store.path).read_snapshots().equals(whole)
    for path in (store.path / "snapshots").rglob("*.parquet"):
        path.unlink()
    rotorlife.recompute(store.path)
    assert Store(store.path).read_snapshots().equals(whole)
    rotorlife.retract(store.path, engine="E1", start=flights[2]["time"][0].as_py(), reason="not this engine's")
    assert len(set(Store(store.path).read_snapshots()["start"].to_pylist())) == 2
