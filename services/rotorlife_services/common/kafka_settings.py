"""How to reach Kafka, from a TOML file and the environment. The environment wins."""

import os
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, FilePath, SecretStr, ValidationError, model_validator

from rotorlife.errors import ConfigError
from rotorlife.formats.settings import parse_toml, read_settings_text

_ENVIRONMENT_PREFIX = "ROTORLIFE_KAFKA_"


class KafkaSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    servers: Annotated[str, Field(pattern=r"^[^\s,]+:\d{1,5}(,[^\s,]+:\d{1,5})*$")]
    topic_prefix: Annotated[str, Field(pattern=r"^[A-Za-z0-9._-]{1,200}$")] = "rotorlife"
    partitions: Annotated[int, Field(ge=1, le=4096)] = 16
    replication_factor: Annotated[int, Field(ge=1)] | None = None
    session_timeout_s: Annotated[float, Field(ge=1, le=300)] = 20
    security_protocol: Literal["PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"] = "PLAINTEXT"
    sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] = "PLAIN"
    sasl_username: str | None = None
    sasl_password: SecretStr | None = None
    ssl_cafile: FilePath | None = None
    ssl_certfile: FilePath | None = None
    ssl_keyfile: FilePath | None = None
    ssl_password: SecretStr | None = None

    @model_validator(mode="after")
    def _credentials_fit_the_protocol(self) -> Self:
        if not self.security_protocol.startswith("SASL") == bool(self.sasl_username) == bool(self.sasl_password):
            raise ValueError("sasl_username, sasl_password and a security_protocol with SASL go together")
        if (self.ssl_cafile or self.ssl_certfile) and not self.security_protocol.endswith("SSL"):
            raise ValueError("certificates are given, but security_protocol is not SSL or SASL_SSL")
        return self

    def topic(self, name: str) -> str:
        return f"{self.topic_prefix}.{name}"

    def client_options(self) -> dict[str, Any]:
        """For any kafka-python client. Holds the secrets in the clear."""
        return {
            "bootstrap_servers": self.servers.split(","),
            "client_id": "rotorlife",
            "bootstrap_timeout_ms": 10_000,
            "reconnect_backoff_max_ms": 2_000,
            "security_protocol": self.security_protocol,
            "sasl_mechanism": self.sasl_mechanism,
            "sasl_plain_username": self.sasl_username,
            "sasl_plain_password": self.sasl_password and self.sasl_password.get_secret_value(),
            "ssl_password": self.ssl_password and self.ssl_password.get_secret_value(),
        } | {key: str(path) for key in ("ssl_cafile", "ssl_certfile", "ssl_keyfile") if (path := getattr(self, key))}


def load_kafka_settings(servers: str, path: Path | None = None) -> KafkaSettings:
    """An error names the key but never its value, which may be a password."""
    values = parse_toml(read_settings_text(path), str(path)) if path else {}
    for key in KafkaSettings.model_fields:
        if value := os.environ.get(_ENVIRONMENT_PREFIX + key.upper()):
            values[key] = value
    try:
        return KafkaSettings.model_validate(values | {"servers": servers})
    except ValidationError as error:
        faults = [
            "--kafka must be HOST:PORT"
            if fault["loc"] == ("servers",)
            else ": ".join([*map(str, fault["loc"]), fault["msg"]])
            for fault in error.errors()
        ]
        raise ConfigError(f"Kafka settings: {'; '.join(faults)}") from None
