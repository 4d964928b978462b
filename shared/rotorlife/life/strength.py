"""Tensile strength against temperature."""

from rotorlife.life.equation import Quantity, Table, along_table, equation


@equation
def tabulated_ultimate_mpa(temperature_c: float, table: Table) -> float:
    """σ_b from rows of (°C, MPa). Level below the table; above it, on at the last slope if that falls, else level."""
    last = len(table) - 1
    ultimate_mpa = along_table(temperature_c, table)
    return float(min(ultimate_mpa, table[last, 1])) if temperature_c > table[last, 0] else ultimate_mpa


@equation
def fitted_ultimate_mpa(temperature_c: float, cold_mpa: float, coefficient: float, exponent: float) -> float:
    """σ_b = σ_cold − a·θ^n, with θ in °C (Wang et al. 2022, equation 9). Level below 0 °C."""
    return float(cold_mpa - coefficient * max(temperature_c, 0.0) ** exponent)


@equation
def referred_stress_mpa(stress_mpa: Quantity, ultimate_mpa: Quantity, reference_ultimate_mpa: float) -> Quantity:
    """The stress that is as severe at the reference temperature, S = σ·σ_b(θ_ref)/σ_b(θ).

    Wang et al. 2022, equation 3. For σ_b(θ) > 0.
    """
    return stress_mpa * reference_ultimate_mpa / ultimate_mpa
