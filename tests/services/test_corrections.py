"""Slips are taken back while the services run, whichever way their samples came."""

import os
import signal

import numpy as np
import pyarrow as pa
import pytest

import rotorlife
from rotorlife.errors import InputRefusedError
from rotorlife.history import HISTORY_ORDER
from rotorlife.store import Store
from rotorlife_services.common.messages import Message, decode, encode
from support.children import exit_code_when_killed_at
from support.commands import as_csv, as_json_lines, run, run_here, write_samples
from support.flights import CHECK, accumulated
from support.histories import write_fleet
from support.processes import wait_until
from support.slips import Truth, flight, next_step
from support.stores import wait_for_history

pytestmark = pytest.mark.slow

MOUNTING = "engine,aircraft,position\n{},G-ABCD,1\n"


def test_serve_all_keeps_a_retracted_recording_out_and_takes_the_right_one(services, tmp_path):
    store, inbox = Store.open_or_create(tmp_path / "store", CHECK), tmp_path / "inbox"
    fleet = write_fleet(tmp_path, "", mountings=MOUNTING.format("OLD"))
    service = services.start(
        "serve", "all", "--store", store.path, "--fleet", fleet, "--watch", inbox, "--quiet-s", 0, "--commit-s", 0.2
    ).wait_ready()
    wrong, right, live = as_csv(flight(0, 50).table("A")), flight(0).table("A"), flight(1)

    assert service.post("/v1/recordings?name=a.csv", wrong).json() == {"samples": 951}
    service.post("/v1/samples", as_csv(live[:500].table("G-ABCD-1")))
    rotorlife.retract(store.path, "a.csv", reason="bad probe")
    assert "retracted (bad probe)" in service.post("/v1/recordings?name=b.csv", wrong).json()["note"]
    for name, content in (("a.csv", wrong), ("right.csv", as_csv(right))):
        (inbox / f"{name}.part").write_bytes(content)
        (inbox / f"{name}.part").rename(inbox / name)
    service.post("/v1/samples", as_csv(live[500:].table("G-ABCD-1")))
    wait_for_history(store, accumulated(right, live.table("OLD")))
    assert any("stays out" in it["reason"] for it in service.logs() if it.get("file", "").endswith("inbox/a.csv"))

    write_fleet(tmp_path, "", mountings=MOUNTING.format("NEW"))
    rotorlife.recompute(store.path)
    wait_for_history(store, accumulated(right, live.table("NEW")))
    assert rotorlife.verify(store.path).empty


@pytest.mark.kafka
def test_ingests_slips_corrections_undos_and_kills_on_kafka(cluster, tmp_path):
    rng, truth, store = np.random.default_rng(7), Truth(), cluster.store
    fleet = write_fleet(tmp_path, "", mountings=MOUNTING.format("OLD"))
    ingest, _, storing = cluster.serve("ingest", "--fleet", fleet), cluster.serve("accumulator"), cluster.serve("store")
    ingest.wait_ready()

    def write(name, table):
        return tmp_path / name if table is None else write_samples(tmp_path / name, table)

    def is_archived(name):
        rows = store._archive.rows_by_recording()
        return any(it.name == name and rows[it.id] >= it.samples for it in store.recordings.entries())

    for number in range(20):
        command = next_step(rng, truth, write)
        if command[0] == "ingest":
            assert ingest.post(f"/v1/recordings?name={command[1].name}", command[1].read_bytes()).status_code == 200
            if number % 7 == 0:
                storing.kill().start()
            wait_until(lambda name=command[1].name: is_archived(name), "the recording")
        else:
            if rng.random() < 0.3:
                assert exit_code_when_killed_at(int(rng.integers(16)), *command, "--store", store.path) in (
                    0,
                    -signal.SIGKILL,
                )
            run_here(*command, "--store", store.path)
        wait_for_history(store, truth.history())

    wrong = write_samples(tmp_path / "wrong.csv", flight(0).table("Z"))
    publish = ["ingest", wrong, "--kafka", cluster.broker.address]
    run(*publish, env=os.environ | cluster.environment)
    wait_until(lambda: len(store.read_history("Z")), "the wrong flight")
    rotorlife.retract(store.path, "wrong.csv", reason="test rig")
    run(*publish, env=os.environ | cluster.environment)
    wait_until(lambda: "retracted (test rig)" in storing.log_path.read_text(), "a word on the retracted recording")

    cluster.produce("samples-json", *as_json_lines(flight(1).table("G-ABCD-1")))
    wait_until(lambda: len(store.read_history("OLD")) and not len(store.pending()), "the live flight")
    (tmp_path / "corrected").mkdir()
    rotorlife.recompute(store.path, fleet=write_fleet(tmp_path / "corrected", "", mountings=MOUNTING.format("NEW")))
    wait_for_history(
        store, pa.concat_tables([truth.history(), accumulated(flight(1).table("NEW"))]).sort_by(HISTORY_ORDER)
    )
    assert rotorlife.verify(store.path).empty


@pytest.mark.parametrize("sources", ["{", "[[5, 0]]", '[[950, "/0/"]]', '[[951, "x"]]', '[[951, "/0/\\ud800"]]', "7"])
def test_a_message_with_unsound_sources_is_refused(sources):
    ((value, headers),) = encode(Message("samples", flight(0).table().replace_schema_metadata({"sources": sources})))
    with pytest.raises(InputRefusedError):
        decode(value, headers, ("samples",))
