"""Two recordings joined without a gap are two runs, and nothing that an engine or its sensors can do is."""

import itertools

import numpy as np
import pytest

from support.flights import Trace, expected_creep, expected_fatigue, nasa_trace, runs_of, shaped, short_flight

FLIGHT = short_flight()


def without_egt(trace):
    return Trace(trace.n2, trace.egt * np.nan, trace.time_s)


def kinds(trace):
    return [("partial " if run["partial"] else "") + run["kind"] for run in runs_of(trace)]


@pytest.mark.parametrize(
    ("end", "first", "expected"),
    [
        (850, 400, ["flight", "partial flight"]),
        (850, 722, ["flight", "partial flight"]),
        (150, 400, ["ground_run", "partial flight"]),
        (30, 400, ["ground_run", "partial flight"]),
        (500, 100, ["partial flight", "flight"]),
        (500, 30, ["partial flight", "flight"]),
        (500, 800, ["partial flight", "ground_run"]),
        (250, 725, ["partial flight", "partial flight"]),
    ],
    ids=[
        "idle to cruise",
        "idle to descent",
        "taxi-out to cruise",
        "start to cruise",
        "cruise to taxi-out",
        "cruise to start",
        "cruise to taxi-in",
        "take-off to descent",
    ],
)
def test_each_side_of_a_splice_is_a_run_with_its_own_major_cycle(end, first, expected):
    pieces = FLIGHT[:end], FLIGHT[first:]
    runs = runs_of(pieces[0].then(pieces[1]))
    assert kinds(pieces[0].then(pieces[1])) == expected
    assert [run["flags"] - {"egt_jump"} for run in runs] == [{"assumed_shutdown", "cut_end", "n2_jump"}, {"cut_start"}]
    for run, piece in zip(runs, pieces, strict=True):
        assert run["fatigue"] == pytest.approx(expected_fatigue(piece.n2), rel=1e-9, abs=0)
        assert run["creep"] == pytest.approx(expected_creep(piece.n2, piece.egt), rel=1e-3, abs=0)


@pytest.mark.parametrize("recorded", [without_egt, lambda trace: trace[::2]], ids=["without EGT", "at 0.5 Hz"])
def test_leaps_from_idle_into_cruise_are_found_in_poorer_recordings(recorded):
    spliced = FLIGHT[:850].then(FLIGHT[400:850]).then(FLIGHT[400:])
    assert kinds(recorded(spliced)) == ["flight", "partial flight", "partial flight"]


def test_a_leap_from_rest_into_cruise_is_a_partial_flight():
    assert kinds(FLIGHT.then(FLIGHT[400:])) == ["flight", "partial flight"]


def test_real_flights_are_parted_where_they_were_spliced(recordings):
    first, second = nasa_trace(recordings, 1), nasa_trace(recordings, 2)
    rng, landed = np.random.default_rng(0), np.flatnonzero(first.n2 > 70)[-1]
    at_idle = landed + np.flatnonzero((first.n2[landed:] > 45) & (first.n2[landed:] < 62))
    for end, start in zip(rng.choice(at_idle, 30), rng.choice(np.flatnonzero(second.n2 > 85), 30), strict=True):
        assert kinds(first[:end].then(second[start:])) == ["flight", "partial flight"]


@pytest.mark.parametrize(("slam_s", "held_s"), [(2, 1), *itertools.product([3, 5], [1, 2, 4, 8])])
def test_slams_and_chops_are_no_splices_even_if_the_recorder_repeats_its_values(slam_s, held_s):
    knots = [(0, 55, 445), (slam_s, 96, 640), (60, 96.5, 650), (60 + slam_s, 56, 470), (120, 55, 445)]
    trace = FLIGHT[:850].then(shaped(*knots)).then(FLIGHT[850:])
    for phase in range(held_s):
        rows = np.maximum((np.arange(len(trace)) - phase) // held_s * held_s + phase, 0)
        assert kinds(Trace(trace.n2[rows], trace.egt[rows])) == kinds(Trace(trace.n2[rows], trace.egt)) == ["flight"]


@pytest.mark.parametrize("seconds", [5, 60])
@pytest.mark.parametrize("error_pct", [-20, -35, 17])
@pytest.mark.parametrize("has_egt", [True, False])
def test_a_speed_that_reads_false_for_a_while_is_no_splice(has_egt, error_pct, seconds):
    trace = FLIGHT[:] if has_egt else without_egt(FLIGHT)
    trace.n2[400 : 400 + seconds] += error_pct
    assert kinds(trace) == ["flight"]


def test_a_mission_drawn_as_rectangles_is_one_run():
    n2_pct = np.repeat([0, 60, 95, 60, 95, 60, 0], 100)
    assert kinds(Trace(n2_pct, 200 + 4 * n2_pct)) == ["flight"]
