"""`ingest`."""

import re
from collections import defaultdict
from collections.abc import Iterable
from contextlib import ExitStack, closing
from functools import cache
from pathlib import Path
from typing import Annotated

import typer

import rotorlife
from rotorlife.errors import ConfigError
from rotorlife_services.cli import options
from rotorlife_services.cli.output import progress_bar, tell

_MOST_LISTED = 10
_PARTICULARS = re.compile(r'"[^"]*"|\S*\d\S*')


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
    verbose: Annotated[bool, typer.Option("--verbose", help="Name every file, and not each cause once.")] = False,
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
    _tell_outcome(outcome, knows_the_store=store is not None, verbose=verbose)
    if outcome.refused:
        raise typer.Exit(options.EXIT_REFUSED)


def _tell_by_cause(label: str, sentences: Iterable[str], verbose: bool) -> None:
    """Of many sentences, those that differ only in a file's name, a number or a quotation are told once."""
    every, by_cause = list(sentences), defaultdict(list)
    for number, sentence in enumerate(every):
        cause = _PARTICULARS.sub("", sentence.partition(": ")[2] or sentence)
        by_cause[number if verbose or len(every) <= _MOST_LISTED else cause].append(sentence)
    for first, *others in sorted(by_cause.values(), key=len, reverse=True):
        tell(f"{label}{first}")
        if others:
            tell(f"  and {len(others):,} more like it; --verbose names them")


def _tell_outcome(outcome: "rotorlife.Ingested", knows_the_store: bool, verbose: bool) -> None:
    remarks = (
        f"{first}{f' (and {len(others)} more)' if others else ''}: {remark}"
        for remark, (first, *others) in outcome.remarks.items()
    )
    _tell_by_cause("note: ", remarks, verbose)
    unlisted = set(() if verbose else outcome.known[1:])
    _tell_by_cause("skipped: ", (reason for path, reason in outcome.skipped.items() if path not in unlisted), verbose)
    if unlisted:
        tell(f"skipped: {len(unlisted)} more file(s) that the store has already")
    _tell_by_cause("refused: ", outcome.refused.values(), verbose)
    skipped = f"{len(outcome.skipped)} skipped, " if outcome.skipped else ""
    new = f", {outcome.new_samples:,} of them new" if knows_the_store else ""
    files = f"{len(outcome.ingested)} file(s) ingested, {skipped}{len(outcome.refused)} refused"
    tell(f"{files}: {outcome.samples:,} samples{new}.")
    _tell_by_cause("", outcome.notes, verbose)
    if outcome.level_changes:
        tell(f"{outcome.level_changes} part(s) changed level; `rotorlife alerts` lists them.")
