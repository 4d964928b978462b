"""A folder that is read on several cores gives what its files give one by one."""

import pytest

import rotorlife
from rotorlife import children
from rotorlife.formats import _in_children
from rotorlife.store import Store
from support.commands import write_samples
from support.flights import CHECK, accumulated, assert_same_history
from support.slips import flight

pytestmark = pytest.mark.slow


@pytest.fixture
def started(monkeypatch):
    """The children. Every file is read in one."""
    started = []

    class Counted(children.Child):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            started.append(self)

    def busy_lock(lock=_in_children.Lock):
        (held := lock()).acquire()
        return held

    monkeypatch.setattr(_in_children, "_FILES_BEFORE_CHILDREN", 0)
    monkeypatch.setattr(_in_children, "Lock", busy_lock)
    monkeypatch.setattr(_in_children, "Child", Counted)
    return started


def test_children_pass_on_samples_remarks_and_refusals(tmp_path, started):
    tables = [flight(day).table(f"E{day % 3}") for day in range(6)]
    files = [write_samples(tmp_path / f"{number}.csv", table) for number, table in enumerate(tables)]
    (broken := tmp_path / "2b.csv").write_text(files[2].read_text() + "E1,oops\nE1,1,2,3\n")
    (no_egt := tmp_path / "4b.csv").write_text("engine,time,N2\nE7,2024-01-01T00:00:00Z,0\n")
    done = rotorlife.ingest(sorted([*files, broken, no_egt]), tmp_path / "store", CHECK)
    assert done.ingested == sorted([*files, no_egt])
    assert done.refused[broken].startswith(f"{broken} line {len(tables[2]) + 2}: ")
    assert done.remarks['"N2" has no EGT column beside it, so its creep is unknown'] == [no_egt]
    assert_same_history(Store(tmp_path / "store").read_history(), accumulated(*tables))
    assert 1 <= len(started) <= 3
    assert all(child.is_closed for child in started)


def test_files_that_the_fleet_file_refuses_do_not_each_cost_a_child(tmp_path, started):
    (tmp_path / "fleet.toml").write_text('mountings = [{ engine = "E1", aircraft = "N1", position = 2 }]')
    files = [write_samples(tmp_path / f"{day}.csv", flight(day).table("N1-1")) for day in range(8)]
    done = rotorlife.ingest(files, tmp_path / "store", CHECK, tmp_path / "fleet.toml")
    assert list(done.refused) == files
    assert 1 <= len(started) <= 3


def test_a_child_that_is_killed_refuses_its_file_with_the_cause(tmp_path, started, monkeypatch):
    files = [write_samples(tmp_path / f"{day}.csv", flight(day).table()) for day in range(2)]
    monkeypatch.setattr(children, "_PROGRAM", "import os; os.kill(os.getpid(), 9)")
    done = rotorlife.ingest(files, tmp_path / "store", CHECK)
    assert done.refused == {
        it: f"{it}: was not read (its process ended with status -9.); send it again" for it in files
    }
