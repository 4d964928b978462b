"""The channels beyond N2, EGT and TAT, through the archive and through messages."""

from itertools import pairwise

import numpy as np
import pyarrow as pa
import pytest

from rotorlife.samples import SAMPLE_SCHEMA, SortedSamples, concat_samples, extra_channels, sample_table
from rotorlife.spans import Spans
from rotorlife.store import Store
from rotorlife_services.common.messages import Message, decode, encode
from support.flights import CHECK, accumulated, assert_same_history, short_flight
from support.stores import deliver

FLIGHT = short_flight()
PLAIN = FLIGHT.table()
EXTRAS = {it.name: np.round(FLIGHT.n2 / 100 * (place + 1), 2) for place, it in enumerate(extra_channels())}
EXTRAS["altitude_ft"] = np.round(50 * FLIGHT.n2)  # Or it would be a ground run.
FULL = sample_table("E1", FLIGHT.time_s * 1000, FLIGHT.n2, FLIGHT.egt, **EXTRAS)


@pytest.fixture
def store(tmp_path):
    return Store.open_or_create(tmp_path, CHECK)


def archived(store):
    return store.read_samples(Spans.of_samples(PLAIN), all_channels=True)


def assert_same_samples(actual, expected):
    assert actual.column_names == expected.column_names
    for name in actual.column_names[1:]:
        np.testing.assert_array_equal(actual[name].to_numpy(), expected[name].to_numpy(), name)


@pytest.mark.parametrize("seed", range(4))
def test_they_come_back_whatever_the_order_of_pieces_with_and_without_them(store, seed):
    rng = np.random.default_rng(seed)
    # Enough pieces for files of both kinds to be merged.
    cuts = [0, *sorted(rng.choice(len(FLIGHT), 12, replace=False)), len(FLIGHT)]
    pieces = [table[first:end] for first, end in pairwise(cuts) for table in (PLAIN, FULL)]
    history = deliver(store, *(pieces[place] for place in rng.permutation(len(pieces)) if len(pieces[place])))
    assert_same_samples(archived(store), FULL)
    assert_same_history(history, accumulated(PLAIN))


def test_a_program_that_does_not_ask_for_them_gets_the_columns_that_it_knows(store):
    deliver(store, FULL)
    assert store.read_samples(Spans.of_samples(PLAIN)).schema == SAMPLE_SCHEMA


def test_samples_are_news_only_if_they_bring_a_value(store):
    assert [store.add_samples(table) for table in (PLAIN, FULL, FULL, PLAIN)] == [len(FLIGHT), len(FLIGHT), 0, 0]


def test_sea_level_and_standing_still_are_values_and_not_padding():
    table = sample_table("E1", [0, 250, 500], [0, 60, 61], altitude_ft=[0, 1023, 5], mach=[0, 0.1, 0.2])
    assert SortedSamples.of(table).by_second().to_table().select(["n2_pct", "altitude_ft", "mach"]).to_pylist() == [
        {"n2_pct": 60, "altitude_ft": 0, "mach": 0}
    ]


def test_a_message_carries_them_where_a_consumer_that_does_not_know_them_never_looks():
    ((value, headers),) = encode(Message("samples", FULL))
    assert_same_samples(decode(value, headers, ("samples",)).table, FULL)
    assert pa.ipc.open_stream(value).read_all().schema.equals(SAMPLE_SCHEMA)


def test_a_table_without_one_has_it_as_unknown_beside_a_table_with_it():
    assert np.isnan(concat_samples([PLAIN, FULL])["mach"].to_numpy()).sum() == len(PLAIN)


def test_a_misspelt_channel_is_an_error():
    with pytest.raises(TypeError, match="no channel n1;"):
        sample_table("E1", [0], [50], n1=[20])
