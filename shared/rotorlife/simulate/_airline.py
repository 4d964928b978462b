"""An airliner's flight, with the levels of a regional jet."""

from random import Random

from rotorlife.simulate._engine import SimulatedEngine
from rotorlife.simulate._plan import Leg

GROUND_IDLE_N2_PCT = 51.0
FLIGHT_IDLE_N2_PCT = 61.0
CLIMB_S_PER_KM = 130.0
DESCENT_S_PER_KM = 90.0
THRUST_REDUCTION_HEIGHT_KM = 0.45
APPROACH_HEIGHT_KM = 1.0


def plan_airline_flight(engine: SimulatedEngine, ground_c: float, rng: Random) -> list[Leg]:
    """Taxi, derated take-off, climb, cruise, descent, approach, reverse and taxi."""
    # Payload and runway differ from flight to flight, and with them the derate.
    load = 0.6 * engine.route_severity + 0.4 * rng.random()
    # Warm air needs more speed for the same thrust.
    warmth_pct = 0.04 * (ground_c - 15)
    take_off_pct = min(max(92.6 + 3.6 * load + warmth_pct, 92.2), 96.7)
    climb_pct = min(91.0 + 2.4 * load + warmth_pct / 2, take_off_pct - 0.8)
    cruise_pct = climb_pct - rng.uniform(2.0, 3.2)
    cruise_s = 60 * engine.cruise_minutes * rng.uniform(0.6, 1.4)
    cruise_km = min(5.5 + cruise_s / 1000, 10.5) + rng.uniform(-0.5, 0.5)
    idle_pct = GROUND_IDLE_N2_PCT + rng.uniform(-0.6, 1.5)
    return [
        *_taxi(idle_pct, rng.randint(2, 5), rng),
        Leg(rng.uniform(70, 110), take_off_pct, THRUST_REDUCTION_HEIGHT_KM),
        *_climb(climb_pct, cruise_km, rng),
        *_cruise(cruise_pct, cruise_km, cruise_s, rng),
        *_descent(cruise_km, rng),
        *_approach(rng),
        *_landing(idle_pct, rng),
        # The engine takes over the cabin's air supply after landing, which raises its idle.
        *_taxi(idle_pct + rng.uniform(0, 7), rng.randint(1, 2), rng),
    ]


def _taxi(idle_pct: float, breakaways: int, rng: Random) -> list[Leg]:
    legs = [Leg(rng.uniform(60, 140), idle_pct)]
    for _ in range(breakaways):
        legs.append(Leg(rng.uniform(14, 35), idle_pct + rng.triangular(4, 24, mode=9), jitter_pct=1.2))
        legs.append(Leg(rng.uniform(50, 150), idle_pct))
    return legs


def _climb(climb_pct: float, cruise_km: float, rng: Random) -> list[Leg]:
    # The rate of climb falls with height.
    stage_km = (cruise_km - THRUST_REDUCTION_HEIGHT_KM) / 3
    return [
        Leg(
            stage_km * CLIMB_S_PER_KM * (0.4 + 0.3 * stage),
            climb_pct + rng.uniform(-0.5, 0.3),
            THRUST_REDUCTION_HEIGHT_KM + stage * stage_km,
        )
        for stage in (1, 2, 3)
    ]


def _cruise(cruise_pct: float, cruise_km: float, cruise_s: float, rng: Random) -> list[Leg]:
    stages = 2 + int(cruise_s // 600)
    legs = []
    for _ in range(stages):
        stage_s = cruise_s / stages
        if rng.random() < 0.5:
            slowing = Leg(rng.uniform(12, 35), cruise_pct - rng.uniform(1.5, 5), cruise_km)
            legs.append(slowing)
            stage_s -= slowing.duration_s
        drift_pct = rng.triangular(0.15, 1.6, mode=0.5)
        legs.append(Leg(stage_s, cruise_pct + rng.uniform(-0.6, 0.6), cruise_km, drift_pct, jitter_pct=0.17))
    return legs


def _descent(cruise_km: float, rng: Random) -> list[Leg]:
    stages = rng.randint(6, 10)
    stage_km = (cruise_km - APPROACH_HEIGHT_KM) / stages
    idle_share = rng.uniform(0, 0.4)
    legs = []
    for stage in range(1, stages + 1):
        duration_s = stage_km * DESCENT_S_PER_KM * rng.uniform(0.7, 1.3)
        height_km = cruise_km - stage * stage_km
        if rng.random() < idle_share:
            # Idle is scheduled faster in thin air.
            legs.append(Leg(duration_s, FLIGHT_IDLE_N2_PCT + height_km, height_km))
        else:
            legs.append(Leg(duration_s, rng.uniform(76, 83), height_km, drift_pct=2.0, jitter_pct=3.0))
    return legs


def _approach(rng: Random) -> list[Leg]:
    stages = rng.randint(3, 5)
    legs = []
    for remaining in reversed(range(stages)):
        height_km = APPROACH_HEIGHT_KM * remaining / stages
        legs.append(Leg(rng.uniform(20, 110), FLIGHT_IDLE_N2_PCT, height_km + APPROACH_HEIGHT_KM / stages / 2))
        legs.append(Leg(rng.uniform(20, 80), rng.uniform(74, 83), height_km, drift_pct=1.0, jitter_pct=2.5))
    return legs


def _landing(idle_pct: float, rng: Random) -> list[Leg]:
    flare = Leg(rng.uniform(14, 18), FLIGHT_IDLE_N2_PCT)
    reverse = Leg(rng.uniform(15, 24), rng.uniform(70, 84))
    roll_out = Leg(rng.uniform(30, 60), idle_pct)
    return [flare, reverse, roll_out]
