import numpy as np
import pytest

from rotorlife.profile import parse_profile
from support import faults
from support.flights import (
    CHECK_PATH,
    expected_creep,
    expected_fatigue,
    nasa_trace,
    runs_of,
    shaped,
    short_flight,
    simulated_trace,
)

FLAGS_BY_FAULT = {
    faults.all_ones_words: {"n2_out_of_range", "egt_out_of_range"},
    faults.corrupt_value: {"n2_spike"},
    faults.zero_padded_egt: {"egt_dropout"},
    faults.spikes_with_engine_off: set(),
    faults.thirty_gaps: {"gap", "stale"},
    faults.dropout: {"n2_dropout", "egt_dropout"},
    faults.all_together: {"n2_out_of_range", "egt_out_of_range", "n2_spike", "egt_dropout", "n2_dropout", "gap"},
}


def assert_near_clean(run, clean, rel):
    assert run["kind"] == "flight"
    assert run["creep"] == pytest.approx(expected_creep(clean.n2, clean.egt), rel=rel, abs=0)
    assert run["fatigue"] == pytest.approx(expected_fatigue(clean.n2), rel=rel, abs=0)


def assert_repaired(clean, fault, seed):
    faulty = fault(clean, np.random.default_rng(seed))
    (run,) = runs_of(faulty)
    assert run["kind"] == "flight"
    assert run["creep"] == pytest.approx(expected_creep(clean.n2, clean.egt), rel=0.02)
    # A reversal can last a single sample. Where a fifth of all samples is destroyed some reversals go with them,
    # and the right answer is the count of those that are left.
    intact = faulty.n2[faulty.n2 == clean.n2[faulty.time_s - clean.time_s[0]]]
    assert run["fatigue"] == pytest.approx(expected_fatigue(intact), rel=0.005)
    if fault not in (faults.all_ones_words, faults.all_together):
        assert run["fatigue"] == pytest.approx(expected_fatigue(clean.n2), rel=0.02)
    expected = FLAGS_BY_FAULT[fault]
    # Faults that meet make longer gaps, and hide which value a stale one repeats.
    allowed = {"gap", "stale"} | ({"egt_gap", "long_gap", "n2_jump"} if fault is faults.all_together else set())
    assert expected <= run["flags"] <= expected | allowed
    assert (run["repaired_share"] > 0) == bool(expected)


@pytest.mark.parametrize("fault", FLAGS_BY_FAULT)
@pytest.mark.parametrize("position", [1, 2, 3, 4])
def test_faults_in_the_nasa_flight_are_repaired(recordings, position, fault):
    clean = nasa_trace(recordings, position)
    for seed in range(5):
        assert_repaired(clean, fault, seed)


@pytest.mark.parametrize("fault", FLAGS_BY_FAULT)
def test_faults_in_a_simulated_flight_are_repaired(fault):
    assert_repaired(simulated_trace(), fault, 0)


@pytest.mark.parametrize(
    ("channel", "value", "seconds", "flag"),
    [
        ("n2", 119.4, 1, "n2_spike"),
        ("n2", 98, 2, "n2_spike"),
        ("n2", 112, 4, "n2_spike"),
        ("n2", 30, 10, "n2_spike"),
        ("n2", 0, 1, "n2_dropout"),
        ("n2", 0, 200, "n2_dropout"),
        ("n2", -50, 3, "n2_out_of_range"),
        ("egt", 650, 1, "egt_spike"),
        ("egt", 1226, 8, "egt_spike"),
        ("egt", 1023, 100, "egt_out_of_range"),
    ],
)
def test_bad_words_in_cruise_are_repaired(channel, value, seconds, flag):
    trace = short_flight()
    getattr(trace, channel)[400 : 400 + seconds] = value
    (run,) = runs_of(trace)
    assert_near_clean(run, short_flight(), rel=0.02)
    assert flag in run["flags"]
    assert (run["n2_max_pct"], run["egt_max_c"]) == (95.2, 605)
    assert run["repaired_share"] == pytest.approx(seconds / run["duration_s"])


@pytest.mark.parametrize("missing", [[(401, 420)], [(380, 400)], [(401, 500)], [(330, 400)], [(401, 404), (397, 400)]])
def test_a_corrupt_speed_beside_a_gap_does_not_set_the_major_cycle(missing):
    trace = short_flight()
    trace.n2[400] = 101
    for first, end in missing:
        trace = trace.without(first, end)
    (run,) = runs_of(trace)
    assert run["n2_max_pct"] == 95.2
    assert "n2_spike" in run["flags"]


@pytest.mark.parametrize("row", [0, -1])
def test_a_spike_at_the_edge_of_a_recording_is_no_run(row):
    trace = short_flight()
    trace.n2[row] = 50
    assert runs_of(trace) == runs_of(short_flight())


def test_a_real_slam_is_kept():
    trace = shaped((0, 0, 20), (40, 55, 450), (100, 55.5, 451), (103, 98, 640), (105, 98, 660), (109, 55, 480),
                   (200, 55.5, 450), (240, 0, 200))  # fmt: skip
    (run,) = runs_of(trace)
    assert_near_clean(run, trace, rel=1e-9)
    assert run["flags"] == set()


@pytest.mark.parametrize("rise_s", [3, 5, 8])
def test_a_slam_that_turns_at_once_keeps_its_peak(rise_s):
    knots = [(100, 60, 451), (100 + rise_s, 95, 650), (100 + 2 * rise_s, 60, 455)]
    trace = shaped((0, 0, 20), (40, 59.5, 450), *knots, (200, 60.5, 450), (240, 0, 200))
    (run,) = runs_of(trace)
    assert_near_clean(run, trace, rel=1e-9)
    assert run["flags"] == set()


def test_a_brief_overspeed_is_kept():
    trace = short_flight()
    trace.n2[400:404] = [98, 107, 107, 98]
    (run,) = runs_of(trace)
    assert (run["n2_max_pct"], run["flags"]) == (107, {"n2_exceedance"})


@pytest.mark.parametrize("every", [2, 4])
def test_n2_padded_with_zeros_is_repaired_from_the_start(every):
    clean = simulated_trace()
    padded = clean[:]
    padded.n2[np.arange(len(clean)) % every > 0] = 0
    (run,) = runs_of(padded)
    assert_near_clean(run, clean, rel=0.02)
    assert run["flags"] == {"n2_dropout", "gap"}


@pytest.mark.parametrize(
    ("first", "level_c", "noise_c"),
    [(0, 20, 3), (215, 20, 0), (215, 400, 0), (100, 450.5, 0.5), (215, 591.25, 0), (215, np.nan, 0)],
    ids=["dead", "dies", "jumps and sticks", "sticks with jitter", "sticks before its peak", "lost before its peak"],
)
def test_an_egt_that_misses_the_takeoff_is_not_believed(first, level_c, noise_c):
    trace = short_flight()
    trace.egt[first:] = level_c + np.random.default_rng(0).choice([-noise_c, noise_c], len(trace) - first)
    (run,) = runs_of(trace)
    assert run["creep"] is None


@pytest.mark.parametrize("word", [0, np.nan, 127.88, 55.1])
@pytest.mark.parametrize("rows", [slice(None), slice(150, None), slice(150, 730), slice(None, 730)])
def test_a_flight_that_only_egt_shows_is_unknown_and_not_lost(word, rows):
    trace = short_flight()
    trace.n2[rows] = word
    flights = [run for run in runs_of(trace) if run["kind"] == "flight"]
    assert [(run["creep"], run["fatigue"], "speed_unknown" in run["flags"]) for run in flights] == [(None, None, True)]


@pytest.mark.parametrize("egt", [[(0, 0, 520), (200, 0, 440), (3000, 0, 300)], [(0, 0, 600), (3000, 0, 600)]])
def test_heat_after_shutdown_or_a_dead_probe_is_no_flight(egt):
    assert runs_of(shaped(*egt)) == []


def test_a_governed_speed_may_hold_for_hours_while_egt_drifts():
    trace = short_flight()[:400].then(shaped((0, 89, 560), (20_000, 89, 590))).then(short_flight()[400:])
    (run,) = runs_of(trace)
    assert run["flags"] == set()


def test_a_real_exceedance_is_kept_and_timed():
    trace = shaped(
        (0, 0, 20), (40, 55, 450), (60, 100, 690), (68, 108, 730), (78, 108.5, 731), (86, 100, 690), (186, 0, 99)
    )
    (run,) = runs_of(trace, parse_profile(CHECK_PATH.read_text() + "[limits]\negt_c = 700"))
    assert_near_clean(run, trace, rel=1e-9)
    assert run["flags"] == {"n2_exceedance", "egt_exceedance"}
    assert (run["n2_over_limit_s"], run["egt_over_limit_s"]) == (np.sum(trace.n2 > 105), np.sum(trace.egt > 700))


def test_an_impossible_step_that_lasts_is_believed_and_flagged():
    trace = short_flight()
    trace.n2[200:210] = 95
    (run,) = runs_of(trace)
    assert_near_clean(run, trace, rel=1e-9)
    assert run["flags"] == {"n2_jump"}


@pytest.mark.parametrize(("n2_s", "egt_s"), [(551, 0), (0, 351), (1800, 1800)])
def test_a_healthy_plateau_is_not_a_stuck_sensor(n2_s, egt_s):
    trace = simulated_trace()
    first = faults.takeoff_second(trace) + 1300
    trace.n2[first : first + n2_s], trace.egt[first : first + egt_s] = trace.n2[first], trace.egt[first]
    (run,) = runs_of(trace)
    assert_near_clean(run, trace, rel=1e-9)
    assert run["flags"] == set()


@pytest.mark.parametrize("channel", ["n2", "egt"])
def test_a_sensor_stuck_from_cruise_is_flagged_and_charged_cautiously(channel):
    trace = short_flight()
    values = getattr(trace, channel)
    values[600:850] = values[600]
    (run,) = runs_of(trace)
    assert f"{channel}_stuck" in run["flags"]
    assert 1 <= run["creep"] / expected_creep(short_flight().n2, short_flight().egt) < 1.1


@pytest.mark.parametrize(
    ("rows", "value"), [(slice(None), np.nan), (slice(None), 0), (slice(100, 800), 451), (slice(190, 400), np.nan)]
)
def test_creep_is_unknown_when_no_egt_speaks_for_the_takeoff(rows, value):
    trace = short_flight()
    trace.egt[rows] = value
    (run,) = runs_of(trace)
    assert run["creep"] is None
    assert "creep_unknown" in run["flags"]
    assert run["fatigue"] == pytest.approx(expected_fatigue(trace.n2), rel=1e-9, abs=0)


@pytest.mark.parametrize("rows", [slice(350, 650), slice(350, None)])
def test_egt_lost_in_cruise_is_charged_near_the_truth(rows):
    trace = short_flight()
    trace.egt[rows] = np.nan
    (run,) = runs_of(trace)
    assert "egt_gap" in run["flags"]
    assert_near_clean(run, short_flight(), rel=0.03)


def test_all_damage_is_unknown_when_the_engine_ran_on_without_n2():
    trace = short_flight()
    trace.n2[150:800] = np.nan
    run = runs_of(trace)[0]
    assert (run["kind"], run["creep"], run["fatigue"]) == ("flight", None, None)
    assert "speed_unknown" in run["flags"]


@pytest.mark.parametrize("step_s", [2, 4])
def test_a_slow_recording_is_not_a_faulty_one(step_s):
    clean = simulated_trace()
    (run,) = runs_of(clean[::step_s])
    assert_near_clean(run, clean, rel=0.02)
    assert run["flags"] == {"low_rate"}
    assert run["repaired_share"] == 0
