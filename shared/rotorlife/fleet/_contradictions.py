"""Records that cannot all be true."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from itertools import pairwise
from typing import TypeVar

from rotorlife.errors import ConfigError
from rotorlife.fleet._fleet import Fleet
from rotorlife.fleet._records import EVER_S, OPEN_END_S, Installation, Mounting, Period, Record, as_text, tail_spelling
from rotorlife.fleet._thresholds import UNITS

Kind = TypeVar("Kind", bound=Record)
Spell = TypeVar("Spell", bound=Period)

_SHOWN = 20


def refuse(faults: Iterable[str]) -> None:
    """Raises ConfigError if there is any."""
    if found := list(faults):
        raise ConfigError("\n".join(found[:_SHOWN] + [f"and {len(found) - _SHOWN} more"] * (len(found) > _SHOWN)))


def contradictions(fleet: Fleet, engine_types: Collection[str]) -> Iterator[str]:
    yield from _repeats(fleet.aircraft, lambda aircraft: f'aircraft "{aircraft.tail}"')
    yield from _repeats(fleet.engines, lambda engine: f'engine "{engine.serial}"')
    yield from _unlisted(fleet, engine_types)
    yield from _overlaps(fleet.mountings, lambda it: f'engine "{it.engine}" hangs in two places', _place)
    yield from _overlaps(
        fleet.mountings,
        lambda it: f'position {it.position} of "{tail_spelling(it.aircraft)}" holds two engines',
        _engine,
    )
    yield from contradictions_of_parts(fleet)
    yield from _of_cycle_counts(fleet)
    yield from _of_levels(fleet)


def contradictions_of_parts(fleet: Fleet) -> Iterator[str]:
    yield from _repeats(
        fleet.opening_balances,
        lambda it: f"the balance of {it.part} " + (f'"{it.serial}"' if it.serial else f'in engine "{it.engine}"'),
    )
    yield from _repeats(fleet.part_readings, lambda it: f'{it.part} "{it.serial}" on {as_text(it.time_s)}')
    yield from _overlaps(fleet.installations, lambda it: f'{it.part} "{it.serial}" is in two engines', _engine)
    yield from _overlaps(
        fleet.installations, lambda it: f'engine "{it.engine}" holds two of {it.part}', lambda it: f'"{it.serial}"'
    )
    yield from _of_parts(fleet)


def _place(mounting: Mounting) -> str:
    return f'position {mounting.position} of "{mounting.aircraft}"'


def _engine(record: Mounting | Installation) -> str:
    return f'"{record.engine}"'


def _grouped(records: Iterable[Kind], key: Callable[[Kind], str]) -> dict[str, list[Kind]]:
    groups = defaultdict(list)
    for record in records:
        groups[key(record)].append(record)
    return groups


def _repeats(records: Iterable[Kind], name_of: Callable[[Kind], str]) -> Iterator[str]:
    for name, (first, *others) in _grouped(records, name_of).items():
        yield from (f"{other.where}: {name} is already given at {first.where}" for other in others)


def _overlaps(records: Iterable[Spell], claim: Callable[[Spell], str], name: Callable[[Spell], str]) -> Iterator[str]:
    for fault, group in _grouped(records, claim).items():
        for earlier, later in pairwise(sorted(group, key=lambda record: record.first_s)):
            if later.first_s < earlier.end_s:
                since = "the start" if later.first_s == EVER_S else as_text(later.first_s)
                yield (
                    f"{later.where}: {fault} from {since}: {name(later)}, and {name(earlier)} ({earlier.where}); "
                    "end one with `to` before the other begins"
                )


def _unlisted(fleet: Fleet, engine_types: Collection[str]) -> Iterator[str]:
    """A list that is given at all is taken to be complete, which catches misspelt serials."""
    for engine in fleet.engines:
        if engine.type is not None and engine.type not in engine_types:
            yield f'{engine.where}: type "{engine.type}" of engine "{engine.serial}" is not under engine_types'
    if serials := {engine.serial for engine in fleet.engines}:
        for serial, record in fleet.engines_named():
            if serial not in serials:
                yield f'{record.where}: engine "{serial}" is not in the list of engines'
    positions = {aircraft.tail: aircraft.positions for aircraft in fleet.aircraft}
    for mounting in fleet.mountings if positions else ():
        if mounting.aircraft not in positions:
            yield f'{mounting.where}: aircraft "{mounting.aircraft}" is not in the list of aircraft'
        elif mounting.position > (positions[mounting.aircraft] or mounting.position):
            yield f"{mounting.where}: there is no {_place(mounting)}, which has {positions[mounting.aircraft]}"


def _of_parts(fleet: Fleet) -> Iterator[str]:
    by_part = _grouped(fleet.installations, lambda it: f'{it.part} "{it.serial}"')
    for name, group in by_part.items():
        for earlier, later in pairwise(sorted(group, key=lambda record: record.first_s)):
            if earlier.scrapped:
                yield f"{later.where}: {name} is installed after it was scrapped ({earlier.where})"
    fitted = {(it.engine, it.part): it for it in fleet.installations if it.end_s == OPEN_END_S}
    for balance in fleet.opening_balances:
        name = f'{balance.part} "{balance.serial}"'
        if balance.serial is not None and name not in by_part:
            yield f"{balance.where}: {name} has a balance but no installation, so no flight would be charged to it"
        elif balance.engine is not None and (known := fitted.get((balance.engine, balance.part))):
            yield f'{balance.where}: that {balance.part} is "{known.serial}" ({known.where}); give its serial instead'
    opened_s = {(it.part, it.serial): it.at_s for it in fleet.opening_balances}
    for reading in fleet.part_readings:
        if opened_s.get((reading.part, reading.serial), OPEN_END_S) >= reading.time_s:
            yield f'{reading.where}: {reading.part} "{reading.serial}" has no opening balance from before this reading'


def _of_cycle_counts(fleet: Fleet) -> Iterator[str]:
    for engine, group in _grouped(fleet.cycle_counts, lambda count: count.engine).items():
        for earlier, later in pairwise(sorted(group, key=lambda count: count.time_s)):
            if later.cycles < earlier.cycles or (later.time_s == earlier.time_s and later.cycles != earlier.cycles):
                yield (
                    f'{later.where}: engine "{engine}" has {later.cycles} cycles on {as_text(later.time_s)}, but '
                    f"{earlier.cycles} on {as_text(earlier.time_s)} ({earlier.where}); give cycles since new"
                )


def _of_levels(fleet: Fleet) -> Iterator[str]:
    for part in fleet.levels:
        for unit in UNITS:
            warning, critical = (getattr(fleet.thresholds(part, level), unit) for level in ("warning", "critical"))
            if warning is not None and critical is not None and warning < critical:
                yield (
                    f"{fleet.files[0]}: levels.{part}: the warning at {unit} = {warning:g} would come after "
                    f"critical at {critical:g}; give both levels, and the warning the larger figure"
                )
