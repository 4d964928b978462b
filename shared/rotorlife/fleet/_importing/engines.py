"""Which engine and day a status sheet is of, and what it adds to the engine's own records."""

import time
from collections.abc import Sequence
from datetime import datetime

from rotorlife.durations import DAY_S
from rotorlife.errors import InputRefusedError
from rotorlife.fleet._fleet import Fleet
from rotorlife.fleet._importing.document import FleetDocument, written_time
from rotorlife.fleet._names import serial_spelling
from rotorlife.fleet._records import as_text
from rotorlife.formats.status_sheets import StatusSheet

_YEAR_1950_S = -631_152_000


def identified(
    sheets: Sequence[StatusSheet], fleet: Fleet, engine: str | None, at: datetime | None
) -> list[StatusSheet]:
    """The sheets with their engine and time, oldest first. `engine` chooses among several, or names the only one."""
    known = {it.serial for it in fleet.engines} | {it.engine for it in fleet.mountings}
    known |= {it.engine for it in fleet.installations} | {it.engine for it in fleet.cycle_counts}
    stated = sorted({serial_spelling(it.engine): it.engine for it in sheets if it.engine}.values())
    if engine is not None and len(stated) > 1:
        sheets = [it for it in sheets if serial_spelling(it.engine or "") == serial_spelling(engine)]
        if not sheets:
            raise InputRefusedError(f'no sheet is of engine "{engine}", only of {", ".join(stated)}')
    found = []
    for sheet in sheets:
        serial, moment = _serial(sheet, engine, known), at or sheet.time
        if moment is None:
            raise InputRefusedError(f"{sheet.source} does not say on which day its figures held; give it with --at")
        if not _YEAR_1950_S <= moment.timestamp() <= time.time() + DAY_S:
            raise InputRefusedError(
                f"{sheet.source}: {moment:%Y-%m-%d} is before 1950 or in the future; give the right day with --at"
            )
        renamed = [f'its engine "{sheet.engine}" is taken to be "{serial}"'] * (sheet.engine not in (None, serial))
        found.append(sheet._replace(engine=serial, time=moment, notes=[*renamed, *sheet.notes]))
    return sorted(found, key=lambda sheet: sheet.time.timestamp() if sheet.time else 0)


def _serial(sheet: StatusSheet, given: str | None, known: set[str]) -> str:
    if given is None and sheet.engine is None:
        raise InputRefusedError(f"{sheet.source} names no engine; give its serial with --engine")
    if given and sheet.engine in known and serial_spelling(sheet.engine or "") != serial_spelling(given):
        raise InputRefusedError(
            f'{sheet.source} is of engine "{sheet.engine}", which the fleet file has too, and not of "{given}"; '
            "check the file and --engine"
        )
    serial = given or sheet.engine or ""
    alike = [it for it in known if serial_spelling(it) == serial_spelling(serial)]
    return alike[0] if len(alike) == 1 and not given else serial


def list_engine(document: FleetDocument, engine: str) -> list[str]:
    """Where the fleet file lists its engines at all. Returns notes."""
    if not document.fleet.engines or engine in (it.serial for it in document.fleet.engines):
        return []
    document.add("engines", {"serial": engine})
    return [f'engine "{engine}" is added to `engines`, with no type']


def log_cycles(document: FleetDocument, engine: str, time_s: int, cycles: int, replace: bool) -> list[str]:
    """Add the engine's cycles to its log, unless they disagree with it. Returns the disagreements."""
    counts = sorted(document.fleet.records_of(engine).cycle_counts, key=lambda count: count.time_s)
    for count in counts:
        is_same_time = count.time_s == time_s
        if is_same_time and count.cycles != cycles and replace:
            document.change("cycle_counts", count, {"cycles": cycles})
        elif count.cycles != cycles and (is_same_time or (count.time_s < time_s) != (count.cycles < cycles)):
            return [
                f"the engine has {cycles:,} cycles, but {count.cycles:,} on {as_text(count.time_s)} ({count.where}); "
                "the sheet's are not taken"
            ]
    if time_s not in (count.time_s for count in counts):
        # Without the mark, a part that the sheet leaves out would be taken for the engine's original one.
        is_baseline = not counts or (time_s < counts[0].time_s and counts[0].baseline)
        values = {"engine": engine, "time": written_time(time_s), "cycles": cycles, "baseline": is_baseline or None}
        document.add("cycle_counts", values)
    return []
