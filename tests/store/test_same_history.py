"""The history depends on the set of samples, and on nothing else."""

import itertools

import numpy as np
import pyarrow as pa
import pytest

from rotorlife.accumulator import Accumulator
from rotorlife.history import HISTORY_SCHEMA
from rotorlife.samples import sample_table
from rotorlife.spans import Spans
from rotorlife.store import Store, _scanning
from support.faults import mangled_days
from support.flights import CHECK, START_S, accumulated, assert_same_history, short_flight
from support.stores import deliver

pytestmark = pytest.mark.slow

FLIGHT = short_flight()
NEW_YEAR_S = 1_704_067_200


def pieces(table, rng):
    """Cut at random, overlapping, some twice, in any order."""
    cuts = [0, *sorted(rng.integers(1, len(table), size=rng.integers(1, 7))), len(table)]
    parts = [table.slice(first, end - first + rng.choice([1, 1, 40, 900])) for first, end in itertools.pairwise(cuts)]
    parts += [parts[number] for number in rng.integers(len(parts), size=2)]
    return [parts[number] for number in rng.permutation(len(parts))]


@pytest.mark.parametrize("seed", range(40))
def test_shuffled_split_overlapping_and_repeated_recordings(store, seed):
    rng = np.random.default_rng(seed)
    engines = [mangled_days(rng).at(NEW_YEAR_S - rng.integers(4000)).table(serial) for serial in ("A", "B")]
    fleet = pa.concat_tables(engines).sort_by("time")
    assert_same_history(deliver(store, *pieces(fleet, rng)), accumulated(fleet))
    assert len(store.pending()) == 0


@pytest.mark.parametrize("seed", range(12))
def test_a_live_feed_shows_only_finished_runs(store, seed):
    rng = np.random.default_rng(seed)
    table = mangled_days(rng).then(FLIGHT, 9000).then(FLIGHT, 600).table()
    accumulator, finished = Accumulator(CHECK), []
    for first in range(0, len(table), 211):
        store.add_samples(table.slice(first, 211))
        store.settle(growing=Spans.of_samples(table.slice(0, first + 211)))
        finished += accumulator.feed(table.slice(first, 211)).runs.drop_columns("closed_s").to_pylist()
        shown = store.read_history().select(HISTORY_SCHEMA.names).to_pylist()
        seen_to_stop = [row for row in finished if not {"cut_end", "assumed_shutdown"} & set(row["flags"])]
        assert all(row in finished for row in shown)
        assert all(row in shown for row in seen_to_stop)
    assert seen_to_stop
    store.settle(Spans.of_samples(table))
    assert_same_history(store.read_history(), accumulated(table))


def test_a_gap_filled_later_leaves_no_trace(store):
    assert "long_gap" in deliver(store, FLIGHT.without(190, 400).table())["flags"][0].as_py()
    assert_same_history(deliver(store, FLIGHT[190:400].table()), accumulated(FLIGHT.table()))


def test_a_late_file_does_not_cut_the_flight_that_is_live(store):
    live = FLIGHT[:500].at(START_S + 3000).table()
    store.add_samples(live)
    assert_same_history(deliver(store, FLIGHT.table()), accumulated(FLIGHT.table()))
    assert list(store.pending().last_s) == [START_S + 3499]


@pytest.mark.parametrize("order", [1, -1])
def test_of_two_values_for_a_second_the_higher_plausible_one_counts(store, order):
    other = FLIGHT[400:420]
    other.egt += 5
    other.n2[:10], other.n2[10:] = 127.88, other.n2[10:] - 1
    settled = FLIGHT[:]
    settled.egt[400:420] += 5
    rows = deliver(store, *[FLIGHT.table(), other.table()][::order])
    assert rows["damage"].equals(accumulated(settled.table())["damage"])
    assert rows["flags"].to_pylist() == [["conflict"]] * 2


@pytest.mark.parametrize("rate_hz", [4, 16])
def test_a_fast_recording_counts_the_first_plausible_word_of_each_second_wherever_it_is_cut(store, rate_hz):
    n2, egt = (
        np.repeat(values, rate_hz) + np.tile(np.r_[0, 0, [0.5] * (rate_hz - 2)], len(FLIGHT))
        for values in (FLIGHT.n2, FLIGHT.egt)
    )
    n2[400 * rate_hz : 500 * rate_hz : rate_hz], egt[::rate_hz] = 127.88, 0
    fast = sample_table("E1", START_S * 1000 + np.arange(len(n2)) * 1000 // rate_hz, n2, egt)
    cut = 250 * rate_hz + 2
    assert_same_history(deliver(store, fast.slice(cut), fast.slice(0, cut)), accumulated(FLIGHT.table()))


def test_a_clock_far_in_the_future_blocks_nothing(store):
    future, today = FLIGHT.at(6_000_000_000).table(), FLIGHT.table()
    assert_same_history(deliver(store, future, today), accumulated(today, future))


def test_data_larger_than_memory_gives_the_same(tmp_path, monkeypatch):
    rng = np.random.default_rng(1)
    fleet = pa.concat_tables(mangled_days(rng).table(f"E{number}") for number in range(24))
    monkeypatch.setattr(_scanning, "_ROWS_IN_MEMORY", 1000)
    assert_same_history(deliver(Store.open_or_create(tmp_path, CHECK), fleet), accumulated(fleet))
