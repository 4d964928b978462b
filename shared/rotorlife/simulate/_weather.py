"""Air temperature on the ground and at the engine's inlet."""

import math

import numpy as np

from rotorlife.durations import DAY_S
from rotorlife.simulate._plan import Signal, wander

YEAR_S = 365.2425 * DAY_S
WARMEST_DAY_S = 200 * DAY_S
WARMEST_HOUR = 15
SEASON_SWING_C = 9.0
DAY_SWING_C = 4.0
# The standard lapse rate of 6.5 °C/km, less the ram rise of an aircraft that flies faster as it climbs.
TAT_LAPSE_C_PER_KM = 5.0


def draw_weather_c(previous_c: float, rng: np.random.Generator) -> float:
    """Today's departure from the season's temperature. Warm and cold spells last some days."""
    return 0.7 * previous_c + rng.uniform(-3.5, 3.5)


def ground_temperature_c(climate_c: float, weather_c: float, epoch_s: int, local_hour: float) -> float:
    """The temperature at an airfield of the northern hemisphere."""
    season_c = SEASON_SWING_C * math.cos(math.tau * (epoch_s - WARMEST_DAY_S) / YEAR_S)
    day_c = DAY_SWING_C * math.cos(math.tau * (local_hour - WARMEST_HOUR) / 24)
    return climate_c + season_c + weather_c + day_c


def total_air_temperature_c(ground_c: float, height_km: Signal, rng: np.random.Generator) -> Signal:
    """The inlet temperature at each second, on the way to an airfield with a temperature of its own."""
    en_route_c = np.linspace(ground_c, ground_c + rng.uniform(-4, 4), len(height_km))
    return en_route_c - TAT_LAPSE_C_PER_KM * height_km + 0.6 * wander(len(height_km), 150, rng)
