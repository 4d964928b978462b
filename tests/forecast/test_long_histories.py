"""A history is reduced a few engines at a time. How it is cut changes nothing."""

import os
import shutil
import tempfile

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from rotorlife.errors import StoreError
from rotorlife.flags import flag_names
from rotorlife.fleet import load_fleet
from rotorlife.forecast import _locations, remaining_life
from rotorlife.forecast._health import HEALTH_COLUMNS
from rotorlife.forecast._runs import HISTORY_COLUMNS
from rotorlife.history import HISTORY_ORDER
from rotorlife.profile import load_profile
from rotorlife.samples import shard_of
from rotorlife.spans import NO_SPANS
from rotorlife.store import Store, _history_groups
from rotorlife.store._damage import replace_runs
from rotorlife.store._history_groups import history_in_groups
from support.flights import CHECK, CHECK_PATH
from support.histories import history, write_fleet, write_history

pytestmark = pytest.mark.slow

OTHER_PATH = CHECK_PATH.with_name("every_model.toml")
# All in shard 0. The last has no run, and the second is of another type.
ENGINES = [name for name in (f"É{number}" for number in range(200)) if shard_of(name, 16) == 0][:6]
COLUMNS = HISTORY_COLUMNS + HEALTH_COLUMNS


def rough_history(engine, profile, runs, rng):
    damage = {".".join(it): np.exp(rng.normal(-10, 0.4, runs) + np.arange(runs) / 900) for it in profile.accounts()}
    for values in damage.values():
        values[rng.random(runs) < 0.02] = np.nan
    return history(
        damage,
        engine=engine,
        start=pd.Timestamp("2024-01-01") + pd.Timedelta(days=rng.integers(50)),
        kind=np.where(rng.random(runs) < 0.1, "ground_run", "flight"),
        partial=rng.random(runs) < 0.03,
        egt_max_c=np.where(rng.random(runs) < 0.05, np.nan, rng.normal(600, 8, runs)),
        egt_over_limit_s=rng.integers(2, size=runs),
        repaired_share=rng.random(runs) / 10,
        flags=rng.choice(["", "gap", "conflict n2_spike load_extrapolated"], runs),
    )


def rough_store(folder, lengths=(420, 90, 3, 250, 40)):
    """With two profiles, a moved disc, missing flights and an opening balance."""
    first, typed, _, fourth, _, unflown = ENGINES
    fleet = write_fleet(
        folder,
        f'[engine_types.other]\nprofile = "{OTHER_PATH}"',
        engines="serial,type\n" + "".join(f"{name},{'other' * (name == typed)}\n" for name in ENGINES),
        installations=f"part,serial,engine,from,to\nhpt_disc,D1,{first},2024-01-01,2024-03-01\n"
        f"hpt_disc,D1,{fourth},2024-03-02,\nhpt_disc,D2,{unflown},2024-01-01,\n",
        opening_balances="part,serial,cycles\nhpt_disc,D1,700\n",
        cycle_counts=f"engine,time,cycles\n{first},2024-02-20,300\n{first},2024-04-01,520\n",
    )
    store, rng = Store.open_or_create(folder / "store", CHECK), np.random.default_rng(0)
    store.adopt(load_fleet(fleet))
    for engine, runs in zip(ENGINES, lengths, strict=False):
        profile = load_profile(OTHER_PATH) if engine == typed else CHECK
        alone = write_history(folder / engine, rough_history(engine, profile, runs, rng), profile=profile)
        replace_runs(store.path, "shard-00", NO_SPANS, NO_SPANS, alone.read_history())
    return store


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return rough_store(tmp_path_factory.mktemp("rough"))


@pytest.fixture
def copy(store, tmp_path):
    return Store(shutil.copytree(store.path, tmp_path / "copy"))


@pytest.fixture
def small_groups(monkeypatch):
    monkeypatch.setattr(_history_groups, "_MOST_ROWS", 601)


def assert_same_life(one, other):
    pd.testing.assert_frame_equal(one.parts, other.parts, rtol=1e-12, atol=0)
    pd.testing.assert_frame_equal(one.engines.sort_index(), other.engines.sort_index(), check_exact=True)
    pd.testing.assert_frame_equal(one.locations, other.locations, check_exact=True)
    assert one.notes == other.notes


def assert_groups_are_the_history(store, expected):
    groups = list(history_in_groups(store.path, 0, COLUMNS, ENGINES[-1:], None))
    assert [engine for engines, _ in groups for engine in engines] == sorted(ENGINES)
    assert all(len(rows) <= _history_groups._MOST_ROWS or len(engines) == 1 for engines, rows in groups)
    found = [row for _, rows in groups for row in sorted(rows.to_pylist(), key=lambda row: row["engine"])]
    named = [row | {"flags": list(flag_names(row["flags"]))} for row in found]
    assert named == expected.sort_by(HISTORY_ORDER).select(COLUMNS).to_pylist()


@pytest.mark.parametrize(("most_rows", "forecast", "only"), [(7, "trend", None), (601, "mean", None), (33, "trend", 1)])
def test_life_does_not_depend_on_the_size_of_the_groups(store, monkeypatch, most_rows, forecast, only):
    arguments = (store, store.fleet(), forecast, only and ENGINES[:only])
    whole = remaining_life(*arguments, with_health=True)
    assert (whole.parts["missing_flights"].sum() > 0, forecast in set(whole.parts["forecast"])) == (True, True)
    monkeypatch.setattr(_history_groups, "_MOST_ROWS", most_rows)
    assert_same_life(remaining_life(*arguments, with_health=True), whole)


@pytest.mark.parametrize("parts", [1, 4])
def test_life_does_not_depend_on_how_many_parts_are_taken_at_once(store, monkeypatch, parts):
    whole = remaining_life(store, store.fleet())
    monkeypatch.setattr(_locations, "_PARTS_AT_ONCE", parts)
    assert_same_life(remaining_life(store, store.fleet()), whole)


def test_life_does_not_depend_on_where_the_files_are_cut(store, copy, small_groups):
    for path in sorted((copy.path / "damage").glob("shard-*")):
        rows = pq.read_table(path)
        is_early = rows["start"].to_pandas().dt.day.to_numpy() < 12
        path.unlink()
        pq.write_table(rows.filter(is_early), path.with_stem(f"{path.stem}-01"), row_group_size=25)
        pq.write_table(rows.filter(~is_early), path.with_stem(f"{path.stem}-12"))
    assert_same_life(*(remaining_life(it, store.fleet(), with_health=True) for it in (copy, store)))


def test_groups_are_small_and_hold_every_row(store, small_groups):
    assert_groups_are_the_history(store, store.read_history())


def test_no_temporary_folder_is_needed(store, small_groups, monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    assert_groups_are_the_history(store, store.read_history())


def test_a_temporary_folder_may_fill_up(store, small_groups, monkeypatch):
    monkeypatch.setattr(
        os, "pwritev", lambda file, data, at: os.pwrite(file, b"".join(data)[: max(80_000 - at, 0)], at)
    )
    assert_groups_are_the_history(store, store.read_history())


def test_a_history_that_is_swapped_while_it_is_read_is_read_again(copy, small_groups, monkeypatch, tmp_path):
    new = rough_store(tmp_path, lengths=(300, 20, 200, 9, 1))
    expected, read, opened = new.read_history(), _history_groups._read, []

    def read_and_swap(path, *arguments):
        opened.append(path)
        if len(opened) == 3:
            (copy.path / "damage").rename(tmp_path / "old")
            (new.path / "damage").rename(copy.path / "damage")
        return read(path, *arguments)

    monkeypatch.setattr(_history_groups, "_read", read_and_swap)
    assert_groups_are_the_history(copy, expected)


def test_a_file_that_is_out_of_order_is_left_out_and_named(copy):
    path = copy.path / "damage" / "shard-00_2024-02.parquet"
    pq.write_table(pq.read_table(path).sort_by("start"), path)
    life = remaining_life(copy, copy.fleet())
    assert all("store_damaged" in doubts for doubts in life.parts["doubts"])
    assert f"Left out, because they cannot be read: {path}." in life.notes


def test_a_file_out_of_order_is_refused_even_for_one_engine(tmp_path, monkeypatch):
    monkeypatch.setattr("rotorlife.store._manifest._SHARDS", 1)
    store = write_history(tmp_path / "store", *(history(np.full(5, 1e-4), engine=serial) for serial in ("E1", "E2")))
    for path in store.path.glob("damage/shard-*"):
        pq.write_table(pq.read_table(path).sort_by("location"), path)
    with pytest.raises(StoreError, match="is not sorted by engine"):
        list(history_in_groups(store.path, 0, ["engine", "damage"], [], ["E1"]))
