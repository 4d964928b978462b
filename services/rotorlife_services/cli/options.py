"""Options that several commands share."""

import os
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rotorlife.errors import ConfigError

if TYPE_CHECKING:
    from rotorlife.fleet import Fleet
    from rotorlife.formats import ReadOptions
    from rotorlife.profile import Profile
    from rotorlife_services.common.kafka_settings import KafkaSettings

EXIT_REFUSED = 1
EXIT_USAGE = 2


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"
    CSV = "csv"


class Forecast(StrEnum):
    TREND = "trend"
    MEAN = "mean"


ForecastOption = Annotated[
    Forecast, typer.Option("--forecast", help="Follow recent use, wear and seasons, or take the lifetime mean.")
]
FormatOption = Annotated[Format, typer.Option("--format", help="With json or csv, standard output is the data alone.")]
StoreOption = Annotated[Path, typer.Option("--store", metavar="DIR", help="The store's folder.")]
ProfileOption = Annotated[
    str | None,
    typer.Option(
        "--profile",
        metavar="NAME|FILE",
        help="By default the store's own, or generic-turbofan, scaled if need be, for a new one.",
    ),
]
FleetOption = Annotated[
    Path | None,
    typer.Option("--fleet", metavar="FILE", help="The fleet file; by default the one that the store was written with."),
]
OptionalStoreOption = Annotated[Path | None, typer.Option("--store", metavar="DIR", help="The store's folder.")]
KafkaOption = Annotated[str | None, typer.Option("--kafka", metavar="HOST:PORT", help="Brokers, with commas between.")]
KafkaConfigOption = Annotated[
    Path | None, typer.Option("--kafka-config", metavar="FILE", help="Topics, TLS and SASL; or ROTORLIFE_KAFKA_*.")
]
TokenFileOption = Annotated[
    Path | None, typer.Option("--token-file", metavar="FILE", help="Holds the bearer token; or ROTORLIFE_TOKEN.")
]
AircraftOption = Annotated[
    str | None, typer.Option("--aircraft", metavar="TAIL", help="Engines without a serial become TAIL-1, TAIL-2...")
]
StartOption = Annotated[
    str | None, typer.Option("--start", metavar="TIME", help="When a recording without sound dates began (ISO 8601).")
]
MappingOption = Annotated[
    Path | None, typer.Option("--mapping", metavar="FILE", help="Which column is which; `inspect` prints one.")
]
LayoutOption = Annotated[
    Path | None, typer.Option("--layout", metavar="FILE", help="Where a raw file's frame keeps each parameter.")
]


def read_options(
    aircraft: str | None, start: str | None, mapping: Path | None, layout: Path | None = None
) -> "ReadOptions":
    from rotorlife.formats import ReadOptions, load_layout, load_mapping, parse_start

    return ReadOptions(
        aircraft=aircraft,
        start=None if start is None else parse_start(start),
        mapping=None if mapping is None else load_mapping(mapping),
        layout=None if layout is None else load_layout(layout),
    )


def given_profile(name_or_path: str | None) -> "Profile | None":
    from rotorlife.profile import load_profile

    return None if name_or_path is None else load_profile(name_or_path)


def given_fleet(path: Path | None, store: Path | None) -> "Fleet":
    """For a command that may have no store, or be about to create it."""
    from rotorlife.store import fleet_for

    return fleet_for(store, path)


def kafka_settings(servers: str | None, config: Path | None) -> "KafkaSettings | None":
    if servers is None:
        return None
    from rotorlife_services.common.kafka_settings import load_kafka_settings

    return load_kafka_settings(servers, config)


def bearer_token(path: Path | None) -> str | None:
    """Never an argument, which other users of the machine could read."""
    from rotorlife.formats.settings import read_settings_text

    token = (os.environ.get("ROTORLIFE_TOKEN", "") if path is None else read_settings_text(path)).strip()
    if path is not None and not token:
        raise ConfigError(f"{path} holds no token")
    return token or None
