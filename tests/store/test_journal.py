"""Samples that are durable and not archived yet, as other programs meet them."""

import pytest

import rotorlife
from rotorlife.spans import Spans
from rotorlife.store import Store
from support.flights import CHECK, accumulated, assert_same_history, short_flight

FLIGHT = short_flight()


@pytest.fixture
def store(tmp_path):
    """As a service leaves it that was killed."""
    store = Store.open_or_create(tmp_path, CHECK)
    store.add_samples(FLIGHT[:300].table())
    store.journal_samples(FLIGHT[300:600].table())
    store.journal_samples(FLIGHT[500:].table())
    return store


def test_they_are_read_and_are_pending(store):
    assert store.read_samples(Spans.of_samples(FLIGHT.table()))["n2_pct"].to_pylist() == FLIGHT.n2.tolist()
    assert list(store.pending().rows()) == [("E1", FLIGHT.time_s[0], FLIGHT.time_s[-1])]


def test_verify_tells_of_them_and_a_repair_counts_them(store):
    assert rotorlife.verify(store.path, repair=True)["kind"].tolist() == ["unfinished"]
    assert_same_history(store.read_history(), accumulated(FLIGHT.table()))
    assert list((store.path / "journal").iterdir()) == []


def test_a_retraction_takes_them_too(store):
    rotorlife.retract(store.path, engine="E1", reason="a test feed")
    store.settle_abandoned()
    assert len(store.read_history()) == len(store.read_samples(Spans.of_samples(FLIGHT.table()))) == 0


def test_a_damaged_file_is_set_aside_and_its_run_shows_as_cut(store):
    damaged = max((store.path / "journal").iterdir())
    damaged.write_bytes(damaged.read_bytes()[:-9] + b"x" * 9)
    store.settle_abandoned()
    assert_same_history(store.read_history(), accumulated(FLIGHT[:600].table()))
    assert (store.path / "set-aside" / "journal" / damaged.name).exists()
