import shutil
import signal
from bisect import bisect_left
from functools import cache

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import rotorlife
from rotorlife.errors import ConfigError, StoreError
from rotorlife.fleet import load_fleet
from rotorlife.profile import load_profile
from rotorlife.profile._by_engine import EngineProfiles
from rotorlife.spans import Spans
from rotorlife.store import Store, _rebuild
from support.children import exit_code_when_killed_at
from support.commands import contents, listing
from support.flights import CHECK, CHECK_PATH, START_S, accumulated, assert_same_history, short_flight
from support.histories import write_fleet
from support.stores import deliver

pytestmark = pytest.mark.slow

GENERIC, FLIGHT = load_profile("generic-turbofan"), short_flight()
SAMPLES = [FLIGHT.at(START_S + 40 * 86_400 * n).table(engine) for n, engine in enumerate(("E1", "E1", "E2"))]


@pytest.fixture
def store(tmp_path):
    store = Store.open_or_create(tmp_path / "store", GENERIC)
    deliver(store, *SAMPLES)
    return store


def data(store):
    return {path: content for path, content in contents(store.path).items() if path.parts[0] != "locks"}


def test_the_history_is_what_a_new_store_would_hold(store):
    before = rotorlife.status(store.path).set_index(["engine", "part"]).damage
    rows = pd.DataFrame(listing("recompute", "--store", store.path, "--profile", CHECK_PATH)).set_index(
        before.index.names
    )
    assert_same_history(pq.read_table(store.path / "damage"), accumulated(*SAMPLES))
    assert rows.damage_before.to_dict() == before.to_dict()
    assert rows.damage_after.to_dict() == rotorlife.status(store.path).set_index(["engine", "part"]).damage.to_dict()
    assert {path.stem for path in store.path.glob("profiles/*")} == {GENERIC.digest(), CHECK.digest()}
    assert not (store.path / "recompute").exists()


def test_a_dry_run_shows_the_same_and_changes_nothing(store):
    before = data(store)
    shown = rotorlife.recompute(store.path, CHECK, dry_run=True)
    assert data(store) == before
    pd.testing.assert_frame_equal(shown, rotorlife.recompute(store.path, CHECK))


def test_killed_it_leaves_one_profile_and_can_be_run_again(tmp_path):
    template = Store.open_or_create(tmp_path / "template", GENERIC)
    old, new = deliver(template, SAMPLES[0]), accumulated(SAMPLES[0])

    @cache
    def profile_after_a_kill(step):
        path = shutil.copytree(template.path, tmp_path / str(step))
        assert exit_code_when_killed_at(step, "recompute", "--store", path, "--profile", CHECK_PATH) in (
            0,
            -signal.SIGKILL,
        )
        name = Store(path).profile.name
        assert_same_history(pq.read_table(path / "damage"), new if name == "check" else old)
        assert set(deliver(Store(path), SAMPLES[1])["profile"].to_pylist()) == {name}
        rotorlife.recompute(path, CHECK)
        assert_same_history(Store(path).read_history(), accumulated(*SAMPLES[:2]))
        return name

    # The search ends with a kill on either side of the step that swaps the history.
    swap = bisect_left(range(64), True, key=lambda step: profile_after_a_kill(step) == "check")
    assert 10 < swap < 64
    assert [profile_after_a_kill(step) for step in (2, swap + 2)] == ["generic-turbofan", "check"]


def test_a_writer_carries_on_through_it(store):
    late, live = FLIGHT.at(START_S - 86_400).table("E1"), FLIGHT.at(START_S + 86_400)
    with store.writing(), _rebuild.rebuilding(Store(store.path), EngineProfiles.only(CHECK)) as rebuild:
        rebuild.catch_up()
        deliver(store, late)
        store.add_samples(live[:500].table("E3"))
        with pytest.raises(StoreError, match="already being recomputed"):
            rotorlife.recompute(store.path)
        rebuild.swap_in()
        assert_same_history(store.read_history(), accumulated(late, *SAMPLES))
        store.add_samples(live[500:].table("E3"))
        store.settle(Spans.of_samples(live.table("E3")))
    assert_same_history(store.read_history(), accumulated(late, *SAMPLES, live.table("E3")))


def test_it_works_where_folders_cannot_be_exchanged(store, monkeypatch):
    monkeypatch.setattr(_rebuild, "exchange_folders", lambda *folders: False)
    rotorlife.recompute(store.path, CHECK)
    assert_same_history(store.read_history(), accumulated(*SAMPLES))


def test_it_rebuilds_a_lost_history(store):
    expected = store.read_history()
    shutil.rmtree(store.path / "damage")
    with pytest.raises(StoreError, match="`rotorlife recompute` rebuilds it"):
        rotorlife.status(store.path)
    assert rotorlife.recompute(store.path).damage_before.isna().all()
    assert_same_history(store.read_history(), expected)


def test_it_does_not_drop_runs_whose_samples_are_gone(store):
    before = store.read_history()
    min(store.path.glob("samples/*/2023-11/*.parquet")).unlink()
    with pytest.raises(StoreError, match=r'1 run\(s\).*"E1" at 2023-11-14'):
        rotorlife.recompute(store.path, CHECK)
    assert_same_history(store.read_history(), before)


def test_rows_of_another_profile_are_never_added_up(store):
    path = next(store.path.glob("damage/shard-*"))
    rows = pq.read_table(path)
    pq.write_table(rows.drop_columns("profile_hash").append_column("profile_hash", pa.array(["x"] * len(rows))), path)
    with pytest.raises(StoreError, match="has runs under profile x"):
        rotorlife.status(store.path)


def test_a_profile_that_no_engine_would_take_is_refused(store, tmp_path):
    types = '[engine_types.a]\nprofile = "generic-turbofan"'
    store.adopt(load_fleet(write_fleet(tmp_path, types, engines="serial,type\nE1,a\nE2,a\n")))
    with pytest.raises(ConfigError, match="Name the new one there"):
        rotorlife.recompute(store.path, CHECK)
