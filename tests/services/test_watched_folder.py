import sys

import pytest

from rotorlife.formats import ReadOptions
from rotorlife_services.common.service import Pulse
from rotorlife_services.common.sink import UnavailableError
from rotorlife_services.ingest.watch import WatchedFolder
from support.commands import as_csv, contents
from support.flights import short_flight

LINES = as_csv(short_flight().table()).splitlines(keepends=True)
WHOLE, HEAD, TAIL = b"".join(LINES), b"".join(LINES[:501]), b"".join(LINES[501:])


class Inbox:
    def __init__(self, folder, quiet_s=0):
        self.folder, self.rows, self.available = folder, [], True
        self.watched = WatchedFolder(folder, self, ReadOptions(), quiet_s)

    def send_recording(self, recording):
        if not self.available:
            raise UnavailableError("down")
        self.rows.append(sum(map(len, recording.tables)))

    def look(self):
        self.watched.look(Pulse())
        return sorted(map(str, contents(self.folder)))


def test_a_file_is_taken_once_and_a_namesake_overwrites_nothing(tmp_path):
    inbox = Inbox(tmp_path)
    for text in (WHOLE, HEAD):
        (tmp_path / "a.csv").write_bytes(text)
        inbox.look()
    assert inbox.look() == ["done/2/a.csv", "done/a.csv"]
    assert inbox.rows == [951, 500]


def test_a_refused_file_is_set_aside_with_its_reason(tmp_path):
    (tmp_path / "a.csv").write_bytes(HEAD + b'"E1",noon,1,1,1\n' + TAIL)
    (tmp_path / "b.csv").write_bytes(WHOLE)
    assert Inbox(tmp_path).look() == ["done/b.csv", "refused/a.csv", "refused/a.csv.reason.txt"]
    assert "line 502" in (tmp_path / "refused" / "a.csv.reason.txt").read_text()


def test_a_refused_file_with_the_longest_name_is_set_aside_too(tmp_path):
    (tmp_path / ("a" * 251 + ".csv")).write_bytes(b"nonsense")
    assert [name.split("/")[0] for name in Inbox(tmp_path).look()] == ["refused"] * 2


def test_a_file_that_has_just_changed_or_has_a_temporary_name_is_left_alone(tmp_path):
    for name in ("b.csv.part", ".c.csv"):
        (tmp_path / name).write_bytes(WHOLE)
    assert Inbox(tmp_path).look() == [".c.csv", "b.csv.part"]
    (tmp_path / "a.csv").write_bytes(WHOLE)
    assert "a.csv" in Inbox(tmp_path, quiet_s=3600).look()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells whether a file is open")
def test_a_stalled_copy_is_left_alone(tmp_path):
    inbox = Inbox(tmp_path)
    with (tmp_path / "a.csv").open("wb", buffering=0) as copy:
        copy.write(HEAD)
        assert inbox.look() == ["a.csv"]
        copy.write(TAIL)
    inbox.look()
    assert inbox.rows == [951]


def test_a_file_that_grows_after_it_was_moved_is_taken_again(tmp_path):
    inbox = Inbox(tmp_path)
    (tmp_path / "a.csv").write_bytes(HEAD)
    inbox.look()
    with (tmp_path / "done" / "a.csv").open("ab") as copy:
        copy.write(TAIL)
    assert inbox.look() == ["done/a.csv"]
    assert inbox.rows == [500, 951]


def test_a_file_stays_until_its_samples_are_durable(tmp_path):
    inbox = Inbox(tmp_path)
    (tmp_path / "a.csv").write_bytes(WHOLE)
    inbox.available = False
    assert inbox.look() == ["a.csv"]
    inbox.available = True
    assert inbox.look() == ["done/a.csv"]


def test_a_file_that_cannot_be_moved_is_sent_once_and_the_folder_is_not_ready(tmp_path):
    inbox = Inbox(tmp_path)
    (tmp_path / "a.csv").write_bytes(WHOLE)
    (tmp_path / "done").symlink_to(tmp_path / "nowhere")
    assert [inbox.watched.look(Pulse()) for _ in range(3)] == [False] * 3
    (tmp_path / "done").unlink()
    assert (inbox.look(), inbox.rows) == (["done/a.csv"], [951])
