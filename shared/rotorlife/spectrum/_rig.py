"""From flights to a rig test that does the same damage (Teng et al. 2020, section 3, and beyond it)."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import pyarrow as pa

from rotorlife.accumulator import Prices
from rotorlife.arrays import Floats
from rotorlife.errors import ConfigError
from rotorlife.profile import Profile
from rotorlife.spans import Mask
from rotorlife.spectrum._block import START_S, Block
from rotorlife.spectrum._iso_life import equivalent_speed
from rotorlife.spectrum._levels import Levels, harmless_levels
from rotorlife.spectrum._match_cycles import matched_cycles, matched_peak_pct
from rotorlife.spectrum._mean_flight import MeanFlight, mean_flight
from rotorlife.spectrum._runs import Progress
from rotorlife.spectrum._schedule import Schedule, matched_spare_s
from rotorlife.spectrum._selection import Selection
from rotorlife.spectrum._sequence import Cycle, ordered_speeds, typed_cycles
from rotorlife.spectrum._states import SMALL_CYCLE_PCT, operating_states
from rotorlife.spectrum._verdict import compare_damage, doubts

RAMP_PCT_PER_S = 2.0
SHORTEST_HOLD_S = 5

# Long enough to be past any tested hold, where dwell is charged by the second.
_LONG_HOLD_S = 100_000
# The cleaner takes a visit of two samples for a spike.
_SHORTEST_BELIEVED_HOLD_S = 3
# An advisory account gives way to those that count.
_ADVISORY_WEIGHT = 0.05


@dataclass(frozen=True)
class RigSpectrum:
    """One block, from rest to rest, that stands for the mean flight."""

    flights: int
    """This many blocks do the damage of all the selected runs."""
    steps: pd.DataFrame
    """`step`, `start_s`, `n2_pct`, `egt_c`, `ramp_s`, `hold_s`: ramp to this speed, then hold it."""
    cycle_types: pd.DataFrame
    """`valley_pct`, `peak_pct`, `equivalent_pct`, how many a flight were `classified` so, and the block's `count`."""
    damage: pd.DataFrame
    """By account: `per_flight`, `per_block`, their `ratio`, whether it is `matched` (None if unknown), and totals."""
    flight_s: float
    unaccelerated_s: int
    notes: list[str]
    _block: Block = field(repr=False)

    @property
    def block_s(self) -> int:
        return self._block.duration_s

    @property
    def matched(self) -> bool:
        """Whether every known damage that counts against a part is within 5% of the flights'."""
        return not (self.damage["matched"].eq(False) & ~self.damage["advisory"]).any()

    def samples(self, repeats: int | None = None, engine: str = "RIG") -> Iterator[pa.Table]:
        """A table of 1 Hz samples for each block, by default one for each flight."""
        for number in range(self.flights if repeats is None else repeats):
            yield self._block.samples(engine, START_S + number * self.block_s)


def rig_spectrum(
    selection: Selection,
    states: int | None = None,
    *,
    plain: bool = False,
    accelerate: bool = False,
    small_pct: float = SMALL_CYCLE_PCT,
    ramp_pct_per_s: float | None = None,
    shortest_hold_s: int = SHORTEST_HOLD_S,
    progress: Progress | None = None,
) -> RigSpectrum:
    """`plain` keeps the paper's form, unadjusted. Check `matched`: a spectrum that misses is returned all the same.

    The archive is read twice, and `progress` is called after each run both times.
    """
    profile = selection.profile
    ramp_pct_per_s = _checked_ramp(profile, ramp_pct_per_s, shortest_hold_s)
    found = operating_states(selection, states, small_pct=small_pct, progress=progress)
    states_pct = np.unique(found.states["n2_pct"])
    flown, prices = mean_flight(selection, states_pct, progress), Prices(profile)

    major, minor = _cycles(flown, states_pct, prices, profile, plain)
    levels = Levels.of(np.union1d(np.minimum(states_pct, major.peak_pct), major.peak_pct), flown, found.states)
    visits_pct = ordered_speeds(major, minor, dict(zip(levels.n2_pct.tolist(), levels.phase.tolist(), strict=True)))
    schedule = Schedule(visits_pct, levels, profile, ramp_pct_per_s, shortest_hold_s)
    unaccelerated, block = _timed(schedule, flown, prices, plain, accelerate)

    damage = compare_damage(selection, flown, block)
    return RigSpectrum(
        flown.flights,
        block.steps(),
        _cycle_types(flown, states_pct[-1], [major, *minor]),
        damage,
        flown.duration_s,
        unaccelerated.duration_s,
        [*found.notes, *doubts(selection, block, damage, plain)],
        block,
    )


def _checked_ramp(profile: Profile, ramp_pct_per_s: float | None, shortest_hold_s: int) -> float:
    fastest = profile.cleaning.n2_spike_pct
    if ramp_pct_per_s is not None and not 0.05 <= ramp_pct_per_s <= fastest:
        raise ConfigError(f"--ramp must be between 0.05 and {fastest:g} (the profile's n2_spike_pct), in % a second")
    if not _SHORTEST_BELIEVED_HOLD_S <= shortest_hold_s <= 3600:
        raise ConfigError(f"--shortest-hold must be between {_SHORTEST_BELIEVED_HOLD_S} and 3600 seconds")
    return ramp_pct_per_s or min(RAMP_PCT_PER_S, fastest / 2)


def _is_fatigue(profile: Profile) -> Mask:
    return np.array([account.mechanism == "fatigue" for account in profile.accounts()])


def _cycles(
    flown: MeanFlight, states_pct: Floats, prices: Prices, profile: Profile, plain: bool
) -> tuple[Cycle, list[Cycle]]:
    is_wanted = _is_fatigue(profile) & (flown.major_damage > 0)
    if plain or not is_wanted.any():
        peak_pct = states_pct[-1] if plain else max(states_pct[-1], round(flown.peak_pct, 2))
        minor = typed_cycles(flown.pairs_pct, flown.starts, flown.type_counts())
    else:
        peak_pct = matched_peak_pct(flown, prices, is_wanted)
        minor = matched_cycles(peak_pct, states_pct, flown, prices, is_wanted)
    return Cycle(0.0, peak_pct, flown.peak_phase), minor


def _held_second_damage(prices: Prices, n2_pct: Floats, egt_c: Floats, profile: Profile) -> Floats:
    """The creep and dwell of one more second in a long hold, by speed and account."""
    is_hold = n2_pct[:, None] > profile.runs.idle_max_pct
    return prices.seconds(n2_pct, egt_c) + is_hold * prices.holds(n2_pct, _LONG_HOLD_S) / _LONG_HOLD_S


def _timed(schedule: Schedule, flown: MeanFlight, prices: Prices, plain: bool, accelerate: bool) -> tuple[Block, Block]:
    """The block at its full length, and as asked for."""
    profile, levels = schedule.profile, schedule.levels
    by_time = ~_is_fatigue(profile)
    is_wanted = by_time & (flown.damage > 0) & (not plain)
    needs_egt = np.array([profile.location_of(account).needs_egt(account.mechanism) for account in profile.accounts()])
    levels = levels.with_creep_equivalent_egt(schedule.least_seconds(), prices, is_wanted & needs_egt)
    schedule = replace(schedule, levels=levels)
    per_second = _held_second_damage(prices, levels.n2_pct, levels.egt_at(levels.n2_pct, profile), profile)
    is_advisory = [profile.is_advisory(account) for account in profile.accounts()]
    weights = np.where(is_wanted, np.where(is_advisory, _ADVISORY_WEIGHT, 1.0), 0.0)

    def matched(spare_s: Floats, is_free: Mask) -> Floats:
        return matched_spare_s(schedule, spare_s * is_free, is_free, per_second, flown.damage, weights)

    spare_s = matched(schedule.flown_spare_s(), np.ones(len(per_second), bool))
    whole = schedule.block(spare_s)
    if not accelerate:
        return whole, whole
    is_kept = ~harmless_levels((per_second * (spare_s + schedule.shortest_hold_s)[:, None])[:, by_time])
    if np.isnan(flown.damage[by_time]).any():  # Unknown creep is not harmless.
        is_kept |= levels.n2_pct > profile.runs.idle_max_pct
    return whole, min(schedule.block(matched(spare_s, is_kept)), whole, key=lambda block: block.duration_s)


def _cycle_types(flown: MeanFlight, top_state_pct: float, cycles: list[Cycle]) -> pd.DataFrame:
    """The paper's types, then those that the adjustment added."""
    per_flight = {(0.0, top_state_pct): 1.0} | dict(
        zip(map(tuple, flown.pairs_pct.tolist()), flown.starts.sum(axis=1), strict=True)
    )
    per_block = Counter((cycle.valley_pct, cycle.peak_pct) for cycle in cycles)
    rows = [
        (*ends, round(100 * equivalent_speed(*np.divide(ends, 100)), 2), per_flight.get(ends, np.nan), per_block[ends])
        for ends in [*per_flight, *sorted(set(per_block) - set(per_flight))]
    ]
    return pd.DataFrame(rows, columns=["valley_pct", "peak_pct", "equivalent_pct", "classified", "count"])
