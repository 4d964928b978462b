import numpy as np
import pytest

from rotorlife.profile import parse_profile
from support.flights import CHECK_PATH, expected_creep, expected_fatigue, runs_of, shaped, short_flight

FLIGHT = short_flight()
MAJOR_CYCLE = expected_fatigue(FLIGHT.n2)


def assert_flights(runs, count):
    assert [run["kind"] for run in runs] == ["flight"] * count
    assert [run["fatigue"] for run in runs] == pytest.approx([MAJOR_CYCLE] * count, rel=0.01)


@pytest.mark.parametrize("pause_s", [0, 100, 86_400])
def test_each_start_and_shutdown_is_a_run(pause_s):
    runs = runs_of(FLIGHT.then(FLIGHT, pause_s).then(FLIGHT, pause_s))
    assert_flights(runs, 3)
    assert all(run["flags"] == set() for run in runs)


def test_a_short_gap_is_interpolated():
    (run,) = runs_of(FLIGHT.without(230, 246))
    assert run["creep"] == pytest.approx(expected_creep(FLIGHT.n2, FLIGHT.egt), rel=1e-9, abs=0)
    assert run["flags"] == {"gap"}


@pytest.mark.parametrize(("first", "end", "severe"), [(260, 500, 259), (100, 240, 240), (400, 800, 399)])
def test_a_long_gap_in_flight_is_charged_at_its_more_severe_edge(first, end, severe):
    held = FLIGHT[:]
    held.n2[first:end], held.egt[first:end] = FLIGHT.n2[severe], FLIGHT.egt[severe]
    (run,) = runs_of(FLIGHT.without(first, end))
    assert run["creep"] == pytest.approx(expected_creep(held.n2, held.egt), rel=1e-9, abs=0)
    assert run["flags"] == {"gap", "long_gap"}


def test_an_hour_without_data_in_cruise_does_not_split_the_flight():
    assert_flights(runs_of(FLIGHT[:500].then(FLIGHT[500:], 3600)), 1)


def test_the_longest_gap_is_set_in_the_profile():
    profile = parse_profile(CHECK_PATH.read_text() + "[cleaning]\nmax_gap_s = 3000")
    assert len(runs_of(FLIGHT[:500].then(FLIGHT[500:], 3600), profile)) == 2


@pytest.mark.parametrize("pause_s", [3, 20, 120, 3000])
def test_an_interruption_at_idle_between_two_flights_is_a_shutdown(pause_s):
    first, second = runs = runs_of(FLIGHT[:850].then(FLIGHT[100:], pause_s))
    assert_flights(runs, 2)
    assert "cut_end" in first["flags"]
    assert "cut_start" in second["flags"]
    assert second["creep"] == pytest.approx(expected_creep(FLIGHT.n2, FLIGHT.egt), rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("first", "second"), [(FLIGHT[:500], FLIGHT[100:]), (FLIGHT[:850], FLIGHT[215:]), (FLIGHT[:500], FLIGHT)]
)
def test_a_cut_recording_is_not_joined_to_the_next_flight(first, second):
    runs = runs_of(first.then(second, 2400))
    assert_flights(runs, 2)
    assert runs[0]["creep"] == pytest.approx(expected_creep(first.n2, first.egt), rel=1e-9, abs=0)


@pytest.mark.parametrize("first", [100, 800])
@pytest.mark.parametrize("value", [0, np.nan])
def test_an_interruption_at_idle_before_or_after_the_only_flight_is_none(first, value):
    trace = FLIGHT[:]
    trace.n2[first : first + 8] = value
    assert_flights(runs_of(trace), 1)


def test_a_touch_and_go_without_interruption_is_one_run():
    trace = FLIGHT[:850].then(FLIGHT[100:])
    (run,) = runs_of(trace)
    assert run["fatigue"] == pytest.approx(expected_fatigue(trace.n2), rel=1e-9, abs=0)


def test_a_spool_down_that_turns_into_a_start_is_a_shutdown():
    runs = runs_of(FLIGHT[:925].then(FLIGHT[44:]))
    assert_flights(runs, 2)
    assert "assumed_shutdown" in runs[0]["flags"]


@pytest.mark.parametrize(
    ("rows", "flags"),
    [(slice(100, None), {"cut_start"}), (slice(500), {"cut_end"}), (slice(240, 500), {"cut_start", "cut_end"})],
)
def test_a_cut_recording_pays_its_whole_major_cycle(rows, flags):
    runs = runs_of(FLIGHT[rows])
    assert_flights(runs, 1)
    assert runs[0]["flags"] == flags


def test_a_fragment_above_idle_counts_as_a_flight():
    (run,) = runs_of(shaped((0, 82, 540), (600, 83, 545)))
    assert run["kind"] == "flight"


def test_zeros_with_a_cooling_engine_are_a_shutdown_however_abrupt():
    square = shaped((0, 0, 20), (99, 0, 20), (100, 95.2, 600), (400, 95.1, 601), (401, 0, 20), (500, 0, 20))
    assert_flights(runs_of(square.then(square)), 2)


def test_a_shutdown_between_two_derated_flights_is_found():
    derated = FLIGHT[:]
    derated.n2 = np.minimum(FLIGHT.n2, 86 + FLIGHT.n2 / 100)
    assert [run["kind"] for run in runs_of(derated[:850].then(derated[100:], 180))] == ["flight"] * 2


@pytest.mark.parametrize(
    ("trace", "partial"),
    [
        (FLIGHT[100:850], False),
        (FLIGHT.without(400, 600), False),
        (FLIGHT[400:], True),
        (FLIGHT[:500], True),
        (FLIGHT.without(190, 400), True),
    ],
)
def test_a_flight_is_partial_if_it_is_cut_at_power_or_may_lack_its_takeoff(trace, partial):
    assert [run["partial"] for run in runs_of(trace)] == [partial]
