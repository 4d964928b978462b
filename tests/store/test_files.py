import json

import duckdb
import pandas as pd
import pyarrow as pa
import pytest

import rotorlife
from rotorlife.errors import StoreError
from rotorlife.profile import load_profile
from rotorlife.spans import Spans
from rotorlife.store import Store
from support.commands import contents
from support.flights import CHECK, START_S, short_flight, simulated
from support.stores import deliver

FLIGHT = short_flight()


def test_pandas_and_duckdb_read_the_history_as_it_is(store):
    assert list(pd.read_parquet(store.path / "damage").columns) == store.read_history().column_names
    deliver(store, FLIGHT.table("0042"), FLIGHT.table("B"), FLIGHT.at(START_S + 90 * 86_400).table("B"))
    plain = pd.read_parquet(store.path / "damage").sort_values(["engine", "start", "part"], ignore_index=True)
    pd.testing.assert_frame_equal(plain, rotorlife.damage_history(store.path))
    query = f"select count(*), sum(damage) from '{store.path}/damage/*.parquet'"
    assert duckdb.sql(query).fetchall() == [(6, pytest.approx(plain.damage.sum()))]


def test_the_archive_holds_the_samples_before_cleaning(store):
    trace = FLIGHT[:]
    trace.n2[400] = 127.88
    deliver(store, trace.table())
    assert list(pd.read_parquet(store.path / "samples").n2_pct) == list(trace.n2)
    assert store.read_samples(Spans.of(["E1"], [START_S + 400], [START_S + 400]))["n2_pct"].to_pylist() == [127.88]


def test_the_archive_takes_under_3_bytes_a_sample(store):
    samples = simulated(flights=30, cruise_minutes=40)
    store.add_samples(samples)
    assert sum(map(len, contents(store.path / "samples").values())) < 3 * len(samples)


def test_compaction_keeps_the_files_few_and_the_samples_all(store):
    flights = [FLIGHT.at(START_S + 10_000 * number).table() for number in range(70)]
    for flight in flights:
        store.add_samples(flight)
    assert len(contents(store.path / "samples")) <= 8
    everything = pa.concat_tables(flights)
    assert store.read_samples(Spans.of_samples(everything)).to_pandas().equals(everything.to_pandas())


def test_known_samples_change_no_file(store):
    deliver(store, FLIGHT.table())
    before = contents(store.path)
    assert store.add_samples(FLIGHT[100:700].table()) == 0
    deliver(store, FLIGHT.table())
    assert contents(store.path) == before


def test_a_store_remembers_its_profile_and_refuses_another(store):
    assert Store.open_or_create(store.path).profile == CHECK
    (row, _) = deliver(store, FLIGHT.table()).to_pylist()
    assert load_profile(store.path / "profiles" / f"{row['profile_hash']}.toml") == CHECK
    with pytest.raises(StoreError, match='kept under profile "check"'):
        Store.open_or_create(store.path, load_profile())


def test_an_edited_profile_copy_is_refused(store):
    (copy,) = (store.path / "profiles").iterdir()
    copy.write_text(copy.read_text().replace("1.35", "1.3"))
    with pytest.raises(StoreError, match="has been edited"):
        Store(store.path)


def test_a_newer_store_is_refused_untouched(store):
    (store.path / "store.json").write_text(json.dumps({"format_version": 99}))
    before = contents(store.path)
    with pytest.raises(StoreError, match="format 99, which is newer"):
        Store.open_or_create(store.path)
    assert contents(store.path) == before


def test_data_without_its_manifest_is_not_taken_for_a_new_store(store):
    deliver(store, FLIGHT.table())
    (store.path / "store.json").unlink()
    with pytest.raises(StoreError, match="restore"):
        Store.open_or_create(store.path)


@pytest.mark.parametrize("spoil", [lambda data: data[:-20], lambda data: data[:60] + bytes(400) + data[460:]])
def test_a_damaged_file_is_named(store, spoil):
    deliver(store, FLIGHT.table())
    (path,) = (store.path / "damage").glob("shard-*")
    path.write_bytes(spoil(path.read_bytes()))
    with pytest.raises(StoreError, match=f"{path.name} is damaged"):
        store.read_history()


def test_abandoned_samples_are_settled_only_when_no_writer_is_at_work(store):
    with store.writing():
        store.add_samples(FLIGHT.table())
        store.settle_abandoned()
        assert len(store.read_history()) == 0
    store.settle_abandoned()
    assert len(store.read_history()) == 2
