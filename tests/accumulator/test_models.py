import itertools
import tomllib

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rotorlife.accumulator import Accumulator
from rotorlife.profile import Profile, load_profile, parse_profile
from support.faults import mangled_days
from support.flights import Trace, accumulated, assert_same_history, nasa_trace, shaped, short_flight, simulated_trace
from support.models import EVERY_MODEL, EVERY_MODEL_TEXT, by_account, damage_of, expected_damage

pytestmark = pytest.mark.slow

SIMULATED = simulated_trace(1, cruise_minutes=5)


def fed_in_pieces(table, cuts):
    accumulator, runs = Accumulator(EVERY_MODEL), []
    for first, end in itertools.pairwise([0, *sorted(cuts), len(table)]):
        runs.append(accumulator.feed(table.slice(first, end - first)).runs)
        accumulator = Accumulator.from_bytes(accumulator.to_bytes(), EVERY_MODEL)
    return pa.concat_tables([*runs, accumulator.finish()])


def assert_equals_plain_numpy_however_cut(trace):
    expected, rng = expected_damage(trace), np.random.default_rng(0)
    assert min(expected.values()) > 0
    for pieces in (0, 3, 40):
        rows = fed_in_pieces(trace.table(), rng.integers(len(trace), size=pieces))
        assert by_account(rows) == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("position", [1, 2, 3, 4])
def test_every_model_equals_plain_numpy_on_the_nasa_flight(recordings, position):
    assert_equals_plain_numpy_however_cut(nasa_trace(recordings, position))


def test_every_model_equals_plain_numpy_on_a_simulated_flight():
    assert_equals_plain_numpy_however_cut(SIMULATED)


@pytest.mark.parametrize("seed", range(15))
def test_cutting_and_restoring_faulty_flights_changes_nothing(seed):
    rng = np.random.default_rng(seed)
    table = mangled_days(rng).table()
    whole = accumulated(table, profile=EVERY_MODEL)
    assert_same_history(fed_in_pieces(table, rng.integers(len(table), size=10)), whole)


def test_any_input_gives_finite_damage_that_is_not_negative():
    rng = np.random.default_rng(0)
    words = [np.nan, np.inf, -5, 0, 3, 20, 55, 75, 95, 124, 600, 1023, 1299]
    held = [np.repeat(rng.choice(words, 9000), rng.choice([1, 1, 2, 5, 40], 9000))[:50_000] for _ in range(2)]
    noise = Trace(*held, np.cumsum(rng.choice([1, 2, 24, 400], 50_000, p=[0.8, 0.1, 0.0995, 0.0005])))
    for trace in (noise, *(mangled_days(rng) for _ in range(60))):
        damage = accumulated(trace.table(), profile=EVERY_MODEL)["damage_at_least"].to_numpy()
        assert (np.isfinite(damage) & (damage >= 0)).all()


def loaded(stress_factor, rise_c):
    """The profile with every stress, strain and temperature raised."""
    written = tomllib.loads(EVERY_MODEL_TEXT)
    for location in (each for part in written["parts"].values() for each in part["locations"].values()):
        for load in (location.get(name, {}) for name in ("stress", "strain", "temperature")):
            for key in load.keys() & {"mpa", "strain", "reference_mpa"}:
                load[key] = np.multiply(load[key], stress_factor).tolist()
            for key, rise in {"temperature_c": rise_c, "beta": rise_c / 1000}.items():
                if key in load:
                    load[key] = np.add(load[key], rise).tolist()
    return Profile.model_validate(written)


@settings(max_examples=40)
@given(st.floats(0.2, 1.6), st.floats(1, 1.3), st.floats(-200, 300), st.floats(0, 100))
def test_damage_does_not_fall_when_stress_or_temperature_rises(factor, more, offset_c, rise_c):
    before = damage_of(SIMULATED, loaded(factor, offset_c))
    for raised in (loaded(factor * more, offset_c), loaded(factor, offset_c + rise_c)):
        after = damage_of(SIMULATED, raised)
        assert all(damage * (1 - 1e-12) <= after[key] < np.inf for key, damage in before.items())


def test_without_egt_only_the_creep_that_needs_it_is_unknown():
    trace = short_flight()
    rows = accumulated(Trace(trace.n2, trace.egt * np.nan).table(), profile=EVERY_MODEL)
    assert by_account(rows) == damage_of(trace) | {"tip.creep": None}
    assert "creep_unknown" in rows["flags"][0].as_py()


def test_a_profile_that_needs_no_egt_does_not_call_creep_unknown():
    trace = short_flight()
    rows = accumulated(Trace(trace.n2, trace.egt * np.nan).table(), profile=load_profile("dz125-blade"))
    assert "creep_unknown" not in rows["flags"][0].as_py()
    assert by_account(rows) == damage_of(trace, load_profile("dz125-blade"))


def test_a_gap_in_egt_is_charged_once_and_only_where_egt_is_used():
    trace = short_flight()
    trace.egt[400:600] = np.nan
    holed, whole = damage_of(trace), damage_of(short_flight())
    assert whole.pop("tip.creep") < holed.pop("tip.creep")
    assert holed == whole


def test_a_short_gap_is_interpolated_for_every_model():
    assert damage_of(short_flight().without(400, 415)) == pytest.approx(damage_of(short_flight()), rel=1e-9, abs=0)


@pytest.mark.parametrize(("left", "right"), [((93, 590), (80, 520)), ((80, 520), (93, 590))])
@pytest.mark.parametrize("has_egt", [True, False])
def test_a_long_gap_is_charged_at_its_more_severe_edge(left, right, has_egt):
    flown = shaped((0, 0, 20), (60, *left), (100, *left), (101, 93, 590), (399, 93, 590), (400, *right), (440, *right))
    flown.egt += np.arange(len(flown)) % 2 * 1e-7 if has_egt else np.nan
    flown.n2 += np.arange(len(flown)) % 3 * 1e-7
    gapped, whole = damage_of(flown.without(101, 400)), damage_of(flown)
    if not has_egt:
        assert gapped.pop("tip.creep") is whole.pop("tip.creep") is None
    assert gapped == pytest.approx(whole, rel=1e-6, abs=0)
    assert min(gapped["rim.dwell"], gapped["root.creep"]) > 0


def test_a_run_whose_speed_was_lost_has_no_known_damage():
    trace = short_flight()
    trace.n2[320:] = np.nan
    assert set(damage_of(trace).values()) == {None}


@pytest.mark.parametrize(
    ("old", "new", "overloaded"),
    [
        ("[300, 700, 1000]", "[300, 700, 1400]", {"root.fatigue"}),
        ("[500, 690]", "[500, 1100]", {"root.creep"}),
        ("reference_mpa = 1100", "reference_mpa = 1700", {"bolt.fatigue"}),
        ("reference_mpa = 1300", "reference_mpa = 1700", {"rim.fatigue", "rim.dwell"}),
        ("[213, 425, 539]", "[213, 425, 1400]", {"rim.fatigue", "rim.dwell", "web.fatigue", "web.dwell"}),
        ("constant = 20", "constant = 20, highest_mpa = 250", {"tip.creep"}),
    ],
)
def test_an_overload_uses_up_its_own_accounts_only(old, new, overloaded):
    rows = accumulated(short_flight().table(), profile=parse_profile(EVERY_MODEL_TEXT.replace(old, new)))
    assert "overload" in rows["flags"][0].as_py()
    assert {key for key, damage in by_account(rows).items() if damage >= 1} == overloaded


@pytest.mark.parametrize(("peak_pct", "is_flagged"), [(92, False), (92.5, True)])
def test_a_speed_above_a_table_is_flagged(peak_pct, is_flagged):
    trace = shaped((0, 0, 20), (50, peak_pct, 600), (60, peak_pct, 601), (110, 0, 200))
    assert ("load_extrapolated" in accumulated(trace.table(), profile=EVERY_MODEL)["flags"][0].as_py()) == is_flagged


@pytest.mark.parametrize(
    ("tests", "is_flagged"),
    [
        ("tested_c = [700, 800]", False),  # The tip is at 727 to 781 °C from take-off to descent, and cooler at idle.
        ("tested_c = [500, 720]", True),
        ("tested_mpa = [200, 300]", False),
        ("tested_mpa = [300, 500]", True),
    ],
)
@pytest.mark.parametrize("trace", [short_flight(), short_flight()[::2]], ids=["steady", "slow"])
def test_a_run_is_flagged_when_most_of_its_creep_lies_outside_the_tests(trace, tests, is_flagged):
    profile = parse_profile(EVERY_MODEL_TEXT.replace("constant = 20", f"constant = 20, {tests}"))
    assert ("creep_extrapolated" in accumulated(trace.table(), profile=profile)["flags"][0].as_py()) == is_flagged
