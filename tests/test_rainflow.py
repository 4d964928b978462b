from collections import Counter

import numpy as np
import pandas as pd
import pytest
import rainflow
from hypothesis import given
from hypothesis import strategies as st
from pylife.stress.rainflow import FourPointDetector, FullRecorder

from rotorlife.rainflow import RainflowCounter, count_cycles

NAN = float("nan")
whole_numbers = st.lists(st.integers(-6, 6), max_size=60)
with_gaps = st.lists(st.one_of(st.integers(-6, 6), st.just(NAN), st.floats(-6, 6)), max_size=40)
gates = st.sampled_from([0, 0.5, 1, 3])


def by_range(cycles):
    counts = Counter()
    for cycle in cycles:
        counts[round(float(cycle["range"]), 9)] += cycle["count"]
    return counts


@pytest.mark.parametrize(
    ("signal", "expected"),
    [
        ([-2, 1, -3, 5, -1, 3, -4, 4, -2], {3: 0.5, 4: 1.5, 6: 0.5, 8: 1, 9: 0.5}),
        ([], {}),
        ([1], {}),
        ([3, 3, 3], {}),
        ([0, 5], {5: 0.5}),
        ([1, 2, 3, 4, 5], {4: 0.5}),
        ([3, 3, 1, 1], {2: 0.5}),
        ([3, 5, 2], {2: 0.5, 3: 0.5}),
        ([0, 2, 2, 4, 0], {4: 1}),
        ([0, 10, NAN, 0], {10: 1}),
        ([NAN, 0, 10, 0], {10: 1}),
    ],
)
def test_known_counts(signal, expected):
    assert by_range(count_cycles(signal)) == expected


def test_an_empty_chunk_changes_nothing():
    counter = RainflowCounter()
    cycles = [counter.feed(chunk) for chunk in ([0, 9], [], [2, 5, 0])]
    assert by_range(cycles[2]) == {3: 1}
    assert by_range(counter.finish()) == {9: 1}


def test_the_gate_hides_a_small_reversal():
    assert by_range(count_cycles([0, 8.4, 8.2, 8.4, 0], gate=0.5)) == {8.4: 1}


@pytest.mark.parametrize(
    "signal",
    [
        np.array([0, 200, 100, 150, 0], np.uint8),
        np.array([0, 0, 200, 0, 100, 0, 150, 0, 0, 0], float)[::2],
        pd.Series([0, 200, 100, 150, 0], index=list("edcba")),
        pd.Series([0, 200, None, 100, 150, 0], index=[9, 3, 3, 7, 1, 0], dtype="Int64"),
        np.ma.array([0, 200, 100, 999, 150, 0], mask=[0, 0, 0, 1, 0, 0]),
    ],
)
def test_accepts_any_sequence_of_numbers(signal):
    assert by_range(count_cycles(signal)) == {50: 1, 200: 1}


@pytest.mark.parametrize("seed", range(20))
def test_agrees_with_the_rainflow_package_cycle_by_cycle(seed):
    rng = np.random.default_rng(seed)
    signal = np.repeat(rng.normal(size=2000).cumsum(), np.r_[1, rng.integers(1, 3, 1999)])
    ours = count_cycles(signal)[["start", "end", "count", "range", "mean"]].tolist()
    theirs = [(start, end, count, span, mean) for span, mean, count, start, end in rainflow.extract_cycles(signal)]
    assert sorted(ours) == sorted(theirs)


@given(whole_numbers.filter(lambda signal: len(signal) > 2 and len(set(signal)) > 1))
def test_agrees_with_the_rainflow_package_where_values_tie(signal):
    assert by_range(count_cycles(signal)) == dict(rainflow.count_cycles(signal))


@given(whole_numbers.filter(lambda signal: len(set(signal)) > 1))
def test_closes_the_cycles_that_pylife_closes(signal):
    recorder = FourPointDetector(recorder=FullRecorder()).process(np.array(signal, float)).recorder
    theirs = [(abs(a - b), (a + b) / 2) for a, b in zip(recorder.values_from, recorder.values_to, strict=True)]
    assert RainflowCounter().feed(signal)[["range", "mean"]].tolist() == theirs


@given(whole_numbers, gates)
def test_the_gate_removes_exactly_the_cycles_up_to_its_size(signal, gate):
    ungated = count_cycles(signal)
    assert by_range(count_cycles(signal, gate)) == by_range(ungated[ungated["range"] > gate])


@given(with_gaps, gates)
def test_cutting_and_restoring_anywhere_changes_nothing(signal, gate):
    whole = count_cycles(signal, gate)
    assert np.array_equal(np.abs(np.take(signal, whole["start"]) - np.take(signal, whole["end"])), whole["range"])
    for cut in range(len(signal) + 1):
        counter = RainflowCounter(gate)
        first = counter.feed(signal[:cut])
        counter.residue()
        counter = RainflowCounter.from_bytes(counter.to_bytes())
        assert np.array_equal(np.concatenate([first, counter.feed(signal[cut:]), counter.finish()]), whole)


def test_a_signal_that_keeps_narrowing_is_held_and_then_closed():
    points = 300_000
    counter = RainflowCounter()
    assert len(counter.feed(np.arange(points, 0, -1) * (-1.0) ** np.arange(points))) == 0
    counter = RainflowCounter.from_bytes(counter.to_bytes())
    assert len(counter.feed([2.0 * points])) == points // 2 - 1


def test_the_state_follows_the_residue_and_not_the_signal():
    counter = RainflowCounter()
    counter.feed(np.tile([0, 1], 500_000))
    assert len(counter.to_bytes()) < 100


def test_a_finished_counter_starts_afresh():
    counter = RainflowCounter()
    counter.feed([0, 100])
    counter.finish()
    counter.feed([1, 2])
    assert counter.finish().tolist() == [(1, 1.5, 0.5, 0, 1)]


def test_state_saved_by_version_1_restores():
    header = "524c5246010000000000000000000200000000000000"
    residue_and_checksum = "0000000000000000000000000000000000000000000022400100000000000000f969d7c7"
    counter = RainflowCounter.from_bytes(bytes.fromhex(header + residue_and_checksum))
    assert counter.feed([2, 5, 0]).tolist() == [(3, 3.5, 1, 2, 3)]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda saved: b"", "not the saved state"),
        (lambda saved: saved[:-1], "damaged"),
        (lambda saved: saved[:4] + b"\x02" + saved[5:], "version 2"),
    ],
)
def test_refuses_state_it_cannot_trust(spoil, message):
    counter = RainflowCounter()
    counter.feed([0, 9])
    with pytest.raises(ValueError, match=message):
        RainflowCounter.from_bytes(spoil(counter.to_bytes()))


@pytest.mark.parametrize(
    ("signal", "gate", "message"),
    [([0, np.inf], 0, "sample 1 is infinite"), ([[1, 2]], 0, "one dimension"), ([1], -1, "gate"), ([1], NAN, "gate")],
)
def test_refuses_what_it_cannot_count(signal, gate, message):
    with pytest.raises(ValueError, match=message):
        count_cycles(signal, gate)
