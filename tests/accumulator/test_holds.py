import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rotorlife.accumulator import Prices, replay_samples
from rotorlife.profile import load_profile
from support.flights import Trace, accumulated, nasa_trace, runs_of, shaped, short_flight
from support.models import EVERY_MODEL, by_account, damage_of

DISC = load_profile("fgh96-disc")


def held(*speeds_pct):
    """Quickly up to these samples, and quickly down."""
    n2 = np.r_[np.linspace(0, speeds_pct[0], 50)[:-1], speeds_pct, np.linspace(speeds_pct[-1], 0, 50)[1:]]
    return Trace(n2, 300 + 3 * n2)


def holds_s(trace):
    (run,) = replay_samples(trace.table(), DISC)
    return list(run.holds.last_s - run.holds.first_s)


@pytest.mark.parametrize(
    ("speeds_pct", "expected_s"),
    [
        ([85] * 11, [10]),
        ([90.1, 90.4] * 8, [15]),
        ([90.0, 90.4] * 8, []),
        ([85] * 11 + [86] * 6, [10, 5]),
        ([71] * 50, []),
        ([85], []),
    ],
)
def test_plateaus_and_small_cycles_above_idle_are_holds(speeds_pct, expected_s):
    assert holds_s(held(*speeds_pct)) == expected_s


def test_a_hold_adds_k_less_one_cycles_and_leaves_plain_fatigue_alone():
    (plain,), (run,) = runs_of(held(85), DISC), runs_of(held(*[85] * 26), DISC)
    assert (plain["dwell"], plain["fatigue"]) == (0, run["fatigue"])
    assert run["dwell"] == pytest.approx((89.780 - 1) / 41587, rel=0.002)  # 85% is 1143.6 MPa, not quite 1144.


def test_where_the_published_polynomial_falls_with_stress_a_hold_costs_its_highest_value_so_far():
    stress_mpa = np.linspace(1066, 1143.6, 500)  # Up to 85%.
    k = 389.1 + 225.9 + 12.96 - (0.6745 + 0.1966) * stress_mpa + 0.0002971 * stress_mpa**2  # For 10 s.
    life_cycles = np.exp(np.interp(np.log(stress_mpa), np.log([1066, 1144]), np.log([88430, 41587])))
    damage = (k - 1) / life_cycles
    assert damage[-1] == pytest.approx((20.247 - 1) / 41587, rel=0.002)
    assert runs_of(held(*[85] * 11), DISC)[0]["dwell"] == pytest.approx(damage.max(), rel=1e-5)


@pytest.mark.parametrize(
    ("speeds_pct", "is_flagged"),
    [
        ([85] * 26, False),
        ([85] * 27, True),
        ([102.5] * 26, True),
        ([85] * 27 + [86] * 26 + [87] * 26, False),
        ([85], False),
    ],
)
def test_a_run_is_flagged_when_most_of_its_dwell_lies_outside_the_tests(speeds_pct, is_flagged):
    (run,) = runs_of(held(*speeds_pct), DISC)
    assert ("dwell_out_of_range" in run["flags"]) == is_flagged


@settings(max_examples=40)
@given(st.floats(73, 100), st.integers(1, 60), st.integers(1, 300))
def test_monotone_dwell_and_creep_rise_with_the_hold(n2_pct, samples, more):
    shorter, longer = (damage_of(held(*[n2_pct] * count)) for count in (samples, samples + more))
    assert all(longer[key] > shorter[key] for key in ("rim.dwell", "root.creep", "tip.creep"))


def test_a_recording_that_ends_in_a_hold_pays_for_it():
    assert holds_s(held(*[85] * 40)[:80]) == [30]


def test_runs_split_at_an_assumed_shutdown_keep_their_own_holds():
    flight = short_flight()
    first, second = runs_of(flight[:850].then(flight[100:], 60), DISC)
    assert "assumed_shutdown" in first["flags"]
    assert first["dwell"] == second["dwell"] == runs_of(flight, DISC)[0]["dwell"] > 0


def test_only_advisory_rows_are_marked_so():
    rows = accumulated(shaped((0, 0, 20), (50, 90, 600), (110, 0, 200)).table(), profile=EVERY_MODEL)
    assert [key for key, is_advisory in by_account(rows, "advisory").items() if is_advisory] == ["web.dwell"]


def test_the_holds_of_an_airline_flight_dwarf_its_major_cycle(recordings):
    trace = nasa_trace(recordings, 1)
    (run,), (replayed,) = runs_of(trace, DISC), replay_samples(trace.table(), DISC)
    major = Prices(DISC).of_run(replayed).cycles[replayed.cycles.times < 1, 1].sum()
    assert (run["dwell"], major) == (pytest.approx(0.4, abs=0.05), pytest.approx(5e-5, abs=5e-6))
    assert sum(holds_s(trace)) == pytest.approx(4567, rel=0.05)
    assert run["flags"] == {"dwell_out_of_range"}
