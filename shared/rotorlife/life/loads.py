"""From what the recorder sees to what a location feels."""

from rotorlife.life._equation import Quantity, equation

ZERO_CELSIUS_K = 273.15


@equation
def speed_squared_stress_mpa(n2_pct: Quantity, reference_mpa: float) -> Quantity:
    """Centrifugal stress, σ = σ_ref·(N2/100)². Thermal stress is not included."""
    return reference_mpa * (n2_pct / 100.0) ** 2


@equation
def egt_ratio_temperature_c(egt_c: Quantity, beta: float) -> Quantity:
    """Metal temperature, β·EGT with both in kelvin (Sun, Zuo and Liang 2015). A constant β overstates it at idle."""
    return beta * (egt_c + ZERO_CELSIUS_K) - ZERO_CELSIUS_K
