"""The history of some engines of one profile, as arrays."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import numpy.typing as npt
import pyarrow as pa

from rotorlife.arrays import Floats, Integers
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
    "egt_max_c",
    "profile_hash",
]

_ENGINE_BITS = 42


@dataclass(frozen=True)
class Runs:
    """Sorted by engine and start. An engine may have no run."""

    profile: Profile
    serials: list[str]
    engine: Integers
    """Index into `serials`."""
    history: pa.Table
    first_rows: Integers
    """Each run's first row of `history`. The rows of its other accounts follow, in the profile's order."""

    def column(self, name: str) -> npt.NDArray[Any]:
        return np.asarray(self.history[name].to_numpy()[self.first_rows])

    @cached_property
    def serial_array(self) -> npt.NDArray[np.object_]:
        return np.array(self.serials, object)

    @cached_property
    def start_s(self) -> Integers:
        return self.column("start").view(np.int64) // 1000

    @cached_property
    def duration_s(self) -> Integers:
        return self.column("duration_s")

    @cached_property
    def is_flight(self) -> Mask:
        kinds, codes = _labels(self.history, "kind")
        return np.array([kind == "flight" for kind in kinds], bool)[codes[self.first_rows]]

    @cached_property
    def damage_at_least(self) -> Floats:
        """[account, run]"""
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
        return (self.engine << _ENGINE_BITS) + self.start_s


def runs_by_profile(
    history: pa.Table, profiles: EngineProfiles, also: Collection[str], only: Collection[str] | None
) -> Iterator[Runs]:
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
    engines = sorted(name for name in {*flown, *also} if only is None or name in only)
    for profile_hash in sorted({profiles.hash_of(name) for name in engines}):
        profile = profiles.by_hash[profile_hash]
        numbers = {name: n for n, name in enumerate(name for name in engines if profiles.hash_of(name) == profile_hash)}
        recode = np.array([numbers.get(name, -1) for name in flown], np.int64)
        rows = np.arange(len(history)) if (recode >= 0).all() else np.flatnonzero(recode[codes] >= 0)
        first_rows = rows[:: len(profile.accounts())]
        engine = recode[codes[first_rows]]
        order = np.argsort(engine.astype(np.min_scalar_type(len(numbers))), kind="stable")
        yield Runs(profile, list(numbers), engine[order], history, first_rows[order])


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
