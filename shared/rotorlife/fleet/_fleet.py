"""A fleet whose records agree with each other."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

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
from rotorlife.fleet._thresholds import DEFAULT_LEVELS, EngineAlerts, Levels, PlanSettings, Thresholds
from rotorlife.profile import Profile


class EngineRecords(NamedTuple):
    """The rows of the fleet's lists of the same names that concern one engine."""

    mountings: list[Mounting]
    cycle_counts: list[CycleCount]
    lay_ups: list[LayUp]
    inspections: list[Inspection]
    confirmed_runs: list[ConfirmedRuns]
    washes: list[Wash]
    probe_changes: list[ProbeChange]
    egt_biases: list[EgtBias]


def _no_records() -> EngineRecords:
    return EngineRecords([], [], [], [], [], [], [], [])


_NO_RECORDS = _no_records()


@dataclass(frozen=True)
class Fleet:
    files: Sequence[Path] = ()
    """The fleet file, then the tables and profiles that it names."""
    profiles: Mapping[str, Profile | None] = field(default_factory=dict)
    """For each listed engine: its type's, or None for the store's own."""
    aircraft: Sequence[Aircraft] = ()
    engines: Sequence[Engine] = ()
    mountings: Sequence[Mounting] = ()
    installations: Sequence[Installation] = ()
    opening_balances: Sequence[OpeningBalance] = ()
    cycle_counts: Sequence[CycleCount] = ()
    levels: Mapping[str, Levels] = field(default_factory=dict)
    alerts: EngineAlerts = field(default_factory=EngineAlerts)
    lay_ups: Sequence[LayUp] = ()
    inspections: Sequence[Inspection] = ()
    confirmed_runs: Sequence[ConfirmedRuns] = ()
    distinct_engines: Sequence[DistinctEngines] = ()
    limits: Sequence[Limit] = ()
    part_readings: Sequence[PartReading] = ()
    plan: PlanSettings = field(default_factory=PlanSettings)
    washes: Sequence[Wash] = ()
    probe_changes: Sequence[ProbeChange] = ()
    egt_biases: Sequence[EgtBias] = ()

    def records_of(self, engine: str) -> EngineRecords:
        """What the fleet file says of the engine with this serial, which may be nothing."""
        return self._by_engine.get(engine, _NO_RECORDS)

    @cached_property
    def _by_engine(self) -> dict[str, EngineRecords]:
        found: dict[str, EngineRecords] = {}
        for name in EngineRecords._fields:
            for record in getattr(self, name):
                getattr(found.setdefault(record.engine, _no_records()), name).append(record)
        return found

    def engines_named(self) -> Iterator[tuple[str, Record]]:
        """Each record that names an engine, after that engine's serial."""
        yield from ((engine.serial, engine) for engine in self.engines)
        for name in (*EngineRecords._fields, "installations", "opening_balances", "distinct_engines"):
            yield from ((record.engine, record) for record in getattr(self, name) if record.engine is not None)

    def counts_by_engine(self) -> dict[str, list[CycleCount]]:
        """Each engine's in time order."""
        counts: dict[str, list[CycleCount]] = {}
        for count in sorted(self.cycle_counts, key=lambda count: count.time_s):
            counts.setdefault(count.engine, []).append(count)
        return counts

    def thresholds(self, part: str, level: str) -> Thresholds:
        """Of `warning` or `critical`: the part's own, or else those under `default`, or else the built-in ones."""
        tables = (self.levels.get(part), self.levels.get("default"), DEFAULT_LEVELS)
        return next(found for table in tables if isinstance(found := getattr(table, level, None), Thresholds))


NO_FLEET = Fleet()
