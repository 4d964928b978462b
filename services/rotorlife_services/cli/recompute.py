"""`recompute`."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, cast

import typer

import rotorlife
from rotorlife_services.cli import options
from rotorlife_services.cli.output import number_column, print_notes, print_rows, progress_bar, rows_of, text_column

if TYPE_CHECKING:
    from rotorlife.store import Period


PART_CHANGE_COLUMNS = [
    *(text_column(key, key) for key in ("engine", "part", "serial")),
    number_column("flights\nbefore", "flights_before", ",d"),
    number_column("flights\nafter", "flights_after", ",d"),
    number_column("damage\nbefore", "damage_before", ".3%"),
    number_column("damage\nafter", "damage_after", ".3%"),
    number_column("life used\nbefore", "life_used_before", ".3%"),
    number_column("life used\nafter", "life_used_after", ".3%"),
    number_column("left\nbefore", "remaining_flights_before", ",.0f"),
    number_column("left\nafter", "remaining_flights_after", ",.0f"),
    text_column("level\nbefore", "level_before"),
    text_column("level\nafter", "level_after"),
]
LESSER_CHANGES = "damage before, damage after, flights before, flights after, life used before, life used after, serial"


class _Period(StrEnum):
    MONTH = "month"
    DAY = "day"


def recompute(
    store: options.StoreOption,
    profile: Annotated[
        str | None, typer.Option("--profile", metavar="NAME|FILE", help="By default the store's own.")
    ] = None,
    fleet: options.FleetOption = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show what would change, and change nothing.")] = False,
    output_format: options.FormatOption = options.Format.TABLE,
    history_files: Annotated[
        _Period | None,
        typer.Option(help="What a file of the history covers from now on. Take day for thousands of live engines."),
    ] = None,
) -> None:
    """Rebuild the history from the archive, under a new profile or the same. Services may keep running."""
    from rotorlife.store import Store

    period = cast("Period | None", history_files and history_files.value)
    with progress_bar(Store(store).shards) as show:
        show(0, "recomputing")
        frame = rotorlife.recompute(store, profile, fleet, dry_run, lambda done: show(done, "recomputing"), period)
    print_rows(rows_of(frame), output_format, PART_CHANGE_COLUMNS, frame.columns, LESSER_CHANGES)
    in_force = ", ".join(sorted(frame["profile_after"].dropna().unique())) or Store(store).profile.name
    outcome = "This was a dry run: nothing has changed." if dry_run else f"The history is now under {in_force}."
    print_notes([*frame.attrs["notes"], outcome], output_format)
