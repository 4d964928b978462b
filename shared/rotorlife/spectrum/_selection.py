"""Which runs a spectrum is made of."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd
import pyarrow as pa

from rotorlife.errors import ConfigError, InputRefusedError, unknown_engine
from rotorlife.profile import Profile
from rotorlife.store import Store

_ACCOUNT = ["part", "location", "mechanism"]
_PER_RUN = ["engine", "start", "end", "kind", "partial"]
_COLUMNS = [*_PER_RUN, *_ACCOUNT, "damage", "damage_at_least", "flags"]


@dataclass(frozen=True)
class Selection:
    """Runs of one engine type. It holds their rows of the history, and none of their samples."""

    store: Store
    profile: Profile
    """Without the locations that do not follow N2."""
    runs: pd.DataFrame
    """By engine and time: `engine`, `start`, `end`, `kind`, `partial`."""
    damage: pd.DataFrame
    """A row for each run and a column for each of the profile's accounts, NaN where unknown."""
    damage_at_least: pd.DataFrame
    notes: list[str]
    """What was left out or is in doubt."""

    @property
    def flights(self) -> int:
        return int((self.runs["kind"] == "flight").sum())

    def describe(self) -> str:
        engines, ground_runs = self.runs["engine"].unique(), len(self.runs) - self.flights
        first, last = (f"{moment:%Y-%m-%d}" for moment in (self.runs["start"].min(), self.runs["start"].max()))
        return (
            f"{self.flights:,} flight(s){f' and {ground_runs:,} ground run(s)' if ground_runs else ''} of "
            f"{f'engine {engines[0]}' if len(engines) == 1 else f'{len(engines):,} engines'}, "
            f"{first if first == last else f'{first} to {last}'}"
        )


def select_runs(
    store: str | Path,
    engine: str | Sequence[str] | None = None,
    *,
    since: datetime | None = None,
    until: datetime | None = None,
    at: datetime | None = None,
    profile: str | None = None,
) -> Selection:
    """The runs that start from `since` and before `until`, or those in progress `at` a time (UTC unless it has a zone).

    `profile` is a name, and keeps the engines of that type. Raises InputRefusedError if no run is left, or if the runs
    are of several types.
    """
    if since is not None and until is not None and _utc(since) >= _utc(until):
        raise ConfigError("--from must be before --to")
    opened = Store(store)
    history = _history(opened, [engine] if isinstance(engine, str) else list(engine or ()))
    history = _within(history, since, until, at)
    chosen, history = _of_one_type(opened, history, profile)

    history, notes = _usable(history)
    if beyond := chosen.locations_beyond_n2():
        notes.append(f"Spectra cover N2 alone, so these locations are left out: {', '.join(beyond)}.")
        chosen = _on_n2_alone(chosen)
    if waiting := len(set(opened.pending().engine) & set(history["engine"].unique())):
        notes.append(f"{waiting} engine(s) have samples not counted yet: a run is open, or an ingest has not finished.")
    runs = history.drop_duplicates(["engine", "start"])[_PER_RUN].sort_values(["engine", "start"], ignore_index=True)
    if partial := int(runs["partial"].sum()):
        notes.append(f"{partial} flight(s) are only partly recorded, so the spectrum may be too mild.")
    wide = history.pivot(index=["engine", "start"], columns=_ACCOUNT, values=["damage", "damage_at_least"])
    wide = wide.loc[pd.MultiIndex.from_frame(runs[["engine", "start"]])].reset_index(drop=True)
    damage, at_least = (
        pd.DataFrame(wide[key]).reindex(columns=pd.MultiIndex.from_tuples(chosen.accounts()))
        for key in ("damage", "damage_at_least")
    )
    return Selection(opened, chosen, runs, damage, at_least, notes)


def _history(store: Store, engines: list[str]) -> pd.DataFrame:
    tables = {engine: store.read_history(engine, _COLUMNS) for engine in engines}
    for engine, table in tables.items():
        if not len(table):
            raise unknown_engine(store.path, engine)
    history: pd.DataFrame = (
        pa.concat_tables(tables.values()) if tables else store.read_history(columns=_COLUMNS)
    ).to_pandas()
    if history.empty:
        raise InputRefusedError(f"{store.path} has no runs yet; `rotorlife ingest` adds recordings")
    return history


def _utc(moment: datetime) -> datetime:
    return moment.replace(tzinfo=moment.tzinfo or UTC)


def _within(history: pd.DataFrame, since: datetime | None, until: datetime | None, at: datetime | None) -> pd.DataFrame:
    kept = history
    if since is not None:
        kept = kept[kept["start"] >= _utc(since)]
    if until is not None:
        kept = kept[kept["start"] < _utc(until)]
    if at is not None:
        kept = kept[(kept["start"] <= _utc(at)) & (kept["end"] > _utc(at))]
    if kept.empty:
        raise InputRefusedError(
            f"no run {'starts within those dates' if at is None else 'is in progress at that time'}; the runs lie "
            f"between {history['start'].min():%Y-%m-%dT%H:%M:%SZ} and {history['end'].max():%Y-%m-%dT%H:%M:%SZ}, "
            "and `rotorlife flights` lists them"
        )
    return kept


def _of_one_type(store: Store, history: pd.DataFrame, name: str | None) -> tuple[Profile, pd.DataFrame]:
    """A percentage of one type's rated speed says nothing of another's."""
    types: list[tuple[Profile, list[str]]] = []
    for engine in sorted(history["engine"].unique()):
        profile = store.profile_of(engine)
        same = next((engines for known, engines in types if known is profile or known == profile), None)
        if same is None:
            types.append((profile, [engine]))
        else:
            same.append(engine)
    listed = ", ".join(
        f'"{profile.name}" ({len(engines)} engine(s), such as {engines[0]})' for profile, engines in types
    )
    types = [(profile, engines) for profile, engines in types if name in (None, profile.name)]
    if not types:
        raise InputRefusedError(f'no selected engine has profile "{name}"; they have {listed}')
    if len(types) > 1:
        raise InputRefusedError(
            f"a spectrum is of one engine type, but the selection mixes the profiles {listed}; "
            "choose with --profile NAME or --engine SERIAL"
        )
    return types[0][0], history[history["engine"].isin(types[0][1])]


def _on_n2_alone(profile: Profile) -> Profile:
    parts = {
        name: part.model_copy(update={"locations": kept})
        for name, part in profile.parts.items()
        if (kept := {key: location for key, location in part.locations.items() if location.follows == "n2"})
    }
    if not parts:
        raise InputRefusedError(f"spectra cover N2 alone, and no location of profile {profile.name} follows N2")
    return profile.model_copy(update={"parts": parts})


def _usable(history: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    is_unseen = history["flags"].map(lambda flags: "speed_unknown" in flags).astype(bool)
    if is_unseen.all():
        raise InputRefusedError(
            "N2 missed every selected run (they are flagged speed_unknown), so there is no spectrum"
        )
    unseen = history[is_unseen].drop_duplicates(["engine", "start"])
    notes = [f"{len(unseen)} run(s) flagged speed_unknown are LEFT OUT, because N2 missed them."] if len(unseen) else []
    return history[~is_unseen], notes
