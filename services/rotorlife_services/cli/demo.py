"""`demo`."""

import os
import re
import shutil
import sys
from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import rotorlife
from rotorlife.errors import StoreError
from rotorlife_services.cli._demo_sheet import status_sheets
from rotorlife_services.cli.options import Format
from rotorlife_services.cli.output import print_notes, print_rows, progress_bar, rows_of, tell, uncalibrated_notes
from rotorlife_services.cli.plan import LIMITER_COLUMNS

if TYPE_CHECKING:
    import pyarrow as pa

    from rotorlife.simulate import SimulatedEngine
    from rotorlife.store import Store

_ENGINES = 4
# The fleet flies on so many days, of which the last is today. Dates below are written as if the first were _FIRST_DAY.
_DAYS, _FLIGHTS = 24, 200
_FIRST_DAY = date(2015, 1, 1)

# An engine that has lost most of its EGT margin: a blade's life halves for every ten degrees or so.
_WORN_EGT_OFFSET_C = 38

# One engine's recorder loses some flights, and part of others, so that there is something to fill in.
_FAULTY_ENGINE, _LOST_FLIGHTS, _CUT_FLIGHTS = "DEMO-3", range(60, 72), (30, 100)

_FLEET = """\
# The demo's made-up fleet. Edit it, and run `rotorlife status` or `rotorlife report` again.
mountings = [
    { engine = "DEMO-1", aircraft = "XX-AAA", position = 1 },
    { engine = "DEMO-2", aircraft = "XX-AAB", position = 1 },
    { engine = "DEMO-3", aircraft = "XX-AAC", position = 2 },
    { engine = "DEMO-4", aircraft = "XX-AAD", position = 2 },
]
installations = [
    { part = "hpt_blade", serial = "B-101", engine = "DEMO-1", from = 2014-06-01 },
    { part = "hpt_blade", serial = "B-102", engine = "DEMO-2", from = 2014-12-30 },
    { part = "hpt_blade", serial = "B-103", engine = "DEMO-3", from = 2014-06-01 },
    { part = "hpt_blade", serial = "B-104", engine = "DEMO-4", from = 2014-06-01 },
    # Two discs change places.
    { part = "hpt_disc", serial = "D-17", engine = "DEMO-2", from = 2008-03-01, to = 2015-01-11T03:00:00Z },
    { part = "hpt_disc", serial = "D-17", engine = "DEMO-1", from = 2015-01-11T03:00:00Z },
    { part = "hpt_disc", serial = "D-22", engine = "DEMO-1", from = 2012-09-01, to = 2015-01-11T03:00:00Z },
    { part = "hpt_disc", serial = "D-22", engine = "DEMO-2", from = 2015-01-11T03:00:00Z },
    { part = "hpt_disc", serial = "D-31", engine = "DEMO-3", from = 2011-05-01 },
    { part = "hpt_disc", serial = "D-40", engine = "DEMO-4", from = 2010-02-01 },
]
opening_balances = [
    { part = "hpt_blade", serial = "B-101", at = 2015-01-01, cycles = 1200, damage = 0.24 },
    # The balance of B-102 has been forgotten, to show a doubt. Take the # from the next line to settle it.
    # { part = "hpt_blade", serial = "B-102", at = 2015-01-01, cycles = 0 },
    { part = "hpt_blade", serial = "B-103", at = 2015-01-01, cycles = 1300, damage = 0.21 },
    { part = "hpt_blade", serial = "B-104", at = 2015-01-01, cycles = 300, damage = 0.4 },
    { part = "hpt_disc", serial = "D-17", at = 2015-01-01, cycles = 19400, damage = 0.86 },
    { part = "hpt_disc", serial = "D-22", at = 2015-01-01, cycles = 5200, damage = 0.27 },
    { part = "hpt_disc", serial = "D-31", at = 2015-01-01, cycles = 8100, damage = 0.38 },
    { part = "hpt_disc", serial = "D-40", at = 2015-01-01, cycles = 9700, damage = 0.55 },
]
cycle_counts = [
    { engine = "DEMO-3", time = 2015-01-01, cycles = 8100 },
    { engine = "DEMO-3", time = 2015-01-08T03:00:00Z, cycles = 8141 },
    { engine = "DEMO-3", time = 2015-01-15T03:00:00Z, cycles = 8184 },
]
"""


def demo(
    store: Annotated[Path, typer.Option(metavar="DIR", help="Where to keep the demo's store.")] = Path("demo-store"),
) -> None:
    """Fly a small simulated fleet up to today, show what is due, and write a report."""
    from dataclasses import replace

    from rotorlife.operations import Recording, backfilling
    from rotorlife.report import write_report
    from rotorlife.simulate import simulate_fleet
    from rotorlife.spans import Spans
    from rotorlife.store import Store

    fleet = [replace(engine, serial=f"DEMO-{n}") for n, engine in enumerate(simulate_fleet(_ENGINES, seed=1), 1)]
    fleet[-1] = replace(fleet[-1], egt_offset_c=_WORN_EGT_OFFSET_C)
    opened = Store.open_or_create(store)
    if set(opened.read_history(columns=["engine"])["engine"].unique().to_pylist()) - {
        engine.serial for engine in fleet
    }:
        raise StoreError(f"{store} holds other engines than the demo's; give the demo a folder of its own with --store")
    # A second demo in one store goes on from the first.
    starts = opened.read_history(columns=["start"])["start"].to_pylist()
    later = (min(starts).date() if starts else datetime.now(UTC).date() - timedelta(_DAYS - 1)) - _FIRST_DAY
    _give_fleet_file(opened, later)
    tell(f"Simulating {_ENGINES} engines up to today; {fleet[-1].serial} runs {_WORN_EGT_OFFSET_C} °C hot.")
    with progress_bar(len(fleet) + 1) as show, backfilling(opened) as backfill:
        for done, engine in enumerate(fleet):
            show(done, f"flying {engine.serial}")
            for number, flight in enumerate(_flights_up_to_now(engine, later)):
                if len(samples := _as_recorded(engine.serial, number, flight)):
                    backfill.send_recording(Recording([samples], Spans.of_samples(samples), len(samples)))
        show(len(fleet), "computing damage")
    print_rows(rows_of(rotorlife.plan(store)), Format.TABLE, LIMITER_COLUMNS)
    print_notes([*uncalibrated_notes(opened.profile), *rotorlife.status(store).attrs["doubts"]], Format.TABLE)
    command = "rotorlife" if shutil.which("rotorlife") else os.path.relpath(Path(sys.executable).with_name("rotorlife"))
    tell(f"The report:  {write_report(store, store / 'report.html').absolute()}")
    tell(f"Every part:  {command} status --store {store}")
    tell(f"The pages:   {command} serve all --store {store}")
    tell("             and then open http://127.0.0.1:8080 in a browser.")


def _flights_up_to_now(engine: "SimulatedEngine", later: timedelta) -> Iterator["pa.Table"]:
    import pyarrow.compute as pc

    from rotorlife.simulate import simulate_flights

    for flight in simulate_flights(engine, _FLIGHTS, all_channels=True):
        times = pc.add(flight["time"], later).cast(flight["time"].type)
        if times[-1].as_py() > datetime.now(UTC):
            return
        yield flight.set_column(1, "time", times)


def _dated(text: str, later: timedelta) -> bytes:
    return re.sub(r"\d{4}-\d\d-\d\d", lambda day: str(date.fromisoformat(day[0]) + later), text).encode()


def _give_fleet_file(store: "Store", later: timedelta) -> None:
    """Unless the store has one, which its user may have edited, or is kept under a profile with other parts."""
    from rotorlife.operations import fleet_import
    from rotorlife.store.files import write_whole

    path, sheet = store.path / "fleet.toml", store.path / "llp-status.csv"
    if not store.fleet().files and {"hpt_blade", "hpt_disc"} <= store.profile.parts.keys():
        if not path.exists():
            write_whole(path, _dated(_FLEET, later), store.path / "tmp" / "demo")
            write_whole(sheet, _dated(status_sheets(), later), store.path / "tmp" / "demo")
            fleet_import(sheet, path)
        store.adopt(store.fleet(path))


def _as_recorded(serial: str, number: int, flight: "pa.Table") -> "pa.Table":
    if serial == _FAULTY_ENGINE and number in _LOST_FLIGHTS:
        return flight.slice(0, 0)
    return flight.slice(len(flight) // 2) if serial == _FAULTY_ENGINE and number in _CUT_FLIGHTS else flight
