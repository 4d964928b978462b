"""Seeded flights shaped like real recordings. They describe no real engine.

>>> engine = simulate_fleet(3, seed=1)[0]
>>> [flight["engine"][0].as_py() for flight in simulate_flights(engine, 2)]
['SIM-0001', 'SIM-0001']
"""

from rotorlife.simulate._engine import Mission, SimulatedEngine, simulate_fleet
from rotorlife.simulate._flights import simulate_flights
from rotorlife.simulate._helicopter import HELICOPTER_STATES_N2_PCT

__all__ = ["HELICOPTER_STATES_N2_PCT", "Mission", "SimulatedEngine", "simulate_fleet", "simulate_flights"]
