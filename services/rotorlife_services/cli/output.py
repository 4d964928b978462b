"""Printing. Data goes to standard output and everything else to standard error; a name always stays text."""

import csv
import json
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple

from rotorlife_services.cli.options import Format

if TYPE_CHECKING:
    import pandas as pd

    from rotorlife.profile import Profile

_LOGGED_EVERY_S = 60

Row = Mapping[str, Any]

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_UNLIMITED_WIDTH = 10_000
_COLOURS = {"ok": "green", "warning": "yellow", "critical": "red", "expired": "bold red"}
_COLOURS |= {f"{level}?": colour for level, colour in _COLOURS.items()} | {"ok?": "magenta"}


class Column(NamedTuple):
    title: str
    text: Callable[[Row], str]
    is_number: bool = False


def text_column(title: str, key: str) -> Column:
    return Column(title, lambda row: "-" if row[key] is None else str(row[key]))


def number_column(title: str, key: str, spec: str) -> Column:
    return Column(title, lambda row: "-" if row[key] is None else format(row[key], spec), is_number=True)


def printable(text: str) -> str:
    return _CONTROL_CHARACTERS.sub(lambda match: repr(match[0])[1:-1], text)


def tell(message: str) -> None:
    print(printable(message), file=sys.stderr)


def print_notes(notes: Iterable[str], output_format: Format) -> None:
    """Under a table they are part of it, and go wherever it is sent."""
    for note in notes:
        (print if output_format is Format.TABLE else tell)(note)


def uncalibrated_notes(profile: "Profile") -> list[str]:
    return list(filter(None, [profile.banner()]))


def rows_of(frame: "pd.DataFrame") -> list[Row]:
    """A frame as `print_rows` takes it, with times as ISO 8601 text and None for what is missing."""
    times = {str(name): frame[name].dt.strftime("%Y-%m-%dT%H:%M:%SZ") for name in frame.select_dtypes("datetimetz")}
    plain = frame.assign(**times).astype(object)
    return [
        {str(key): value for key, value in row.items()} for row in plain.where(frame.notna(), None).to_dict("records")
    ]


@contextmanager
def progress_bar(steps: int) -> Iterator[Callable[[int, str], None]]:
    """Yields a function that shows the steps done, the time left and what is going on. A log gets a line a minute."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, SpinnerColumn, TextColumn, TimeRemainingColumn

    console = Console(stderr=True)
    columns = (SpinnerColumn(), BarColumn(), MofNCompleteColumn(), TimeRemainingColumn(), TextColumn("left"))
    activity = TextColumn("{task.description}", markup=False)
    with Progress(*columns, activity, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("", total=steps)
        started_s = logged_s = time.monotonic()

        def show(done: int, text: str) -> None:
            nonlocal logged_s
            bar.update(task, completed=done, description=printable(text))
            if done and not console.is_terminal and time.monotonic() - logged_s > _LOGGED_EVERY_S:
                left_min = ((logged_s := time.monotonic()) - started_s) / done * (steps - done) / 60
                tell(f"{done:,} of {steps:,}, about {left_min:.0f} min left: {text}")

        yield show


def print_rows(rows: Sequence[Row], output_format: Format, columns: Sequence[Column], keys: Iterable[str] = ()) -> None:
    """`columns` shape the table for people. `keys` head the CSV when there are no rows."""
    if output_format is Format.JSON:
        print(json.dumps(rows, indent=2, allow_nan=False))
    elif output_format is Format.CSV:
        flat = [dict(csv_cells(row)) for row in rows]
        header = list(dict.fromkeys(key for row in flat for key in row) or keys)
        writer = csv.DictWriter(sys.stdout, header, lineterminator="\n")
        writer.writeheader()
        writer.writerows(flat)
    else:
        _print_table(rows, columns)


def csv_cells(row: Row) -> Iterator[tuple[str, Any]]:
    for key, value in row.items():
        if isinstance(value, dict):
            yield from csv_cells({f"{key}.{inner}": cell for inner, cell in value.items()})
        elif isinstance(value, list):
            yield from csv_cells({key: " ".join(map(str, value))})
        else:
            # A spreadsheet would run it as a formula.
            yield key, f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value


def _print_table(rows: Sequence[Row], columns: Sequence[Column]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for column in columns:
        table.add_column(Text(column.title), justify="right" if column.is_number else "left")
    for row in rows:
        cells = [printable(column.text(row)) for column in columns]
        table.add_row(*(Text(cell, _COLOURS.get(cell, "")) for cell in cells))
    # A narrow terminal wraps lines; squeezing the columns instead would cut digits off.
    Console(width=_UNLIMITED_WIDTH).print(table)
