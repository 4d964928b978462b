"""Readings corrected to a standard day at sea level, so that flights in different weather can be compared."""

import numpy as np

from rotorlife.arrays import Floats
from rotorlife.life.loads import ZERO_CELSIUS_K

STANDARD_K = 288.15


def temperature_ratio(tat_c: Floats | float) -> Floats:
    """θ, of the total temperature at the inlet."""
    return np.asarray((tat_c + ZERO_CELSIUS_K) / STANDARD_K)


def pressure_ratio(altitude_ft: Floats, mach: Floats) -> Floats:
    """δ, of the total pressure at the inlet, in the standard atmosphere."""
    below_ft, above_ft = np.minimum(altitude_ft, 36_089), np.maximum(altitude_ft - 36_089, 0)
    static = (1 - 6.87559e-6 * below_ft) ** 5.25588 * np.exp(-above_ft / 20_806)
    return np.asarray(static * (1 + 0.2 * mach**2) ** 3.5)


def corrected_speed_pct(speed_pct: Floats, theta: Floats) -> Floats:
    return np.asarray(speed_pct / np.sqrt(theta))


def corrected_egt_k(egt_c: Floats, theta: Floats, exponent: float) -> Floats:
    return np.asarray((egt_c + ZERO_CELSIUS_K) / theta**exponent)


def corrected_fuel_flow_kg_h(fuel_flow_kg_h: Floats, theta: Floats, delta: Floats, exponent: float) -> Floats:
    return np.asarray(fuel_flow_kg_h / (delta * theta**exponent))


def egt_margin_c(egt_corrected_k: Floats, redline_c: float, flat_rating_c: float, exponent: float) -> Floats:
    """How far below the redline that take-off would stay on the hottest day on which the engine gives full thrust."""
    return np.asarray(redline_c + ZERO_CELSIUS_K - egt_corrected_k * temperature_ratio(flat_rating_c) ** exponent)
