"""Everything that a report shows. Each figure of a part is taken from `status`, never worked out again."""

from collections import Counter
from collections.abc import Callable, Collection
from typing import Any, NamedTuple

import numpy as np

from rotorlife.errors import InputRefusedError
from rotorlife.fleet import Fleet, PartLife
from rotorlife.forecast import EngineHistory, Forecast, RemainingLife, caveats_of, histories_of, remaining_life
from rotorlife.profile import Profile
from rotorlife.report._fleet import by_due_date, findings_of
from rotorlife.report._flight import Flight, FlightCharts, costliest_flight, flight_charts
from rotorlife.report._parts import PartDetail, Row, part_detail, plain_rows
from rotorlife.report._quality import Quality, quality_of
from rotorlife.report._rainflow import Matrix, latest_runs, matrix_of
from rotorlife.report._replay import replay
from rotorlife.report._trend import Trend, trend_of
from rotorlife.store import Store

# Each takes a printed page, and a read of the archive.
MOST_ENGINES = 30


class Recorded(NamedTuple):
    """What an engine's runs show. The charts and the matrix are None where the archive cannot give them."""

    quality: Quality
    flight: Flight
    flight_charts: FlightCharts | None
    matrix: Matrix | None
    runs_wanted: int
    runs_counted: int
    archive_fault: str


class EngineDetail(NamedTuple):
    serial: str
    profile: Profile
    parts: list[PartDetail]
    doubts: list[str]
    recorded: Recorded | None
    level_changes: list[dict[str, Any]]
    trend: Trend | None


class Contents(NamedTuple):
    store_name: str
    fleet: Fleet
    forecast: Forecast
    is_selection: bool
    engine_count: int
    last_run_end_s: float
    rows: list[Row]
    """Of `status`, by due date, and with each part's `last_engine`, `openings` and `number` among those rows."""
    warnings: list[str]
    notes: list[str]
    doubts: list[str]
    findings: dict[str, list[str]]
    profiles: list[tuple[str, Profile, int]]
    """With the hash of each, and its number of engines."""
    details: list[EngineDetail]


def gather(
    store: Store,
    fleet: Fleet,
    forecast: Forecast,
    chosen: Collection[str] | None = None,
    progress: Callable[[str], None] | None = None,
    life: RemainingLife | None = None,
) -> Contents:
    """`life` is the whole fleet's with its health, if that is at hand."""
    # For the whole fleet even if only some engines are chosen, so that the notes are those of `status`.
    life, profiles = life or remaining_life(store, fleet, forecast, with_health=True), store.profiles
    for serial in sorted(set(chosen or ()) - set(life.engines.index)):
        raise InputRefusedError(f'{store.path} has no engine "{serial}"; `rotorlife status` lists its engines')
    engines = life.engines if chosen is None else life.engines[life.engines.index.isin(list(chosen))]
    numbers = [
        n for n, it in enumerate(life.lives) if chosen is None or any(stay.engine in chosen for stay in it.stays)
    ]
    openings = life.openings
    parts: list[tuple[Row, PartLife]] = [
        (row | {"last_engine": life.lives[n].last_engine, "openings": openings[n], "number": n}, life.lives[n])
        for n, row in zip(numbers, plain_rows(life.parts.iloc[numbers]), strict=True)
    ]
    findings = findings_of(engines, fleet.alerts)
    housed = _housed(parts, list(engines.index), findings, len(engines) if chosen else MOST_ENGINES)

    flown_in = {stay.engine for own in housed.values() for _, it in own for stay in it.stays}
    histories = histories_of(store, fleet, flown_in | set(housed), life.condition)
    details, changes = [], store.read_level_changes().to_pylist()
    for serial, own in housed.items():
        if progress is not None:
            progress(serial)
        history, own_changes = histories[serial], [change for change in changes if change["engine"] == serial]
        drawn = [part_detail(row, it, histories) for row, it in own]
        doubts = life.doubts.sentences([row["number"] for row, _ in own])
        recorded, trend = _recorded(store, history), trend_of(serial, life.condition)
        details.append(EngineDetail(serial, history.runs.profile, drawn, doubts, recorded, own_changes, trend))

    in_use = Counter(map(profiles.hash_of, engines.index)) or Counter({profiles.default_hash: 0})
    warnings = profiles.banners(engines.index)
    return Contents(
        store.path.resolve().name,
        fleet,
        forecast,
        chosen is not None,
        len(engines),
        float(engines["last_run_end_s"].max()) if len(engines) else np.nan,
        by_due_date([row for row, _ in parts]),
        warnings,
        [note for note in [*caveats_of(store), *life.assumed()] if note not in warnings],
        life.doubts.sentences([row["number"] for row, _ in parts]),
        findings,
        [(name, profiles.by_hash[name], count) for name, count in in_use.most_common()],
        details,
    )


def _housed(
    parts: list[tuple[Row, PartLife]], engines: list[str], findings: Collection[str], most: int
) -> dict[str, list[tuple[Row, PartLife]]]:
    """The engines that get a section, and the parts that each was the last of `engines` to hold.

    First those with a part that alerts, in the order of `status`; then those with findings or doubts;
    then by due date.
    """
    housed: dict[str, list[tuple[Row, PartLife]]] = {serial: [] for serial in sorted(engines)}
    for row, life in parts:
        housed[next(stay.engine for stay in reversed(life.stays) if stay.engine in housed)].append((row, life))
    installed = [row for row, _ in parts if row["engine"] in housed]
    alerting = [row["engine"] for row in installed if row["level"] != "ok"]
    due = sorted(by_due_date(installed), key=lambda row: not row["doubts"])
    order = dict.fromkeys([*alerting, *findings, *(row["engine"] for row in due), *housed])
    return {it: sorted(housed[it], key=lambda part: part[0]["engine"] != it) for it in list(order)[:most]}


def _recorded(store: Store, history: EngineHistory) -> Recorded | None:
    if not len(history.own):
        return None
    flight, latest, profile = costliest_flight(history), latest_runs(history), history.runs.profile
    items, fault = replay(store, history, np.append(latest, flight.run))
    counted = [items[run] for run in latest.tolist() if run in items]
    limits = profile.limits.n2_pct, profile.limits.egt_c
    return Recorded(
        quality_of(history),
        flight,
        flight_charts(flight, items[flight.run], *limits) if flight.run in items else None,
        matrix_of(counted, profile) if counted else None,
        len(latest),
        len(counted),
        fault,
    )
