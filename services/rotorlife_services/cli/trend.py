"""`trend`."""

from typing import Annotated

import typer

import rotorlife
from rotorlife_services.cli.options import FleetOption, Format, FormatOption, StoreOption
from rotorlife_services.cli.output import Row, number_column, print_notes, print_rows, printable, rows_of, text_column

_COLUMNS = [
    text_column("engine", "engine"),
    number_column("flights", "flights", ",d"),
    number_column("EGT\n°C", "egt_change_c", "+.1f"),
    number_column("fuel\n%", "fuel_flow_change_pct", "+.1f"),
    number_column("N2\n%", "n2_change_pct", "+.2f"),
    number_column("°C per\n1,000", "egt_trend_c_per_1000_flights", "+.0f"),
    number_column("margin\n°C", "egt_margin_c", ".0f"),
    number_column("gone in\nflights", "flights_to_no_margin", ",.0f"),
    text_column("gone on", "no_margin_date"),
]


def trend(
    store: StoreOption,
    engine: Annotated[str | None, typer.Option(metavar="SERIAL", help="Only this engine.")] = None,
    fleet: FleetOption = None,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """Show each engine's EGT margin, and its steps, drifts and suspect probes."""
    frame = rotorlife.trend(store, engine, fleet)
    rows = rows_of(frame)
    print_rows(
        [_flat(row) for row in rows] if output_format is Format.CSV else rows,
        output_format,
        _COLUMNS,
        frame.columns,
        "N2 %, flights, gone in flights",
    )
    if output_format is Format.TABLE:
        print("EGT, fuel and N2 are changes since the first flights, at like power and weather.")
        print_notes(
            (printable(f"{row['engine']}: {_said(it)}; {it['cause']}.") for row in rows for it in row["findings"]),
            output_format,
        )
    print_notes(map(printable, frame.attrs["notes"]), output_format)


def _said(finding: Row) -> str:
    return f"{finding['kind']} of {finding['size_c']:+.0f} °C from {finding['time'][:10]}"


def _flat(row: Row) -> Row:
    return {**row, "findings": "; ".join(map(_said, row["findings"]))}
