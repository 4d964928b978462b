"""`serve`."""

import os
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from rotorlife_services.cli import options

_MEGABYTE = 1_000_000


class Service(StrEnum):
    ALL = "all"
    INGEST = "ingest"
    ACCUMULATOR = "accumulator"
    STORE = "store"


def serve(
    service: Annotated[Service, typer.Argument(help="`all` is one process with no broker; the others need --kafka.")],
    kafka: options.KafkaOption = None,
    kafka_config: options.KafkaConfigOption = None,
    store: options.OptionalStoreOption = None,
    profile: options.ProfileOption = None,
    fleet: options.FleetOption = None,
    host: Annotated[str, typer.Option(help="Ingest needs a token on any address but loopback.")] = "127.0.0.1",
    port: Annotated[
        int | None,
        typer.Option(min=0, max=65535, help="8080 for ingest, 8081 for the accumulator, 8082 for the store."),
    ] = None,
    token_file: options.TokenFileOption = None,
    watch: Annotated[Path | None, typer.Option(metavar="DIR", help="Ingest the files that appear here.")] = None,
    aircraft: options.AircraftOption = None,
    mapping: options.MappingOption = None,
    layout: options.LayoutOption = None,
    quiet_s: Annotated[float, typer.Option(min=0, help="How long a watched file must stay unchanged.")] = 5,
    silence_s: Annotated[float, typer.Option(min=1, help="How long a feed may be silent before its run is cut.")] = 300,
    stopping_silence_s: Annotated[float, typer.Option(min=1, help="The same once N2 has fallen below idle.")] = 10,
    commit_s: Annotated[float, typer.Option(min=0.1, max=60, help="How often state and history are written.")] = 5,
    max_samples_mb: Annotated[float, typer.Option(min=0.001, help="Body limit of /v1/samples, unpacked.")] = 16,
    max_recording_mb: Annotated[float, typer.Option(min=0.001, help="Body limit of /v1/recordings, unpacked.")] = 512,
    max_requests: Annotated[int, typer.Option(min=1, help="Large requests at once; more get 429.")] = 16,
    stalled_s: Annotated[float, typer.Option(min=0.1, help="How long a client may pause within a request.")] = 30,
    metrics_engines: Annotated[
        int, typer.Option(min=1, help="In a larger fleet, only what alerts and this many more parts have series.")
    ] = 1000,
    accept_data_loss: Annotated[
        bool, typer.Option("--accept-data-loss", help="Go on although Kafka has deleted messages that were not read.")
    ] = False,
) -> None:
    """Run the stages as services, until SIGTERM."""
    # Arrow reads this when it is loaded. Its own allocator holds on to a quarter more in a process with many threads.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    from rotorlife_services import assembly
    from rotorlife_services.accumulator.feeds import Silence
    from rotorlife_services.ingest.http import HttpLimits

    service_options = assembly.ServiceOptions(
        name=service.value,
        kafka=options.kafka_settings(kafka, kafka_config),
        store=store,
        profile=options.given_profile(profile),
        # An accumulator that can see the store takes the profiles from there, and needs no fleet file.
        fleet=options.given_fleet(fleet, None if service is Service.ACCUMULATOR else store),
        is_fleet_given=fleet is not None,
        metrics_engines=metrics_engines,
        host=host,
        port=port,
        token=options.bearer_token(token_file),
        limits=HttpLimits(int(max_samples_mb * _MEGABYTE), int(max_recording_mb * _MEGABYTE), max_requests, stalled_s),
        watch=watch,
        quiet_s=quiet_s,
        read_options=options.read_options(aircraft, None, mapping, layout),
        silence=Silence(silence_s, stopping_silence_s),
        commit_s=commit_s,
        accept_data_loss=accept_data_loss,
    )
    raise typer.Exit(assembly.serve(service_options))
