"""A helicopter's sortie, flown wholly in five known states so that a load spectrum has a right answer."""

from random import Random

from rotorlife.simulate._engine import SimulatedEngine
from rotorlife.simulate._plan import Leg

HELICOPTER_STATES_N2_PCT = (64.0, 76.0, 83.0, 88.0, 94.0)
"""Gas-generator speed at ground idle, in descent, loitering, in cruise, and at take-off or in the hover."""

GROUND_IDLE_PCT, DESCENT_PCT, LOITER_PCT, CRUISE_PCT, TAKE_OFF_PCT = HELICOPTER_STATES_N2_PCT
LANDING_CHANCE = 0.25


def plan_helicopter_flight(engine: SimulatedEngine, rng: Random) -> list[Leg]:
    """Warm-up, take-off, transits and loiters with some landings between them, approach and cool-down."""
    # Severity lengthens the time at high power and leaves the states where they are.
    effort = 0.5 + engine.route_severity

    def hold(n2_pct: float, shortest_s: float, longest_s: float, end_height_km: float = 0.0) -> Leg:
        return Leg(rng.uniform(shortest_s, longest_s), n2_pct, end_height_km, drift_pct=0.2, jitter_pct=0.8)

    def take_off() -> Leg:
        return hold(TAKE_OFF_PCT, 55, 55 + 70 * effort, 0.2)

    def landing() -> list[Leg]:
        hover = hold(TAKE_OFF_PCT, 15, 15 + 30 * effort)
        return [hold(DESCENT_PCT, 70, 160, 0.02), hover, hold(GROUND_IDLE_PCT, 90, 180)]

    legs = [hold(GROUND_IDLE_PCT, 120, 300), take_off()]
    remaining_s = 60 * engine.cruise_minutes * rng.uniform(0.6, 1.4)
    while remaining_s > 0:
        height_km = rng.uniform(0.4, 1.2)
        task = [hold(CRUISE_PCT, 120 * effort, 360 * effort, height_km)]
        if rng.random() < 0.5:
            height_km -= 0.25
            task.append(hold(DESCENT_PCT, 40, 120, height_km))
        task.append(hold(LOITER_PCT, 90 / effort, 260 / effort, height_km))
        if rng.random() < LANDING_CHANCE:
            task += [*landing(), take_off(), hold(CRUISE_PCT, 60, 120, 0.5)]
        legs += task
        remaining_s -= sum(leg.duration_s for leg in task)
    return legs + landing()
