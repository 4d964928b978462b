"""Disc fatigue in standard cycles (Pan, Chen and Liu, after Def Stan 00-971)."""

from rotorlife.life._equation import Quantity, equation


@equation
def zero_based_stress_mpa(low_mpa: Quantity, high_mpa: Quantity, ultimate_mpa: float) -> Quantity:
    """Goodman: the peak of the 0–S–0 cycle that does the same damage, S = (high − low)/(1 − low/σ_b).

    For 0 ≤ low ≤ high < σ_b.
    """
    return (high_mpa - low_mpa) / (1.0 - low_mpa / ultimate_mpa)


@equation
def standard_cycles(zero_based_mpa: Quantity, standard_cycle_mpa: float, exponent: float) -> Quantity:
    """Standard cycles used by one 0–S–0 cycle on a power-law S-N curve, (S/S_standard)^exponent."""
    return (zero_based_mpa / standard_cycle_mpa) ** exponent
