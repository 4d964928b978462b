"""`ingest`."""

from contextlib import ExitStack, closing
from functools import cache
from pathlib import Path
from typing import Annotated

import typer

import rotorlife
from rotorlife.errors import ConfigError
from rotorlife_services.cli import options
from rotorlife_services.cli.output import progress_bar, tell


def ingest(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Recordings, or folders of them.")],
    store: options.OptionalStoreOption = None,
    kafka: options.KafkaOption = None,
    kafka_config: options.KafkaConfigOption = None,
    profile: options.ProfileOption = None,
    fleet: options.FleetOption = None,
    aircraft: options.AircraftOption = None,
    start: options.StartOption = None,
    mapping: options.MappingOption = None,
    layout: options.LayoutOption = None,
) -> None:
    """Add recordings to a store, or publish them to Kafka. Sending the same samples again changes nothing."""
    if (store is None) == (kafka is None):
        raise ConfigError("give either --store DIR or --kafka HOST:PORT")
    if kafka is not None and profile is not None:
        raise ConfigError("with --kafka the profile is the services'; give --profile to `serve store`")
    with ExitStack() as stack:
        bar_of = cache(lambda files: stack.enter_context(progress_bar(files)))

        def show(done: int, files: int, activity: str) -> None:
            bar_of(files)(done, activity)

        if store is not None:
            outcome = rotorlife.ingest(paths, store, profile, fleet, aircraft, start, mapping, show, layout)
        else:
            from rotorlife.operations import Ingested, send_files
            from rotorlife_services.ingest.publisher import Publisher

            settings, outcome = options.kafka_settings(kafka, kafka_config), Ingested()
            assert settings is not None
            read_options, records = (
                options.read_options(aircraft, start, mapping, layout),
                options.given_fleet(fleet, None),
            )
            publisher = stack.enter_context(closing(Publisher(settings)))
            send_files(paths, read_options, records, publisher.send_recording, outcome, show)
    _tell_outcome(outcome, knows_the_store=store is not None)
    if outcome.refused:
        raise typer.Exit(options.EXIT_REFUSED)


def _tell_outcome(outcome: "rotorlife.Ingested", knows_the_store: bool) -> None:
    for remark, (first, *others) in outcome.remarks.items():
        tell(f"note: {first}{f' (and {len(others)} more)' if others else ''}: {remark}")
    unlisted = set(outcome.known[1:])
    for path, reason in outcome.skipped.items():
        if path not in unlisted:
            tell(f"skipped: {reason}")
    if unlisted:
        tell(f"skipped: {len(unlisted)} more file(s) that the store has already")
    for cause in outcome.refused.values():
        tell(f"refused: {cause}")
    skipped = f"{len(outcome.skipped)} skipped, " if outcome.skipped else ""
    new = f", {outcome.new_samples:,} of them new" if knows_the_store else ""
    files = f"{len(outcome.ingested)} file(s) ingested, {skipped}{len(outcome.refused)} refused"
    tell(f"{files}: {outcome.samples:,} samples{new}.")
    for note in outcome.notes:
        tell(note)
    if outcome.level_changes:
        tell(f"{outcome.level_changes} part(s) changed level; `rotorlife alerts` lists them.")
