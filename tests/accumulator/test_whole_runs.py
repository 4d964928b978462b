"""What takes a whole run: flight or not, loads on N1, and thermal stress."""

import numpy as np
import pyarrow as pa
import pytest

import rotorlife
from rotorlife.accumulator import whole_runs
from rotorlife.profile import load_profile
from rotorlife.simulate import SimulatedEngine, simulate_flights
from rotorlife.store import Store, _scanning
from support.flights import (
    NASA_FILE,
    Trace,
    accumulated,
    assert_nasa_answers,
    assert_same_history,
    expected_fatigue,
    shaped,
    short_flight,
)
from support.spools import BORE, FAN, RIM, SAFE_CYCLES, assert_nasa_cycles, write_spools
from support.stores import deliver

FLIGHT = short_flight()
SECONDS = np.arange(len(FLIGHT))
N1_PCT = np.interp(FLIGHT.n2, [0, 55, 100], [0, 22, 104])
AIRSPEED_KT = np.interp(SECONDS, [210, 250, 700, 780], [0, 160, 250, 0])
ALTITUDE_FT = np.interp(SECONDS, [250, 450, 760], [300, 5000, 300])


@pytest.fixture(scope="module")
def profile(tmp_path_factory):
    return load_profile(write_spools(tmp_path_factory.mktemp("profile")))


def with_channels(trace, **channels):
    table = trace.table()
    for name, values in channels.items():
        table = table.select([it for it in table.column_names if it != name]).append_column(
            name, pa.array(np.broadcast_to(values, len(trace)).astype(float))
        )
    return table


def run_of(table, profile):
    rows = whole_runs(table, profile).rows.to_pylist()
    assert len({row["start"] for row in rows}) == 1
    return rows[0] | {"{part}.{location}.{mechanism}".format(**row): row["damage"] for row in rows}


def spoilt(values, seconds, value):
    values = values.copy()
    values[seconds] = value
    return values


def test_the_nasa_flight_gives_the_check_values(recordings, tmp_path):
    rotorlife.ingest(recordings / NASA_FILE, tmp_path / "store", write_spools(tmp_path))
    flights = rotorlife.flights(tmp_path / "store").to_dict("records")
    assert_nasa_answers(flights)
    assert_nasa_cycles(flights)
    assert rotorlife.verify(tmp_path / "store").empty


@pytest.mark.parametrize(
    ("channels", "kind"),
    [
        ({}, "flight"),
        ({"airspeed_kt": AIRSPEED_KT}, "flight"),
        ({"altitude_ft": ALTITUDE_FT}, "flight"),
        ({"airspeed_kt": 0, "altitude_ft": ALTITUDE_FT}, "flight"),
        ({"airspeed_kt": np.nan}, "flight"),
        ({"airspeed_kt": spoilt(0 * AIRSPEED_KT, slice(200, 800), np.nan)}, "flight"),
        ({"airspeed_kt": 0}, "ground_run"),
        ({"altitude_ft": spoilt(300 + SECONDS / 30, [400, 600], 30_000)}, "ground_run"),
        ({"airspeed_kt": np.interp(SECONDS, [210, 240, 260], [0, 110, 0]), "altitude_ft": 300}, "ground_run"),
    ],
    ids=["none", "airspeed", "altitude", "dead pitot", "empty", "lost", "parked", "corrupt", "rejected take-off"],
)
def test_air_data_decides_whether_a_run_at_power_flew_and_it_pays_either_way(profile, channels, kind):
    run = run_of(with_channels(FLIGHT, **channels), profile)
    assert (run["kind"], run["partial"]) == (kind, False)
    assert run["hpt_disc.bore.fatigue"] == pytest.approx(expected_fatigue(FLIGHT.n2))


def test_a_flight_below_takeoff_speed_is_one_by_its_air_data(profile):
    gentle = Trace(FLIGHT.n2.clip(max=82), FLIGHT.egt)
    assert run_of(gentle.table(), profile)["kind"] == "ground_run"
    run = run_of(with_channels(gentle, airspeed_kt=AIRSPEED_KT), profile)
    assert (run["kind"], run["partial"]) == ("flight", False)


def test_a_recording_that_begins_in_the_descent_is_a_partial_flight(profile):
    descent = shaped((0, 60, 400), (600, 56, 420), (900, 55, 445), (940, 0, 250), (950, 0, 245))
    run = run_of(with_channels(descent, airspeed_kt=np.interp(SECONDS, [0, 600, 650], [280, 130, 0])), profile)
    assert (run["kind"], run["partial"]) == ("flight", True)


@pytest.mark.parametrize(
    ("n1_pct", "flags"),
    [
        (N1_PCT, set()),
        (spoilt(N1_PCT, 500, 118), {"n1_repaired"}),
        (spoilt(N1_PCT, [500, 501], 0), {"n1_repaired"}),
        (spoilt(N1_PCT, 500, 40), {"n1_repaired"}),
        (spoilt(N1_PCT, 500, 999), {"n1_repaired"}),
        (spoilt(N1_PCT, slice(400, 600), np.nan), {"n1_repaired"}),
    ],
    ids=["clean", "spike", "drop-out", "dip", "out of range", "lost in cruise"],
)
def test_a_fan_disc_pays_for_n1_and_not_for_its_faults(profile, n1_pct, flags):
    run = run_of(with_channels(FLIGHT, n1_pct=n1_pct), profile)
    assert run[FAN] * SAFE_CYCLES == pytest.approx(15_000 * expected_fatigue(N1_PCT), rel=1e-4)
    assert {flag for flag in run["flags"] if flag.startswith("n1")} == flags


@pytest.mark.parametrize(
    "n1_pct",
    [np.nan, 0, spoilt(N1_PCT, slice(190, 320), np.nan), spoilt(N1_PCT, slice(150, 900), N1_PCT[150])],
    ids=["absent", "dead", "lost over the take-off", "stuck at idle"],
)
def test_without_n1_the_fan_disc_is_unknown_and_the_core_is_not(profile, n1_pct):
    run = run_of(with_channels(FLIGHT, n1_pct=n1_pct), profile)
    assert run[FAN] is None
    assert "n1_unknown" in run["flags"]
    assert run["hpt_disc.bore.fatigue"] == pytest.approx(expected_fatigue(FLIGHT.n2))


def mission_cycles(profile, legs, metal_c=15):
    """No real engine holds a speed exactly, so the check for stuck channels is off."""
    cleaning = profile.cleaning.model_copy(update={"stuck_s": 100_000})
    n2_pct = np.concatenate([np.full(seconds, pct) for pct, seconds in [(0, 10), (15, 3), *legs, (0, 10)]])
    table = with_channels(Trace(n2_pct, np.where(n2_pct > 20, 5 * n2_pct + 100, metal_c)), tat_c=15)
    run = run_of(table, profile.model_copy(update={"cleaning": cleaning}))
    return SAFE_CYCLES * np.array([run[BORE], run[RIM]])


def test_thermal_stress_follows_what_the_throttle_did_before(profile):
    idle, takeoff, climb, cruise, *landing = (55, 600), (95, 120), (90, 1200), (85, 1800), (60, 900), (55, 300)
    usual = mission_cycles(profile, [idle, takeoff, climb, cruise, *landing])
    assert usual == pytest.approx([1.4459, 0.0925], rel=0.002)
    hurried = mission_cycles(profile, [(55, 120), takeoff, climb, cruise, *landing])
    assert hurried / usual == pytest.approx([0.94, 1.25], abs=0.01)
    warm = mission_cycles(profile, [idle, takeoff, climb, cruise, *landing], metal_c=115)
    assert warm / usual == pytest.approx([0.73, 0.72], abs=0.01)
    slammed = mission_cycles(profile, [idle, takeoff, climb, (85, 900), (55, 300), takeoff, (85, 900), *landing])
    assert slammed / usual == pytest.approx([1.18, 4.2], rel=0.02)


def test_what_the_thermal_model_assumes_is_flagged(profile):
    assumed = {"tat_assumed", "cold_start_assumed"}
    assert not assumed & set(run_of(with_channels(FLIGHT, tat_c=15), profile)["flags"])
    assert assumed <= set(run_of(FLIGHT[100:].table(), profile)["flags"])


def simulated(flights=3):
    return pa.concat_tables(simulate_flights(SimulatedEngine("E1", 0, cruise_minutes=10), flights, all_channels=True))


def test_other_channels_leave_the_damage_of_n2_and_egt_as_it_was():
    assert_same_history(whole_runs(simulated(), load_profile()).rows, accumulated(simulated(), profile=load_profile()))


@pytest.mark.parametrize("rows_in_memory", [_scanning._ROWS_IN_MEMORY, 1000])
def test_the_order_of_arrival_changes_neither_history_nor_snapshots(profile, tmp_path, monkeypatch, rows_in_memory):
    samples = simulated()
    expected, cuts = whole_runs(samples, profile), np.linspace(0, len(samples), 6).astype(int)
    monkeypatch.setattr(_scanning, "_ROWS_IN_MEMORY", rows_in_memory)
    store = Store.open_or_create(tmp_path / "store", profile)
    assert_same_history(deliver(store, *(samples[cuts[n] : cuts[n + 1]] for n in (3, 0, 4, 2, 1))), expected.rows)
    assert len(expected.snapshots) >= 3
    assert store.read_snapshots().sort_by("time").to_pylist() == expected.snapshots.to_pylist()
