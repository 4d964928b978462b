"""What each row of a status sheet adds to the fleet file: an installation, and a balance or a later reading."""

import math
from dataclasses import dataclass, field
from typing import Any

from rotorlife.errors import InputRefusedError
from rotorlife.fleet._importing.document import FleetDocument, written_time
from rotorlife.fleet._names import serial_spelling
from rotorlife.fleet._records import EVER_S, OPEN_END_S, Installation, OpeningBalance, Statement, as_text
from rotorlife.formats.status_sheets import SheetPart

UNCHANGED, LEFT_OUT, READING = "unchanged", "left out", "new reading"


@dataclass
class PartImport:
    """Of one engine's sheet of one day. Its methods read the fleet as it was before that sheet."""

    document: FleetDocument
    engine: str
    time_s: int
    engine_cycles: int | None
    replace: bool
    notes: list[str] = field(default_factory=list)
    disagreements: list[str] = field(default_factory=list)

    def take(self, name: str, part: SheetPart) -> tuple[str | None, str]:
        """Returns the serial as the fleet file spells it, and what was done. Raises InputRefusedError."""
        fleet = self.document.fleet
        of_name = [it for it in fleet.installations if it.part == name]
        in_place = sorted((it for it in of_name if it.engine == self.engine), key=lambda it: it.first_s)
        occupant = next((it for it in in_place if it.first_s <= self.time_s < it.end_s), None)
        unnamed = next((it for it in fleet.opening_balances if (it.part, it.engine) == (name, self.engine)), None)
        if part.serial is None:
            return None, self._without_serial(name, part, unnamed, occupant)

        spelling = serial_spelling(part.serial)
        serial = next((it.serial for it in in_place if serial_spelling(it.serial) == spelling), part.serial)
        own = [it for it in of_name if it.serial == serial]
        balance = next((it for it in fleet.opening_balances if (it.part, it.serial) == (name, serial)), None)
        if occupant is not None and occupant.serial == serial:
            return serial, self._state(name, serial, part, balance)
        if later := next((it for it in (*in_place, *own) if self._is_known_later(it)), None):
            self.disagreements.append(
                f'{name} "{serial}" is left out: the fleet file has "{later.serial}" in engine "{later.engine}" on '
                f"that day or later ({later.where}). If that is wrong, correct it and import the sheet again"
            )
            return serial, LEFT_OUT
        for ended in (it for it in (occupant, *own) if it is not None and it.end_s == OPEN_END_S):
            self.document.change("installations", ended, {"to": written_time(self.time_s)})
            self.notes.append(
                f'{name} "{ended.serial}" is taken out of "{ended.engine}" on this day; '
                "if it came out earlier, correct its `to` and the `from` of the new installation"
            )
        since = written_time(self.time_s) if in_place or own else None
        self.document.add("installations", {"part": name, "serial": serial, "engine": self.engine, "from": since})
        if unnamed is not None:
            self.document.change("opening_balances", unnamed, {"engine": None, "serial": serial})
            self.notes.append(f'the balance of its {name} is taken to be that of "{serial}"')
        self._state(name, serial, part, balance or unnamed)
        return serial, f"replaces {occupant.serial}" if occupant else "added"

    def _is_known_later(self, installation: Installation) -> bool:
        """Whether a record has that part in that engine on the sheet's day or after it."""
        fleet, part = self.document.fleet, (installation.part, installation.serial)
        if installation.end_s != OPEN_END_S:
            return installation.end_s > self.time_s
        times_s = [it.at_s for it in fleet.opening_balances if (it.part, it.serial) == part]
        times_s += [it.time_s for it in fleet.part_readings if (it.part, it.serial) == part]
        return max([installation.first_s, *times_s]) >= self.time_s

    def _without_serial(
        self, name: str, part: SheetPart, balance: OpeningBalance | None, occupant: Installation | None
    ) -> str:
        """Nothing shows that it is still the same part, so a later sheet replaces its balance."""
        if occupant is not None or (balance is not None and (balance.at_s > self.time_s or balance.damage)):
            self.notes.append(f"{name} has no serial, and is left as the fleet file has it")
            return LEFT_OUT
        values = {"at": written_time(self.time_s), **_values(part)}
        if balance is None:
            self.document.add("opening_balances", {"part": name, "engine": self.engine, **values})
            return "added"
        if balance.at_s == self.time_s:
            return self._restate("opening_balances", balance, part)
        self.document.change("opening_balances", balance, values)
        return "updated"

    def _state(self, name: str, serial: str, part: SheetPart, balance: OpeningBalance | None) -> str:
        names, day = {"part": name, "serial": serial}, written_time(self.time_s)
        if balance is None:
            self.document.add("opening_balances", {**names, "at": day, **_values(part)})
            return "added"
        if balance.at_s == self.time_s:
            return self._restate("opening_balances", balance, part)
        if balance.at_s > self.time_s:
            self.notes.append("the sheet is older than the opening balances, which stay as they are")
            return UNCHANGED
        readings = [it for it in self.document.fleet.part_readings if (it.part, it.serial) == (name, serial)]
        self._compare(serial, part, balance)
        if same_day := next((it for it in readings if it.time_s == self.time_s), None):
            return self._restate("part_readings", same_day, part)
        last = (
            max((it for it in readings if it.time_s < self.time_s), key=lambda it: it.time_s, default=None) or balance
        )
        limits = last.approved_cycles, part.figures.approved_cycles
        if None not in limits and limits[0] != limits[1]:
            self.notes.append(f'the limit of {name} "{serial}" goes from {limits[0]:,} to {limits[1]:,} cycles')
        self.document.add("part_readings", {**names, "time": day, **_values(part)})
        return READING

    def _restate(self, list_name: str, known: Statement, part: SheetPart) -> str:
        """The fleet file has a statement for that very time. Where the two differ, that which leaves less stands."""
        had = {key: getattr(known, key) if key in known.model_fields_set else None for key in _values(part)}
        changes = {key: value for key, value in _values(part).items() if value != had[key]}
        changes = {key: value for key, value in changes.items() if value is not None or key == "remaining_cycles"}
        if conflicts := [
            f"{key} {changes[key] or 'none'} against {had[key]}" for key in changes if had[key] is not None
        ]:
            is_taken = self.replace or _left(had | changes) < _left(had)
            outcome = "the sheet's figures are taken" if is_taken else "that stands unless you give --replace"
            self.disagreements.append(f"{known.part} has {', '.join(conflicts)} in {known.where}; {outcome}")
            changes = changes if is_taken else {key: value for key, value in changes.items() if had[key] is None}
        if changes:
            self.document.change(list_name, known, changes)
        return "updated" if changes else UNCHANGED

    def _compare(self, serial: str, part: SheetPart, balance: OpeningBalance) -> None:
        """With the balance and what the engine's log counts since. That needs no store."""
        fleet, cycles = self.document.fleet, part.figures.cycles
        if cycles is None or not balance.has_cycles:
            return
        logged = {count.time_s: count.cycles for count in fleet.records_of(self.engine).cycle_counts}
        now = logged.get(self.time_s) if self.engine_cycles is None else self.engine_cycles
        own = [it for it in fleet.installations if (it.part, it.serial) == (balance.part, serial)]
        has_stayed = any(it.engine == self.engine and it.first_s <= balance.at_s < self.time_s < it.end_s for it in own)
        since = "before its recordings" if balance.at_s == EVER_S else f"on {as_text(balance.at_s)}"
        had = f'{balance.part} "{serial}" has {cycles:,} cycles, but had {balance.cycles:,} {since}'
        if has_stayed and now is not None and balance.at_s in logged:
            if cycles != (ours := balance.cycles + now - logged[balance.at_s]):
                self.disagreements.append(f"{had}, and the engine's cycles since then make that {ours:,}")
        elif cycles < balance.cycles:
            self.disagreements.append(had)


def require_cycles(part: SheetPart) -> None:
    if part.figures.cycles is None and part.figures.remaining_cycles is None:
        raise InputRefusedError(
            f"{part.where}: {part.description} has a limit, but neither its cycles since new nor those remaining; "
            "fill one in, with 0 cycles for a new part"
        )


def _values(part: SheetPart) -> dict[str, Any]:
    return {**part.figures._asdict(), "part_number": part.part_number}


def _left(values: dict[str, Any]) -> tuple[float, float]:
    """Without a limit, more cycles still leave less."""
    by_limit = (values["approved_cycles"] or math.inf) - (values["cycles"] or 0)
    stated = math.inf if values["remaining_cycles"] is None else values["remaining_cycles"]
    return min(by_limit, stated), -(values["cycles"] or 0)
