"""`alerts`."""

import os
from typing import Annotated

import typer

import rotorlife
from rotorlife.errors import unknown_engine
from rotorlife_services.cli import options
from rotorlife_services.cli.output import number_column, print_rows, rows_of, tell, text_column


def alerts(
    store: options.StoreOption,
    fleet: options.FleetOption = None,
    engine: Annotated[str | None, typer.Option(metavar="SERIAL", help="Only the changes in this engine.")] = None,
    output_format: options.FormatOption = options.Format.TABLE,
) -> None:
    """List every change of a part's level, oldest first."""
    from rotorlife.forecast import record_levels
    from rotorlife.store import Store

    opened = Store(store)
    if os.access(store / "locks", os.W_OK):  # The fleet file may have changed since anything was written.
        records = opened.fleet(fleet)
        if fleet is not None:
            opened.adopt(records)
        record_levels(opened, records)
    elif fleet is not None:
        tell(
            f"warning: {store} is read-only, so --fleet is ignored and these are the changes that were recorded "
            "earlier. `rotorlife status` with that fleet file gives the present levels"
        )
    frame = rotorlife.alerts(store)
    if engine is not None:
        frame = frame[frame["engine"] == engine]
        if frame.empty and engine not in opened.engines():
            raise unknown_engine(store, engine)
    columns = [
        *(text_column(key, key) for key in ("time", "engine", "part", "serial")),
        text_column("from", "previous"),
        text_column("to", "level"),
        number_column("flights\nleft", "remaining_flights", ",.0f"),
        text_column("reason", "reason", wraps=True),
    ]
    print_rows(rows_of(frame), output_format, columns, frame.columns, lesser="from, flights left, serial, reason")
