"""`demo`."""

from pathlib import Path
from typing import Annotated

import typer

from rotorlife.errors import StoreError
from rotorlife_services.cli.listings import status
from rotorlife_services.cli.output import progress_bar, tell

_ENGINES = 4
_FLIGHTS = 150

# An engine that has lost most of its EGT margin: a blade's life halves for every ten degrees or so.
_WORN_EGT_OFFSET_C = 38


def demo(
    store: Annotated[Path, typer.Option(metavar="DIR", help="Where to keep the demo's store.")] = Path("demo-store"),
) -> None:
    """Fly a small simulated fleet through ingest, accumulator and store, and show what is due."""
    from dataclasses import replace

    from rotorlife.simulate import simulate_fleet, simulate_flights
    from rotorlife.spans import Spans
    from rotorlife.store import Store
    from rotorlife_services.common._sink import Recording
    from rotorlife_services.store._backfill import backfilling

    fleet = [replace(engine, serial=f"DEMO-{n}") for n, engine in enumerate(simulate_fleet(_ENGINES, seed=1), 1)]
    fleet[-1] = replace(fleet[-1], egt_offset_c=_WORN_EGT_OFFSET_C)
    opened = Store.open_or_create(store)
    if set(opened.read_history(columns=["engine"])["engine"].unique().to_pylist()) - {
        engine.serial for engine in fleet
    }:
        raise StoreError(f"{store} holds other engines than the demo's; give the demo a folder of its own with --store")
    tell(f"Simulating {_FLIGHTS} flights of {_ENGINES} engines; {fleet[-1].serial} runs {_WORN_EGT_OFFSET_C} °C hot.")
    tell("The first run also compiles the kernel, which takes about half a minute.")
    with progress_bar(len(fleet) + 1) as show, backfilling(opened) as backfill:
        for done, engine in enumerate(fleet):
            show(done, f"flying {engine.serial}")
            for flight in simulate_flights(engine, _FLIGHTS):
                backfill.send_recording(Recording([flight], Spans.of_samples(flight), len(flight)))
        show(len(fleet), "computing damage")
    status(store)
    tell(f"Next: rotorlife flights --store {store} --engine {fleet[-1].serial}")
