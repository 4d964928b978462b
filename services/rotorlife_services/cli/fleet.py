"""`fleet import`."""

from pathlib import Path
from typing import Annotated

import typer

import rotorlife
from rotorlife.errors import ConfigError
from rotorlife_services.cli.options import Format, FormatOption
from rotorlife_services.cli.output import (
    Column,
    number_column,
    print_notes,
    print_rows,
    printable,
    rows_of,
    tell,
    text_column,
)

app = typer.Typer(help="Keep the fleet file.", no_args_is_help=True, rich_markup_mode=None)

_COLUMNS = [
    text_column("engine", "engine"),
    text_column("on", "at"),
    text_column("description", "description"),
    text_column("part", "part"),
    Column("counted by", lambda row: "model" if row["modelled"] else "cycles"),
    text_column("part number", "part_number"),
    text_column("serial", "serial"),
    number_column("cycles", "cycles", ",d"),
    number_column("hours", "hours", ",.0f"),
    number_column("limit", "approved_cycles", ",d"),
    number_column("left", "remaining_cycles", ",d"),
    text_column("change", "change"),
]


@app.command("import")
def import_sheets(
    sheets: Annotated[list[Path], typer.Argument(metavar="SHEET...", help="Workbooks or CSV files.")],
    fleet: Annotated[Path, typer.Option(metavar="FILE", help="The fleet file; it is made if it does not exist.")],
    engine: Annotated[
        str | None, typer.Option(metavar="SERIAL", help="The sheet's engine, or the one to take of several.")
    ] = None,
    at: Annotated[str | None, typer.Option(metavar="TIME", help="When the sheet's figures held.")] = None,
    store: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Match parts to its profile, and compare with its flights.")
    ] = None,
    rating: Annotated[
        str | None, typer.Option(metavar="NAME", help="The engine's thrust rating, if the sheet has several.")
    ] = None,
    part: Annotated[
        list[str] | None, typer.Option(metavar="DESCRIPTION=NAME", help="Give a part this name; can be repeated.")
    ] = None,
    replace: Annotated[
        bool, typer.Option("--replace", help="Overwrite figures of the same day, even if that leaves more life.")
    ] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show what would be added, and write nothing.")] = False,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """Add engines' status sheets of life-limited parts to the fleet file, and show what was understood."""
    names = dict(map(_description_and_name, part or ()))
    done = rotorlife.fleet_import(
        sheets, fleet, engine, at, store=store, rating=rating, names=names, replace=replace, dry_run=dry_run
    )
    print_rows(
        rows_of(done.parts), output_format, _COLUMNS, lesser="hours, counted by, description, part number, engine, on"
    )
    remarks = [*(f"note: {it}" for it in done.notes), *(f"disagrees: {it}" for it in done.disagreements)]
    print_notes(map(printable, remarks), output_format)
    if not done.is_changed:
        tell(f"{fleet} is unchanged.")
    elif dry_run:
        tell(f"{fleet} would change; nothing was written.")
    else:
        tell(f"Wrote {fleet}. Next: rotorlife status --store {store or 'DIR'} --fleet {fleet}")


def _description_and_name(text: str) -> tuple[str, str]:
    description, _, name = (it.strip() for it in text.rpartition("="))
    if not description or not name.replace("_", "").replace("-", "").isalnum():
        raise ConfigError(f'--part "{text}" is not like "HPT Stage 1 Disk=hpt_disc"')
    return description, name
