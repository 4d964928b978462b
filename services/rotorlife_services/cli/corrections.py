"""`recordings`, `retract`, `reassign`, `corrections` and `verify`."""

import json
from typing import Annotated

import typer

import rotorlife
from rotorlife.errors import ConfigError
from rotorlife_services.cli.options import EXIT_REFUSED, FleetOption, Format, FormatOption, StoreOption
from rotorlife_services.cli.output import (
    Column,
    Row,
    number_column,
    print_notes,
    print_rows,
    progress_bar,
    rows_of,
    text_column,
)
from rotorlife_services.cli.recompute import LESSER_CHANGES, PART_CHANGE_COLUMNS

_Engine = Annotated[str | None, typer.Option("--engine", metavar="SERIAL", help="As `flights` shows it now.")]
_From = Annotated[str | None, typer.Option("--from", metavar="TIME", help="By default the engine's first sample.")]
_To = Annotated[str | None, typer.Option("--to", metavar="TIME", help="Not included; a date is the start of that day.")]
_Reason = Annotated[str, typer.Option("--reason", metavar="TEXT", help="It is kept with the correction.")]
_DryRun = Annotated[bool, typer.Option("--dry-run", help="Show what would change, and change nothing.")]

_ENGINES_SHOWN = 4
_FLIGHTS_SHOWN = 40


def recordings(
    store: StoreOption,
    engine: _Engine = None,
    start: _From = None,
    end: _To = None,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """List the recordings that the store was given. With an engine and a flight's times, those of that flight."""
    frame = rotorlife.recordings(store, engine, start, end)
    columns = [
        *(text_column(key, key) for key in ("id", "name")),
        Column("hash", lambda row: row["hash"][:12]),
        text_column("ingested", "time"),
        Column("engines", _engines, wraps=True),
        *(text_column(key, key) for key in ("start", "end")),
        number_column("samples", "samples", ",d"),
        Column("", lambda row: f"retracted by {row['retracted_by']}" if row["retracted_by"] else ""),
    ]
    print_rows(rows_of(frame), output_format, columns, frame.columns, "hash, end, ingested, samples, start, engines")
    print_notes(frame.attrs["notes"], output_format)


def _engines(row: Row) -> str:
    more = len(row["engines"]) - _ENGINES_SHOWN
    return " ".join(row["engines"][:_ENGINES_SHOWN]) + (f" and {more} more" if more > 0 else "")


def retract(
    store: StoreOption,
    reason: _Reason,
    recording: Annotated[str | None, typer.Option(metavar="ID|NAME", help="As `recordings` shows it.")] = None,
    engine: _Engine = None,
    start: _From = None,
    end: _To = None,
    fleet: FleetOption = None,
    dry_run: _DryRun = False,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """Take a recording, or a span of an engine's samples, out of the history. Nothing is erased."""
    done = rotorlife.retract(store, recording, engine, start, end, reason=reason, fleet=fleet, dry_run=dry_run)
    _show(done, output_format)


def reassign(
    store: StoreOption,
    engine: Annotated[str, typer.Option(metavar="SERIAL", help="The wrong one, as `flights` shows it now.")],
    to_engine: Annotated[str, typer.Option(metavar="SERIAL", help="The right one.")],
    reason: _Reason,
    start: _From = None,
    end: _To = None,
    fleet: FleetOption = None,
    dry_run: _DryRun = False,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """Give a span of an engine's samples to another serial."""
    done = rotorlife.reassign(store, engine, to_engine, start, end, reason=reason, fleet=fleet, dry_run=dry_run)
    _show(done, output_format)


def corrections(
    store: StoreOption,
    undo: Annotated[int | None, typer.Option(metavar="ID", help="Take this correction back.")] = None,
    reason: Annotated[str | None, typer.Option(metavar="TEXT", help="Why it is taken back.")] = None,
    fleet: FleetOption = None,
    dry_run: _DryRun = False,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """List every correction with its time and reason, or take one back."""
    if undo is not None:
        _show(rotorlife.undo(store, undo, reason=reason, fleet=fleet, dry_run=dry_run), output_format)
        return
    if reason is not None or dry_run:
        raise ConfigError("--reason and --dry-run belong to --undo ID")
    frame = rotorlife.corrections(store)
    columns = [
        number_column("id", "id", "d"),
        *(text_column(key, key) for key in ("time", "kind")),
        Column("what", _subject, wraps=True),
        text_column("reason", "reason", wraps=True),
        Column("", lambda row: "" if row["in_force"] else "undone"),
    ]
    print_rows(rows_of(frame), output_format, columns, frame.columns, "time")


def _subject(row: Row) -> str:
    words = {"undoes": "correction", "name": "", "recording": "recording", "engine": "", "position": "at"}
    words |= {"from": "from", "to": "until", "to_engine": "becomes"}
    return " ".join(f"{word} {row[key]}".strip() for key, word in words.items() if row[key] is not None)


def _show(done: "rotorlife.Corrected", output_format: Format) -> None:
    flights, parts = rows_of(done.flights), rows_of(done.parts)
    if output_format is Format.JSON:
        print(json.dumps({"id": done.id, "flights": flights, "parts": parts}, indent=2, allow_nan=False))
    elif output_format is Format.CSV:
        print_rows(flights, output_format, [], done.flights.columns)
    elif flights:
        columns = [text_column(key, key) for key in ("change", "engine", "start", "end", "kind")]
        print_rows(
            flights[:_FLIGHTS_SHOWN],
            output_format,
            [*columns, Column("flags", lambda row: " ".join(row["flags"]), wraps=True)],
            lesser="end",
        )
        more = len(flights) - _FLIGHTS_SHOWN
        print(f"and {more:,} more runs, which --format csv lists\n" if more > 0 else "")
    if output_format is Format.TABLE and parts:
        print_rows(parts, output_format, PART_CHANGE_COLUMNS, lesser=LESSER_CHANGES)
    outcome = f"This is correction {done.id}; `rotorlife corrections --undo {done.id}` takes it back."
    print_notes([*done.notes, outcome if done.id else "This was a dry run: nothing has changed."], output_format)


def verify(
    store: StoreOption,
    repair: Annotated[bool, typer.Option("--repair", help="Rebuild what can be, and set bad files aside.")] = False,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """Check the archive, the history and their agreement. Exits with 1 if a fault remains."""
    from rotorlife.store import Store

    with progress_bar(Store(store).shards) as show:
        show(0, "verifying")
        frame = rotorlife.verify(store, repair, lambda done: show(done, "verifying"))
    columns = [text_column(key, key, wraps=key == "detail") for key in ("kind", "file", "engine", "detail")]
    columns += [Column("", lambda row: "repaired" if row["repaired"] else "")] * repair
    if len(frame) or output_format is not Format.TABLE:
        print_rows(rows_of(frame), output_format, columns, frame.columns, "file")
    left = int((~frame["repaired"]).sum())
    outcome = f"{len(frame)} fault(s) found, {len(frame) - left} repaired." if len(frame) else "No fault was found."
    print_notes([outcome, *frame.attrs["notes"]], output_format)
    if left:
        raise typer.Exit(EXIT_REFUSED)
