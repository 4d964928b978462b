"""`flights` and `status`."""

from pathlib import Path
from typing import Annotated

import typer

import rotorlife
from rotorlife.errors import InputRefusedError
from rotorlife_services.cli.options import EXIT_REFUSED, Format, FormatOption, StoreOption
from rotorlife_services.cli.output import (
    Column,
    Row,
    number_column,
    print_notes,
    print_rows,
    rows_of,
    text_column,
    uncalibrated_notes,
)

_NAMED_ENGINES = 10


def flights(
    store: StoreOption,
    engine: Annotated[str | None, typer.Option(metavar="SERIAL", help="Only this engine.")] = None,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """List every run, with its damage and flags."""
    frame = rotorlife.flights(store, engine)
    if engine is not None and frame.empty:
        raise InputRefusedError(f'{store} has no run of engine "{engine}"; `rotorlife status` lists its engines')
    rows = rows_of(frame)
    columns = [
        text_column("engine", "engine"),
        text_column("start", "start"),
        number_column("seconds", "duration_s", "d"),
        text_column("kind", "kind"),
        number_column("N2 max\n%", "n2_max_pct", ".1f"),
        number_column("EGT max\n°C", "egt_max_c", ".0f"),
        *map(_damage_column, rows[0]["damage"] if rows else ()),
        Column("flags", lambda row: " ".join(row["flags"])),
    ]
    print_rows(rows, output_format, columns, frame.columns)
    tell_caveats(store, output_format)


def status(
    store: StoreOption,
    check: Annotated[bool, typer.Option("--check", help="Exit with 1 if a part is critical or expired.")] = False,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """List every part's damage and remaining life, the most urgent first."""
    frame = rotorlife.status(store)
    rows = rows_of(frame)
    columns = [
        text_column("engine", "engine"),
        text_column("part", "part"),
        number_column("flights", "flights", ",d"),
        number_column("life\nused", "damage", ".3%"),
        text_column("governed by", "governing"),
        number_column("flights\nleft", "remaining_flights", ",.0f"),
        number_column("hours\nleft", "remaining_hours", ",.0f"),
        text_column("due", "due_date"),
        text_column("level", "level"),
    ]
    if any(row["advisory_damage"] is not None for row in rows):
        columns.append(number_column("advisory\n(not counted)", "advisory_damage", ",.1%"))
    print_rows(rows, output_format, columns, frame.columns)
    tell_caveats(store, output_format, "Every part is counted as new at its engine's first sample.", *_doubts(rows))
    if check and any(row["level"] in ("critical", "expired") for row in rows):
        raise typer.Exit(EXIT_REFUSED)


def _damage_column(account: str) -> Column:
    def text(row: Row) -> str:
        return "unknown" if row["damage"][account] is None else f"{row['damage'][account]:.3e}"

    return Column(account.replace(".", "\n"), text, is_number=True)


def _doubts(rows: list[Row]) -> list[str]:
    engines = sorted({row["engine"] for row in rows if row["unknown_runs"]})
    if not engines:
        return []
    named = ", ".join(engines[:_NAMED_ENGINES]) + (
        f" and {len(engines) - _NAMED_ENGINES} more" if engines[_NAMED_ENGINES:] else ""
    )
    return [
        f"Some runs of {named} are unknown or only partly recorded. Each is charged like one of its engine's "
        "costliest whole flights; without any, the damage shown is too low or missing."
    ]


def tell_caveats(path: Path, output_format: Format, *caveats: str) -> None:
    from rotorlife.store import Store

    store = Store(path)
    notes = [*uncalibrated_notes(store.profile), *caveats]
    if advisory := [".".join(account) for account in store.profile.accounts() if store.profile.is_advisory(account)]:
        notes.append(f"Advisory, so shown but not counted against the part: {', '.join(advisory)}.")
    if waiting := len(set(store.pending().engine)):
        notes.append(f"{waiting} engine(s) have samples not counted yet: a run is open, or an ingest has not finished.")
    print_notes(notes, output_format)
