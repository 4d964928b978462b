"""From what the recorder sees to what a location feels."""

from rotorlife.life.equation import Quantity, Table, along_table, equation

ZERO_CELSIUS_K = 273.15


@equation
def speed_squared_stress_mpa(n2_pct: Quantity, reference_mpa: float, reference_pct: float = 100.0) -> Quantity:
    """Centrifugal stress, σ = σ_ref·(N2/N2_ref)². Thermal stress is not included."""
    return reference_mpa * (n2_pct / reference_pct) ** 2


@equation
def tabulated_load(n2_pct: float, table: Table) -> float:
    """Stress or strain from rows of (N2 in %, load), with straight lines between them. For N2 ≥ 0.

    Below the table the load goes with the square of speed, to zero at rest. Above it, it goes with the square of speed
    or on at the last slope, whichever is higher. So a single row is the square law.
    """
    last = len(table) - 1
    if last == 0 or n2_pct < table[0, 0]:
        return float(speed_squared_stress_mpa(n2_pct, table[0, 1], table[0, 0]))
    if n2_pct > table[last, 0]:
        squared = speed_squared_stress_mpa(n2_pct, table[last, 1], table[last, 0])
        return float(max(squared, along_table(n2_pct, table)))
    return along_table(n2_pct, table)


@equation
def egt_ratio_temperature_c(egt_c: Quantity, beta: float) -> Quantity:
    """Metal temperature, β·EGT with both in kelvin (Sun, Zuo and Liang 2015). A constant β overstates it at idle."""
    return beta * (egt_c + ZERO_CELSIUS_K) - ZERO_CELSIUS_K


@equation
def tabulated_temperature_c(n2_pct: float, table: Table) -> float:
    """Metal temperature from rows of (N2 in %, °C). Level below the table, and on at the last slope above it."""
    return along_table(n2_pct, table)
