"""The short cuts and threads of a large ingest, made to apply to a small one."""

import numpy as np
import pyarrow as pa
import pytest

from rotorlife import samples
from rotorlife.errors import InputRefusedError
from rotorlife.formats import _text, read_samples
from rotorlife.formats._readers import threaded_parsing
from rotorlife.spans import Spans
from rotorlife.store import Store, _sample_files, _side_by_side
from support.flights import CHECK, START_S, accumulated, assert_same_history, short_flight, simulated


@pytest.fixture
def small_is_large(monkeypatch):
    monkeypatch.setattr(_side_by_side, "_FEWEST_SAMPLES", 0)
    monkeypatch.setattr(_sample_files, "_ROW_GROUP_ROWS", (500, 500))
    monkeypatch.setattr(threaded_parsing, "_SMALLEST_BYTES", 0)
    monkeypatch.setattr(_text, "_SNIFFED_BYTES", 8000)
    monkeypatch.setattr(_text, "BLOCK_BYTES", 1000)


def test_shards_side_by_side_give_the_same_history_and_samples(tmp_path, small_is_large):
    fleet = pa.concat_tables(simulated(seed, flights=2, serial=f"E{seed}") for seed in (3, 1, 4, 0, 5, 2))
    store = Store.open_or_create(tmp_path, CHECK)
    assert (store.add_samples(fleet[:9000]), store.add_samples(fleet)) == (9000, len(fleet) - 9000)
    store.settle(Spans.of_samples(fleet))
    assert_same_history(store.read_history(), accumulated(fleet))


@pytest.mark.parametrize(("first", "last"), [(0, 999), (1, 998), (500, 999), (499, 1000), (0, 1901)])
def test_a_row_group_is_taken_whole_only_if_all_of_it_is_asked_for(tmp_path, small_is_large, first, last):
    store = Store.open_or_create(tmp_path, CHECK)
    store.add_samples(short_flight().then(short_flight()).table())
    found = store.read_samples(Spans.of(["E1"], [START_S + first], [START_S + last]))
    assert (samples.times_ms(found) // 1000 - START_S).tolist() == list(range(first, last + 1))


def test_a_shard_that_fails_in_its_thread_fails_the_write(tmp_path, small_is_large):
    store = Store.open_or_create(tmp_path, CHECK)
    (tmp_path / "samples" / f"shard-{samples.shard_of('E1', store.shards):02d}").touch()
    with pytest.raises(FileExistsError):
        store.add_samples(pa.concat_tables(short_flight().table(f"E{number}") for number in range(4)))


def test_long_runs_of_one_engine_are_shared_out_like_single_rows(monkeypatch):
    serials = np.repeat(["B", "A", "C", "B", "Q", "A"], 3000)
    table = samples.sample_table(pa.array(serials), np.arange(len(serials)), 0)[100:]

    def shared_out():
        parts = samples.split_by_shard(table, 2)
        names, codes = samples.engine_codes(table)
        return names, codes.tolist(), [(shard, samples.times_ms(part).tolist()) for shard, part in parts.items()]

    whole = shared_out()
    monkeypatch.setattr("rotorlife.samples._table._LONG_RUN_ROWS", 10**9)
    assert whole == shared_out()


def test_blocks_parsed_ahead_keep_their_order_and_line_numbers(tmp_path, small_is_large):
    trace, path = short_flight(), tmp_path / "flight.csv"
    rows = [f"E1,{time_s},{n2},{egt}\n" for time_s, n2, egt in zip(trace.time_s, trace.n2, trace.egt, strict=True)]
    rows.insert(400, "# a remark, which sends its block the slow way\n")
    path.write_text("engine,time,n2_pct,egt_c\n" + "".join(rows))
    assert pa.concat_tables(read_samples(path))["n2_pct"].to_pylist() == trace.n2.tolist()
    rows[800] = "E1,oops\n"
    path.write_text("engine,time,n2_pct,egt_c\n" + "".join(rows))
    with pytest.raises(InputRefusedError, match="line 802"):
        list(read_samples(path))
