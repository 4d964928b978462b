"""The service's task that merges the archive, on files of their real size, and the child process that it uses."""

import fcntl
import subprocess
import sys
import threading
from contextlib import contextmanager

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from rotorlife.samples import sample_table
from rotorlife.store import Store
from rotorlife.store.files import locked
from rotorlife_services.common.service import Pulse
from rotorlife_services.store import merger
from support.flights import CHECK, START_S
from support.processes import wait_until

pytestmark = pytest.mark.slow

ENGINES, FILE_S, FILES = 1000, 850, 3


@pytest.fixture
def store(tmp_path, monkeypatch):
    monkeypatch.setattr("rotorlife.store._manifest._SHARDS", 1)
    monkeypatch.setattr(merger, "_LOOK_EVERY_S", 0.1)
    store = Store.open_or_create(tmp_path / "store", CHECK)
    codes = np.repeat(np.arange(ENGINES, dtype=np.int32), FILE_S)
    engines = pa.DictionaryArray.from_arrays(codes, [f"E{number:03d}" for number in range(ENGINES)])
    for seconds in np.split(np.arange(FILES * FILE_S), FILES):
        store.add_samples(sample_table(engines, np.tile(START_S + seconds, ENGINES) * 1000, codes / 16))
    assert len(files(store)) == FILES
    return store


def files(store):
    return sorted(store.path.glob("samples/*/*/*.parquet"))


def rows(store):
    table = pq.read_table(files(store), columns=["engine", "time", "n2_pct"], partitioning=None)
    return table.sort_by([("engine", "ascending"), ("time", "ascending")])


@contextmanager
def merging(store):
    pulse = Pulse()
    task = threading.Thread(target=merger.keep_merging, args=(store, pulse))
    task.start()
    try:
        yield task
    finally:
        pulse.stop.set()
        task.join()


def test_brief_files_are_merged_by_another_process(store, monkeypatch):
    before = rows(store)
    monkeypatch.delattr(Store, "merge_archive")
    with merging(store):
        wait_until(lambda: len(files(store)) == 1, "the merge")
    assert rows(store) == before
    assert not store.has_files_to_merge()


def test_a_damaged_file_is_named_and_nothing_is_deleted(store, monkeypatch):
    before, reasons = files(store), []
    before[1].write_text("not Parquet")
    monkeypatch.setattr(merger.log, "warning", lambda _, reason: reasons.append(reason))
    with merging(store) as task:
        wait_until(lambda: reasons, "the warning")
        assert task.is_alive()
    assert f"{before[1]} is damaged" in reasons[0]
    assert files(store) == before


def test_a_child_ends_when_its_parent_is_killed(tmp_path):
    def is_held():
        try:
            with locked(tmp_path / "lock", fcntl.LOCK_EX | fcntl.LOCK_NB):
                return False
        except BlockingIOError:
            return True

    hold = f"import fcntl, time; file = open({str(tmp_path / 'lock')!r}, 'a'); fcntl.flock(file, 2); time.sleep(200)"
    program = "import functools, sys; from rotorlife.children import in_child; "
    parent = subprocess.Popen([sys.executable, "-c", program + "in_child(functools.partial(exec, sys.argv[1]))", hold])
    try:
        wait_until(is_held, "the child to start")
    finally:
        parent.kill()
        parent.wait()
    wait_until(lambda: not is_held(), "the child to end")
