"""Disc fatigue in standard cycles (Pan, Chen and Liu, after Def Stan 00-971)."""

import numpy as np

from rotorlife.life.equation import Quantity, Table, as_quantity

STANDARD_EXPONENT = 5.28


def zero_based_stress_mpa(low_mpa: Quantity, high_mpa: Quantity, ultimate_mpa: float) -> Quantity:
    """Goodman: the peak of the 0–S–0 cycle that does the same damage, S = (high − low)/(1 − low/σ_b).

    For low ≤ high < σ_b. A valley in compression is negative.
    """
    return (high_mpa - low_mpa) / (1.0 - low_mpa / ultimate_mpa)


def standard_cycles(zero_based_mpa: Quantity, standard_cycle_mpa: float, exponent: float) -> Quantity:
    """Standard cycles used by one 0–S–0 cycle on a power-law S-N curve, (S/S_standard)^exponent."""
    return (zero_based_mpa / standard_cycle_mpa) ** exponent


def sn_damage(zero_based_mpa: Quantity, curve: Table, exponent: float) -> Quantity:
    """1/N of one 0–S–0 cycle, from rows of (MPa, cycles) joined by straight lines on log-log axes. For S ≥ 0.

    Beyond either end the curve goes on at the end's slope or at `exponent`, whichever does more damage. So a single
    row is the power law.
    """
    piece = np.searchsorted(curve[:, 0], zero_based_mpa) if len(curve) > 1 else 0
    row, slope = np.minimum(piece, len(curve) - 1), extended_sn_slopes(curve, exponent)[piece]
    return as_quantity(standard_cycles(zero_based_mpa, curve[row, 0], slope) / curve[row, 1])


def extended_sn_slopes(curve: Table, exponent: float) -> Table:
    """The exponents that `sn_damage` uses: below an S-N curve, along each of its segments, and above it."""
    slopes = list(sn_slopes(curve))
    return np.array([min([exponent, *slopes[:1]]), *slopes, max([exponent, *slopes[-1:]])])


def sn_slopes(curve: Table) -> Table:
    """The exponent of each segment of an S-N curve."""
    ln_mpa, ln_cycles = np.log(curve).T
    return np.asarray(-np.diff(ln_cycles) / np.diff(ln_mpa))
