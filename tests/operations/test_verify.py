import shutil

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest

import rotorlife
from rotorlife.errors import InputRefusedError, StoreError
from rotorlife.samples import shard_of
from rotorlife.store import Store
from support.commands import contents, run_here
from support.flights import accumulated, assert_same_history
from support.slips import flight

pytestmark = pytest.mark.slow

NEIGHBOUR = next(name for name in (f"N{n}" for n in range(99)) if shard_of(name, 16) == shard_of("A", 16))
FLIGHTS = {"a.csv": flight(0).table("A"), "b.csv": flight(0).table("B"), "n.csv": flight(4).table(NEIGHBOUR)}
SHARD = f"shard-{shard_of('A', 16):02d}"


@pytest.fixture(autouse=True)
def _three_flights(give):
    for name, table in FLIGHTS.items():
        give(name, table)


def history_file(store):
    return store.path / "damage" / f"{SHARD}_2023-12.parquet"


def sample_file(store):
    (path,) = store.path.glob(f"samples/{SHARD}/2023-12/*.parquet")
    return path


def assert_history_is_whole(store, *more):
    assert_same_history(pq.read_table(store.path / "damage"), accumulated(pa.concat_tables([*FLIGHTS.values(), *more])))


def cut(path):
    path.write_bytes(path.read_bytes()[:-20])


def spoil(path):
    data = path.read_bytes()
    path.write_bytes(data[:200] + bytes(300) + data[500:])


def delete(path):
    path.unlink()


def copy(path):
    shutil.copy(path, path.with_stem(f"{path.stem} - Copy"))


def halve(path):
    rows = pq.read_table(path)
    pq.write_table(rows.set_column(9, "damage", pc.divide(rows["damage"], 2)), path)


def double(path):
    pq.write_table(pq.read_table(path).take([0, 0, 1, 1]), path)


def save_with_pandas(path):
    pd.read_parquet(path).drop(columns="flags").to_parquet(path)


def lose_the_folder(path):
    shutil.rmtree(path.parent)


def test_a_sound_store_passes_and_is_not_changed(store):
    rotorlife.retract(store.path, "b.csv", reason="x"), rotorlife.reassign(store.path, "A", "C", reason="x")
    before = {path: data for path, data in contents(store.path).items() if data}
    assert "No fault" in run_here("verify", "--store", store.path, "--repair").stdout
    assert {path: data for path, data in contents(store.path).items() if data} == before


@pytest.mark.parametrize("harm", [cut, spoil, delete, copy, halve, double, save_with_pandas, lose_the_folder])
def test_a_harmed_history_is_named_and_rebuilt(store, harm):
    harm(history_file(store))
    named = "damage" if harm is lose_the_folder else history_file(store).stem
    assert named in run_here("verify", "--store", store.path, status=1).stdout
    run_here("verify", "--store", store.path, "--repair")
    assert_history_is_whole(store)
    assert rotorlife.verify(store.path).empty


def test_a_deleted_history_file_is_found_in_a_store_that_does_not_list_its_files(store):
    shutil.rmtree(store.path / "written"), history_file(store).unlink()
    assert rotorlife.verify(store.path, repair=True)[["kind", "engine"]].to_numpy().tolist() == [["disagreement", "A"]]
    assert_history_is_whole(store)


def test_a_history_from_before_a_correction_is_brought_up_to_date(store):
    old = history_file(store).read_bytes()
    rotorlife.retract(store.path, "a.csv", reason="x")
    history_file(store).write_bytes(old)
    assert rotorlife.verify(store.path, repair=True).repaired.tolist() == [True]
    assert "A" not in store.engines()


@pytest.mark.parametrize("harm", [cut, spoil, delete, copy])
def test_a_harmed_history_stops_no_writer_and_loses_no_run(store, give, harm):
    harm(history_file(store))
    give("more.csv", more := flight(1).table(NEIGHBOUR))
    assert_same_history(store.read_history(), accumulated(pa.concat_tables([*FLIGHTS.values(), more])))


def test_the_engines_that_depend_on_a_damaged_file_are_told(store):
    assert store.damaged_engines() == {}
    assert list(store.damaged_engines([history_file(store)])) == ["A"]
    cut(sample_file(store))
    assert "cannot be read" in store.damaged_engines()["A"]
    assert list(store.damaged_engines()) == ["A"]


def test_a_missing_history_file_is_noticed_without_verify(store):
    history_file(store).unlink()
    assert store.damaged_engines() == {"A": f"damage/{SHARD}_2023-12.parquet is missing"}


@pytest.mark.parametrize("harm", [cut, spoil, delete])
def test_a_run_whose_samples_are_lost_keeps_its_damage_until_they_come_again(store, give, harm):
    harm(sample_file(store))
    assert "a.csv" in run_here("verify", "--store", store.path, "--repair", status=1).stdout
    assert len(list(store.path.glob("set-aside/samples/*/*/*"))) == (harm is not delete)
    give("more.csv", more := flight(1).table("A"))
    assert_history_is_whole(store, more)
    assert list(store.damaged_engines()) == ["A"]
    with pytest.raises(StoreError, match="lacks the samples"):
        rotorlife.recompute(store.path)
    give("a.csv")
    assert (store.damaged_engines(), len(rotorlife.verify(store.path))) == ({}, 0)
    assert_history_is_whole(store, more)


@pytest.mark.parametrize("harm", [cut, spoil])
def test_a_damaged_archive_file_stops_no_writer_and_costs_no_damage(store, give, harm):
    harm(sample_file(store))
    give("more.csv", *(more := [flight(0).table(NEIGHBOUR), flight(0).at(flight(0).time_s[0] + 2000).table("A")]))
    assert_history_is_whole(store, *more)
    assert "A" in store.damaged_engines()


def test_a_lost_run_can_be_retracted_but_not_reassigned(store):
    sample_file(store).unlink()
    rotorlife.verify(store.path, repair=True)
    with pytest.raises(InputRefusedError, match="has lost the samples"):
        rotorlife.reassign(store.path, "A", "C", reason="x")
    rotorlife.retract(store.path, "a.csv", reason="the file is gone")
    assert ("A" in store.engines(), store.damaged_engines(), len(rotorlife.verify(store.path))) == (False, {}, 0)


@pytest.mark.parametrize(
    "name",
    [
        "recordings.jsonl",
        f"pending/{SHARD}.parquet",
        f"positions/{SHARD}.parquet",
        "alerts/levels.parquet",
        f"samples/{SHARD}/2023-12/a_b_c_d.parquet",
    ],
)
def test_any_other_file_may_be_garbage(store, give, name):
    (store.path / name).parent.mkdir(exist_ok=True)
    (store.path / name).write_text("garbage\n")
    assert len(rotorlife.status(store.path)) == 6
    assert name in set(rotorlife.verify(store.path, repair=True).file)
    assert rotorlife.verify(store.path).empty
    assert (store.path / "set-aside" / name).read_text() == "garbage\n"
    give("a.csv")
    rotorlife.retract(store.path, "a.csv", reason="x")
    assert Store(store.path).engines() == ["B", NEIGHBOUR]


def test_the_work_of_an_interrupted_writer_is_finished_but_an_open_run_is_no_fault(store):
    with store.writing():
        store.add_samples(more := flight(1).table("A"))
        assert rotorlife.verify(store.path).empty
    assert list(rotorlife.verify(store.path, repair=True).kind) == ["unfinished"]
    assert_history_is_whole(store, more)


def test_a_damaged_history_file_keeps_only_its_own_engines_from_their_flights(store):
    spoil(history_file(store))
    assert len(rotorlife.flights(store.path, NEIGHBOUR)) == 1
    with pytest.raises(StoreError, match="verify --repair"):
        rotorlife.flights(store.path, "A")


def test_a_run_that_is_lost_with_both_its_files_leaves_a_doubt(store, give):
    cut(history_file(store)), cut(sample_file(store))
    for _ in range(2):
        assert list(rotorlife.verify(store.path, repair=True).query("not repaired").kind) == ["incomplete"]
    doubted = {row.engine for row in rotorlife.status(store.path).itertuples() if "store_damaged" in row.doubts}
    assert doubted == {"A"}
    give("a.csv")
    assert store.damaged_engines() == {}
    assert_history_is_whole(store)


def test_a_link_to_the_fleet_file_that_would_stop_status_is_named(store):
    (store.path / "fleet.json").write_text("{")
    (note,) = rotorlife.verify(store.path).attrs["notes"]
    assert "fleet.json is damaged" in note


def test_a_list_of_flights_says_that_a_history_file_is_missing(store):
    assert rotorlife.flights(store.path).attrs["notes"] == []
    history_file(store).unlink()
    (note,) = rotorlife.flights(store.path, "A").attrs["notes"]
    assert note.startswith(f"Runs of A may be lacking, because damage/{history_file(store).name} is missing")
    assert note in " ".join(run_here("flights", "--store", store.path, "--engine", "A").output.split())
    assert rotorlife.flights(store.path, "B").attrs["notes"] == []
