"""Other people's producers, topics and access rules, on the real broker."""

import os
import re
import time
import uuid
from contextlib import closing
from pathlib import Path

import pytest
from kafka import KafkaProducer, TopicPartition
from kafka.admin import ACL, ACLOperation, ACLPermissionType, ConfigResource, ResourcePattern, ResourceType

from rotorlife.errors import ConfigError
from rotorlife_services.accumulator._snapshots import Snapshot, save_snapshots
from rotorlife_services.common.kafka_settings import KafkaSettings
from rotorlife_services.common.producer import Outbox, new_producer
from rotorlife_services.common.topics import broker_errors, ensure_topics
from support.broker import PASSWORD
from support.commands import as_json_lines, run, write_samples
from support.flights import accumulated, short_flight
from support.histories import write_fleet
from support.processes import wait_until
from support.stores import wait_for_history

pytestmark = pytest.mark.kafka

FLIGHT = short_flight()
MANUAL = (Path(__file__).parents[2] / "docs" / "kafka.md").read_text()


def send(cluster, values, timestamp_ms=None, **options):
    with closing(KafkaProducer(bootstrap_servers=cluster.broker.address, **options)) as producer:
        if "transactional_id" in options:
            producer.init_transactions()
            producer.begin_transaction()
        for value in values:
            producer.send(cluster.settings.topic("samples-json"), value, b"key", partition=0, timestamp_ms=timestamp_ms)
        producer.commit_transaction() if "transactional_id" in options else producer.flush(30)


def taken(ingest):
    return ingest.metric('rotorlife_samples_total{stage="ingest"}')


def set_config(cluster, name, **configs):
    resource = ConfigResource(
        "topic", cluster.settings.topic(name), {k.replace("_", "."): v for k, v in configs.items()}
    )
    with cluster.broker.admin() as admin:
        assert admin.alter_configs([resource])["topic"] == {resource.name: "OK"}
        wanted = resource.configs.items()

        def now():
            found = admin.describe_configs([ConfigResource("topic", resource.name)])["topic"][resource.name]
            return {key: config["value"] for key, config in found.items()}

        wait_until(lambda: wanted <= now().items(), "the change")


def grant(cluster, user, without=()):
    """The rights that the manual lists for this user."""
    rights = []
    for kind, name, operations in re.findall(rf"^\| `{user}` \| (topic|group) `(.+)` \| (.+) \|$", MANUAL, re.M):
        for each in re.findall(r"[\w-]+", name):
            resource = ResourcePattern(ResourceType[kind.upper()], cluster.settings.topic(each))
            for operation in set(operations.split(", ")) - set(without):
                named = ACLOperation[re.sub("(?<=.)(?=[A-Z])", "_", operation).upper()]
                rights.append(ACL(f"User:{user}", "*", named, ACLPermissionType.ALLOW, resource))
    with cluster.broker.admin() as admin:
        assert len(admin.create_acls(rights)["succeeded"]) == len(rights) > 0
    login = {"security_protocol": "SASL_SSL", "sasl_username": user, "sasl_password": PASSWORD}
    return login | {"ssl_cafile": str(cluster.broker.certificate)}


def as_environment(login):
    return {f"ROTORLIFE_KAFKA_{key.upper()}": value for key, value in login.items()}


def settings_for(cluster, login):
    return KafkaSettings(**cluster.settings.model_dump() | login | {"servers": cluster.broker.secure_address})


def test_any_producer_is_read_and_a_quiet_transactional_one_is_no_data_loss(cluster):
    lines, partition = as_json_lines(FLIGHT.table()), TopicPartition(cluster.settings.topic("samples-json"), 0)
    send(cluster, lines[:100], timestamp_ms=int(1000 * (time.time() - 20 * 86_400)))
    for number, codec in enumerate(("gzip", "lz4", "snappy", "zstd"), 1):
        send(cluster, lines[100 * number : 100 * number + 100], compression_type=codec)
    send(cluster, [None])
    send(cluster, lines[500:], transactional_id=uuid.uuid4().hex)
    assert min(record.timestamp for record in cluster.records("samples-json")) > 1000 * (time.time() - 3600)
    ingest = cluster.serve("ingest")
    wait_until(lambda: taken(ingest) == len(FLIGHT), "the samples")
    assert ingest.end() == 0
    with cluster.broker.admin() as admin:
        admin.delete_records({partition: -1})
    ingest.start().wait_ready()
    send(cluster, lines[:1])
    wait_until(lambda: taken(ingest) == 1, "the next sample")
    assert {line["level"] for line in ingest.logs()} == {"info"}
    assert cluster.records("dead-letters") == []


def test_a_faulty_fleet_file_or_a_missing_mounting_holds_up_no_other_aircraft(cluster, tmp_path):
    fleet = write_fleet(tmp_path, "", mountings="engine,aircraft,position\nE1,G-ABCD,1\n")
    ingest = cluster.serve("ingest", "--fleet", fleet).wait_ready()
    (tmp_path / "mountings.csv").write_text("engine,aircraft,position\nE1,G-ABCD,1\nE2,G-ABCD,1\n")
    wait_until(lambda: ingest.metric('rotorlife_fleet_file_error{cause="refused"}'), "the fault")
    send(cluster, [as_json_lines(FLIGHT[:1].table(engine))[0] for engine in ("G-ABCD-1", "G-ABCD-2", "E7")])
    wait_until(lambda: taken(ingest) == 2, "the other messages")
    (letter,) = wait_until(lambda: cluster.records("dead-letters"), "the dead letter")
    assert b"no engine at position 2" in dict(letter.headers)["reason"]


def test_the_rights_that_the_manual_lists_are_enough(cluster, tmp_path):
    kafka, services = ["--kafka", cluster.broker.secure_address], []
    for name in ("ingest", "accumulator", "store"):
        options = ["--commit-s", 0.5, *(["--store", cluster.store.path] if name != "ingest" else [])]
        services.append(cluster.start("serve", name, *kafka, *options, **as_environment(grant(cluster, name))))
    environment = os.environ | cluster.environment | as_environment(grant(cluster, "uploader"))
    run("ingest", write_samples(tmp_path / "a.csv", FLIGHT.table("FILE")), *kafka, env=environment)
    send(cluster, [*as_json_lines(FLIGHT.table("LIVE")), b"junk"])
    cluster.produce("samples", b"junk")
    wait_for_history(cluster.store, accumulated(FLIGHT.table("FILE"), FLIGHT.table("LIVE")))
    wait_until(lambda: len(cluster.records("dead-letters")) >= 3, "a dead letter of each service")
    assert [service.end() for service in services] == [0, 0, 0]
    said = {line["message"] for service in services for line in service.logs() if line["level"] != "info"}
    assert said == {"dead letter"}


def test_a_missing_right_is_named_and_not_blamed_on_tls(cluster):
    settings = settings_for(cluster, grant(cluster, "accumulator", without=["Delete"]))
    snapshots = [(number, Snapshot(1, b"state")) for number in (0, 1)]
    with closing(new_producer(settings)) as producer, pytest.raises(ConfigError, match=r"state.*Authoriz.*ACLs"):  # noqa: SIM117
        with broker_errors(settings):
            save_snapshots(settings, Outbox(settings, producer), snapshots)
    with pytest.raises(ConfigError, match=r"no topic \S+samples-json to this user"):
        ensure_topics(settings, ["samples-json"])


@pytest.mark.parametrize(
    ("name", "configs", "cause"),
    [
        ("state", {"cleanup_policy": "compact"}, "cleanup.policy=delete"),
        ("samples-json", {"cleanup_policy": "compact,delete"}, "only each key's last message"),
        ("samples", {"max_message_bytes": "100000"}, "refuse large messages"),
    ],
)
def test_a_harmful_setting_of_a_topic_is_refused_with_its_cure(cluster, name, configs, cause):
    set_config(cluster, name, **configs)
    with pytest.raises(ConfigError, match=cause):
        ensure_topics(cluster.settings)


def test_a_topic_that_keeps_the_producers_times_is_mended_or_else_refused(cluster):
    set_config(cluster, "samples-json", message_timestamp_type="CreateTime")
    restricted = settings_for(cluster, grant(cluster, "ingest"))
    with pytest.raises(ConfigError, match="would expire unread"):
        ensure_topics(restricted, ["samples-json"])
    ensure_topics(cluster.settings)
    wait_until(
        lambda: send(cluster, [b"{}"], timestamp_ms=1) or cluster.records("samples-json")[-1].timestamp > 1, "it"
    )


def test_a_session_time_out_that_the_broker_refuses_ends_the_service_with_the_cause(cluster):
    ingest = cluster.start("serve", "ingest", "--kafka", cluster.broker.address, ROTORLIFE_KAFKA_SESSION_TIMEOUT_S="1")
    assert ingest.process.wait(120) == 2
    assert "group.min.session.timeout.ms" in ingest.log_path.read_text()
