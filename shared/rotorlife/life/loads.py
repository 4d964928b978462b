"""From what the recorder sees to what a location feels."""

import numpy as np

from rotorlife.life.equation import Quantity, Table, along_table, as_quantity

ZERO_CELSIUS_K = 273.15


def speed_squared_stress_mpa(n2_pct: Quantity, reference_mpa: float, reference_pct: float = 100.0) -> Quantity:
    """Centrifugal stress, σ = σ_ref·(N2/N2_ref)². Thermal stress is not included."""
    share = n2_pct / reference_pct
    return reference_mpa * (share * share)


def tabulated_load(n2_pct: Quantity, table: Table) -> Quantity:
    """Stress or strain from rows of (N2 in %, load), with straight lines between them. For N2 ≥ 0.

    Below the table the load goes with the square of speed, to zero at rest. Above it, it goes with the square of speed
    or on at the last slope, whichever is higher. So a single row is the square law.
    """
    (first_pct, first), (last_pct, last) = table[0], table[-1]
    below = speed_squared_stress_mpa(n2_pct, first, first_pct or np.inf)
    if len(table) == 1:
        return as_quantity(below)
    along = along_table(n2_pct, table)
    above = np.maximum(along, speed_squared_stress_mpa(n2_pct, last, last_pct))
    return as_quantity(np.where(n2_pct < first_pct, below, np.where(n2_pct > last_pct, above, along)))


def egt_ratio_temperature_c(egt_c: Quantity, beta: float) -> Quantity:
    """Metal temperature, β·EGT with both in kelvin (Sun, Zuo and Liang 2015). A constant β overstates it at idle."""
    return beta * (egt_c + ZERO_CELSIUS_K) - ZERO_CELSIUS_K


def tabulated_temperature_c(n2_pct: Quantity, table: Table) -> Quantity:
    """Metal temperature from rows of (N2 in %, °C). Level below the table, and on at the last slope above it."""
    return along_table(n2_pct, table)
