"""A history in a file for each day, as a large live fleet needs it."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import rotorlife
from rotorlife.errors import ConfigError
from rotorlife.fleet import load_fleet
from rotorlife.store import Store
from support.commands import listing
from support.faults import mangled_days
from support.flights import CHECK_PATH, START_S, accumulated, assert_same_history, short_flight
from support.histories import write_fleet
from support.stores import deliver

pytestmark = pytest.mark.slow

FLIGHT = short_flight()
MIDNIGHT_S = (START_S // 86_400 + 1) * 86_400


def periods(store):
    return sorted({path.stem.split("_")[1] for path in store.path.glob("damage/shard-*")})


@pytest.fixture
def daily(store):
    rotorlife.recompute(store.path, history_files="day")
    return store


def test_recompute_changes_the_files_both_ways_and_no_figure(store):
    flights = [FLIGHT.at(START_S + 40_000 * number).table() for number in range(5)]
    deliver(store, *flights[:4])
    before = rotorlife.status(store.path)
    listing("recompute", "--store", store.path, "--history-files", "day")
    assert periods(store) == ["2023-11-14", "2023-11-15", "2023-11-16"]
    pd.testing.assert_frame_equal(rotorlife.status(store.path), before)

    deliver(store, flights[4])  # It was opened before the change, like a running service's.
    assert periods(store) == ["2023-11-14", "2023-11-15", "2023-11-16"]
    assert_same_history(pq.read_table(store.path / "damage"), accumulated(*flights))
    rotorlife.recompute(store.path, history_files="month")
    assert periods(store) == ["2023-11"]
    assert_same_history(pq.read_table(store.path / "damage"), accumulated(*flights))


def test_they_stay_daily_under_another_profile_and_a_new_engine_type(daily, tmp_path):
    rotorlife.recompute(daily.path, "generic-turbofan")
    types = f'engines = [{{ serial = "E1", type = "new" }}]\n[engine_types.new]\nprofile = "{CHECK_PATH}"'
    daily.adopt(load_fleet(write_fleet(tmp_path, types)))
    assert set(deliver(Store(daily.path), FLIGHT.table())["profile"].to_pylist()) == {"check"}
    assert periods(daily) == ["2023-11-14"]


@pytest.mark.parametrize("seed", range(4))
def test_pieces_around_midnight_give_the_same_history(daily, seed):
    rng = np.random.default_rng(seed)
    table = mangled_days(rng).at(MIDNIGHT_S - rng.integers(2000)).table()
    pieces = [table.slice(first, 400) for first in rng.permutation(range(0, len(table), 400))]
    assert_same_history(deliver(daily, *pieces), accumulated(table))


def test_the_folder_is_swapped_only_when_a_run_changes_its_file(daily):
    def folder():
        return (daily.path / "damage").stat().st_ino

    early, across, late = (FLIGHT.at(MIDNIGHT_S + offset_s) for offset_s in (-4000, -400, 4000))
    deliver(daily, FLIGHT.at(MIDNIGHT_S - 7000).table(), across[500:].table())
    before = folder()
    deliver(daily, pa.concat_tables([early.table(), late.table()]))
    assert folder() == before
    deliver(daily, across.table())
    assert folder() != before
    assert len(pq.read_table(daily.path / "damage")) == 4 * 2


def test_another_period_is_refused(store):
    with pytest.raises(ConfigError, match='"week" is not one of month, day'):
        rotorlife.recompute(store.path, history_files="week")
