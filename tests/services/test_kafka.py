import os
from contextlib import closing

import numpy as np
import pyarrow as pa
import pytest
from kafka import TopicPartition

import rotorlife
from rotorlife.accumulator import whole_runs
from rotorlife.formats import read_samples
from rotorlife.history import HISTORY_ORDER
from rotorlife.profile import load_profile
from rotorlife.samples import shard_of
from rotorlife_services.accumulator._snapshots import Snapshot, _send, load_snapshots, save_snapshots
from rotorlife_services.common.producer import Outbox, new_producer
from rotorlife_services.ingest.publisher import Publisher
from support.broker import PASSWORD
from support.commands import as_csv, as_json_lines, listing, run, write_samples
from support.flights import NASA_FILE, START_S, accumulated, assert_nasa_answers, assert_same_history, short_flight
from support.processes import free_port, wait_until
from support.spools import assert_nasa_cycles, write_spools
from support.stores import wait_for_history

pytestmark = pytest.mark.kafka

FLIGHT = short_flight()


def command(cluster, *arguments, **options):
    return run(*arguments, "--kafka", cluster.broker.address, env=os.environ | cluster.environment, **options)


def send_live(cluster, *tables):
    with closing(Publisher(cluster.settings)) as publisher:
        for table in tables:
            publisher.send_live(table)


def test_the_nasa_flight_gives_its_known_answers(cluster, recordings):
    cluster.serve("accumulator"), cluster.serve("store")
    command(cluster, "ingest", recordings / NASA_FILE)
    wait_until(lambda: len(cluster.store.read_history()) == 8 and not len(cluster.store.pending()), "four flights")
    assert_nasa_answers(listing("flights", "--store", cluster.store.path))
    assert_same_history(cluster.published_runs(), cluster.store.read_history())


def test_the_nasa_flight_gives_its_loads_on_n1_and_its_thermal_stress_in_any_order(cluster, recordings, tmp_path):
    rotorlife.recompute(cluster.store.path, write_spools(tmp_path))
    cluster.serve("accumulator"), cluster.serve("store")
    samples = pa.concat_tables(read_samples(recordings / NASA_FILE, all_channels=True)).sort_by("time")
    middle = len(samples) // 32 * 16
    send_live(cluster, samples[middle:])
    command(cluster, "ingest", write_samples(tmp_path / "earlier.parquet", samples[:middle]))
    expected = whole_runs(samples, load_profile(tmp_path / "spools.toml")).rows

    def damage(rows):
        return rows.sort_by(HISTORY_ORDER)["damage"].to_pylist()

    wait_until(lambda: damage(cluster.store.read_history()) == damage(expected), "four whole flights")
    assert_nasa_cycles(listing("flights", "--store", cluster.store.path))
    assert len(cluster.store.read_snapshots()) == 8


def test_every_way_of_arriving_gives_the_history_of_the_clean_data(cluster, tmp_path):
    ingest, *others = cluster.serve("ingest"), cluster.serve("accumulator"), cluster.serve("store")
    ingest.wait_ready()
    old = FLIGHT.at(START_S - 5 * 86_400)
    deliveries = {
        "late": [("samples", FLIGHT), ("recordings", old)],
        "late-live": [("samples", FLIGHT), ("samples", old)],
        "twice": [("recordings", FLIGHT), ("recordings", FLIGHT)],
        "overlap": [("recordings", FLIGHT[:600]), ("recordings", FLIGHT[300:])],
        "backwards": [("recordings", FLIGHT[400:]), ("recordings", FLIGHT[:400])],
        "live-then-file": [("samples", FLIGHT[:500:2]), ("recordings", FLIGHT)],
        "gap": [("samples", FLIGHT.without(190, 400)), ("samples", FLIGHT[190:400])],
    }
    for turn in range(2):
        for engine, parts in deliveries.items():
            route, trace = parts[turn]
            assert ingest.post(f"/v1/{route}", as_csv(trace.table(engine))).status_code == 200
        # The second delivery has a stored run to correct.
        wait_until(lambda: len(cluster.store.read_history()) >= 12, "the first runs")
    clean = [old.table("late"), old.table("late-live"), *(FLIGHT.table(engine) for engine in deliveries)]
    wait_for_history(cluster.store, accumulated(*clean))
    assert [service.end() for service in (ingest, *others)] == [0, 0, 0]
    assert {line["level"] for service in (ingest, *others) for line in service.logs()} == {"info"}


def test_an_open_run_moves_to_another_worker_in_mid_flight(cluster):
    engines = [f"E{number}" for number in range(8)]
    assert len({shard_of(engine, 4) for engine in engines}) == 4

    def fly(first, end, workers):
        def taken():
            return sum(worker.metric('rotorlife_samples_total{stage="accumulator"}') for worker in workers)

        before = taken()
        send_live(cluster, pa.concat_tables(FLIGHT[first:end].table(engine) for engine in engines))
        wait_until(lambda: taken() >= before + 8 * (end - first), "the samples to be taken")

    first = cluster.serve("accumulator").wait_ready()
    fly(0, 250, [first])
    wait_until(lambda: len(cluster.records("state")) == 4, "exactly one record of state in each partition")
    second = cluster.serve("accumulator").wait_ready()
    wait_until(
        lambda: (
            [worker.metric('rotorlife_assigned_partitions{stage="accumulator"}') for worker in (first, second)]
            == [2, 2]
        ),
        "a fair share",
    )
    fly(250, 500, [first, second])
    first.kill()
    fly(500, len(FLIGHT), [second])
    wait_until(lambda: len(cluster.published_runs()) >= 16, "the runs")
    assert_same_history(cluster.published_runs(), accumulated(*(FLIGHT.table(engine) for engine in engines)))


def test_a_silent_feed_is_cut_and_mended_when_it_comes_back(cluster):
    cluster.serve("accumulator", "--silence-s", 2), cluster.serve("store")
    send_live(cluster, FLIGHT[:500].table())
    wait_for_history(cluster.store, accumulated(FLIGHT[:500].table()))
    assert cluster.store.read_history()["flags"].to_pylist() == [["cut_end"]] * 2
    send_live(cluster, FLIGHT[500:].table())
    wait_for_history(cluster.store, accumulated(FLIGHT.table()))


def test_plain_json_is_taken_and_what_cannot_be_read_blocks_nothing(cluster):
    services = [cluster.serve(name) for name in ("ingest", "accumulator", "store")]
    lines = as_json_lines(FLIGHT.table())
    bad_json = b'{"engine": "E1", "time": "noon", "n2_pct": 5, "egt_c": 5}'
    partition = shard_of("E1", 4)
    cluster.produce("samples", b"junk", headers=[("version", b"1"), ("kind", b"samples")], partition=partition)
    cluster.produce("samples", b"newer", headers=[("version", b"2"), ("kind", b"samples")], partition=partition)
    cluster.produce("flights", b"", partition=partition)
    cluster.produce("samples-json", *lines[:300], bad_json, b"\xff\xfe", *lines[300:900], b"\n".join(lines[900:]))
    wait_for_history(cluster.store, accumulated(FLIGHT.table()))
    letters = wait_until(lambda: len(found := cluster.records("dead-letters")) >= 7 and found, "the dead letters")
    reasons = {(dict(letter.headers)["stage"], letter.value): dict(letter.headers)["reason"] for letter in letters}
    assert len(reasons) == 7
    assert b"noon" in reasons[b"ingest", bad_json]
    assert b"not an Arrow stream" in reasons[b"accumulator", b"junk"]
    assert b"version header is 2" in reasons[b"store", b"newer"]
    assert services[0].metric('rotorlife_dead_letters_total{stage="ingest"}') >= 2


def test_messages_deleted_before_they_were_stored_stop_the_service(cluster):
    assert cluster.serve("store").wait_ready().end() == 0
    send_live(cluster, FLIGHT.table())
    with cluster.broker.admin() as admin:
        admin.delete_records({TopicPartition(cluster.settings.topic("samples"), shard_of("E1", 4)): 1})
    store = cluster.serve("store")
    assert store.process.wait(120) == 1
    assert "data loss" in store.log_path.read_text()
    assert "data loss" in cluster.serve("store", "--accept-data-loss").wait_ready().log_path.read_text()


def test_a_changed_partition_count_is_refused(cluster, tmp_path):
    with cluster.broker.admin() as admin:
        admin.create_partitions({cluster.settings.topic("samples"): 5})
    recording = write_samples(tmp_path / "a.csv", FLIGHT.table())
    assert "has 5 partitions, not 4" in command(cluster, "ingest", recording, status=2).stderr
    assert cluster.serve("accumulator").process.wait(120) == 2


def test_tls_and_sasl_work_and_the_password_is_never_shown(cluster, tmp_path):
    config = tmp_path / "kafka.toml"
    config.write_text(
        f'security_protocol = "SASL_SSL"\nsasl_username = "rotorlife"\nssl_cafile = "{cluster.broker.certificate}"'
    )
    secure = ["serve", "ingest", "--kafka", cluster.broker.secure_address, "--kafka-config", config]
    right = cluster.start(*secure, ROTORLIFE_KAFKA_SASL_PASSWORD=PASSWORD)
    wrong = cluster.start(*secure, ROTORLIFE_KAFKA_SASL_PASSWORD=f"not-{PASSWORD}")
    assert right.wait_ready().post("/v1/samples", as_csv(FLIGHT.table())).status_code == 200
    assert len(cluster.records("samples")) == 1
    wait_until(lambda: "SASL" in wrong.log_path.read_text(), "the refusal")
    assert wrong.get("/readyz").status_code != 200
    assert PASSWORD not in right.log_path.read_text() + wrong.log_path.read_text()


def test_without_a_broker_nothing_is_acknowledged(services, tmp_path):
    ingest = services.start("serve", "ingest", "--kafka", f"127.0.0.1:{free_port()}")
    wait_until(lambda: ingest.get("/healthz").status_code == 200, "the server")
    answer = ingest.post("/v1/samples", as_csv(FLIGHT.table()))
    assert (answer.status_code, answer.headers["retry-after"]) == (503, "5")
    assert ingest.get("/readyz").status_code == 503


def test_simulate_feeds_a_live_fleet(cluster):
    cluster.serve("accumulator"), cluster.serve("store")
    command(cluster, "simulate", "--engines", 3, "--flights", 1, "--speed", 3000)
    wait_until(lambda: len(cluster.store.read_history()) == 6, "three flights")
    assert cluster.store.read_history()["flags"].to_pylist() == [[]] * 6


def test_the_whole_snapshot_that_reaches_furthest_is_restored(cluster):
    large = Snapshot(50, np.random.default_rng(0).bytes(2_000_000))
    with closing(new_producer(cluster.settings)) as producer:
        outbox = Outbox(cluster.settings, producer)
        save_snapshots(cluster.settings, outbox, [(0, Snapshot(10, b"replaced"))])
        save_snapshots(cluster.settings, outbox, [(0, large), (1, Snapshot(7, b"alone"))])
        _send(outbox, 0, Snapshot(20, b"from a worker that was frozen"))
        outbox.confirm()
    torn = {"version": b"1", "snapshot": b"torn", "next-offset": b"99", "parts": b"2", "part": b"0"}
    cluster.produce("state", b"half", headers=list(torn.items()))
    assert load_snapshots(cluster.settings, [0, 1, 2]) == {0: large, 1: Snapshot(7, b"alone")}
    assert b"replaced" not in [record.value for record in cluster.records("state")]
