"""How N2 and EGT answer the throttle, the starter and the fuel cut. The curves are shapes, not thermodynamics."""

import numpy as np

from rotorlife.simulate._plan import Signal

# A new engine on a 15 °C day. Its compressor is inefficient at idle, so EGT falls before it rises.
STEADY_N2_PCT, STEADY_EGT_C = np.array(
    [(45, 460), (51, 445), (60, 420), (70, 425), (80, 462), (85, 500), (90, 554), (94.5, 592), (100, 640)], float
).T
EGT_C_PER_TAT_C = 0.7
# Thin air holds EGT level through a climb into colder air; ram air cools a throttled-back engine.
EGT_C_PER_KM = 3.0
RAM_COOLING_C = 60.0
FULL_RAM_HEIGHT_KM = 0.3
OVERSHOOT_C_PER_PCT = 6.0
OVERSHOOT_S = 10
# The share of a change in EGT that waits for the casing to warm or cool.
HEAT_SOAK_SHARE = 0.12
HEAT_SOAK_S = 45

# Seconds from the starter's engagement, against the share of idle speed and of the rise to the start's peak EGT.
START_N2_SHAPE = ((0, 4, 12, 22, 31, 34), (0.0, 0.22, 0.46, 0.68, 0.97, 1.0))
START_EGT_SHAPE = ((8, 12, 18, 27, 30), (0.0, 0.45, 0.76, 0.96, 1.0))
START_SETTLING_SHAPE = ((31, 37, 46), (0.0, 0.7, 1.0))
START_S = 50
SPOOL_DOWN_S = 40


def _lag_weights(time_constant_s: float, order: int = 1) -> Signal:
    """The impulse response of `order` equal first-order lags in series."""
    seconds = np.arange(int((3 + 2 * order) * time_constant_s)) + 0.5
    weights: Signal = seconds ** (order - 1) * np.exp(-seconds / time_constant_s)
    weights /= weights.sum()
    return weights


SPOOL_LAG = _lag_weights(1.4, order=2)
THERMOCOUPLE_LAG = _lag_weights(2.0)


def _lagged(signal: Signal, weights: Signal) -> Signal:
    # A convolution, since the recursive filters of scipy.signal are slow to import.
    settled = np.concatenate([np.full(len(weights) - 1, signal[0]), signal])
    return np.asarray(np.convolve(settled, weights, "valid"), np.float64)


def trailing_mean(signal: Signal, window_s: int) -> Signal:
    """A lag whose cost does not grow with its length."""
    totals: Signal = np.cumsum(np.concatenate([np.full(window_s, signal[0]), signal]))
    return (totals[window_s:] - totals[:-window_s]) / window_s


def run(demand_pct: Signal, tat_c: Signal, height_km: Signal, egt_excess_c: float) -> tuple[Signal, Signal]:
    """N2 (%) and EGT (°C) of a running engine that is `egt_excess_c` hotter than a new one at take-off."""
    n2_pct = _lagged(demand_pct, SPOOL_LAG)
    power = np.clip((n2_pct - 50) / 42, 0, 1)
    steady_c = (
        np.interp(n2_pct, STEADY_N2_PCT, STEADY_EGT_C)
        + EGT_C_PER_TAT_C * (tat_c - 15)
        + EGT_C_PER_KM * height_km * power
        - RAM_COOLING_C * np.minimum(height_km / FULL_RAM_HEIGHT_KM, 1) * (1 - power)
        + egt_excess_c * (0.6 + 0.4 * power)
    )
    soak_c = HEAT_SOAK_SHARE * (trailing_mean(steady_c, HEAT_SOAK_S) - steady_c)
    # Fuel leads airflow, which matters most where there is little air.
    overshoot_c = OVERSHOOT_C_PER_PCT * (n2_pct - trailing_mean(n2_pct, OVERSHOOT_S)) * (1 - 0.8 * power)
    return n2_pct, _lagged(steady_c + soak_c + overshoot_c, THERMOCOUPLE_LAG)


def start(idle_pct: float, idle_egt_c: float, ambient_c: float, rng: np.random.Generator) -> tuple[Signal, Signal]:
    """N2 and EGT from some seconds at rest, through light-off and the EGT peak, to idle."""
    slowness = rng.uniform(1.0, 1.25)
    seconds = np.arange(-int(rng.integers(10, 25)), int(START_S * slowness)) / slowness
    peak_above_idle_c = rng.uniform(40, 110)
    egt_c = (
        ambient_c
        + (idle_egt_c + peak_above_idle_c - ambient_c) * np.interp(seconds, *START_EGT_SHAPE)
        - peak_above_idle_c * np.interp(seconds, *START_SETTLING_SHAPE)
    )
    return idle_pct * np.interp(seconds, *START_N2_SHAPE), _lagged(egt_c, THERMOCOUPLE_LAG)


def shut_down(idle_pct: float, idle_egt_c: float, rng: np.random.Generator) -> tuple[Signal, Signal]:
    """N2 and EGT from the fuel cut until the rotor has stood still for some seconds."""
    seconds = np.arange(1, SPOOL_DOWN_S + int(rng.integers(20, 45)))
    # Air drag slows the rotor quickly at first; bearing friction brings it to a stop.
    drag = 0.65 * np.exp(-seconds / 3.5) + 0.35 * np.exp(-seconds / 18)
    friction = np.sqrt(np.clip(1 - seconds / SPOOL_DOWN_S, 0, 1))
    # Once the air stops flowing, the hot metal warms the probes again.
    soak_back = 0.1 * np.clip((seconds - 25) / 35, 0, 1)
    return idle_pct * drag * friction, idle_egt_c * (0.52 + 0.48 * np.exp(-seconds / 5) + soak_back)
