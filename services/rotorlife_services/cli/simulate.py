"""`simulate`."""

from contextlib import closing
from datetime import UTC, datetime
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from rotorlife.errors import ConfigError
from rotorlife_services.cli import options
from rotorlife_services.cli.output import progress_bar, tell


class Mission(StrEnum):
    AIRLINE = "airline"
    HELICOPTER = "helicopter"


class FileType(StrEnum):
    CSV = "csv"
    PARQUET = "parquet"


def simulate(
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write one file of samples per engine.")] = None,
    url: Annotated[str | None, typer.Option("--url", metavar="URL", help="Feed this ingest service live.")] = None,
    kafka: options.KafkaOption = None,
    engines: Annotated[int, typer.Option(metavar="N", min=1)] = 4,
    flights: Annotated[int, typer.Option(metavar="N", min=1, help="For each engine.")] = 10,
    seed: Annotated[int, typer.Option(metavar="N", min=0)] = 0,
    mission: Mission = Mission.AIRLINE,
    start: Annotated[
        str | None, typer.Option(metavar="TIME", help="By default 2015 for files, now for a feed.")
    ] = None,
    speed: Annotated[float, typer.Option(min=1, help="Seconds of flight that a feed sends each second.")] = 1,
    file_type: FileType = FileType.CSV,
    kafka_config: options.KafkaConfigOption = None,
    token_file: options.TokenFileOption = None,
    wear_doubling_flights: Annotated[
        float | None, typer.Option(metavar="N", help="Let wear accelerate: its pace doubles in so many flights.")
    ] = None,
    wash_every_flights: Annotated[
        int | None, typer.Option(metavar="N", help="Wash each engine so often, which undoes half of its new wear.")
    ] = None,
) -> None:
    """Make up a fleet's flights, as files or as a live feed. They describe no real engine."""
    from rotorlife.formats import parse_start
    from rotorlife.simulate import simulate_fleet, simulate_flights
    from rotorlife_services.ingest.export import write_csv, write_parquet

    if [out, url, kafka].count(None) != 2:
        raise ConfigError("give one of --out DIR, --url URL and --kafka HOST:PORT")
    fleet = simulate_fleet(engines, seed, mission.value, wear_doubling_flights, wash_every_flights)
    fly = partial(simulate_flights, flights=flights, all_channels=True)
    if start is not None or out is None:
        fly = partial(fly, start=datetime.now(UTC).replace(microsecond=0) if start is None else parse_start(start))
    if out is not None:
        write = write_csv if file_type is FileType.CSV else write_parquet
        out.mkdir(parents=True, exist_ok=True)
        with progress_bar(len(fleet)) as show:
            for done, engine in enumerate(fleet):
                show(done, engine.serial)
                write(out / f"{engine.serial}.{file_type}", fly(engine))
    else:
        from rotorlife_services.ingest.live import play, post_samples
        from rotorlife_services.ingest.publisher import Publisher

        if url is not None:
            play(map(fly, fleet), speed, partial(post_samples, url, options.bearer_token(token_file)))
        elif settings := options.kafka_settings(kafka, kafka_config):
            with closing(Publisher(settings)) as publisher:
                play(map(fly, fleet), speed, publisher.send_live)
    tell(f"Sent {flights} flight(s) of each of {engines} engine(s) to {out or url or kafka}.")
