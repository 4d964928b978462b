"""What is charged for flights that were not recorded, or not whole."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rotorlife.arrays import Floats, Integers
from rotorlife.durations import DAY_S
from rotorlife.fleet import EVER_S, CycleCount
from rotorlife.forecast._runs import Mask, Runs, ratio, sums

_QUANTILE = 0.95
_NEIGHBOURS = 200
# A cycle takes as long as the engine's mean recorded flight, within these limits: the recorded ones may be unusual.
_CYCLE_RANGE_S = (1800, 3 * 3600)


class CautiousRates:
    """The 95th percentile of an engine's whole flights: of all, or of those around that time if it is higher.

    A worn engine's flights can cost several times what its first did, and summer's several times winter's.
    """

    def __init__(self, runs: Runs, odd_damage: Floats) -> None:
        self._runs, self._odd_damage = runs, odd_damage
        self._stretches: dict[tuple[int, int], tuple[Integers, Floats]] = {}

    def between(self, engine: int, account: int, first_s: Integers, last_s: Integers) -> Floats:
        """The highest rate in each period. NaN if the engine has no whole flight."""
        begins_s, rates = self._stretches_of(engine, account)
        first, last = (np.searchsorted(begins_s, time_s, side="right") for time_s in (first_s, last_s))
        stretches = np.arange(len(rates))
        is_touched = (first[:, None] <= stretches) & (stretches <= last[:, None])
        return np.asarray(np.where(is_touched, rates, 0.0).max(axis=1))

    def charged(self) -> tuple[Floats, Mask]:
        """[account, run]: the damage with doubtful runs filled in, and where an unknown one could not be."""
        runs = self._runs
        damage, unfilled = runs.damage_at_least.copy(), np.zeros_like(runs.is_unknown)
        for account, is_doubtful in enumerate(runs.is_doubtful):
            doubtful = np.flatnonzero(is_doubtful)
            engines, firsts = np.unique(runs.engine[doubtful], return_index=True)
            start_s, rate = runs.when_s[doubtful], np.empty(len(doubtful))
            for engine, rows in zip(engines.tolist(), map(slice, firsts, [*firsts[1:], None]), strict=True):
                begins_s, rates = self._stretches_of(engine, account)
                rate[rows] = rates[begins_s.searchsorted(start_s[rows], side="right")]
            damage[account, doubtful] = np.fmax(damage[account, doubtful], rate)
            unfilled[account, doubtful] = runs.is_unknown[account, doubtful] & np.isnan(rate)
        return damage, unfilled

    def _stretches_of(self, engine: int, account: int) -> tuple[Integers, Floats]:
        if (engine, account) not in self._stretches:
            self._stretches[engine, account] = self._find_stretches(engine, account)
        return self._stretches[engine, account]

    def _find_stretches(self, engine: int, account: int) -> tuple[Integers, Floats]:
        """When each stretch of flights but the first begins, and every stretch's rate."""
        runs, own = self._runs, slice(*self._runs.bounds[engine : engine + 2])
        is_usual = runs.is_flight[own] & ~runs.is_doubtful[account, own] & (self._odd_damage[account, own] == 0)
        damage, start_s = runs.damage_at_least[account, own][is_usual], runs.when_s[own][is_usual]
        if len(damage) <= _NEIGHBOURS:
            return start_s[:0], np.array([_high(damage) if len(damage) else np.nan])
        firsts = np.append(np.arange(0, len(damage) - _NEIGHBOURS, _NEIGHBOURS), len(damage) - _NEIGHBOURS)
        stretches = np.append(damage[: _NEIGHBOURS * (len(firsts) - 1)], damage[-_NEIGHBOURS:]).reshape(len(firsts), -1)
        return start_s[firsts[1:]], np.maximum(_high(damage), _high(stretches))


def _high(damage: Floats) -> Floats:
    rank = int(np.ceil(_QUANTILE * (damage.shape[-1] - 1)))
    return np.asarray(
        np.maximum(np.partition(damage, rank)[..., rank], damage.mean(axis=-1))
    )  # For rare, very dear ones.


class Shortfalls(NamedTuple):
    """Periods between two readings of one engine's log, in which it counts more flights than were recorded."""

    first_s: Integers
    """EVER_S for the cycles before the first reading."""
    end_s: Integers
    flights: Integers
    """No more than the time allows."""
    impossible: Integers
    """How many more the log counts."""


def shortfalls(runs: Runs, counts: Mapping[str, Sequence[CycleCount]]) -> dict[int, Shortfalls]:
    """By engine. `counts` are each serial's readings in time order."""
    found: dict[int, Shortfalls] = {}
    if not counts:
        return found
    cycle_s = np.clip(np.nan_to_num(mean_flight_s(runs)), *_CYCLE_RANGE_S)
    for engine, serial in enumerate(runs.serials):
        if serial not in counts:
            continue
        time_s, cycles = np.array([(EVER_S, 0), *((count.time_s, count.cycles) for count in counts[serial])]).T
        edges = runs.first_from(engine, time_s)
        recorded = sums(runs.is_flight[edges[0] : edges[-1]], edges[:-1] - edges[0], edges[1:] - edges[0])
        short = np.diff(cycles) - recorded.astype(np.int64)
        short[0] *= not counts[serial][0].baseline
        # A flight near a reading may be logged on the other side of it.
        for lacking, spare in ((short[1:], short[:-1]), (short[:-1], short[1:])):
            moved = np.clip(np.minimum(lacking, -spare), 0, None)
            lacking -= moved
            spare += moved
        if (is_short := short > 0).any():
            # A day more, since a reading may give only its date.
            room = np.ceil((np.diff(time_s) + DAY_S) / cycle_s[engine]).astype(np.int64)
            impossible = np.maximum(short - room, 0)
            periods = time_s[:-1], time_s[1:], short - impossible, impossible
            found[engine] = Shortfalls(*(column[is_short] for column in periods))
    return found


def mean_flight_s(runs: Runs) -> Floats:
    """By engine: its running time for each flight. NaN without a flight."""
    first, end = runs.bounds[:-1], runs.bounds[1:]
    return ratio(sums(runs.duration_s, first, end), sums(runs.is_flight, first, end))
