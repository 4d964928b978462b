"""`what-if`."""

from typing import Annotated

import typer

import rotorlife
from rotorlife_services.cli.listings import tell_caveats
from rotorlife_services.cli.options import FleetOption, Forecast, ForecastOption, Format, FormatOption, StoreOption
from rotorlife_services.cli.output import Column, Row, number_column, print_rows, rows_of, text_column


def what_if(
    store: StoreOption,
    engine: Annotated[str, typer.Option(metavar="SERIAL")],
    takeoff_n2: Annotated[float | None, typer.Option(metavar="±PCT", help="Added at take-off: -2 derates.")] = None,
    takeoff_egt: Annotated[float | None, typer.Option(metavar="±°C", help="Added at take-off: -15 is cooler.")] = None,
    route_n2: Annotated[float | None, typer.Option(metavar="±PCT", help="Added whenever above idle.")] = None,
    route_egt: Annotated[float | None, typer.Option(metavar="±°C", help="Added whenever above idle.")] = None,
    fleet: FleetOption = None,
    forecast: ForecastOption = Forecast.TREND,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """Show the life gained by a cooler or derated take-off, or lost on a hotter route.

    The changes given make one scenario. Without any, it shows three usual ones.
    """
    from rotorlife.analysis import USUAL_SCENARIOS

    changes = (takeoff_n2, takeoff_egt, route_n2, route_egt)
    is_given = any(change is not None for change in changes)
    scenarios = [rotorlife.Scenario(*(change or 0 for change in changes))] if is_given else USUAL_SCENARIOS
    frame = rotorlife.what_if(store, engine, scenarios, fleet, "mean" if forecast is Forecast.MEAN else "trend")
    columns = [
        text_column("scenario", "scenario", wraps=True),
        text_column("part", "part"),
        Column("damage\nper flight", _damage_change),
        number_column("flights left\nas flown", "remaining_flights_as_flown", ",.0f"),
        number_column("flights left\nwith it", "remaining_flights", ",.0f"),
        number_column("gained", "flights_gained", "+z,.0f"),
        text_column("governed by", "governing"),
        text_column("due", "due_date"),
    ]
    print_rows(rows_of(frame), output_format, columns, frame.columns, lesser="governed by, flights left as flown, due")
    tell_caveats(store, output_format, *frame.attrs["notes"])


def _damage_change(row: Row) -> str:
    ratios = row["damage_ratio"].items()
    return ", ".join(f"{name} {'unknown' if ratio is None else format(ratio - 1, '+z.1%')}" for name, ratio in ratios)
