"""Flying a recorded run again, with other speeds and temperatures."""

from dataclasses import astuple, dataclass

import numpy as np
import numpy.typing as npt

from rotorlife.accumulator._kernel.charging import NO_ITEMS, charge
from rotorlife.accumulator._kernel.events import CYCLE, EVENT, LONG_GAP, SECONDS
from rotorlife.accumulator._kernel.model_setup import build_models
from rotorlife.accumulator._kernel.state import BALANCE
from rotorlife.compiled.jit import Records
from rotorlife.errors import ConfigError
from rotorlife.profile import Profile
from rotorlife.rainflow import count_cycles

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


class Replay:
    """One run's events, as the kernel charged them after cleaning."""

    def __init__(self, events: Records, profile: Profile, is_flight: bool) -> None:
        self._profile, self._models = profile, build_models(profile)
        events = events[events["kind"] != CYCLE]
        # One event to a second, so that none lies across an end of the take-off.
        repeats = np.where(events["kind"] == SECONDS, events["times"], 1).astype(np.int64)
        self._events = events = np.repeat(events, repeats)
        is_second = events["kind"] == SECONDS
        later_s = (np.arange(len(events)) - np.repeat(np.cumsum(repeats) - repeats, repeats))[is_second]
        events["first_s"][is_second] = events["last_s"][is_second] = events["first_s"][is_second] + later_s
        events["times"][is_second], events["tally"] = 1, 0
        seconds = events[is_second]
        first_s, end_s = _takeoff(seconds["first_s"], seconds["n2_pct"], profile.runs.takeoff_pct)
        middle_s = (events["first_s"] + events["last_s"]) // 2
        self._in_takeoff = (first_s <= middle_s) & (middle_s < end_s) & is_flight
        self._is_flight = is_flight
        self.takeoff_s = end_s - first_s

    def balances(self, scenario: Scenario) -> Records:
        """By account. The cycles are counted again, since a lower take-off may leave the climb as the peak."""
        events = self._events.copy()
        for speed, egt in (("n2_pct", "egt_c"), ("other_pct", "other_egt_c")):
            on_route = (events[speed] > self._profile.runs.idle_max_pct) & self._is_flight
            events[speed] += scenario.takeoff_n2_pct * self._in_takeoff + scenario.route_n2_pct * on_route
            events[egt] += scenario.takeoff_egt_c * self._in_takeoff + scenario.route_egt_c * on_route
        speeds_pct = events["n2_pct"][np.isin(events["kind"], (SECONDS, LONG_GAP))]
        counted = count_cycles(np.concatenate([[0], speeds_pct, [0]]), self._profile.runs.gate_pct)
        cycles = np.zeros(len(counted["count"]), EVENT)
        cycles["kind"], cycles["times"] = CYCLE, counted["count"]
        cycles["n2_pct"], cycles["other_pct"] = (counted["mean"] + half * counted["range"] for half in (0.5, -0.5))
        balances = np.zeros((1, len(self._models.accounts)), BALANCE)
        for charged in (events, cycles):
            charge(charged, self._models, balances, balances[:0], NO_ITEMS)
        return balances[0]


def _takeoff(time_s: npt.NDArray[np.int64], n2_pct: npt.NDArray[np.float64], takeoff_pct: float) -> tuple[int, int]:
    """From the first second at take-off power up to the reduction of thrust. A brief run-up is passed over."""
    firsts, ends = np.flatnonzero(np.diff(n2_pct >= takeoff_pct, prepend=False, append=False)).reshape(-1, 2).T
    if not len(firsts):
        return 0, 0
    chosen = int(np.argmax(ends - firsts >= _HELD_S))
    at_power = slice(firsts[chosen], min(ends[chosen], firsts[chosen] + _LONGEST_TAKEOFF_S))
    time_s, n2_pct = time_s[at_power], n2_pct[at_power]
    if len(n2_pct) > _HELD_S:
        is_reduced = n2_pct[_HELD_S:] < n2_pct[_SETTING_S:_HELD_S].max() - _THRUST_REDUCTION_PCT
        if is_reduced.any():
            return int(time_s[0]), int(time_s[_HELD_S + is_reduced.argmax()])
    return int(time_s[0]), int(time_s[-1]) + 1
