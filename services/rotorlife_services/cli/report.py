"""`report` and `record`."""

from pathlib import Path
from typing import Annotated

import typer

import rotorlife
from rotorlife_services.cli.options import FleetOption, Forecast, ForecastOption, StoreOption
from rotorlife_services.cli.output import progress_bar, tell


def report(
    store: StoreOption,
    out: Annotated[Path, typer.Option(metavar="FILE.html", help="Replaced if it exists.")],
    fleet: FleetOption = None,
    forecast: ForecastOption = Forecast.TREND,
    engine: Annotated[
        list[str] | None, typer.Option(metavar="SERIAL", help="Only this engine; repeat it for several.")
    ] = None,
) -> None:
    """Write what is due, and why, as one HTML file that works offline and prints."""
    from rotorlife.report import write_report

    with progress_bar(1) as show:
        show(0, "working out what is due")
        write_report(store, out, fleet, forecast.value, engine or None, lambda serial: show(0, f"drawing {serial}"))
    tell(f"Wrote {out}")


def record(
    store: StoreOption,
    serial: Annotated[str, typer.Option("--serial", metavar="SERIAL", help="The part's serial.")],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Replaced if it exists; by default record-SERIAL.html.")
    ] = None,
    fleet: FleetOption = None,
    forecast: ForecastOption = Forecast.TREND,
) -> None:
    """Write one part's life, from its first known day, as a printable page. It is advisory."""
    tell(f"Wrote {rotorlife.record(store, serial, out, fleet, forecast.value)}")
