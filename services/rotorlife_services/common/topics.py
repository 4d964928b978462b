"""The topics, created if missing and checked at every start."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from kafka import KafkaAdminClient
from kafka.errors import AuthorizationError, InvalidReplicationFactorError, KafkaError, TopicAlreadyExistsError

from rotorlife.errors import ConfigError
from rotorlife_services.common.kafka_settings import KafkaSettings
from rotorlife_services.common.sink import UnavailableError

SAMPLES = "samples"
FLIGHTS = "flights"
STATE = "state"
JSON_SAMPLES = "samples-json"
DEAD_LETTERS = "dead-letters"

_DAY_MS = 86_400_000
_CONFIGS = {
    SAMPLES: {"retention.ms": 14 * _DAY_MS},
    FLIGHTS: {"retention.ms": 14 * _DAY_MS},
    # The accumulator deletes the snapshots that it has replaced; only whole segments free the disk.
    STATE: {"retention.ms": -1, "segment.bytes": 64 << 20},
    JSON_SAMPLES: {"retention.ms": 14 * _DAY_MS},
    DEAD_LETTERS: {"retention.ms": 90 * _DAY_MS},
}
_PARTITIONED_BY_ENGINE = (SAMPLES, FLIGHTS, STATE)
_METADATA_ATTEMPTS = 50


@contextmanager
def broker_errors(settings: KafkaSettings) -> Iterator[None]:
    """Sort the client's errors into those that waiting can mend and those that it cannot."""
    try:
        yield
    except (AuthorizationError, InvalidReplicationFactorError) as error:
        raise ConfigError(f"Kafka at {settings.servers} refuses: {error}") from error
    except KafkaError as error:
        raise UnavailableError(
            f"Kafka at {settings.servers} is not available ({error}); check the address, TLS and SASL settings"
        ) from error


def ensure_topics(settings: KafkaSettings) -> None:
    with broker_errors(settings), KafkaAdminClient(**settings.client_options()) as admin:
        for _ in range(_METADATA_ATTEMPTS):
            existing = set(admin.list_topics())
            missing = [name for name in _CONFIGS if settings.topic(name) not in existing]
            if not missing:
                break
            for name in missing:
                _create(admin, settings, name)
            time.sleep(0.1)
        for topic in admin.describe_topics([settings.topic(name) for name in _PARTITIONED_BY_ENGINE]):
            if not topic["partitions"]:
                raise UnavailableError(f"Kafka at {settings.servers} has not finished creating {topic['name']}")
            if len(topic["partitions"]) != settings.partitions:
                raise ConfigError(
                    f"topic {topic['name']} has {len(topic['partitions'])} partitions, not {settings.partitions}. A "
                    "changed partition count would part engines from their state: set `partitions` to the count that "
                    "the topics were made with, or let them drain and start under a new topic_prefix"
                )


def _create(admin: KafkaAdminClient, settings: KafkaSettings, name: str) -> None:
    topic = {
        "num_partitions": 1 if name == DEAD_LETTERS else settings.partitions,
        "replication_factor": settings.replication_factor or -1,
        "configs": {"cleanup.policy": "delete"} | {key: str(value) for key, value in _CONFIGS[name].items()},
    }
    with suppress(TopicAlreadyExistsError):  # Another service was quicker.
        admin.create_topics({settings.topic(name): topic})
