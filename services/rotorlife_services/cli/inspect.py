"""`rotorlife inspect`: how a recording would be read."""

import json
import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rotorlife.errors import InputRefusedError
from rotorlife_services.cli.options import (
    AircraftOption,
    Format,
    FormatOption,
    LayoutOption,
    MappingOption,
    StartOption,
    read_options,
)
from rotorlife_services.cli.output import Column, Row, number_column, print_rows, printable, text_column

if TYPE_CHECKING:
    from rotorlife.formats import Description

_USE_COLUMNS = (
    text_column("column", "column"),
    text_column("read as", "role"),
    text_column("unit", "unit"),
    text_column("unit from", "unit_from"),
)
_ENGINE_COLUMNS = (
    text_column("engine", "engine"),
    number_column("rows", "rows", ","),
    text_column("start", "start"),
    text_column("end", "end"),
    number_column("N2 Hz", "n2_rate_hz", "g"),
    number_column("EGT Hz", "egt_rate_hz", "g"),
    number_column("raw max\nN2 %", "n2_max_pct", ".1f"),
    number_column("raw max\nEGT °C", "egt_max_c", ".1f"),
    Column("marks", lambda row: " ".join(row["marks"]), wraps=True),
)
_PARAMETER_COLUMNS = (
    text_column("parameter", "parameter"),
    number_column("least", "least", ".7g"),
    number_column("most", "most", ".7g"),
    text_column("unit", "unit"),
    number_column("samples", "samples", ","),
    number_column("missing", "missing", ","),
)
_LISTED_NAMES = 60


def inspect(
    path: Annotated[Path, typer.Argument(metavar="PATH", help="One recording.")],
    aircraft: AircraftOption = None,
    start: StartOption = None,
    mapping: MappingOption = None,
    layout: LayoutOption = None,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """Show what is understood of a recording, and a mapping or layout to start from. Nothing is stored."""
    from rotorlife.formats import describe

    description = describe(path, read_options(aircraft, start, mapping, layout))
    engines: list[Row] = [
        asdict(engine)
        | {"start": f"{engine.start:%Y-%m-%dT%H:%M:%SZ}", "end": f"{engine.end:%Y-%m-%dT%H:%M:%SZ}"}
        | {"marks": list(engine.marks)}
        for engine in description.engines
    ]
    if output_format is Format.JSON:
        keys = ("name", "format", "encoding", "time", "columns", "column_names", "notes", "raw_stream", "parameters")
        parts = [{key: part[key] for key in keys} for part in map(asdict, description.parts)]
        print(json.dumps(asdict(description) | {"parts": parts, "engines": engines}, indent=2))
    elif output_format is Format.CSV:
        print_rows(engines, output_format, _ENGINE_COLUMNS, keys=["engine"])
    else:
        _print_for_people(description, engines)
    if description.refusal and not description.layout_toml:
        raise InputRefusedError(description.refusal)


def _print_for_people(description: "Description", engines: list[Row]) -> None:
    for part in description.parts:
        if part.format:
            print(printable(f"{part.name}: {'; '.join(filter(None, (part.format, part.encoding, part.time)))}\n"))
        if raw := part.raw_stream:
            print(
                f"Words: {raw.packing}, {raw.words_per_second} a second.\n"
                f"Sync: {raw.syncs:,} found, and lost {raw.sync_losses:,} time(s). "
                f"The first is subframe {raw.first_subframe}, at bit {raw.first_bit:,}.\n"
                f"Whole subframes: {raw.whole_subframes:,}, which are {raw.share_in_sync:.1%} of the file.\n"
            )
        if part.parameters:
            print_rows([asdict(it) for it in part.parameters], Format.TABLE, _PARAMETER_COLUMNS)
            print()
        if part.columns:
            print_rows([asdict(use) for use in part.columns], Format.TABLE, _USE_COLUMNS)
            print()
        used = {use.column for use in part.columns}
        if unread := [name for name in part.column_names if name and name not in used]:
            if description.refusal or len(unread) <= 10:
                more = " and more (--format json lists all)" * (len(unread) > _LISTED_NAMES)
                print(printable(f"Not read: {', '.join(unread[:_LISTED_NAMES])}{more}"))
            else:
                print(f"Not read: {len(unread)} other columns (--format json lists them)")
        for note in part.notes:
            print(printable(f"Note: {note}"))
    if engines:
        print()
        print_rows(engines, Format.TABLE, _ENGINE_COLUMNS, lesser="rows, EGT Hz, N2 Hz, marks, end")
    if description.layout_toml:
        print("# A layout to start from: save from here on as layout.toml and pass it with --layout.")
        print(description.layout_toml, end="")
    elif any(part.column_names for part in description.parts):
        print("\n# A mapping to start from: save from here on as mapping.toml and pass it with --mapping.")
        print(_for_this_terminal(printable(description.mapping_toml)), end="", flush=True)


def _for_this_terminal(toml: str) -> str:
    """With TOML's own escapes for characters that the locale lacks, so that a saved mapping still works."""
    encoding = sys.stdout.encoding or "ascii"
    return "".join(char if char.encode(encoding, "ignore") else f"\\U{ord(char):08x}" for char in toml)
