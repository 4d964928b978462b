"""The traits of a simulated engine, and fleets that vary in them."""

import math
from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np

from rotorlife.errors import ConfigError

Mission = Literal["airline", "helicopter"]

# Wear stops here, so that an endless feed stays physical.
MAX_EGT_EXCESS_C = 200.0

# Within these ranges every flight keeps the physical limits that docs/simulator.md lists.
TRAIT_RANGES = {
    "route_severity": (0.0, 1.0),
    "egt_offset_c": (-50.0, MAX_EGT_EXCESS_C),
    "wear_c_per_1000_flights": (0.0, 1000.0),
    "climate_c": (-10.0, 35.0),
    "cruise_minutes": (5.0, 600.0),
    "wear_doubling_flights": (10.0, 1e6),
    "wash_every_flights": (1, 1e6),
    "wash_recovery": (0.0, 1.0),
}
# Far beyond where wear stops, and short of overflow.
_MOST_DOUBLINGS = 200


@dataclass(frozen=True)
class SimulatedEngine:
    """An engine and the way it is flown. Equal traits give equal flights.

    Attributes:
        serial: The name on its samples. It has no effect on their values.
        seed: Decides its weather, schedule, throttle movements and noise.
        mission: What it flies.
        route_severity: From 0 (light, deeply derated) to 1 (heavy, near full power).
        egt_offset_c: How much hotter than a new engine it runs at take-off, at flight 0.
        wear_c_per_1000_flights: How fast that excess grows.
        climate_c: The yearly mean air temperature on the ground.
        cruise_minutes: The mean time in cruise, or for a helicopter between first take-off and last approach.
        wear_doubling_flights: The pace of wear doubles in so many flights. By default it stays as it is.
        wash_every_flights: The compressor is washed after every so many flights. By default it never is.
        wash_recovery: The share of the wear since the wash before that a wash takes back.
    """

    serial: str
    seed: int
    mission: Mission = "airline"
    route_severity: float = 0.5
    egt_offset_c: float = 0.0
    wear_c_per_1000_flights: float = 3.0
    climate_c: float = 15.0
    cruise_minutes: float = 40.0
    wear_doubling_flights: float | None = None
    wash_every_flights: int | None = None
    wash_recovery: float = 0.5

    def __post_init__(self) -> None:
        if not self.serial:
            raise ConfigError("a simulated engine's serial is empty; give it a name such as SIM-0001")
        if self.mission not in get_args(Mission):
            raise ConfigError(f"{self.serial}: mission is {self.mission!r}; use {' or '.join(get_args(Mission))}")
        require_not_negative("seed", self.seed)
        for trait, (low, high) in TRAIT_RANGES.items():
            value = getattr(self, trait)
            if value is not None and not low <= value <= high:
                raise ConfigError(f"{self.serial}: {trait} is {value}; use a value from {low:g} to {high:g}")

    def egt_excess_c(self, flight: int) -> float:
        """How much hotter than a new engine it runs at take-off on a flight, counted from 0."""
        last_wash = 0 if self.wash_every_flights is None else flight - flight % self.wash_every_flights
        wear_c = self._wear_c(flight) - self.wash_recovery * self._wear_c(last_wash)
        return min(self.egt_offset_c + wear_c, MAX_EGT_EXCESS_C)

    def _wear_c(self, flights: int) -> float:
        """Without washes."""
        if self.wear_doubling_flights is None:
            return self.wear_c_per_1000_flights * flights / 1000
        doublings = min(flights / self.wear_doubling_flights, _MOST_DOUBLINGS)
        at_first_pace = self.wear_doubling_flights * (math.exp2(doublings) - 1) / math.log(2)
        return self.wear_c_per_1000_flights * at_first_pace / 1000


def simulate_fleet(
    engines: int,
    seed: int = 0,
    mission: Mission = "airline",
    wear_doubling_flights: float | None = None,
    wash_every_flights: int | None = None,
) -> list[SimulatedEngine]:
    """Engines `SIM-0001` onwards, with varied traits. A larger fleet begins with the engines of a smaller one.

    The last two arguments are traits that all the engines get. They change none of the others.
    """
    require_not_negative("engines", engines)
    require_not_negative("seed", seed)
    drawn = (_draw_engine(number, seed, mission) for number in range(1, engines + 1))
    return [
        replace(it, wear_doubling_flights=wear_doubling_flights, wash_every_flights=wash_every_flights) for it in drawn
    ]


def require_not_negative(name: str, value: int) -> None:
    if value < 0:
        raise ConfigError(f"{name} is {value}; use a whole number, 0 or more")


def _draw_engine(number: int, fleet_seed: int, mission: Mission) -> SimulatedEngine:
    rng = np.random.default_rng([fleet_seed, number])
    return SimulatedEngine(
        serial=f"SIM-{number:04d}",
        seed=int(rng.integers(2**63)),
        mission=mission,
        route_severity=round(rng.uniform(0.15, 0.85), 2),
        egt_offset_c=round(rng.uniform(0, 15), 1),
        wear_c_per_1000_flights=round(rng.uniform(1.5, 4.5), 1),
        climate_c=round(rng.uniform(6, 26), 1),
        cruise_minutes=round(rng.uniform(25, 65)),
    )
