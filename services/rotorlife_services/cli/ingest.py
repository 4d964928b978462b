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
    from rotorlife.fleet import Fleet
    from rotorlife.profile import Profile
    from rotorlife_services.common.kafka_settings import KafkaSettings
    from rotorlife_services.ingest.publisher import Publisher
    from rotorlife_services.store.backfill import Backfill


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
) -> None:
    """Add recordings to a store, or publish them to Kafka. Sending the same samples again changes nothing."""
    from rotorlife.fleet import Positions
    from rotorlife.formats import find_recordings
    from rotorlife_services.ingest.staging import staged
    from rotorlife_services.store.backfill import Backfill

    if (store is None) == (kafka is None):
        raise ConfigError("give either --store DIR or --kafka HOST:PORT")
    if kafka is not None and profile is not None:
        raise ConfigError("with --kafka the profile is the services'; give --profile to `serve store`")
    settings = options.kafka_settings(kafka, kafka_config)
    records = options.given_fleet(fleet, store)
    read_options, with_serials = options.read_options(aircraft, start, mapping), Positions(records).with_serials
    chosen_profile = options.given_profile(profile)
    files = find_recordings(paths)
    if not files:
        raise InputRefusedError(f"no recordings found in {', '.join(map(str, paths))}")
    sink, refused, rows, engines = None, 0, 0, set[str]()
    with progress_bar(len(files)) as show, ExitStack() as stack:
        for done, path in enumerate(files):
            try:
                on_progress = partial(_show_reading, show, done, path)
                with staged(path, read_options, with_serials, on_progress=on_progress) as recording:
                    show(done, f"storing {path.name}")
                    # Opened only now, so that a refused file does not create a store and fix its profile.
                    sink = sink or stack.enter_context(_sink(store, chosen_profile, records, settings))
                    sink.send_recording(recording)
                    rows += recording.rows
                    engines.update(recording.spans.engine)
            except InputRefusedError as error:
                refused += 1
                tell(f"refused: {error}")
        show(len(files), "computing damage")
    new = f", {sink.new_samples:,} of them new" if isinstance(sink, Backfill) else ""
    tell(f"{len(files) - refused} file(s) ingested, {refused} refused: {rows:,} samples{new}.")
    if store is not None and sink is not None:
        _tell_levels(store, records, engines)
    if refused:
        raise typer.Exit(options.EXIT_REFUSED)


def _tell_levels(store: Path, fleet: "Fleet", engines: set[str]) -> None:
    from rotorlife.forecast import record_levels
    from rotorlife.store import Store

    if changes := record_levels(Store(store), fleet, engines)[1]:
        tell(f"{len(changes)} part(s) changed level; `rotorlife alerts` lists them.")


def _show_reading(show: Callable[[int, str], None], done: int, path: Path, rows: int) -> None:
    show(done, f"reading {path.name}: {rows:,} samples")


def _sink(
    store: Path | None, profile: "Profile | None", fleet: "Fleet", kafka: "KafkaSettings | None"
) -> "AbstractContextManager[Backfill | Publisher]":
    if kafka is not None:
        from rotorlife_services.ingest.publisher import Publisher

        return closing(Publisher(kafka))
    from rotorlife.store import Store
    from rotorlife_services.store.backfill import backfilling

    assert store is not None
    opened = Store.open_or_create(store, profile)
    opened.adopt(fleet)
    return backfilling(opened)
