"""N1, fuel flow and air data that go with a flight's N2, EGT, TAT and height."""

import numpy as np

from rotorlife.life.standard_day import pressure_ratio, temperature_ratio
from rotorlife.simulate._engine import Mission
from rotorlife.simulate._gas_generator import trailing_mean
from rotorlife.simulate._plan import Signal

# All three corrected to a standard day.
CORE_PCT, FAN_PCT, FUEL_KG_H = np.array(
    [(0, 0, 0), (12, 2, 0), (20, 5, 70), (51, 25, 165), (60, 33, 220), (70, 45, 360), (80, 62, 620), (90, 83, 1010),
     (95, 94, 1260), (105, 108, 1750)], float
).T  # fmt: skip
# A real change of the gas path moves EGT this far for each 1% of fuel.
EGT_C_PER_FUEL_PCT = 11
# Calibrated airspeed in knots against the height in km.
AIRSPEEDS = {
    "airline": ((0, 0.02, 0.45, 1.5, 3, 8, 11), (0, 135, 170, 230, 280, 285, 255)),
    "helicopter": ((0, 0.03, 0.2, 0.5), (0, 10, 70, 115)),
}
ROLL_S = 20
RUNNING_PCT = 45
SEA_LEVEL_SOUND_KT = 661.47
FT_PER_KM = 3280.84
# From flight to flight, as the flowmeter's temperature and the air's humidity vary.
FUEL_SCATTER = 0.001


def other_channels(
    mission: Mission, n2_pct: Signal, tat_c: Signal, height_km: Signal, egt_excess_c: float, rng: np.random.Generator
) -> dict[str, Signal]:
    """By the names of the channel table. A helicopter has no fan."""
    altitude_ft = rng.uniform(0, 1200) + FT_PER_KM * height_km
    airspeed_kt = trailing_mean(np.interp(height_km, *AIRSPEEDS[mission]), ROLL_S).clip(0)
    impact = (1 + 0.2 * (airspeed_kt / SEA_LEVEL_SOUND_KT) ** 2) ** 3.5 - 1
    mach = np.sqrt(5 * ((impact / pressure_ratio(altitude_ft, np.zeros(1)) + 1) ** (2 / 7) - 1))
    root_theta = np.sqrt(temperature_ratio(tat_c))
    thirst = 1 + egt_excess_c / EGT_C_PER_FUEL_PCT / 100 + rng.normal(0, FUEL_SCATTER)
    fuel_kg_h = np.interp(n2_pct / root_theta, CORE_PCT, FUEL_KG_H) * pressure_ratio(altitude_ft, mach) * root_theta
    fuel_kg_h[np.flatnonzero(n2_pct > RUNNING_PCT)[-1] + 1 :] = 0
    channels = {
        "fuel_flow_kg_h": thirst * fuel_kg_h,
        "altitude_ft": altitude_ft,
        "mach": mach,
        "airspeed_kt": airspeed_kt,
    }
    fan = {"n1_pct": np.interp(n2_pct / root_theta, CORE_PCT, FAN_PCT) * root_theta}
    return channels | (fan if mission == "airline" else {})
