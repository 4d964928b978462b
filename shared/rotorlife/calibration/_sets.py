"""Which runs each blade set flew: up to its failure, or so far."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from rotorlife.calibration._failures import Failure
from rotorlife.calibration._target import Target
from rotorlife.durations import DAY_S
from rotorlife.errors import InputRefusedError
from rotorlife.fleet import EVER_S, OPEN_END_S, Fleet, PartLife, Stay, as_text, part_lives
from rotorlife.samples import times_ms
from rotorlife.spans import Mask
from rotorlife.store import Store


@dataclass(frozen=True)
class BladeSet:
    life: PartLife
    failure: Failure | None
    runs: pd.DataFrame
    """In time order: `engine`, `start_s`, `end_s`, `is_flight`, `is_holed` and `is_bridged`."""
    unrecorded_flights: float
    """Those in the technical log that the store lacks."""
    entry_flights: float
    """What it had flown when it was first seen. Had it failed by then, nobody would have listed it."""

    @property
    def label(self) -> str:
        serial = "" if self.life.serial is None else f' "{self.life.serial}"'
        failed = "" if self.failure is None else f" (failed {as_text(self.failure.time_s)})"
        return f'{self.life.part}{serial} of engine "{self.life.last_engine}"{failed}'

    @property
    def until_s(self) -> int:
        return OPEN_END_S if self.failure is None else self.failure.time_s

    @property
    def opening_flights(self) -> int:
        return 0 if self.life.opening is None else self.life.opening.cycles

    def flight_counts(self) -> tuple[int, int, float]:
        """Recorded whole, recorded in part, and not recorded."""
        holed = int(self.runs["is_holed"].sum())
        return int(self.runs["is_flight"].sum()) - holed, holed, self.opening_flights + self.unrecorded_flights


def blade_sets(
    store: Store, fleet: Fleet, target: Target, failures: list[Failure]
) -> tuple[list[BladeSet], list[BladeSet]]:
    """The failed sets, in the order of their failures, and the others of that profile that have flown."""
    runs = _runs_by_engine(store, target)
    lives = [life for life in part_lives(fleet, store.profiles, runs) if life.part == target.part]
    no_runs = runs[failures[0].engine][:0]

    def is_of_type(engine: str) -> bool:
        return store.profile_of(engine) == target.profile

    def blade_set(life: PartLife, failure: Failure | None) -> BladeSet:
        stays = [(runs.get(it.engine, no_runs), it) for it in life.stays if is_of_type(it.engine)]
        flown = pd.concat([no_runs, *(_within(*stay) for stay in stays)], ignore_index=True)
        first_seen_s = flown["start_s"].min() if len(flown) else OPEN_END_S
        unrecorded, before_first_seen = (
            sum(_shortfall(fleet, *stay, life.opening is not None, until_s) for stay in stays)
            for until_s in (OPEN_END_S, first_seen_s)
        )
        entry = min(before_first_seen, unrecorded) + _unseen_opening_flights(life, runs)
        return BladeSet(life, failure, flown, unrecorded, entry)

    failed: list[BladeSet] = []
    broken: list[PartLife] = []
    for failure in failures:
        life = _life_at(lives, failure)
        if life.serial is not None and life in broken:
            raise InputRefusedError(
                f'{failure.where}: {life.part} "{life.serial}" has failed already; '
                "record the set that replaced it in the fleet file"
            )
        earlier = [one.until_s for one, its in zip(failed, broken, strict=True) if its == life]
        if earlier:  # It is the set that replaced the last one.
            its_own = life._replace(stays=[life.stays[0]._replace(first_s=earlier[-1])], opening=None)
        failed.append(blade_set(_ended(its_own if earlier else life, failure.time_s), failure))
        broken.append(life)
        _require_history(failed[-1], failure)
    others = [blade_set(life, None) for life in lives if life not in broken]
    survivors = [one for one in others if one.runs["is_flight"].any()]
    for one in failed:
        if foreign := [it for it in one.life.stays if it.first_s < it.end_s and not is_of_type(it.engine)]:
            raise InputRefusedError(
                f'{one.label} flew in engine "{foreign[0].engine}", which has another profile; leave that failure out'
            )
    return failed, survivors


def _runs_by_engine(store: Store, target: Target) -> dict[str, pd.DataFrame]:
    """Only what the constants have no say in, so that the store's present ones cannot steer the fit."""
    rows = store.read_history(
        columns=["engine", "start", "end", "kind", "partial", "flags", "part", "location", "mechanism"]
    )
    is_account = (pc.field("part") == target.part) & (pc.field("location") == target.name)
    rows = rows.filter(is_account & (pc.field("mechanism") == "creep")).combine_chunks()

    def flagged(*names: str) -> Mask:
        raised = pc.is_in(pc.list_flatten(rows["flags"]), pa.array(names))
        return np.isin(np.arange(len(rows)), pc.list_parent_indices(rows["flags"]).filter(raised).to_numpy())

    is_flight = rows["kind"].to_numpy() == "flight"
    runs = pd.DataFrame(
        {
            "engine": rows["engine"].to_numpy(),
            "start_s": times_ms(rows, "start") // 1000,
            "end_s": times_ms(rows, "end") // 1000,
            "is_flight": is_flight,
            "is_holed": is_flight & (rows["partial"].to_numpy() | flagged("creep_unknown", "speed_unknown")),
            "is_bridged": is_flight & flagged("long_gap", "egt_gap"),
        }
    )
    by_engine = runs.sort_values("start_s").groupby("engine")
    return {str(engine): its for engine, its in by_engine if store.profile_of(str(engine)) == target.profile}


def _within(runs: pd.DataFrame, stay: Stay) -> pd.DataFrame:
    return runs[(runs["start_s"] >= stay.first_s) & (runs["start_s"] < stay.end_s)]


def _unseen_opening_flights(life: PartLife, runs: dict[str, pd.DataFrame]) -> int:
    """A balance can be dated after the set's first recorded flights, and then includes them."""
    if life.opening is None:
        return 0
    covered = [Stay(it.engine, fitted_s, it.first_s) for it, fitted_s in zip(life.stays, life.fitted_s, strict=False)]
    seen = sum(int(_within(runs[it.engine], it)["is_flight"].sum()) for it in covered if it.engine in runs)
    return max(life.opening.cycles - seen, 0)


def _shortfall(fleet: Fleet, runs: pd.DataFrame, stay: Stay, has_opening: bool, until_s: int) -> float:
    """The stay's missing flights up to a time. Between two readings of the log they are taken to be spread evenly."""
    # A later reading counts flights that the set did not fly, and would make every other seem to last longer.
    own = (count for count in fleet.cycle_counts if count.engine == stay.engine and count.time_s <= stay.end_s + DAY_S)
    readings = sorted((count.time_s, count.cycles) for count in own)
    if not readings or until_s <= stay.first_s:
        return 0.0
    # The cycles before the first reading are those of a set that has been there since the engine was new.
    time_s, cycles = np.array(readings if has_opening else [(EVER_S, 0), *readings]).T
    lacking = cycles - np.searchsorted(runs["start_s"][runs["is_flight"]], time_s)
    return max(float(np.diff(np.interp([stay.first_s, min(stay.end_s, until_s)], time_s, lacking))[0]), 0.0)


def _life_at(lives: list[PartLife], failure: Failure) -> PartLife:
    """A set that was taken out at the very time of the failure is the one that failed."""
    stays = [(life, stay) for life in lives for stay in life.stays if stay.engine == failure.engine]
    for life, stay in stays:
        if stay.end_s % DAY_S == 0 and 0 < failure.time_s - stay.end_s < DAY_S:
            raise InputRefusedError(
                f'{failure.where}: the fleet file takes {life.part} "{life.serial}" out of engine "{failure.engine}" '
                f"as {as_text(stay.end_s)} begins, just before this failure; give the removal its time of day"
            )
    for life, stay in stays:
        if stay.first_s < failure.time_s <= stay.end_s:
            return life
    raise InputRefusedError(
        f'{failure.where}: the fleet file has no such part in engine "{failure.engine}" at {as_text(failure.time_s)}, '
        "or only an opening balance that is dated later"
    )


def _ended(life: PartLife, end_s: int) -> PartLife:
    stays = [stay._replace(end_s=min(stay.end_s, end_s)) for stay in life.stays]
    return life._replace(stays=[stay for stay in stays if stay.first_s <= stay.end_s])


def _require_history(failed: BladeSet, failure: Failure) -> None:
    if failed.runs.empty:
        raise InputRefusedError(
            f"{failure.where}: {failed.label} has no run before that time; check the time, and that the failure is "
            "listed once"
        )
