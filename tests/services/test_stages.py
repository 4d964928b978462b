"""The streaming stages on a clock that the test turns."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

from rotorlife.errors import ConfigError, InputRefusedError
from rotorlife.profile._by_engine import EngineProfiles
from rotorlife.samples import sample_table
from rotorlife.spans import Spans
from rotorlife.store import Store
from rotorlife_services.accumulator.feeds import Feeds, Silence
from rotorlife_services.accumulator.live_metrics import LiveMetrics
from rotorlife_services.common.kafka_settings import load_kafka_settings
from rotorlife_services.common.messages import LARGEST_VALUE_BYTES, Message, decode, encode
from rotorlife_services.store.settler import Settler
from support.faults import mangled_days
from support.flights import (
    CHECK,
    START_S,
    accumulated,
    assert_same_history,
    expected_creep,
    expected_fatigue,
    short_flight,
)

FLIGHT = short_flight()


class Stages:
    def __init__(self, path):
        self.now_s, self.store = 0, Store.open_or_create(path, CHECK)
        profiles = EngineProfiles.only(CHECK)
        self.feeds = Feeds(lambda: profiles, Silence(300, 10), lambda: self.now_s)
        self.settler = Settler(self.store, 300, lambda: self.now_s)

    def send(self, table, recording="live"):
        self.store.add_samples(table)
        self.settler.settle(self.feeds.feed(table, recording).notices)

    def wait(self, seconds):
        self.now_s += seconds
        for outcome in self.feeds.close_silent():
            self.settler.settle(outcome.notices)
        return len(self.store.read_history()) // 2


@pytest.fixture
def stages(tmp_path):
    return Stages(tmp_path)


@pytest.mark.parametrize(("end", "silence_s"), [(30, 300), (500, 300), (850, 300), (925, 10)])
def test_a_silent_feed_is_cut_after_the_time_out_and_sooner_in_its_spool_down(stages, end, silence_s):
    stages.send(FLIGHT[: end - 1].table())
    stages.send(FLIGHT[end - 1 : end].table())
    assert (stages.wait(silence_s - 1), stages.wait(2), len(stages.feeds)) == (0, 1, 0)
    assert_same_history(stages.store.read_history(), accumulated(FLIGHT[:end].table()))


@pytest.mark.parametrize("seed", [0, 1])
def test_each_engine_is_timed_by_its_own_newest_samples_in_any_order_and_dictionary(stages, seed):
    ends = {"starting": 30, "cruising": 500, "stopping": 925}
    table = pa.concat_tables(FLIGHT[:end].table(serial) for serial, end in ends.items()).combine_chunks()
    table = table.take(np.random.default_rng(seed).permutation(len(table)))
    if seed:  # Another producer may list a serial many times.
        repeated = pa.DictionaryArray.from_arrays(
            np.arange(len(table), dtype="i4"), table["engine"].cast(pa.string()).combine_chunks()
        )
        table = table.set_column(0, "engine", repeated)
    stages.send(table)
    assert (len(stages.feeds), stages.wait(11)) == (3, 1)
    assert stages.feeds.live_engines() == {"starting": True, "cruising": True}


@pytest.mark.parametrize("seed", range(10))
def test_the_notices_alone_bring_a_faulty_feed_into_the_history(stages, seed):
    table = mangled_days(np.random.default_rng(seed)).table()
    for first in range(0, len(table), 300):
        stages.send(table.slice(first, 300))
        stages.feeds.restore(stages.feeds.to_bytes())
    stages.wait(301)
    assert_same_history(stages.store.read_history(), accumulated(table))


def test_last_weeks_file_passes_while_todays_flight_is_live(stages):
    old = FLIGHT[:500].at(START_S - 7 * 86_400).table()
    stages.send(FLIGHT[:500].table())
    stages.send(old, "file")
    stages.settler.settle(stages.feeds.end("file", Spans.of_samples(old)).notices)
    assert_same_history(stages.store.read_history(), accumulated(old))
    assert_same_history(stages.feeds.feed(FLIGHT[500:].table()).runs, accumulated(FLIGHT.table()))


def test_state_of_version_2_resumes_in_mid_flight(stages):
    """The file has the first 500 s of a live feed, and is never regenerated."""
    stages.feeds.restore(Path(__file__).with_name("state-2.zip").read_bytes())
    damage = stages.feeds.feed(FLIGHT[500:].table("0042"), "live").runs["damage"].to_pylist()
    assert damage == pytest.approx(
        [expected_creep(FLIGHT.n2, FLIGHT.egt), expected_fatigue(FLIGHT.n2)], rel=1e-9, abs=0
    )


def test_state_that_the_first_release_saved_resumes_in_mid_flight(stages):
    """Commit 625151d wrote the file, which is never regenerated: two live feeds, one spooling down, and a recording."""
    stages.feeds.restore(Path(__file__).with_name("state-1.zip").read_bytes())
    assert stages.feeds.live_engines() == {"0042": True, "0043": True}
    stages.now_s += 11
    (stopped,) = stages.feeds.close_silent()
    cut = accumulated(FLIGHT[:925].table("0043")).sort_by("mechanism")
    assert stopped.runs.sort_by("mechanism")["damage"].to_pylist() == pytest.approx(
        cut["damage"].to_pylist(), rel=1e-9, abs=0
    )
    for engine, first, recording in (("0042", 500, "live"), ("0044", 250, "file")):
        runs = stages.feeds.feed(FLIGHT[first:].table(engine), recording).runs.sort_by("mechanism")
        assert runs["flags"].to_pylist() == [[], []]
        damage = [expected_creep(FLIGHT.n2, FLIGHT.egt), expected_fatigue(FLIGHT.n2)]
        assert runs["damage"].to_pylist() == pytest.approx(damage, rel=1e-9, abs=0)


def test_one_sample_from_the_future_does_not_block_the_feed(stages):
    stages.send(FLIGHT[:1].at(6_000_000_000).table())
    stages.send(FLIGHT[:500].table())
    stages.send(FLIGHT[500:].table())
    assert_same_history(stages.store.read_history(), accumulated(FLIGHT.table()))


def test_the_sweep_settles_only_what_has_stopped_growing(stages):
    for part in (FLIGHT[:300], FLIGHT[300:500], FLIGHT[:0]):
        assert len(stages.store.read_history()) == 0
        stages.store.add_samples(part.table())
        stages.now_s += 451
        stages.settler.sweep()
    assert_same_history(stages.store.read_history(), accumulated(FLIGHT[:500].table()))


def test_an_open_run_without_egt_exports_no_creep(stages):
    blind, live = FLIGHT[:500], LiveMetrics(10)
    blind.egt[:] = float("nan")
    stages.feeds.feed(blind.table())
    live.show([stages.feeds])
    (damage,) = (family for family in live.collect() if family.name == "rotorlife_open_run_damage_ratio")
    assert [sample.labels["mechanism"] for sample in damage.samples] == ["fatigue"]


def test_a_large_batch_travels_whole_in_messages_that_a_broker_takes():
    rng = np.random.default_rng(0)
    table = sample_table(pa.array([f"E{n}" for n in range(150_000)]), np.arange(150_000), *rng.random((3, 150_000)))
    values = list(encode(Message("samples", table)))
    assert max(len(value) for value, _ in values) <= LARGEST_VALUE_BYTES
    received = pa.concat_tables(decode(value, headers, ("samples",)).table for value, headers in values)
    assert received.to_pydict() == table.to_pydict()


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (sample_table("E1", [2**62], [50]), "years"),
        (sample_table(pa.array([None], pa.string()), [0], [50]), "nulls"),
        (sample_table("E1", [0], [50]).set_column(2, "n2_pct", pa.array(["50"])), "columns"),
    ],
)
def test_a_message_that_would_trip_a_stage_is_refused(table, cause):
    ((value, headers),) = encode(Message("samples", table))
    with pytest.raises(InputRefusedError, match=cause):
        decode(value, headers, ("samples",))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("sasl_password = 8675309", "sasl_password"),
        ('pasword = "8675309"', "pasword"),
        ('sasl_password = "8675309"', "go together"),
    ],
)
def test_wrong_kafka_settings_name_the_key_and_never_the_value(tmp_path, text, cause):
    (tmp_path / "kafka.toml").write_text(text)
    with pytest.raises(ConfigError, match=cause) as refusal:
        load_kafka_settings("127.0.0.1:9092", tmp_path / "kafka.toml")
    assert "8675309" not in str(refusal.value)
