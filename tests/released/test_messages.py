"""messages-1.json holds a Kafka message of each kind, as version 1 wrote them. It is never regenerated.

They tell of the first 500 s of `short_flight` by engine 0042, and the runs are those of the whole flight.
"""

import base64
import json
from pathlib import Path
from types import SimpleNamespace

import pytest

from rotorlife.samples import times_ms
from rotorlife.store.sources import sources_of
from rotorlife_services.accumulator._snapshots import Snapshot, _whole_snapshots
from rotorlife_services.common.messages import decode, encode
from support.flights import START_S, expected_creep, expected_fatigue, short_flight

PINNED = {
    kind: (base64.b64decode(it["value"]), [(key, value.encode()) for key, value in it["headers"].items()])
    for kind, it in json.loads(Path(__file__).with_name("messages-1.json").read_text()).items()
}
KINDS = ("samples", "end", "runs", "complete", "growing")
FLIGHT = short_flight()


def test_released_samples_are_read():
    message = decode(*PINNED["samples"], KINDS)
    assert (message.kind, message.recording) == ("samples", "march")
    assert set(message.table["engine"].to_pylist()) == {"0042"}
    assert list(times_ms(message.table)) == list(1000 * FLIGHT.time_s[:500])
    assert message.table["n2_pct"].to_pylist() == pytest.approx(FLIGHT.n2[:500], rel=1e-12, abs=0)
    assert message.table["egt_c"].to_pylist() == pytest.approx(FLIGHT.egt[:500], rel=1e-12, abs=0)


def test_released_samples_with_an_extra_channel_a_position_and_a_file_are_read():
    pinned = json.loads(Path(__file__).with_name("messages-1-with-channels.json").read_text())
    headers = [(key, value.encode()) for key, value in pinned["headers"].items()]
    message = decode(base64.b64decode(pinned["value"]), headers, KINDS)
    assert message.table["n1_pct"].to_pylist() == pytest.approx(0.9 * FLIGHT.n2[:500], rel=1e-12, abs=0)
    assert (message.file.name, sources_of(message.with_sources)[0][0].position) == ("first.csv", "XX-1")


@pytest.mark.parametrize(("kind", "after_offset"), [("end", 0), ("complete", 7), ("growing", 7)])
def test_released_spans_are_read(kind, after_offset):
    message = decode(*PINNED[kind], KINDS)
    assert (message.kind, message.after_offset) == (kind, after_offset)
    assert message.table.to_pylist() == [{"engine": "0042", "first_s": START_S, "last_s": START_S + 499}]


def test_released_runs_are_read():
    expected = [expected_creep(FLIGHT.n2, FLIGHT.egt), expected_fatigue(FLIGHT.n2)]
    assert decode(*PINNED["runs"], KINDS).table["damage"].to_pylist() == pytest.approx(expected, rel=1e-9, abs=0)


def test_a_released_snapshot_is_read():
    value, headers = PINNED["state"]
    assert _whole_snapshots([SimpleNamespace(value=value, headers=headers)]) == [Snapshot(7, b"saved state")]


@pytest.mark.parametrize("kind", KINDS)
def test_todays_messages_keep_the_released_headers_and_columns(kind):
    released = decode(*PINNED[kind], KINDS)
    ((value, headers),) = encode(released)
    assert set(PINNED[kind][1]) <= set(headers)
    assert decode(value, headers, KINDS).table.schema == released.table.schema
