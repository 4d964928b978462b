"""Tensile strength against temperature."""

import numpy as np

from rotorlife.life.equation import Quantity, Table, along_table, as_quantity


def tabulated_ultimate_mpa(temperature_c: Quantity, table: Table) -> float | Quantity:
    """σ_b from rows of (°C, MPa). Level below the table; above it, on at the last slope if that falls, else level."""
    return as_quantity(np.minimum(along_table(temperature_c, table), np.interp(temperature_c, *table.T)))


def fitted_ultimate_mpa(
    temperature_c: Quantity, cold_mpa: float, coefficient: float, exponent: float
) -> float | Quantity:
    """σ_b = σ_cold − a·θ^n, with θ in °C (Wang et al. 2022, equation 9). Level below 0 °C."""
    return as_quantity(cold_mpa - coefficient * np.maximum(temperature_c, 0.0) ** exponent)


def referred_stress_mpa(stress_mpa: Quantity, ultimate_mpa: Quantity, reference_ultimate_mpa: float) -> Quantity:
    """The stress that is as severe at the reference temperature, S = σ·σ_b(θ_ref)/σ_b(θ).

    Wang et al. 2022, equation 3. For σ_b(θ) > 0.
    """
    return stress_mpa * reference_ultimate_mpa / ultimate_mpa
