"""Reading the fleet file, with the tables and profiles that it names."""

from pathlib import Path
from typing import Any, TypeVar

from pydantic import Field

from rotorlife.errors import ConfigError, InputRefusedError
from rotorlife.fleet._contradictions import contradictions, refuse
from rotorlife.fleet._fleet import Fleet
from rotorlife.fleet._records import (
    Aircraft,
    ConfirmedRuns,
    CycleCount,
    DistinctEngines,
    EgtBias,
    Engine,
    Inspection,
    Installation,
    LayUp,
    Limit,
    Mounting,
    OpeningBalance,
    PartReading,
    ProbeChange,
    Record,
    Wash,
)
from rotorlife.fleet._thresholds import EngineAlerts, Levels, PlanSettings
from rotorlife.formats.settings import parse_settings, read_settings_text, validate_settings
from rotorlife.formats.tables import read_table
from rotorlife.profile import Name, Profile, Section, builtin_profiles, load_profile

Kind = TypeVar("Kind", bound=Record)

_LISTS: dict[str, type[Record]] = {
    "aircraft": Aircraft,
    "engines": Engine,
    "mountings": Mounting,
    "installations": Installation,
    "opening_balances": OpeningBalance,
    "cycle_counts": CycleCount,
    "lay_ups": LayUp,
    "inspections": Inspection,
    "confirmed_runs": ConfirmedRuns,
    "distinct_engines": DistinctEngines,
    "limits": Limit,
    "part_readings": PartReading,
    "washes": Wash,
    "probe_changes": ProbeChange,
    "egt_biases": EgtBias,
}


class _EngineType(Section):
    profile: str | None = None


class _Tables(Section):
    aircraft: str | None = None
    engines: str | None = None
    mountings: str | None = None
    installations: str | None = None
    opening_balances: str | None = None
    cycle_counts: str | None = None
    lay_ups: str | None = None
    inspections: str | None = None
    confirmed_runs: str | None = None
    distinct_engines: str | None = None
    limits: str | None = None
    part_readings: str | None = None
    washes: str | None = None
    probe_changes: str | None = None
    egt_biases: str | None = None


class _FleetFile(Section):
    tables: _Tables = _Tables()
    engine_types: dict[str, _EngineType] = Field(default_factory=dict)
    aircraft: list[Aircraft] = Field(default_factory=list)
    engines: list[Engine] = Field(default_factory=list)
    mountings: list[Mounting] = Field(default_factory=list)
    installations: list[Installation] = Field(default_factory=list)
    opening_balances: list[OpeningBalance] = Field(default_factory=list)
    cycle_counts: list[CycleCount] = Field(default_factory=list)
    lay_ups: list[LayUp] = Field(default_factory=list)
    inspections: list[Inspection] = Field(default_factory=list)
    confirmed_runs: list[ConfirmedRuns] = Field(default_factory=list)
    distinct_engines: list[DistinctEngines] = Field(default_factory=list)
    limits: list[Limit] = Field(default_factory=list)
    part_readings: list[PartReading] = Field(default_factory=list)
    washes: list[Wash] = Field(default_factory=list)
    probe_changes: list[ProbeChange] = Field(default_factory=list)
    egt_biases: list[EgtBias] = Field(default_factory=list)
    levels: dict[Name, Levels] = Field(default_factory=dict)
    alerts: EngineAlerts = EngineAlerts()
    plan: PlanSettings = PlanSettings()


def load_fleet(path: str | Path) -> Fleet:
    """Read and check a fleet file. Raises ConfigError, which names each record at fault."""
    path = Path(path)
    # An empty file is valid, but more likely the work of a full disk, and would make every part new.
    if not (text := read_settings_text(path)):
        raise ConfigError(f"{path} is empty; if that is meant, put a comment in it")
    return parse_fleet(text, path)


def parse_fleet(text: str, path: Path) -> Fleet:
    """As `load_fleet`, for the text that the file at `path` has or is about to get."""
    written = parse_settings(_FleetFile, text, str(path))
    files = [path]
    lists: dict[str, list[Any]] = {}
    for name, kind in _LISTS.items():
        lists[name] = list(getattr(written, name))
        for number, record in enumerate(lists[name], 1):
            record._where = f"{path}: {name} (item {number})"
        if table := getattr(written.tables, name):
            files.append(path.parent / table)
            lists[name] += _read_records(files[-1], name, kind)

    by_type: dict[str | None, Profile] = {}
    for name, engine_type in written.engine_types.items():
        if engine_type.profile in builtin_profiles():
            by_type[name] = load_profile(engine_type.profile)
        elif engine_type.profile is not None:
            files.append(path.parent / engine_type.profile)
            by_type[name] = load_profile(files[-1])
    profiles = {engine.serial: by_type.get(engine.type) for engine in lists["engines"]}

    fleet = Fleet(files, profiles, levels=written.levels, alerts=written.alerts, plan=written.plan, **lists)
    refuse(contradictions(fleet, written.engine_types.keys()))
    return fleet


def _read_records(path: Path, list_name: str, kind: type[Kind]) -> list[Kind]:
    is_required = {field.alias or name: field.is_required() for name, field in kind.model_fields.items()}
    required, optional = ([name for name in is_required if is_required[name] == wanted] for wanted in (True, False))
    try:
        rows = read_table(path, required, optional, sheet=list_name)
    except InputRefusedError as error:
        raise ConfigError(str(error)) from error
    records = []
    for where, cells in rows:
        records.append(validate_settings(kind, {name: cell for name, cell in cells.items() if cell}, where))
        records[-1]._where = where
    return records
