"""Everything that the record of one serial shows. As in the report, a part's figures are those of `status`."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from rotorlife.errors import InputRefusedError
from rotorlife.flags import Flag
from rotorlife.fleet import Fleet, PartLife, serial_spelling
from rotorlife.forecast import (
    EngineHistory,
    Forecast,
    RemainingLife,
    StayTotals,
    histories_of,
    remaining_life,
    stays_of,
)
from rotorlife.report._parts import PartDetail, part_detail, plain_rows
from rotorlife.spans import Spans
from rotorlife.store import Correction, Store, in_force

_POSSIBLE_EXCEEDANCE = (Flag.N2_POSSIBLE_EXCEEDANCE | Flag.EGT_POSSIBLE_EXCEEDANCE).value
_OF_AN_EXCEEDANCE = ("n2_max_pct", "egt_max_c", "n2_over_limit_s", "egt_over_limit_s")


class PartRecord(NamedTuple):
    detail: PartDetail
    is_scrapped: bool
    stays: list[StayTotals]
    exceedances: list[dict[str, Any]]
    doubts: list[str]
    corrections: list[tuple[Correction, str, bool]]
    """With the name of the recording that each concerns, and whether it is in force."""
    level_changes: list[dict[str, Any]]


class SerialRecord(NamedTuple):
    serial: str
    store_name: str
    fleet: Fleet
    warnings: list[str]
    notes: list[str]
    records: list[PartRecord]
    """Parts of different kinds may share a serial."""


def gather_record(
    store: Store, fleet: Fleet, serial: str, forecast: Forecast, life: RemainingLife | None = None
) -> SerialRecord:
    """Raises InputRefusedError if no part has this serial. `life` is the whole fleet's, if that is at hand."""
    own = [it for it in fleet.installations if it.serial == serial]
    if not own:
        raise InputRefusedError(_unknown(store, fleet, serial))
    if life is None or any(it.scrapped for it in own):  # `status` leaves out what is scrapped, and a record must not.
        kept = [it.model_copy(update={"scrapped": False}) if it.serial == serial else it for it in fleet.installations]
        life = remaining_life(store, replace(fleet, installations=kept), forecast, condition=life and life.condition)
    engines = {it.engine for it in own}
    histories, changes = histories_of(store, fleet, engines, life.condition), store.read_level_changes().to_pylist()
    numbers, openings = [n for n, it in enumerate(life.lives) if it.serial == serial], life.openings
    records = []
    for number, row in zip(numbers, plain_rows(life.parts.iloc[numbers]), strict=True):
        part = life.lives[number]
        detail = part_detail(row | {"openings": openings[number]}, part, histories)
        location = detail.curves[0].location if detail.curves else None
        stays = stays_of(part, histories, location, row["fill_in_damage"] > 0)
        last = part.stays[-1]
        records.append(
            PartRecord(
                detail,
                any(it.scrapped and (it.engine, it.end_s) == (last.engine, last.end_s) for it in own),
                stays,
                list(_exceedances(stays, histories, fleet)),
                life.doubts.sentences([number]),
                _corrections(store, part),
                [it for it in changes if (it["part"], it["serial"]) == (part.part, serial)],
            )
        )
    modelled = [stay.engine for it in records if it.detail.life.is_modelled for stay in it.stays]
    warnings = dict.fromkeys(filter(None, (store.profile_of(engine).banner() for engine in modelled)))
    notes = [note for engine in sorted(engines) for note in life.assumed(engine)]
    return SerialRecord(serial, store.path.resolve().name, fleet, list(warnings), notes, records)


def _unknown(store: Store, fleet: Fleet, serial: str) -> str:
    if alike := {it.serial for it in fleet.installations if serial_spelling(it.serial) == serial_spelling(serial)}:
        return f'no part has the serial "{serial}"; did you mean {" or ".join(sorted(alike))}?'
    if serial in {it.engine for it in fleet.installations} or serial in store.engines():
        return f'"{serial}" is an engine; give the serial of a part, or use `rotorlife report --engine {serial}`'
    if not fleet.files:
        return f"{store.path} has no fleet file, so no part has a serial; give one with --fleet"
    return f'{fleet.files[0]} has no part with the serial "{serial}"; `rotorlife status` lists the serials'


def _exceedances(
    stays: list[StayTotals], histories: Mapping[str, EngineHistory], fleet: Fleet
) -> Iterator[dict[str, Any]]:
    for stay in stays:
        runs, inspected_s = histories[stay.engine].runs, [it.time_s for it in fleet.records_of(stay.engine).inspections]
        figures = {name: runs.column(name)[stay.runs] for name in _OF_AN_EXCEEDANCE}
        is_over = (figures["n2_over_limit_s"] > 0) | (figures["egt_over_limit_s"] > 0)
        is_possible = runs.column("flags")[stay.runs] & _POSSIBLE_EXCEEDANCE != 0
        for row in (is_over | is_possible).nonzero()[0]:
            start_s = int(runs.when_s[stay.runs[row]])
            yield {name: float(values[row]) for name, values in figures.items()} | {
                "engine": stay.engine,
                "start_s": start_s,
                "is_certain": bool(is_over[row]),
                "inspected_s": min((it for it in inspected_s if it > start_s), default=None),
            }


def _corrections(store: Store, life: PartLife) -> list[tuple[Correction, str, bool]]:
    """Those that took runs from an engine, or gave it some, while the part was in it; and what undid them."""
    fitted = [(it.engine, first_s, it.end_s - 1) for it, first_s in zip(life.stays, life.fitted_s, strict=True)]
    standing, found = {it.id for it in in_force(store.corrections)}, {}
    for it in store.corrections:
        entry = store.recordings.find(it.recording) if it.recording else None
        engines = list(filter(None, (it.engine, it.to_engine)))
        spans = entry.spans if entry else Spans.of(engines, [it.first_s] * len(engines), [it.last_s] * len(engines))
        if it.undoes in found or any(spans[spans.engine == engine].reach_into(*period) for engine, *period in fitted):
            found[it.id] = (it, entry.name if entry else "", it.id in standing)
    return list(found.values())
