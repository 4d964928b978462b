"""Disc fatigue in standard cycles (Pan, Chen and Liu, after Def Stan 00-971)."""

import numpy as np

from rotorlife.life.equation import Quantity, Table, equation, segment_of

STANDARD_EXPONENT = 5.28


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


@equation
def sn_damage(zero_based_mpa: float, curve: Table, exponent: float) -> float:
    """1/N of one 0–S–0 cycle, from rows of (MPa, cycles) joined by straight lines on log-log axes. For S ≥ 0.

    Beyond either end the curve goes on at the end's slope or at `exponent`, whichever does more damage. So a single
    row is the power law.
    """
    last = len(curve) - 1
    row, slope = 0, exponent
    if last > 0:
        row = segment_of(zero_based_mpa, curve)
        slope = np.log(curve[row - 1, 1] / curve[row, 1]) / np.log(curve[row, 0] / curve[row - 1, 0])
        if zero_based_mpa < curve[0, 0]:
            row, slope = 0, min(slope, exponent)
        elif zero_based_mpa > curve[last, 0]:
            slope = max(slope, exponent)
    return float(standard_cycles(zero_based_mpa, curve[row, 0], slope) / curve[row, 1])


def sn_slopes(curve: Table) -> Table:
    """The exponent of each segment of an S-N curve."""
    ln_mpa, ln_cycles = np.log(curve).T
    return np.asarray(-np.diff(ln_cycles) / np.diff(ln_mpa))
