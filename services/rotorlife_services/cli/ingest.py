"""`ingest`."""

from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rotorlife.errors import ConfigError, InputRefusedError
from rotorlife_services.cli import options
from rotorlife_services.cli.output import progress_bar, tell

if TYPE_CHECKING:
    from rotorlife.profile import Profile
    from rotorlife_services.common._kafka_settings import KafkaSettings
    from rotorlife_services.ingest._publisher import Publisher
    from rotorlife_services.store._backfill import Backfill


def ingest(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Recordings, or folders of them.")],
    store: options.OptionalStoreOption = None,
    kafka: options.KafkaOption = None,
    kafka_config: options.KafkaConfigOption = None,
    profile: options.ProfileOption = None,
    aircraft: options.AircraftOption = None,
    start: options.StartOption = None,
    mapping: options.MappingOption = None,
) -> None:
    """Add recordings to a store, or publish them to Kafka. Sending the same samples again changes nothing."""
    from rotorlife.formats import find_recordings
    from rotorlife_services.ingest._staging import staged
    from rotorlife_services.store._backfill import Backfill

    if (store is None) == (kafka is None):
        raise ConfigError("give either --store DIR or --kafka HOST:PORT")
    if kafka is not None and profile is not None:
        raise ConfigError("with --kafka the profile is the services'; give --profile to `serve store`")
    settings = options.kafka_settings(kafka, kafka_config)
    read_options = options.read_options(aircraft, start, mapping)
    chosen_profile = options.given_profile(profile)
    files = find_recordings(paths)
    if not files:
        raise InputRefusedError(f"no recordings found in {', '.join(map(str, paths))}")
    sink, refused, rows = None, 0, 0
    with progress_bar(len(files)) as show, ExitStack() as stack:
        for done, path in enumerate(files):
            try:
                with staged(path, read_options, on_progress=partial(_show_reading, show, done, path)) as recording:
                    show(done, f"storing {path.name}")
                    # Opened only now, so that a refused file does not create a store and fix its profile.
                    sink = sink or stack.enter_context(_sink(store, chosen_profile, settings))
                    sink.send_recording(recording)
                    rows += recording.rows
            except InputRefusedError as error:
                refused += 1
                tell(f"refused: {error}")
        show(len(files), "computing damage")
    new = f", {sink.new_samples:,} of them new" if isinstance(sink, Backfill) else ""
    tell(f"{len(files) - refused} file(s) ingested, {refused} refused: {rows:,} samples{new}.")
    if refused:
        raise typer.Exit(options.EXIT_REFUSED)


def _show_reading(show: Callable[[int, str], None], done: int, path: Path, rows: int) -> None:
    show(done, f"reading {path.name}: {rows:,} samples")


def _sink(
    store: Path | None, profile: "Profile | None", kafka: "KafkaSettings | None"
) -> "AbstractContextManager[Backfill | Publisher]":
    if kafka is not None:
        from rotorlife_services.ingest._publisher import Publisher

        return closing(Publisher(kafka))
    from rotorlife.store import Store
    from rotorlife_services.store._backfill import backfilling

    assert store is not None
    return backfilling(Store.open_or_create(store, profile))
