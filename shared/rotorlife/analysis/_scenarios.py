"""Flying a recorded run again, with other speeds and temperatures."""

from dataclasses import astuple, dataclass, replace

import numpy as np

from rotorlife.accumulator import ReplayedRun, cycles_from_rest
from rotorlife.arrays import Floats
from rotorlife.errors import ConfigError
from rotorlife.profile import Profile
from rotorlife.spans import Mask

_LARGEST_CHANGE = {"%": 15, "°C": 150}
_CHANGES = (("take-off N2", "%"), ("take-off EGT", "°C"), ("route N2", "%"), ("route EGT", "°C"))

# Take-off power is set within 20 s, held until the thrust is reduced, and allowed for five minutes.
_SETTING_S, _HELD_S, _LONGEST_TAKEOFF_S = 20, 40, 300
_THRUST_REDUCTION_PCT = 0.5


@dataclass(frozen=True)
class Scenario:
    """What is added to N2 (in % of rated speed) and to EGT: at take-off, and whenever the engine is above idle."""

    takeoff_n2_pct: float = 0
    takeoff_egt_c: float = 0
    route_n2_pct: float = 0
    route_egt_c: float = 0

    def __post_init__(self) -> None:
        for change, (name, unit) in zip(astuple(self), _CHANGES, strict=True):
            if not abs(change) <= _LARGEST_CHANGE[unit]:
                raise ConfigError(
                    f"the change of {name} is {change:g} {unit}; "
                    f"give what is added to it, at most {_LARGEST_CHANGE[unit]} {unit} either way"
                )

    def __str__(self) -> str:
        changes = zip(astuple(self), _CHANGES, strict=True)
        return ", ".join(f"{name} {change:+g} {unit}" for change, (name, unit) in changes if change) or "as flown"


def reflown(run: ReplayedRun, scenario: Scenario, profile: Profile) -> ReplayedRun:
    """The flight with the scenario's changes. A ground run stays as it was."""
    if not run.is_flight:
        return run
    in_takeoff = np.zeros(run.duration_s, bool)
    in_takeoff[takeoff_of(run, profile)] = True

    def changed(n2_pct: Floats, egt_c: Floats, in_takeoff: Mask) -> tuple[Floats, Floats]:
        on_route = n2_pct > profile.runs.idle_max_pct
        return (
            n2_pct + scenario.takeoff_n2_pct * in_takeoff + scenario.route_n2_pct * on_route,
            egt_c + scenario.takeoff_egt_c * in_takeoff + scenario.route_egt_c * on_route,
        )

    n2_pct, egt_c = changed(run.n2_pct, run.egt_c, in_takeoff)
    assumed_n2_pct, assumed_egt_c = changed(run.assumed_n2_pct, run.assumed_egt_c, in_takeoff)
    hold_pct, _ = changed(
        run.holds.high_pct, run.holds.high_pct, in_takeoff[(run.holds.first_s + run.holds.last_s) // 2]
    )
    return replace(
        run,
        n2_pct=n2_pct,
        egt_c=egt_c,
        assumed_n2_pct=assumed_n2_pct,
        assumed_egt_c=assumed_egt_c,
        n1_pct=run.n1_pct + _n1_per_n2(run, profile) * (n2_pct - run.n2_pct),
        # Counted again, since a lower take-off may leave the climb as the peak.
        cycles=cycles_from_rest(n2_pct, profile.runs.gate_pct),
        holds=run.holds._replace(low_pct=run.holds.low_pct + hold_pct - run.holds.high_pct, high_pct=hold_pct),
    )


def _n1_per_n2(run: ReplayedRun, profile: Profile) -> float:
    """How far the fan moved with the core in this run, above idle."""
    is_used = (run.n2_pct > profile.runs.idle_max_pct) & ~np.isnan(run.n1_pct)
    if not is_used.any() or not np.ptp(run.n2_pct[is_used]):
        return 0.0
    return max(float(np.polyfit(run.n2_pct[is_used], run.n1_pct[is_used], 1)[0]), 0.0)


def takeoff_of(run: ReplayedRun, profile: Profile) -> slice:
    """The seconds from the first at take-off power up to the reduction of thrust. A brief run-up is passed over."""
    time_s = np.flatnonzero(~run.in_long_gap)
    n2_pct = run.n2_pct[time_s]
    edges = np.diff(n2_pct >= profile.runs.takeoff_pct, prepend=False, append=False)
    firsts, ends = np.flatnonzero(edges).reshape(-1, 2).T
    if not len(firsts):
        return slice(0, 0)
    chosen = int(np.argmax(ends - firsts >= _HELD_S))
    at_power = slice(firsts[chosen], min(ends[chosen], firsts[chosen] + _LONGEST_TAKEOFF_S))
    time_s, n2_pct = time_s[at_power], n2_pct[at_power]
    if len(n2_pct) > _HELD_S:
        is_reduced = n2_pct[_HELD_S:] < n2_pct[_SETTING_S:_HELD_S].max() - _THRUST_REDUCTION_PCT
        if is_reduced.any():
            return slice(time_s[0], time_s[_HELD_S + is_reduced.argmax()])
    return slice(time_s[0], time_s[-1] + 1)
