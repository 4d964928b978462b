"""Printing. Data goes to standard output and everything else to standard error; a name always stays text."""

import csv
import json
import re
import shutil
import sys
import textwrap
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple

from rotorlife_services.cli.options import Format
from rotorlife_services.common.rows import Row as Row
from rotorlife_services.common.rows import rows_of as rows_of

if TYPE_CHECKING:
    from rotorlife.profile import Profile

_LOGGED_EVERY_S = 60


_CONTROL_CHARACTERS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_UNLIMITED_WIDTH, _COLUMN_GAP, _LEAST_WRAPPED = 10_000, 2, 16
_COLOURS = {"ok": "green", "warning": "yellow", "critical": "red", "expired": "bold red"}
_COLOURS |= {f"{level}?": colour for level, colour in _COLOURS.items()} | {"ok?": "magenta"}


class Column(NamedTuple):
    title: str
    text: Callable[[Row], str]
    is_number: bool = False
    wraps: bool = False
    """Its cells are sentences or lists, which may take several lines."""


def text_column(title: str, key: str, wraps: bool = False) -> Column:
    return Column(title, lambda row: "-" if row[key] is None else str(row[key]), wraps=wraps)


def number_column(title: str, key: str, spec: str) -> Column:
    return Column(title, lambda row: "-" if row[key] is None else format(row[key], spec), is_number=True)


def printable(text: str) -> str:
    return _CONTROL_CHARACTERS.sub(lambda match: repr(match[0])[1:-1], text)


def tell(message: str) -> None:
    print(printable(message), file=sys.stderr)


def print_notes(notes: Iterable[str], output_format: Format) -> None:
    """Under a table they are part of it, and go wherever it is sent."""
    for note in notes:
        if output_format is Format.TABLE:
            print("\n  ".join(_wrapped(note, _screen_width() - 2)))
        else:
            tell(note)


def _screen_width() -> int:
    """80 where there is no terminal, unless COLUMNS says otherwise."""
    return shutil.get_terminal_size().columns


def _wrapped(text: str, width: int) -> list[str]:
    wrapper = textwrap.TextWrapper(max(width, 1), break_long_words=False, break_on_hyphens=False)
    return [piece for line in text.split("\n") for piece in wrapper.wrap(line) or [""]]


def uncalibrated_notes(profile: "Profile") -> list[str]:
    return list(filter(None, [profile.banner()]))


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


def print_rows(
    rows: Sequence[Row], output_format: Format, columns: Sequence[Column], keys: Iterable[str] = (), lesser: str = ""
) -> None:
    """`columns` shape the table for people. `keys` head the CSV when there are no rows.

    `lesser` has the titles of the columns that a narrow screen does without, the first to go first, between commas.
    """
    if output_format is Format.JSON:
        print(json.dumps(rows, indent=2, allow_nan=False))
    elif output_format is Format.CSV:
        flat = [dict(csv_cells(row)) for row in rows]
        header = list(dict.fromkeys(key for row in flat for key in row) or keys)
        writer = csv.DictWriter(sys.stdout, header, lineterminator="\n")
        writer.writeheader()
        writer.writerows(flat)
    else:
        _print_table(rows, columns, lesser.split(", "))


def csv_cells(row: Row) -> Iterator[tuple[str, Any]]:
    for key, value in row.items():
        if isinstance(value, dict):
            yield from csv_cells({f"{key}.{inner}": cell for inner, cell in value.items()})
        elif isinstance(value, list):
            yield from csv_cells({key: " ".join(map(str, value))})
        else:
            # A spreadsheet would run it as a formula.
            yield key, f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value


def _fitted(cells: dict[Column, list[str]], lesser: Sequence[str]) -> dict[Column, list[str]]:
    """Columns are dropped and sentences wrapped, but no serial or figure is ever cut. Each begins with its title."""

    def width(column: Column, least: bool) -> int:
        pieces = (it.split() if least and column.wraps else it.split("\n") for it in cells[column])
        return _COLUMN_GAP + max((len(piece) for each in pieces for piece in each), default=0)

    least = {it: max(width(it, least=True), min(width(it, least=False), _LEAST_WRAPPED)) for it in cells}
    by_title, room = {" ".join(it.title.split()): it for it in cells}, _screen_width() + _COLUMN_GAP
    droppable = {by_title[title]: least.pop(by_title[title]) for title in reversed(lesser) if title in by_title}
    for column, needed in droppable.items():
        if sum(least.values()) + needed <= room:
            least[column] = needed
    wrapping = [column for column in least if column.wraps]
    spare = max(room - sum(least.values()), 0) // max(len(wrapping), 1)
    return {
        column: [
            "\n".join(_wrapped(it, least[column] + spare - _COLUMN_GAP)) if column.wraps else it for it in cells[column]
        ]
        for column in cells
        if column in least
    }


def _print_table(rows: Sequence[Row], columns: Sequence[Column], lesser: Sequence[str]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    cells = _fitted({it: [it.title, *(printable(it.text(row)) for row in rows)] for it in columns}, lesser)
    for column, texts in cells.items():
        table.add_column(Text(texts[0]), justify="right" if column.is_number else "left")
    for row in zip(*(texts[1:] for texts in cells.values()), strict=True):
        table.add_row(*(Text(cell, _COLOURS.get(cell, "")) for cell in row))
    # A narrow terminal wraps lines; squeezing the columns instead would cut digits off.
    Console(width=_UNLIMITED_WIDTH).print(table)
    if len(cells) < len(columns):
        tell(f"{len(columns) - len(cells)} column(s) did not fit; a wider screen or --format csv shows all.")
