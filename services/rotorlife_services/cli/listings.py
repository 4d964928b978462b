"""`flights` and `status`."""

import math
from pathlib import Path
from typing import Annotated

import typer

import rotorlife
from rotorlife.errors import unknown_engine
from rotorlife_services.cli.options import (
    EXIT_REFUSED,
    FleetOption,
    Forecast,
    ForecastOption,
    Format,
    FormatOption,
    StoreOption,
)
from rotorlife_services.cli.output import (
    Column,
    Row,
    number_column,
    print_notes,
    print_rows,
    printable,
    rows_of,
    tell,
    text_column,
)


def flights(
    store: StoreOption,
    engine: Annotated[str | None, typer.Option(metavar="SERIAL", help="Only this engine.")] = None,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """List every run, with its damage and flags."""
    frame = rotorlife.flights(store, engine)
    if engine is not None and frame.empty and not frame.attrs["notes"]:
        raise unknown_engine(store, engine)
    rows = rows_of(frame)
    columns = [
        text_column("engine", "engine"),
        text_column("start", "start"),
        number_column("seconds", "duration_s", "d"),
        text_column("kind", "kind"),
        number_column("N2 max\n%", "n2_max_pct", ".1f"),
        number_column("EGT max\n°C", "egt_max_c", ".0f"),
        *map(_damage_column, dict.fromkeys(account for row in rows for account in row["damage"])),
        Column("flags", lambda row: " ".join(row["flags"]), wraps=True),
    ]
    accounts = [" ".join(it.title.split()) for it in columns[-2:6:-1]]
    print_rows(rows, output_format, columns, frame.columns, ", ".join(["seconds", "N2 max %", "EGT max °C", *accounts]))
    tell_caveats(store, output_format)
    print_notes(frame.attrs["notes"], output_format)


def status(
    store: StoreOption,
    check: Annotated[bool, typer.Option("--check", help="Exit with 1 if a part is critical or expired.")] = False,
    fleet: FleetOption = None,
    forecast: ForecastOption = Forecast.TREND,
    output_format: FormatOption = Format.TABLE,
    engine: Annotated[str | None, typer.Option(metavar="SERIAL", help="Only the parts now in this engine.")] = None,
    strict: Annotated[bool, typer.Option("--strict", help="Like --check, and exit with 1 on any doubt too.")] = False,
) -> None:
    """List every part's damage and remaining life, the most urgent first."""
    frame = rotorlife.status(store, fleet, "mean" if forecast is Forecast.MEAN else "trend", engine)
    rows = rows_of(frame)

    def has(key: str) -> bool:
        return any(row[key] not in (None, []) for row in rows)

    columns = [
        Column("engine", lambda row: row["engine"] or "(shelf)"),
        text_column("part", "part"),
        *[text_column("serial", "serial")] * has("serial"),
        number_column("flights", "flights", ",d"),
        Column("life\nused", _life_used, is_number=True),
        text_column("governed by", "governing"),
        number_column("flights\nleft", "remaining_flights", ",.0f"),
        Column("90% interval", _interval, is_number=True),
        *[number_column("approved\nleft", "approved_remaining_flights", ",.0f")] * has("approved_remaining_flights"),
        number_column("hours\nleft", "remaining_hours", ",.0f"),
        text_column("due", "due_date"),
        Column("data\ncoverage", _coverage, is_number=True),
        Column("last\ndata", lambda row: (row["last_data"] or "-")[:10]),
        Column("level", lambda row: row["level"] + "?" * bool(row["doubts"])),
        *[number_column("advisory\n(not counted)", "advisory_damage", ",.1%")] * has("advisory_damage"),
        *[Column("doubts", lambda row: " ".join(row["doubts"]), wraps=True)] * has("doubts"),
    ]
    lesser = (
        "hours left, last data, data coverage, governed by, flights, advisory (not counted), doubts, life used, "
        "approved left, 90% interval"
    )
    print_rows(rows, output_format, columns, frame.columns, lesser)
    tell_caveats(store, output_format, *frame.attrs["notes"])
    is_due = any(row["level"] in ("critical", "expired") for row in rows)
    if (check and is_due) or (strict and (is_due or has("doubts"))):
        tell("The check fails, since a part is " + ("critical or expired." if is_due else "in doubt."))
        raise typer.Exit(EXIT_REFUSED)


def _life_used(row: Row) -> str:
    """Where the damage is unknown, the share of the approved cycles is only the least that has been used."""
    is_bound = row["modelled"] and row["damage"] is None
    return "unknown" if row["life_used"] is None else f"{'≥' * is_bound}{row['life_used']:.3%}"


def _interval(row: Row) -> str:
    ends = row["remaining_flights_low"], row["remaining_flights_high"]
    return "-" if None in ends else "{:,.0f} to {:,.0f}".format(*ends)


def _coverage(row: Row) -> str:
    """Rounded down, so that 100% means that no flight is missing."""
    share = row["coverage"]
    return "-" if share is None else "<1%" if 0 < share < 0.01 else f"{math.floor(100 * share)}%"


def _damage_column(account: str) -> Column:
    def text(row: Row) -> str:
        if account not in row["damage"]:
            return ""
        return "unknown" if row["damage"][account] is None else f"{row['damage'][account]:.3e}"

    return Column(account.replace(".", "\n"), text, is_number=True)


def tell_caveats(path: Path, output_format: Format, *caveats: str) -> None:
    from rotorlife.forecast import caveats_of
    from rotorlife.store import Store

    print_notes(map(printable, [*caveats_of(Store(path)), *caveats]), output_format)
