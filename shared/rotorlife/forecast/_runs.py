"""The history of some engines of one profile, as arrays."""

import time
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import numpy.typing as npt
import pyarrow as pa

from rotorlife.arrays import Floats, Integers
from rotorlife.durations import DAY_S
from rotorlife.errors import StoreError
from rotorlife.profile import EngineProfiles, Profile
from rotorlife.samples import engine_codes

Mask = npt.NDArray[np.bool_]

HISTORY_COLUMNS = [
    "engine",
    "start",
    "duration_s",
    "kind",
    "partial",
    "damage",
    "damage_at_least",
    "n2_max_pct",
    "egt_max_c",
    "n2_over_limit_s",
    "egt_over_limit_s",
    "flags",
    "profile_hash",
]

YEAR_S = 365.2425 * DAY_S
# GPS counts weeks in ten bits. A receiver that misses the overflow dates everything this much too early.
ROLLOVER_S = 1024 * 7 * DAY_S

_ENGINE_BITS = 42


@dataclass(frozen=True)
class Runs:
    """Sorted by engine and `when_s`. An engine may have no run."""

    profile: Profile
    serials: list[str]
    engine: Integers
    """Index into `serials`."""
    history: pa.Table
    first_rows: Integers
    """Each run's first row of `history`. The rows of its other accounts follow, in the profile's order."""
    is_rolled_over: Mask | None = None
    """None if no run is."""
    egt_factors: Floats | None = None
    """[account, run]: what the damage is multiplied by, where a probe is taken to read wrong. None if none is."""

    def column(self, name: str) -> npt.NDArray[Any]:
        return np.asarray(self.history[name].to_numpy()[self.first_rows])

    @cached_property
    def serial_array(self) -> npt.NDArray[np.object_]:
        return np.array(self.serials, object)

    @cached_property
    def start_s(self) -> Integers:
        """As it is stored."""
        return self.column("start").view(np.int64) // 1000

    @cached_property
    def when_s(self) -> Integers:
        """When the run is taken to have begun, which decides the parts that pay for it."""
        return self.start_s if self.is_rolled_over is None else self.start_s + ROLLOVER_S * self.is_rolled_over

    @cached_property
    def past_end(self) -> Integers:
        """By engine: where its runs that are dated in the future begin. They cost life, but tell nothing of its use."""
        return self.first_from(np.arange(len(self.serials)), int(time.time()) + DAY_S)

    @cached_property
    def is_past(self) -> Mask:
        return np.asarray(np.arange(len(self.engine)) < self.past_end[self.engine])

    def last_end_s(self, first: Integers, end: Integers) -> Floats:
        """When the last of the runs from `first` up to `end` ended, for each pair. NaN where there is none."""
        ends_s, has_run = np.full(len(first), np.nan), end > first
        ends_s[has_run] = self.when_s[end[has_run] - 1] + self.duration_s[end[has_run] - 1]
        return ends_s

    @cached_property
    def duration_s(self) -> Integers:
        return self.column("duration_s")

    @cached_property
    def is_flight(self) -> Mask:
        kinds, codes = _labels(self.history, "kind")
        return np.array([kind == "flight" for kind in kinds], bool)[codes[self.first_rows]]

    @cached_property
    def damage_at_least(self) -> Floats:
        """[account, run]: what is charged."""
        if self.egt_factors is None:
            return self.stored_damage
        return np.asarray(np.minimum(self.stored_damage * self.egt_factors, np.maximum(self.stored_damage, 1)))

    @cached_property
    def stored_damage(self) -> Floats:
        """[account, run]: `damage_at_least` of the history, which is as measured."""
        return np.asarray(self.history["damage_at_least"].to_numpy()[self._rows])

    @cached_property
    def is_unknown(self) -> Mask:
        """[account, run]"""
        if not self.history["damage"].null_count:
            return np.zeros(self._rows.shape, bool)
        return np.asarray(self.history["damage"].is_null().to_numpy()[self._rows])

    @cached_property
    def is_doubtful(self) -> Mask:
        """[account, run]: unknown, or seen only in part."""
        return np.asarray(self.is_unknown | self.column("partial"))

    @cached_property
    def bounds(self) -> Integers:
        """Engine e has the runs from bounds[e] up to bounds[e + 1]."""
        return np.searchsorted(self.engine, np.arange(len(self.serials) + 1))

    def first_from(self, engine: npt.ArrayLike, time_s: npt.ArrayLike) -> Integers:
        """Each engine's first run that starts at or after that time, or else the run behind its last."""
        keys = (np.asarray(engine, np.int64) << _ENGINE_BITS) + np.asarray(time_s, np.int64)
        return np.asarray(np.searchsorted(self._keys, keys))

    def locations(self, advisory: bool = False) -> dict[tuple[str, str], list[int]]:
        """The accounts that are counted against each part and location, or those that are only shown."""
        accounts: dict[tuple[str, str], list[int]] = {}
        for number, account in enumerate(self.profile.accounts()):
            if self.profile.is_advisory(account) == advisory:
                accounts.setdefault((account.part, account.location), []).append(number)
        return accounts

    @cached_property
    def _rows(self) -> Integers:
        return self.first_rows + np.arange(len(self.profile.accounts()))[:, None]

    @cached_property
    def _keys(self) -> Integers:
        return (self.engine << _ENGINE_BITS) + self.when_s


def runs_by_profile(history: pa.Table, profiles: EngineProfiles, also: Collection[str]) -> Iterator[Runs]:
    """`history` is rows in the order of a shard's files, with text as dictionaries. `also` may have no run."""
    flown, codes = engine_codes(history)
    hashes, hash_codes = _labels(history, "profile_hash")
    expected = np.array([hashes.index(it) if (it := profiles.hash_of(name)) in hashes else -1 for name in flown], int)
    if (is_wrong := expected[codes] != hash_codes).any():
        row = is_wrong.argmax()
        raise StoreError(
            f'engine "{flown[codes[row]]}" has runs under profile {hashes[hash_codes[row]]}, '
            "which is not the one in force. If `rotorlife recompute` has just finished, try again; otherwise run it"
        )
    engines = sorted({*flown, *also})
    for profile_hash in sorted({profiles.hash_of(name) for name in engines}):
        profile = profiles.by_hash[profile_hash]
        numbers = {name: n for n, name in enumerate(name for name in engines if profiles.hash_of(name) == profile_hash)}
        recode = np.array([numbers.get(name, -1) for name in flown], np.int64)
        rows = np.arange(len(history)) if (recode >= 0).all() else np.flatnonzero(recode[codes] >= 0)
        first_rows = rows[:: len(profile.accounts())]
        engine = recode[codes[first_rows]]
        order = np.argsort(engine.astype(np.min_scalar_type(len(numbers))), kind="stable")
        yield _with_rollover_undone(Runs(profile, list(numbers), engine[order], history, first_rows[order]))


def _with_rollover_undone(runs: Runs) -> Runs:
    """Runs that lie 1,024 weeks before the engine's others are counted among those, unless they are there already."""
    start_s, is_rolled_over = runs.start_s, np.zeros(len(runs.engine), bool)
    after_leaps = np.flatnonzero(np.diff(start_s) > ROLLOVER_S / 2) + 1
    for later in after_leaps[runs.engine[after_leaps] == runs.engine[after_leaps - 1]]:
        engine = runs.engine[later]
        early, others_s = slice(runs.bounds[engine], later), start_s[later : runs.past_end[engine]]
        moved_s = start_s[early] + ROLLOVER_S
        fits = len(others_s) and moved_s[0] < others_s[-1] + YEAR_S and moved_s[-1] > others_s[0] - YEAR_S
        if fits and moved_s[-1] < time.time() + DAY_S:
            is_rolled_over[early] = ~np.isin(moved_s, others_s)
    if not is_rolled_over.any():
        return runs
    order = np.lexsort((start_s + ROLLOVER_S * is_rolled_over, runs.engine))
    return replace(runs, first_rows=runs.first_rows[order], is_rolled_over=is_rolled_over[order])


def sums(values: npt.NDArray[Any], first: Integers, end: Integers) -> Floats:
    """Of `values[first:end]`, for each pair. Differences of a running total would lose the small ones' digits."""
    if not first.size:
        return np.zeros(first.shape)
    padded = np.empty(len(values) + 1)
    padded[:-1], padded[-1] = values, 0
    totals = np.add.reduceat(padded, np.stack([first, end], axis=-1).ravel())[::2].reshape(first.shape)
    return np.where(end > first, totals, 0.0)


def in_any(flags: Mask) -> Mask:
    """From [account, run] to [run]."""
    return np.asarray(flags.any(axis=0))


def ratio(top: npt.ArrayLike, bottom: npt.ArrayLike) -> Floats:
    """NaN where the bottom is 0."""
    return np.asarray(top / np.where(np.asarray(bottom) == 0, np.nan, bottom))


def _labels(history: pa.Table, column: str) -> tuple[list[str], npt.NDArray[np.int32]]:
    coded = history[column].combine_chunks()
    return coded.dictionary.to_pylist(), coded.indices.to_numpy()
