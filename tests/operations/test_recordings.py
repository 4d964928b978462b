import hashlib
import json
import shutil
import signal

import pyarrow as pa
import pytest

import rotorlife
from rotorlife.errors import InputRefusedError
from rotorlife.operations import _ingest, _staging
from rotorlife.store import Store
from support.children import exit_code_when_killed_at
from support.commands import contents, run_here, write_samples
from support.flights import CHECK, accumulated, assert_same_history, simulated
from support.slips import flight
from support.stores import deliver

pytestmark = pytest.mark.slow


def wide(table):
    """One engine with no serial, which so takes its name from the aircraft or the file."""
    return table.select(["time", "n2_pct", "egt_c", "marks"]).rename_columns(["time", "N2_1", "EGT_1", "marks"])


def test_ingest_returns_what_became_of_each_file(store, give, tmp_path):
    give("in/old.csv", flight(0).table("A"))
    write_samples(tmp_path / "in/new.csv", flight(1).table("B"))
    (tmp_path / "in/junk.csv").write_text("nonsense")
    done = rotorlife.ingest([tmp_path / "in"], store=store.path)
    assert [[path.name for path in it] for it in (done.ingested, done.skipped, done.refused)] == [
        ["new.csv"],
        ["old.csv"],
        ["junk.csv"],
    ]
    assert (done.samples, done.new_samples, done.engines) == (951, 951, {"A", "B"})


def test_a_recording_is_listed_with_its_hash_engines_and_span(store, give, tmp_path):
    give("a.csv", flight(0).table("A"), flight(1).table("B"))
    (row,) = json.loads(run_here("recordings", "--store", store.path, "--format", "json").stdout)
    assert row["hash"] == hashlib.sha256((tmp_path / "a.csv").read_bytes()).hexdigest()
    assert (row["name"], row["engines"], row["samples"]) == ("a.csv", ["A", "B"], 1902)
    assert (row["start"], row["end"]) == ("2023-12-31T12:46:40Z", "2023-12-31T18:35:51Z")


def test_a_flight_is_traced_to_its_recordings_also_after_it_is_reassigned(store, give):
    give("around.csv", flight(0).table("A"), flight(2).table("A"))
    give("head.csv", flight(1)[:500].table("A")), give("tail.csv", flight(1)[500:].table("A"))
    rotorlife.reassign(store.path, "A", "B", reason="typo")
    run = rotorlife.flights(store.path).iloc[1]
    assert list(rotorlife.recordings(store.path, "B", run.start, run.end).name) == ["head.csv", "tail.csv"]
    assert len(rotorlife.recordings(store.path, "B")) == 3
    with pytest.raises(InputRefusedError, match='no sample of engine "Z"'):
        rotorlife.recordings(store.path, "Z")


def test_a_known_file_is_not_parsed_and_changes_nothing(store, give, monkeypatch):
    give("a.csv", flight(0).table("A"))
    before = contents(store.path)
    monkeypatch.setattr("rotorlife.formats._in_children.read_samples", None)
    assert "The store has it already" in str(give("a.csv").skipped)
    assert contents(store.path) == before


def test_under_another_name_it_is_the_same_recording_and_stays_retracted(store, give, tmp_path):
    give("a.csv", flight(0).table("A"))
    shutil.copy(tmp_path / "a.csv", tmp_path / "a - Copy.csv")
    assert give("a - Copy.csv").known
    rotorlife.retract(store.path, "a - Copy.csv", reason="test rig")
    shutil.copy(tmp_path / "a.csv", tmp_path / "b.csv")
    for name in ("a.csv", "b.csv"):
        assert "retracted (test rig), and stays out" in str(give(name).skipped)
    assert (len(rotorlife.recordings(store.path)), len(store.read_history())) == (1, 0)


def test_with_other_options_it_is_read_again(store, give):
    give("a.csv", wide(flight(0).table()), aircraft="WRONG")
    assert "Both count" in give("a.csv", aircraft="OTHER").notes[0]
    with pytest.raises(InputRefusedError, match="2 recordings match"):
        rotorlife.retract(store.path, "a.csv", reason="x")
    for recording in rotorlife.recordings(store.path).id:
        rotorlife.retract(store.path, recording[:8], reason="wrong tail")
    assert give("a.csv", aircraft="RIGHT").notes == []
    assert_same_history(store.read_history(), accumulated(flight(0).table("RIGHT-1")))


def test_a_file_whose_samples_are_gone_from_the_archive_is_read_again(store, give):
    give("a.csv", flight(0).table("A"))
    next(store.path.glob("samples/*/*/*.parquet")).unlink()
    assert give("a.csv").new_samples == 951


def test_half_a_line_in_the_list_of_recordings_harms_nothing(store, give):
    give("a.csv", flight(0).table("A"))
    with (store.path / "recordings.jsonl").open("a") as file:
        file.write('{"id": "12')
    give("b.csv", flight(1).table("A"))
    assert list(rotorlife.recordings(store.path).name) == ["a.csv", "b.csv"]
    assert rotorlife.verify(store.path).empty


def test_the_archive_of_many_recordings_takes_under_3_bytes_a_sample(store, tmp_path):
    samples = simulated(flights=30, cruise_minutes=40)
    for first in range(0, len(samples), 4000):
        write_samples(tmp_path / "in" / f"{first}.parquet", samples.slice(first, 4000))
    rotorlife.ingest(tmp_path / "in", store.path)
    assert sum(map(len, contents(store.path / "samples").values())) < 3 * len(samples)


def test_samples_with_no_recording_are_pointed_out(store):
    deliver(store, flight(0).table("A"))
    assert "live feed" in rotorlife.recordings(store.path, "A").attrs["notes"][0]


def test_a_first_ingest_that_is_killed_still_chooses_its_profile(tmp_path, monkeypatch):
    file, chosen = write_samples(tmp_path / "a.csv", flight(0).table("A")), []
    assert exit_code_when_killed_at(30, "ingest", file, "--store", tmp_path / "new") == -signal.SIGKILL
    assert Store(tmp_path / "new").is_profile_undecided
    monkeypatch.setattr(_ingest, "_choose_profile", lambda store: chosen.append(len(store.read_history())) or [])
    for _ in range(2):
        rotorlife.ingest(file, tmp_path / "new")
    assert chosen == [2]


def test_a_file_too_large_for_memory_waits_on_disk(store, give, monkeypatch):
    tables = [flight(slot).table(engine) for slot, engine in enumerate("ABAC")]
    monkeypatch.setattr("rotorlife.formats._in_children.read_samples", lambda *_, **__: tables)
    monkeypatch.setattr(_staging, "_BYTES_IN_MEMORY", tables[0].nbytes + 100)
    give("a.csv", *tables)
    assert_same_history(store.read_history(), accumulated(*tables))


def test_files_that_are_merged_a_few_engines_at_a_time_keep_each_recording_apart(tmp_path, monkeypatch):
    monkeypatch.setattr("rotorlife.store._manifest._SHARDS", 1)
    monkeypatch.setattr("rotorlife.store._merging._ROWS_AT_ONCE", 1500)
    monkeypatch.setattr("rotorlife.store._sample_files._ROW_GROUP_ROWS", (400, 400))
    store = Store.open_or_create(tmp_path / "merged", CHECK)
    tables = [flight(number % 2).table(f"E{number * 5 % 7}") for number in range(12)]
    files = [write_samples(tmp_path / f"{number}.csv", table) for number, table in enumerate(tables)]
    for first in range(0, len(files), 3):
        rotorlife.ingest(files[first : first + 3], store.path)
    assert len(contents(store.path / "samples")) == 1
    rotorlife.retract(store.path, "4.csv", reason="x"), rotorlife.reassign(store.path, "E5", "E9", reason="x")
    right = [flight(n % 2).table(f"E{n * 5 % 7}".replace("E5", "E9")) for n in range(12) if n != 4]
    assert_same_history(store.read_history(), accumulated(pa.concat_tables(right)))
