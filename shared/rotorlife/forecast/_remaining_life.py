"""From a store and a fleet file to each part's remaining life."""

from collections.abc import Collection
from typing import Literal, NamedTuple, get_args

import pandas as pd
import pyarrow as pa

from rotorlife.errors import ConfigError
from rotorlife.fleet import Fleet, PartLife, part_lives
from rotorlife.forecast._condition import NO_CONDITION, Condition, read_condition
from rotorlife.forecast._doubts import Doubts, WholeFleet, find_doubts
from rotorlife.forecast._fleet_wear import FleetWear
from rotorlife.forecast._ledger import MECHANISMS, bookings_of
from rotorlife.forecast._levels import part_keys
from rotorlife.forecast._locations import locations_of
from rotorlife.forecast._notes import Note, notes_on_figures, notes_on_records, sentences_of
from rotorlife.forecast._open_runs import open_runs_of
from rotorlife.forecast._outlook import RateFactors
from rotorlife.forecast._summary import Scope, summarise
from rotorlife.forecast._table import STATUS_COLUMNS, status_table
from rotorlife.store import Store

Forecast = Literal["trend", "mean"]

_LOCATION_COLUMNS = ["row", "location", "opening", "flights_at_reading", *MECHANISMS]


class RemainingLife(NamedTuple):
    parts: pd.DataFrame
    """The rows of `status`, the most urgent first."""
    engines: pd.DataFrame
    """By serial: its use and, if asked for, its health."""
    assumptions: list[Note]
    doubts: Doubts
    lives: list[PartLife]
    """For each row of `parts`."""
    locations: pd.DataFrame
    damaged: Collection[str] = ()
    """The engines that depend on a damaged file of the store."""
    wear: FleetWear | None = None
    """What the forecast has learned from the whole fleet."""
    condition: Condition = NO_CONDITION

    @property
    def notes(self) -> list[str]:
        """Every sentence that belongs beside the figures: what they rest on, and then the doubts."""
        return [*self.assumed(), *self.doubts.sentences()]

    def assumed(self, engine: str | None = None) -> list[str]:
        """What the figures rest on, or those of one engine."""
        return list(sentences_of(self.assumptions, engine))

    def mechanisms(self, rows: int) -> pd.DataFrame:
        """The `damage` of the recorded runs by `location` and `mechanism`, for each `row` of the first parts."""
        wanted = self.locations[self.locations["row"] < rows]
        return wanted.melt(["row", "location"], MECHANISMS, "mechanism", "damage").dropna()

    @property
    def openings(self) -> list[dict[str, float]]:
        """For each row of `parts`, what its opening balance is charged at each location."""
        openings: list[dict[str, float]] = [{} for _ in self.lives]
        for row, location, damage in self.locations[["row", "location", "opening"]].itertuples(index=False):
            openings[row][location] = damage
        return openings


def remaining_life(
    store: Store,
    fleet: Fleet,
    forecast: Forecast = "trend",
    engines: Collection[str] | None = None,
    rate_factors: RateFactors | None = None,
    with_health: bool = False,
    afresh: bool = False,
    wear: FleetWear | None = None,
    condition: Condition | None = None,
) -> RemainingLife:
    """`engines` limits it to the parts that are or have been in them.

    The trend learns from the whole fleet, which is read even so, unless `wear` and `condition` are those of an
    earlier result. If only some engines are read, the doubts compare only those.
    `rate_factors` scale the damage of the flights to come, by engine, part and location. With `afresh`, no level
    is held up by the one that was recorded.
    """
    if forecast not in get_args(Forecast):
        raise ConfigError(f'forecast "{forecast}" is not one of {", ".join(get_args(Forecast))}')
    profiles, wanted = store.profiles, None if engines is None else set(engines)
    recorded = part_lives(fleet, profiles, {installation.engine for installation in fleet.installations})
    by_trend, needed = forecast == "trend", None
    if wanted is not None and (wear is not None or not by_trend):
        needed = wanted | {stay.engine for life in _in(recorded, wanted) for stay in life.stays}
    open_runs, condition = open_runs_of(store, wanted), condition or read_condition(store, fleet)
    scope = Scope(fleet, profiles, bookings_of(recorded), needed, by_trend, with_health, condition, open_runs.grave())
    summary = summarise(store, scope)
    lives = [] if summary is None else _in(part_lives(fleet, profiles, summary.engines.index.tolist()), wanted)
    if summary is None or not lives:
        no_parts, no_locations = pd.DataFrame(columns=STATUS_COLUMNS), pd.DataFrame(columns=_LOCATION_COLUMNS)
        return RemainingLife(no_parts, pd.DataFrame(), [], Doubts([], {}), [], no_locations)

    pa.system_memory_pool().release_unused()  # What the reading threads have freed, which no other could use.
    wear = (wear or FleetWear(summary.rates, fleet, profiles)) if by_trend else None
    locations = locations_of(lives, summary, profiles, wear, rate_factors or {})
    by_engine, findings, damaged = summary.engines, summary.findings, summary.damaged
    notes = list(notes_on_records(summary, fleet, wanted is None))
    del summary  # In a large fleet the table needs its memory.
    changes = store.read_level_changes()
    levels = {} if afresh else dict(zip(part_keys(changes), changes["level"].to_pylist(), strict=True))
    of_damaged = [number for number, life in enumerate(lives if damaged else ()) if _in([life], damaged)]
    parts = status_table(locations, fleet, profiles, levels, of_damaged)
    raised = open_runs.levels_raised(locations, parts, lambda rows: status_table(rows, fleet, profiles, levels, ()))
    notes[:0] = notes_on_figures(parts, locations)
    locations = locations.assign(row=parts.index.get_indexer(pd.Index(locations["life"])))
    lives = [lives[number] for number in parts.index.tolist()]
    whole = WholeFleet(store, profiles, fleet, lives, locations, by_engine, damaged, open_runs.long(), raised)
    doubts = find_doubts(whole, findings)
    parts = parts.reset_index(drop=True).assign(doubts=pd.Series(doubts.names(), dtype=object))
    by_engine, locations = by_engine.assign(egt_margin_c=condition.margin_c), locations[_LOCATION_COLUMNS]
    return RemainingLife(parts, by_engine, notes, doubts, lives, locations, damaged.keys(), wear, condition)


def _in(lives: list[PartLife], engines: Collection[str] | None) -> list[PartLife]:
    return [life for life in lives if engines is None or any(stay.engine in engines for stay in life.stays)]
