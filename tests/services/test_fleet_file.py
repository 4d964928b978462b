"""Following edits of the fleet file."""

import pytest
from prometheus_client import REGISTRY

from rotorlife.fleet import NO_FLEET, load_fleet
from rotorlife.samples import sample_table
from rotorlife.store import Store
from rotorlife_services.common import fleet_file
from rotorlife_services.common.fleet_file import FleetFile
from rotorlife_services.common.sink import UnavailableError
from support.flights import CHECK
from support.histories import write_fleet

MOUNTINGS = "engine,aircraft,position\nE1,G-ABCD,1\n"


@pytest.fixture(autouse=True)
def no_waiting(monkeypatch):
    monkeypatch.setattr(fleet_file, "_AT_REST_S", 0)


@pytest.fixture
def store(tmp_path):
    return Store.open_or_create(tmp_path / "store", CHECK)


@pytest.fixture
def followed(tmp_path, store):
    return FleetFile(load_fleet(write_fleet(tmp_path, "", mountings=MOUNTINGS)), store=store)


def serial_of(fleet_file, name="G-ABCD-1"):
    return fleet_file.with_serials(sample_table(name, [0], [50]), "test")["engine"][0].as_py()


def is_refused():
    return REGISTRY.get_sample_value("rotorlife_fleet_file_error", {"cause": "refused"})


def test_an_edit_of_a_table_is_taken_up(followed, tmp_path):
    assert serial_of(followed) == "E1"
    (tmp_path / "mountings.csv").write_text(MOUNTINGS.replace("E1", "E22"))
    assert serial_of(followed) == "E22"


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("fleet.toml", "[tables", "TOML"),
        ("fleet.toml", "", "is empty"),
        ("fleet.toml", None, "fleet.toml"),
        ("fleet.toml", "levels.fan.warning.flights = 900", "no profile has that part"),
        ("mountings.csv", MOUNTINGS + "E2,G-ABCD,1\n", "mountings.csv"),
        ("mountings.csv", "", "mountings.csv"),
        ("mountings.csv", None, "mountings.csv"),
    ],
)
def test_a_fault_leaves_the_last_good_version_and_holds_up_only_positions(followed, tmp_path, name, content, cause):
    good, path, text = followed.fleet, tmp_path / name, (tmp_path / name).read_text()
    path.unlink() if content is None else path.write_text(content)
    with pytest.raises(UnavailableError, match=cause):
        serial_of(followed)
    assert (serial_of(followed, "E1"), followed.fleet, is_refused()) == ("E1", good, 1)
    path.write_text(text)
    assert (serial_of(followed), is_refused()) == ("E1", 0)


def test_a_file_that_is_being_written_is_not_read(followed, tmp_path, monkeypatch):
    monkeypatch.setattr(fleet_file, "_AT_REST_S", 3600)
    monkeypatch.setattr(fleet_file, "_SAMPLES_WAIT_S", 0)
    good = followed.fleet
    (tmp_path / "mountings.csv").write_text("engine,aircraft,position\n")
    with pytest.raises(UnavailableError, match="keeps changing"):
        serial_of(followed)
    assert followed.fleet is good


def test_without_a_file_of_its_own_it_follows_the_one_that_the_store_is_given(tmp_path, store):
    followed = FleetFile(NO_FLEET, store.path, store)
    assert serial_of(followed) == "G-ABCD-1"
    for serial in ("E1", "E2"):
        (tmp_path / serial).mkdir()
        store.adopt(load_fleet(write_fleet(tmp_path / serial, "", mountings=MOUNTINGS.replace("E1", serial))))
        assert serial_of(followed) == serial
