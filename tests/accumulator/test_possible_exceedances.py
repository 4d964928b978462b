"""Cleaning may drop a peak from the damage, but must not hide one over the limit that could have been real."""

import numpy as np
import pytest

from support import faults
from support.flights import Trace, nasa_trace, runs_of, shaped, short_flight, simulated_trace


def every(step_s, channel, trace):
    """With that channel recorded only so often."""
    trace = trace[:]
    getattr(trace, channel)[np.arange(len(trace)) % step_s > 0] = np.nan
    return trace


def exceedances(trace):
    return {flag for run in runs_of(trace) for flag in run["flags"] if "exceedance" in flag}


@pytest.mark.parametrize(
    ("channel", "step_s", "words", "is_possible"),
    [
        ("egt", 4, [1000], True),
        ("egt", 4, [990, 1010], True),
        ("egt", 4, [940], False),  # Under the limit.
        ("egt", 4, [1023], False),  # All ones.
        ("egt", 4, [1226], False),  # No engine is so quick.
        ("egt", 4, [2047], False),
        ("egt", 1, [1000], False),
        ("n2", 1, [108], True),
        ("n2", 2, [115], True),
        ("n2", 1, [104.5], False),
        ("n2", 1, [119.4], False),
        ("n2", 4, [127.88], False),
    ],
)
def test_a_dropped_peak_is_a_possible_exceedance_if_an_engine_could_do_it(channel, step_s, words, is_possible):
    clean = every(step_s, channel, short_flight())
    trace = clean[:]
    getattr(trace, channel)[240 : 240 + step_s * len(words) : step_s] = words
    (run,), (as_clean,) = runs_of(trace), runs_of(clean)
    assert exceedances(trace) == ({f"{channel}_possible_exceedance"} if is_possible else set())
    assert (run["n2_max_pct"], run["egt_max_c"]) == (as_clean["n2_max_pct"], as_clean["egt_max_c"])


@pytest.mark.parametrize(
    ("words", "is_possible"), [([1000], True), ([990, 1010], True), ([960] * 3, True), ([940], False), ([1023], False)]
)
def test_a_peak_shows_as_well_in_an_export_that_repeats_a_slow_egt_every_second(words, is_possible):
    trace = short_flight()
    trace.egt[240 : 240 + 4 * len(words) : 4] = words
    trace.egt = trace.egt[::4].repeat(4)[: len(trace)]
    assert exceedances(trace) == ({"egt_possible_exceedance"} if is_possible else set())


def test_a_false_word_that_lasts_in_a_fast_egt_is_no_exceedance():
    trace = short_flight()
    trace.egt[240:244] = 1000
    assert exceedances(trace) == set()


def test_a_hot_start_between_two_slow_samples_shows():
    trace = short_flight()
    trace.egt[48] = 970
    assert exceedances(trace[::4]) == {"egt_possible_exceedance"}


def test_an_overspeed_in_the_last_sample_of_a_recording_shows():
    trace = short_flight()[:250]
    trace.n2[-1] = 107
    assert exceedances(trace) == {"n2_possible_exceedance"}


@pytest.mark.parametrize("rows", [slice(350, 450), slice(350, None), slice(None), slice(None, 600)])
def test_an_over_temperature_while_n2_is_missing_shows(rows):
    trace = short_flight()
    trace.egt[380:421] += shaped((0, 0, 0), (15, 0, 420), (25, 0, 425), (40, 0, 0)).egt
    trace.n2[rows] = np.nan
    assert exceedances(trace) == {"egt_possible_exceedance"}


@pytest.mark.parametrize("row", [4, 944])
def test_a_hot_word_with_the_engine_off_is_no_exceedance(row):
    trace = short_flight().then(shaped((0, 0, 245), (100, 0, 200)))
    trace.egt[row] = 960
    assert exceedances(trace[::4]) == exceedances(Trace(trace.n2, trace.egt, 8 * trace.time_s)) == set()


def assert_no_false_alarm(clean):
    for fault in (faults.all_ones_words, faults.spikes_with_engine_off, faults.all_together):
        for seed in range(10):
            faulty = fault(clean, np.random.default_rng(seed))
            assert exceedances(faulty) == exceedances(faulty[::4]) == set()


def test_the_usual_faults_raise_none():
    assert_no_false_alarm(simulated_trace())


def test_the_usual_faults_in_a_real_flight_raise_none(recordings):
    assert_no_false_alarm(nasa_trace(recordings, 1))
