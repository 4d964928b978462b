"""The merges and reads that a large live fleet needs, made to apply to a small one."""

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import rotorlife
from rotorlife.samples import sample_table, times_ms
from rotorlife.spans import Spans
from rotorlife.store import Store, _merging, _sample_files, _scanning, _shard
from support.faults import mangled_days
from support.flights import CHECK, START_S, accumulated, assert_same_history, short_flight

pytestmark = pytest.mark.slow

ENGINES = 20
COLUMNS = ["engine", "time", "n2_pct", "egt_c"]


@pytest.fixture(autouse=True)
def small_is_large(monkeypatch):
    monkeypatch.setattr("rotorlife.store._manifest._SHARDS", 1)
    monkeypatch.setattr(_sample_files, "_ROW_GROUP_ROWS", (250, 250))
    monkeypatch.setattr(_merging, "_MOST_SMALL_ROWS", 2000)
    monkeypatch.setattr(_merging, "_LARGE_ROWS", 500)
    monkeypatch.setattr(_merging, "_ROWS_AT_ONCE", 1000)
    monkeypatch.setattr(_merging, "_LONG_ENOUGH_S", 300)


@pytest.fixture
def fleet():
    flights = (short_flight().at(START_S + 7 * number).table(f"É{number}") for number in range(ENGINES))
    return pa.concat_tables(flights).sort_by("time")


def stream(store, samples, rows=1500):
    for first in range(0, len(samples), rows):
        store.add_samples(samples.slice(first, rows))


def files(store):
    return sorted(store.path.glob("samples/*/*/*.parquet"))


def in_order(rows):
    return rows[COLUMNS].astype({"engine": str}).sort_values(COLUMNS[:2], ignore_index=True)


def assert_archive_holds(store, samples):
    archived = pd.concat(map(pd.read_parquet, files(store)))
    pd.testing.assert_frame_equal(in_order(archived), in_order(samples.to_pandas()))


def test_brief_files_become_long_ones_that_are_sorted_and_hold_every_sample_once(store, fleet):
    stream(store, fleet)
    before = files(store)
    while store.merge_archive():
        pass
    assert len(files(store)) <= len(before) // 2
    assert_archive_holds(store, fleet)
    for path in files(store):
        rows, (first_s, last_s, count) = pd.read_parquet(path), map(int, path.name.split("_")[:3])
        pd.testing.assert_frame_equal(rows[COLUMNS].astype({"engine": str}), in_order(rows))
        assert (rows.time.min().timestamp(), rows.time.max().timestamp(), len(rows)) == (first_s, last_s, count)
    store.settle(Spans.of_samples(fleet))
    assert_same_history(store.read_history(), accumulated(fleet))
    assert store.add_samples(fleet) == 0


def test_a_merge_stops_at_its_size_limit(store, fleet, monkeypatch):
    monkeypatch.setattr(_merging, "_LONG_ENOUGH_S", 3000)
    monkeypatch.setattr(_merging, "_MOST_ROWS", 6500)
    stream(store, fleet)
    while store.merge_archive():
        pass
    assert max(int(path.name.split("_")[2]) for path in files(store)) == 6000


def test_a_merge_that_died_before_deleting_is_finished_by_the_next(store, fleet, monkeypatch):
    stream(store, fleet)
    with monkeypatch.context() as dying:
        dying.setattr("pathlib.Path.unlink", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            store.merge_archive()
    store.settle(Spans.of_samples(fleet))
    assert_same_history(store.read_history(), accumulated(fleet))
    assert store.merge_archive()
    assert_archive_holds(store, fleet)


@pytest.mark.parametrize("step", ["merged", "encoded"], ids=["before it reads", "after it has read"])
def test_a_merge_gives_way_to_a_writer_that_takes_one_of_its_files(store, fleet, monkeypatch, step):
    late, original = fleet.slice(0, 900), getattr(_shard, step)
    store.add_samples(late)
    stream(store, fleet.slice(900))
    extra = sample_table("late", (START_S + np.arange(900)) * 1000, 0.0)

    def with_a_writer(argument):
        result = original(argument)
        stream(Store(store.path), extra, rows=300)
        return result

    with monkeypatch.context() as racing:
        racing.setattr(_shard, step, with_a_writer)
        assert not store.merge_archive()
    assert_archive_holds(store, pa.concat_tables([fleet, extra]))


def test_recompute_reads_long_files_piece_by_piece(store, fleet, monkeypatch):
    stream(store, fleet)
    store.settle(Spans.of_samples(fleet))
    assert store.merge_archive()
    for path in store.path.glob("damage/shard-*"):
        path.unlink()
    monkeypatch.setattr(_scanning, "_ROWS_IN_MEMORY", 700)
    rotorlife.recompute(store.path)
    assert_same_history(store.read_history(), accumulated(fleet))


@pytest.mark.parametrize("rows_in_memory", [3000, 40_000, 100_000])
def test_the_history_is_the_same_however_the_reading_is_shared_out(store, monkeypatch, rows_in_memory):
    rng = np.random.default_rng(rows_in_memory)
    fleet = pa.concat_tables(mangled_days(rng).table(f"E{number}") for number in range(8)).sort_by("time")
    monkeypatch.setattr(_scanning, "_ROWS_IN_MEMORY", rows_in_memory)
    for part in (fleet.slice(len(fleet) // 2), fleet.slice(0, len(fleet) // 2)):
        stream(store, part)
        store.merge_archive()
        store.settle(Spans.of_samples(part))
    assert_same_history(store.read_history(), accumulated(fleet))


def test_samples_are_read_engine_by_engine_and_never_too_many_at_once(store, fleet, monkeypatch):
    stream(store, fleet)
    store.merge_archive()
    monkeypatch.setattr(_scanning, "_ROWS_IN_MEMORY", 500)
    sizes, read = [], _sample_files.RowGroups.read
    monkeypatch.setattr(
        _sample_files.RowGroups, "read", lambda it, *more: sizes.append(it.rows.sum()) or read(it, *more)
    )
    serials = [f"É{number}" for number in range(ENGINES)]
    for seconds in (1, 600):
        first_s, last_s = START_S + 200, START_S + 199 + seconds
        found = store.read_samples(Spans.of(serials, [first_s] * ENGINES, [last_s] * ENGINES))
        time_s = times_ms(fleet) // 1000
        wanted = fleet.filter((time_s >= first_s) & (time_s <= last_s)).to_pandas()
        pd.testing.assert_frame_equal(found.to_pandas()[COLUMNS].astype({"engine": str}), in_order(wanted))
    assert max(sizes) <= 500 + 250


def test_recorder_words_and_decimals_come_back_exactly_also_in_other_readers(store):
    n2_pct = np.random.default_rng(0).uniform(0, 100, (2, 3000))
    n2_pct = np.concatenate([np.round(n2_pct[0] * 32) / 32, np.round(n2_pct[1], 2)])
    n2_pct[1] = np.pi  # Not among the values that the encoding is chosen by.
    stream(store, sample_table("E1", (START_S + np.arange(6000)) * 1000, n2_pct), rows=3000)
    source = f"'{store.path}/samples/*/*/*.parquet'"
    encodings = duckdb.sql(f"select encodings from parquet_metadata({source}) where path_in_schema = 'n2_pct'")
    assert {"BYTE_STREAM_SPLIT" in used for (used,) in encodings.fetchall()} == {True, False}
    assert duckdb.sql(f"select n2_pct from {source} order by time").fetchnumpy()["n2_pct"].tolist() == n2_pct.tolist()


@pytest.mark.parametrize("seed", range(6))
def test_uneven_writes_of_a_feed_that_lags_are_merged_whole(tmp_path, monkeypatch, seed):
    """A service that is behind reads some engines before others, so a file may end long before the merge does."""
    monkeypatch.setattr(_merging, "_ROWS_AT_ONCE", 200)
    rng, store, sent = np.random.default_rng(seed), Store.open_or_create(tmp_path, CHECK), []
    for write in range(30):
        first, last = sorted(rng.integers(0, 100, 2))
        seconds = START_S + 10 * write + np.arange(rng.integers(1, 10))
        serials = pa.array([f"E{number:02d}" for number in range(first, last + 1) for _ in seconds])
        sent.append(sample_table(serials, 1000 * np.resize(seconds, len(serials)), rng.random(len(serials)), 600))
        store.add_samples(sent[-1])
    assert len(files(store)) < 15
    archived = store.read_samples(Spans.of_samples(everything := pa.concat_tables(sent)))
    pd.testing.assert_frame_equal(in_order(archived.to_pandas()), in_order(everything.to_pandas()))
