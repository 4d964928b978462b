"""The topics, created if missing and checked at every start."""

import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress

from kafka import KafkaAdminClient, errors
from kafka.admin import ConfigResource, ConfigResourceType

from rotorlife.errors import ConfigError
from rotorlife_services.common import logs as log
from rotorlife_services.common.kafka_settings import KafkaSettings
from rotorlife_services.common.messages import LARGEST_VALUE_BYTES
from rotorlife_services.common.sink import UnavailableError

SAMPLES = "samples"
FLIGHTS = "flights"
STATE = "state"
JSON_SAMPLES = "samples-json"
DEAD_LETTERS = "dead-letters"

_DAY_MS = 86_400_000
_STAMPED_ON_ARRIVAL = {"message.timestamp.type": "LogAppendTime"}
_CONFIGS: dict[str, dict[str, object]] = {
    SAMPLES: {"retention.ms": 14 * _DAY_MS},
    FLIGHTS: {"retention.ms": 14 * _DAY_MS},
    # The accumulator deletes the snapshots that it has replaced; only whole segments free the disk.
    STATE: {"retention.ms": -1, "segment.bytes": 64 << 20},
    # Retention follows a record's time, which another producer may set to that of an old flight.
    JSON_SAMPLES: {"retention.ms": 14 * _DAY_MS, **_STAMPED_ON_ARRIVAL},
    DEAD_LETTERS: {"retention.ms": 90 * _DAY_MS},
}
_PARTITIONED_BY_ENGINE = (SAMPLES, FLIGHTS, STATE)
_METADATA_ATTEMPTS = 50
# With its headers.
_LARGEST_MESSAGE_BYTES = LARGEST_VALUE_BYTES + 20_000
_SEE_THE_ACLS = "docs/kafka.md lists the ACLs that each service needs"
_REFUSALS = (
    errors.InvalidReplicationFactorError,
    errors.PolicyViolationError,
    errors.InvalidRecordError,
    errors.MessageSizeTooLargeError,
    errors.UnsupportedCodecError,
)


@contextmanager
def broker_errors(settings: KafkaSettings) -> Iterator[None]:
    """Sort the client's errors into those that waiting can mend and those that it cannot."""
    kafka = f"Kafka at {settings.servers}"
    try:
        yield
    except errors.InvalidSessionTimeoutError as error:
        raise ConfigError(
            f"{kafka} refuses a session_timeout_s of {settings.session_timeout_s:g}. Set it within the broker's "
            "group.min.session.timeout.ms, by default 6 s, and group.max.session.timeout.ms"
        ) from error
    except _REFUSALS as error:
        raise ConfigError(f"{kafka} refuses: {error}") from error
    except errors.KafkaError as error:
        # The client joins the failures of several partitions into a plain error, which only names them.
        if isinstance(error, errors.AuthorizationError) or "AuthorizationFailedError" in str(error):
            raise ConfigError(f"{kafka} refuses: {error}; {_SEE_THE_ACLS}") from error
        has_answered = isinstance(error, errors.BrokerResponseError) and "Sasl" not in type(error).__name__
        advice = "" if has_answered else "; check the address, TLS and SASL settings"
        raise UnavailableError(f"{kafka} is not available ({error}){advice}") from error


def ensure_topics(settings: KafkaSettings, needed: Collection[str] = tuple(_CONFIGS)) -> None:
    """Kafka hides the topics that a client has no right to, so only those that are `needed` must be found."""
    with broker_errors(settings), KafkaAdminClient(**settings.client_options()) as admin:
        for _ in range(_METADATA_ATTEMPTS):
            existing = set(admin.list_topics())
            missing = [name for name in _CONFIGS if settings.topic(name) not in existing]
            if not set(missing) & set(needed):
                break
            for name in missing:
                _create(admin, settings, name, name in needed)
            time.sleep(0.1)
        _check_partitions(admin, settings, [name for name in needed if name in _PARTITIONED_BY_ENGINE])
        resources = [ConfigResource(ConfigResourceType.TOPIC, settings.topic(name)) for name in needed]
        described = admin.describe_configs(resources, config_filter="all")["topic"]
        for name in needed:
            configs = {key: config["value"] for key, config in described[settings.topic(name)].items()}
            _check_configs(admin, settings.topic(name), name, configs)


def _create(admin: KafkaAdminClient, settings: KafkaSettings, name: str, is_needed: bool) -> None:
    topic = {
        "num_partitions": 1 if name == DEAD_LETTERS else settings.partitions,
        "replication_factor": settings.replication_factor or -1,
        "configs": {"cleanup.policy": "delete"} | {key: str(value) for key, value in _CONFIGS[name].items()},
    }
    try:
        with suppress(errors.TopicAlreadyExistsError):  # Another service was quicker.
            admin.create_topics({settings.topic(name): topic})
    except errors.AuthorizationError as error:
        if is_needed:
            raise ConfigError(
                f"Kafka at {settings.servers} shows no topic {settings.topic(name)} to this user, and refuses to "
                f"create it; {_SEE_THE_ACLS}"
            ) from error


def _check_partitions(admin: KafkaAdminClient, settings: KafkaSettings, names: list[str]) -> None:
    for topic in admin.describe_topics([settings.topic(name) for name in names]):
        if not topic["partitions"]:
            raise UnavailableError(f"Kafka at {settings.servers} has not finished creating {topic['name']}")
        if len(topic["partitions"]) != settings.partitions:
            raise ConfigError(
                f"topic {topic['name']} has {len(topic['partitions'])} partitions, not {settings.partitions}. A "
                "changed partition count would part engines from their state: set `partitions` to the count that "
                "the topics were created with, or drain them and start with a new `topic_prefix`"
            )


def _check_configs(admin: KafkaAdminClient, topic: str, name: str, configs: dict[str, str]) -> None:
    """Refuse what would lose samples or stop a service, and warn of what only might."""

    def refusal(key: str, consequence: str, wanted: object) -> ConfigError:
        return ConfigError(
            f"topic {topic} has {key}={configs[key]}, so {consequence}. Change it with "
            f"`kafka-configs.sh --alter --topic {topic} --add-config {key}={wanted}`"
        )

    if not configs:
        log.warning("its settings cannot be checked without the right to DescribeConfigs", topic=topic)
        return
    if "compact" in configs["cleanup.policy"]:
        raise refusal("cleanup.policy", "it would keep only each key's last message, and refuse any without", "delete")
    if name != JSON_SAMPLES and int(configs["max.message.bytes"]) < _LARGEST_MESSAGE_BYTES:
        raise refusal("max.message.bytes", "it would refuse large messages", 1_048_588)
    retention_ms = int(configs["retention.ms"])
    if name == JSON_SAMPLES and retention_ms >= 0 and not _STAMPED_ON_ARRIVAL.items() <= configs.items():
        resource = ConfigResource(ConfigResourceType.TOPIC, topic, dict(_STAMPED_ON_ARRIVAL))
        if admin.alter_configs([resource])["topic"][topic] != "OK":
            consequence = "messages that are stamped with the time of an old flight would expire unread"
            raise refusal("message.timestamp.type", consequence, "LogAppendTime")
        log.info("messages are now stamped on arrival, so that old ones do not expire unread", topic=topic)
    if 0 <= retention_ms < _DAY_MS or int(configs["retention.bytes"]) >= 0:
        log.warning("its retention may delete messages before a stopped service is back", topic=topic)
    if configs.get("unclean.leader.election.enable") == "true":
        log.warning("with unclean.leader.election.enable, a broker's failure can lose messages", topic=topic)
