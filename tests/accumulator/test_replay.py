import numpy as np
import pyarrow as pa
import pytest

from rotorlife.accumulator import Prices, replay_samples
from support.flights import CHECK, START_S, Trace, accumulated, short_flight, simulated_trace
from support.models import EVERY_MODEL


def dirty(seed):
    """Two flights with a brief stop between, holes in both channels, and a long loss of EGT."""
    rng, flight = np.random.default_rng(seed), simulated_trace(seed, cruise_minutes=10)
    trace = flight[: len(flight) - 150].then(flight[150:], 60)
    for values, longest_s in ((trace.n2, 80), (trace.egt, 200)):
        for first in rng.integers(len(trace), size=4):
            values[first : first + rng.integers(1, longest_s)] = np.nan
    for first in rng.integers(len(trace) - 500, size=4):
        trace = trace.without(first, first + rng.integers(1, 100))
    return trace


@pytest.mark.parametrize("profile", [CHECK, EVERY_MODEL], ids=lambda profile: profile.name)
@pytest.mark.parametrize("seed", range(10))
def test_the_priced_seconds_cycles_and_holds_add_up_to_the_history(seed, profile):
    samples = dirty(seed).table()
    runs, history = replay_samples(samples, profile), accumulated(samples, profile=profile)
    totals = np.concatenate([Prices(profile).of_run(run).total() for run in runs])
    assert totals == pytest.approx(history["damage_at_least"].to_numpy(), rel=1e-9, abs=0)
    assert [run.duration_s for run in runs] == history["duration_s"].to_pylist()[:: len(profile.accounts())]


def test_a_spike_is_gone_from_the_cleaned_seconds_and_stays_in_the_recorded_ones():
    flight, spiked = short_flight(), short_flight()
    spiked.n2[500] = 119
    (run,) = replay_samples(spiked.table(), CHECK)
    seconds = slice(run.start_s - START_S, run.start_s - START_S + run.duration_s)
    assert run.n2_pct == pytest.approx(flight.n2[seconds])
    assert run.egt_c == pytest.approx(flight.egt[seconds])
    assert list(run.recorded["n2_pct"]) == list(spiked.n2[seconds])


def test_a_long_gap_is_flown_at_its_faster_edge_and_keeps_the_other():
    flight = short_flight()
    (run,) = replay_samples(flight.without(400, 500).table(), CHECK)
    assert list(np.flatnonzero(run.in_long_gap) + run.start_s - START_S) == list(range(400, 500))
    assert set(run.n2_pct[run.in_long_gap]) == {flight.n2[500]}
    assert set(run.assumed_n2_pct[run.in_long_gap]) == {flight.n2[399]}


def test_a_run_that_only_egt_shows_has_no_speed_and_no_price():
    flight = short_flight()
    (run,) = replay_samples(Trace(np.full(len(flight), np.nan), flight.egt).table(), CHECK)
    assert np.isnan(run.n2_pct).all()
    assert list(Prices(CHECK).of_run(run).total()) == [0, 0]


def test_samples_of_two_engines_are_refused():
    with pytest.raises(ValueError, match="of one engine"):
        replay_samples(pa.concat_tables([short_flight().table(name) for name in "AB"]), CHECK)
