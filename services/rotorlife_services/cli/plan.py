"""`plan`."""

from enum import StrEnum
from typing import Annotated

import typer

import rotorlife
from rotorlife_services.cli.listings import tell_caveats
from rotorlife_services.cli.options import FleetOption, Forecast, ForecastOption, Format, FormatOption, StoreOption
from rotorlife_services.cli.output import Column, number_column, print_rows, rows_of, text_column


class By(StrEnum):
    ENGINE = "engine"
    PART = "part"
    MONTH = "month"


_THROWN_AWAY = [
    number_column("flights\nthrown away", "flights_thrown_away", ",.0f"),
    number_column("part lives\nthrown away", "life_thrown_away", ".2f"),
]
_COLUMNS = {
    By.ENGINE: [
        text_column("engine", "engine"),
        text_column("limiter", "limiter"),
        text_column("serial", "limiter_serial"),
        number_column("flights\nleft", "remaining_flights", ",.0f"),
        text_column("due", "due_date"),
        Column("level", lambda row: row["level"] + "?" * bool(row["doubts"])),
        Column("change with it", lambda row: "\n".join(row["also_change"]) or "-"),
        *_THROWN_AWAY,
        number_column("then\nflies", "next_run_flights", ",.0f"),
    ],
    By.PART: [
        text_column("engine", "engine"),
        text_column("visit", "due_date"),
        Column("part", lambda row: row["part"] + " (limiter)" * row["is_limiter"]),
        text_column("serial", "serial"),
        text_column("part number", "part_number"),
        number_column("flights\nleft", "remaining_flights", ",.0f"),
        *_THROWN_AWAY,
    ],
    By.MONTH: [
        Column("month", lambda row: row["month"] or "no date"),
        number_column("shop visits", "visits", ",d"),
        number_column("parts", "parts", ",d"),
        Column("engines", lambda row: " ".join(row["engines"]), wraps=True),
    ],
}
LIMITER_COLUMNS = _COLUMNS[By.ENGINE][:6]
_LESSER = "flights thrown away, then flies, part lives thrown away, part number, serial"
_UNKNOWN = Column("life unknown", lambda row: "\n".join(row["unknown_parts"]))


def plan(
    store: StoreOption,
    fleet: FleetOption = None,
    forecast: ForecastOption = Forecast.TREND,
    run_flights: Annotated[
        int | None,
        typer.Option(metavar="FLIGHTS", help="The next run on the wing; by default the fleet file's, or 5000."),
    ] = None,
    by: Annotated[By, typer.Option(help="One row for each engine, part to be changed, or month.")] = By.ENGINE,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """List each engine's next shop visit: the part that forces it, and what else to change then."""
    frame = rotorlife.plan(store, fleet, forecast.value, run_flights, by.value)
    rows = rows_of(frame)
    columns = _COLUMNS[by] + [_UNKNOWN] * any(row.get("unknown_parts") for row in rows)
    print_rows(rows, output_format, columns, frame.columns, _LESSER)
    if by is By.ENGINE and output_format is Format.TABLE:
        print()
        print_rows(frame.attrs["months"], output_format, _COLUMNS[By.MONTH])
    tell_caveats(store, output_format, *frame.attrs["notes"])
