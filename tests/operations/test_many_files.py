import os

import rotorlife
from rotorlife.operations import _identity
from rotorlife.store import Store
from support.commands import run_here, write_samples
from support.flights import CHECK_PATH, START_S, accumulated, assert_same_history, short_flight


def test_a_folder_gives_each_sound_file_and_each_cause_once(tmp_path):
    flights = [short_flight().at(START_S + 9000 * n).table(f"E{n % 3}") for n in range(40)]
    for number, flight in enumerate(flights):
        write_samples(tmp_path / "in" / f"{number:02d}.csv", flight)
        (tmp_path / "in" / f"{number:02d}-b.csv").write_text(f"time,speed {number}\n1,2\n" if number else "")
    command = "ingest", tmp_path / "in", "--store", tmp_path / "store", "--profile", CHECK_PATH
    said = run_here(*command, status=1).output
    assert said.count("refused: ") == 3
    assert "and 38 more like it" in said
    assert "40 file(s) ingested, 40 refused" in said
    assert_same_history(Store(tmp_path / "store").read_history(), accumulated(*flights))
    assert run_here(*command, "--verbose", status=1).output.count("-b.csv") == 40


def test_an_unchanged_file_is_not_read_again_and_a_changed_one_is(tmp_path, monkeypatch):
    monkeypatch.setattr(_identity, "_COARSEST_FILE_TIME_S", -1)
    path, store = write_samples(tmp_path / "a.csv", short_flight().table("E1")), tmp_path / "store"
    rotorlife.ingest(path, store, CHECK_PATH)
    with monkeypatch.context() as patch:
        patch.delattr(_identity, "_hash_of")
        assert rotorlife.ingest(path, store).known == [path]
    before = path.stat()
    path.write_bytes(path.read_bytes().replace(b"E1", b"E2"))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert rotorlife.ingest(path, store).engines == {"E2"}
