import itertools

import numpy as np
import pyarrow as pa
import pytest

from rotorlife.accumulator import Accumulator
from rotorlife.profile import parse_profile
from support.faults import mangled_days
from support.flights import (
    CHECK,
    CHECK_PATH,
    Trace,
    accumulated,
    assert_same_history,
    expected_creep,
    expected_fatigue,
    nasa_trace,
    runs_of,
    shaped,
    short_flight,
    simulated,
    simulated_trace,
)

TEXT = CHECK_PATH.read_text()


def assert_equals_plain_numpy(trace):
    (run,) = runs_of(trace)
    assert run["creep"] == pytest.approx(expected_creep(trace.n2, trace.egt), rel=1e-9, abs=0)
    assert run["fatigue"] == pytest.approx(expected_fatigue(trace.n2), rel=1e-9, abs=0)
    assert (run["kind"], run["flags"], run["repaired_share"]) == ("flight", set(), 0)
    assert (run["n2_max_pct"], run["egt_max_c"]) == (trace.n2.max(), trace.egt.max())


@pytest.mark.parametrize("seed", range(10))
def test_a_simulated_flight_equals_plain_numpy_and_needs_no_repair(seed):
    assert_equals_plain_numpy(simulated_trace(seed))


@pytest.mark.parametrize("position", [1, 2, 3, 4])
def test_the_nasa_flight_equals_plain_numpy_and_needs_no_repair(recordings, position):
    assert_equals_plain_numpy(nasa_trace(recordings, position))


def test_one_standard_cycle_uses_one_safe_cycle():
    (run,) = runs_of(shaped((0, 0, 20), (50, 100, 600), (60, 100, 601), (110, 0, 200)))
    assert run["fatigue"] == pytest.approx(1 / 15000, rel=1e-12, abs=0)


def test_a_run_below_takeoff_power_is_a_ground_run_and_is_charged():
    trace = shaped((0, 0, 20), (40, 55, 450), (100, 75, 500), (200, 55, 450), (240, 0, 200))
    (run,) = runs_of(trace)
    assert run["kind"] == "ground_run"
    assert run["fatigue"] == pytest.approx(expected_fatigue(trace.n2), rel=1e-9, abs=0)


def test_every_part_and_location_is_charged_by_its_own_constants():
    bore = TEXT[TEXT.index("[parts.hpt_disc.locations.bore]") :]
    more = bore.replace("bore", "bolt").replace("15000", "5000") + bore.replace("hpt_disc", "lpt").replace(
        "15000", "3e4"
    )
    rows = accumulated(short_flight().table(), profile=parse_profile(TEXT + more)).to_pandas()
    fatigue = rows[rows.mechanism == "fatigue"].set_index(["part", "location"]).damage / expected_fatigue(
        short_flight().n2
    )
    assert fatigue.to_dict() == pytest.approx({("hpt_disc", "bore"): 1, ("hpt_disc", "bolt"): 3, ("lpt", "bore"): 0.5})


def test_interleaved_engines_do_not_affect_each_other():
    engines = [simulated(seed, flights=2, serial=f"E{seed}") for seed in range(12)]
    fleet = pa.concat_tables(engines).sort_by("time")
    together = accumulated(*(fleet.slice(at, 5000) for at in range(0, len(fleet), 5000)))
    assert_same_history(together, pa.concat_tables(accumulated(engine) for engine in engines))


@pytest.mark.parametrize(
    ("old", "new", "overloaded", "sound"),
    [
        ("reference_mpa = 1000", "reference_mpa = 1545", "fatigue", "creep"),
        ("reference_mpa = 1000", "reference_mpa = 10000", "fatigue", "creep"),
        ("reference_mpa = 200", "reference_mpa = 1000", "creep", "fatigue"),
        ("beta = 1.35", "beta = 3", "creep", "fatigue"),
    ],
)
def test_stress_at_the_strength_uses_up_the_part(old, new, overloaded, sound):
    (run,) = runs_of(short_flight(), parse_profile(TEXT.replace(old, new)))
    assert "overload" in run["flags"]
    assert 1 <= run[overloaded] < np.inf
    assert 0 < run[sound] < 1e-3


def test_a_residue_that_keeps_narrowing_outgrows_every_buffer_safely():
    swings = 80 + np.linspace(1.9, 0.01, 20_000) * (-1.0) ** np.arange(20_000)
    flight = short_flight()
    trace = Trace(np.r_[flight.n2[:206], swings, flight.n2[720:]], 500 + np.arange(206 + 20_000 + 231) % 2)
    fleet = pa.concat_tables([trace.table("A"), trace.table("B")]).sort_by("time")
    rows = accumulated(*(fleet.slice(at, 3000) for at in range(0, len(fleet), 3000))).to_pandas()
    assert list(rows[rows.mechanism == "fatigue"].damage) == pytest.approx(
        [expected_fatigue(trace.n2)] * 2, rel=1e-9, abs=0
    )


def test_an_open_run_shows_its_damage_so_far():
    trace = short_flight()[:500]
    accumulator = Accumulator(CHECK)
    assert len(accumulator.feed(trace.table()).runs) == 0
    so_far = accumulator.open_runs()["damage"].to_pylist()
    assert so_far == pytest.approx([expected_creep(trace.n2, trace.egt), expected_fatigue(trace.n2)], rel=1e-9, abs=0)


@pytest.mark.parametrize("seed", range(40))
def test_cutting_peeking_and_restoring_anywhere_changes_nothing(seed):
    rng = np.random.default_rng(seed)
    table = mangled_days(rng).table()
    cuts = [0, *sorted(rng.integers(len(table), size=12)), len(table)]
    accumulator, runs = Accumulator(CHECK), []
    for first, end in itertools.pairwise(cuts):
        runs.append(accumulator.feed(table.slice(first, end - first)).runs)
        accumulator.open_runs()
        accumulator = Accumulator.from_bytes(accumulator.to_bytes(), CHECK)
    assert_same_history(pa.concat_tables([*runs, accumulator.finish()]), accumulated(table))


def test_one_sample_at_a_time_changes_nothing():
    table = mangled_days(np.random.default_rng(3)).table().slice(0, 1500)
    assert_same_history(accumulated(*(table.slice(row, 1) for row in range(len(table)))), accumulated(table))


def test_any_input_gives_finite_damage_in_runs_that_do_not_overlap():
    rng = np.random.default_rng(0)
    words = [np.nan, np.inf, -np.inf, -5, 0, 3, 20, 55, 95, 124, 600, 1023, 1299]
    held = [np.repeat(rng.choice(words, 20_000), rng.choice([1, 1, 2, 5, 40], 20_000))[:100_000] for _ in range(2)]
    noise = Trace(*held, np.cumsum(rng.choice([1, 2, 30, 400], 100_000, p=[0.9, 0.098, 0.0015, 0.0005])))
    for trace in (noise, *(mangled_days(rng) for _ in range(150))):
        rows = accumulated(trace.table()).to_pandas()
        assert (np.isfinite(rows.damage_at_least) & (rows.damage_at_least >= 0)).all()
        assert rows.repaired_share.between(0, 1).all()
        runs = rows[rows.mechanism == "creep"]
        assert (runs.start.to_numpy()[1:] >= runs.end.to_numpy()[:-1]).all()


def test_late_samples_are_handed_back_and_not_counted():
    table = short_flight().table()
    accumulator = Accumulator(CHECK)
    accumulator.feed(table.slice(0, 600))
    runs, late = accumulator.feed(table.slice(500))
    assert late.to_pandas().equals(table.slice(500, 100).to_pandas())
    assert_same_history(runs, accumulated(table))


def test_a_finished_engine_leaves_nothing_to_the_next_in_its_slot():
    accumulator = Accumulator(CHECK)
    accumulator.feed(short_flight()[:500].table("A"))
    accumulator.finish(["A", "never seen"])
    assert_same_history(accumulator.feed(short_flight().table("B")).runs, accumulated(short_flight().table("B")))
    assert accumulator.engines == ["B"]


def test_one_engine_is_finished_by_its_serial():
    accumulator = Accumulator(CHECK)
    for engine in ("E1", "E", "1"):
        accumulator.feed(short_flight()[:500].table(engine))
    assert set(accumulator.finish("E1")["engine"].to_pylist()) == {"E1"}
    assert accumulator.engines == ["E", "1"]


def test_saved_state_is_refused_when_damaged_or_of_another_profile():
    saved = Accumulator(CHECK).to_bytes()
    with pytest.raises(ValueError, match="saved under profile"):
        Accumulator.from_bytes(saved, parse_profile(TEXT.replace("1.35", "1.4")))
    with pytest.raises(ValueError, match="cannot restore"):
        Accumulator.from_bytes(saved[:-40], CHECK)
