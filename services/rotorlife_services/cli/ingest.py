"""`ingest`."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from rotorlife.errors import InputRefusedError
from rotorlife_services.cli import options
from rotorlife_services.cli.output import tell, with_progress


def ingest(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Recordings, or folders of them.")],
    store: options.StoreOption,
    profile: options.ProfileOption = None,
    aircraft: options.AircraftOption = None,
    start: options.StartOption = None,
    mapping: options.MappingOption = None,
) -> None:
    """Add recordings to a store. Sending the same samples again changes nothing."""
    from rotorlife.formats import find_recordings
    from rotorlife.store import Store
    from rotorlife_services.ingest._staging import staged
    from rotorlife_services.store._backfill import backfilling

    read_options = options.read_options(aircraft, start, mapping)
    chosen_profile = options.given_profile(profile)
    files = find_recordings(paths)
    if not files:
        raise InputRefusedError(f"no recordings found in {', '.join(map(str, paths))}")
    sink, refused, rows = None, 0, 0
    with ExitStack() as stack:
        for path in with_progress(files, "Ingesting"):
            try:
                with staged(path, read_options) as recording:
                    # Opened only now, so that a refused file does not create a store and fix its profile.
                    sink = sink or stack.enter_context(backfilling(Store.open_or_create(store, chosen_profile)))
                    sink.send_recording(recording)
                    rows += recording.rows
            except InputRefusedError as error:
                refused += 1
                tell(f"refused: {error}")
    new = sink.new_samples if sink else 0
    tell(f"{len(files) - refused} file(s) ingested, {refused} refused: {rows:,} samples, {new:,} of them new.")
    if refused:
        raise typer.Exit(options.EXIT_REFUSED)
