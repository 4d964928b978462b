"""`backtest`."""

from typing import Annotated

import typer

import rotorlife
from rotorlife_services.cli.options import FleetOption, Format, FormatOption, StoreOption
from rotorlife_services.cli.output import Column, number_column, print_notes, print_rows, rows_of, text_column

_PLACE = [Column("location", lambda row: f"{row['part']}.{row['location']}"), number_column("from", "at", ".0%")]
_SCORES = [
    number_column("engines", "engines", ",d"),
    number_column("in the 90%\ninterval", "coverage", ".0%"),
    number_column("above\nit", "underestimated", ".0%"),
    number_column("median\nerror", "median_error", ".0%"),
    number_column("bias", "bias", "+z.0%"),
    number_column("bias of\nthe mean", "bias_of_mean", "+z.0%"),
]
_FORECASTS = [
    text_column("engine", "engine"),
    number_column("flights\nafter", "flights_after", ",d"),
    *(number_column(name, name, ".3g") for name in ("flown", "expected", "low", "high")),
]
_MEANING = (
    "These compare the damage that was forecast with what was then flown; a negative bias is the unsafe side. "
    "They test the forecast of use and wear, not the profile."
)


def backtest(
    store: StoreOption,
    at: Annotated[
        list[float] | None,
        typer.Option(metavar="SHARE", help="Of each engine's flights; may be repeated. By default 0.25, 0.5 and 0.75."),
    ] = None,
    by_engine: Annotated[bool, typer.Option("--by-engine", help="List every forecast, not their scores.")] = False,
    fleet: FleetOption = None,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """Score the forecast on this fleet's own history."""
    from rotorlife.forecast import BACKTEST_SHARES

    table = rotorlife.backtest(store, fleet, at or BACKTEST_SHARES, by_engine)
    profile = [text_column("profile", "profile")] * (table["profile"].nunique() > 1)
    print_rows(
        rows_of(table),
        output_format,
        [*profile, *_PLACE, *(_FORECASTS if by_engine else _SCORES)],
        table.columns,
        "bias of the mean, above it, flights after",
    )
    print_notes([*[_MEANING] * (len(table) > 0), *table.attrs["notes"]], output_format)
