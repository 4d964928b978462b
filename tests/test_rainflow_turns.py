import numpy as np
import pytest

from rotorlife import rainflow
from rotorlife.rainflow import RainflowCounter, count_cycles


@pytest.mark.parametrize("gate", [0, 1, 3, 50])
def test_skipping_to_the_reversals_changes_nothing(gate):
    """A chunk with NaN in it is counted sample by sample. Plateaus cross the edges of blocks."""
    rng = np.random.default_rng(0)
    for _ in range(300):
        steps = rng.integers(-3, 4, 1500).cumsum()
        signal = np.repeat(steps, rng.choice([1, 2, 90], 1500, p=[0.8, 0.19, 0.01]))[: rng.integers(2, 2500)]
        cut, quick, plain = rng.integers(len(signal)), RainflowCounter(gate), RainflowCounter(gate)
        assert np.array_equal(quick.feed(signal[:cut]), plain.feed(signal[:cut]))
        assert np.array_equal(quick.feed(signal[cut:]), plain.feed(np.append(signal[cut:], np.nan)))
        assert np.array_equal(quick.finish(), plain.finish())


def test_a_signal_too_long_to_count_at_once_gives_the_same_cycles(monkeypatch):
    signal = np.random.default_rng(0).normal(size=5000)
    expected = count_cycles(signal)
    monkeypatch.setattr(rainflow, "_MOST_SAMPLES_AT_ONCE", 700)
    assert np.array_equal(count_cycles(signal), expected)


@pytest.mark.parametrize("at_once", [700, 10_000])
def test_a_refused_chunk_leaves_the_counter_as_it_was(monkeypatch, at_once):
    monkeypatch.setattr(rainflow, "_MOST_SAMPLES_AT_ONCE", at_once)
    counter = RainflowCounter()
    counter.feed([0, 9, 2])
    saved = counter.to_bytes()
    with pytest.raises(ValueError, match="sample 2003 is infinite"):
        counter.feed(np.r_[np.tile([5, 0], 1000), np.inf])
    assert counter.to_bytes() == saved
