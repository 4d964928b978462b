"""Iso-life lines and cycle types (Teng et al. 2020, J. Ordnance Equipment Engineering 41(5):144).

Speeds here are fractions of rated speed, as in the paper.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import numpy.typing as npt

from rotorlife.arrays import Floats
from rotorlife.life.equation import Quantity

# The paper's b: the material's strength over the stress at rated speed.
STRENGTH_RATIO = 1.2
# Milder cycles are taken to lie under the fatigue limit.
LEAST_EQUIVALENT_SPEED = 0.2

_POINTS_ON_A_LINE = 1024


def equivalent_speed(valley: Quantity, peak: Quantity) -> Quantity:
    """The peak of the zero-based cycle that has the same life, n_eq = √((hi² − lo²)/(1 − lo²/b)).

    At a peak of √b (1.095) every line meets, and the material breaks. From there on the peak itself is returned.

    >>> round(float(equivalent_speed(0.5914, 0.9019)), 5)
    0.80895
    """
    low, high = np.square(valley), np.square(peak)
    low = np.where(high < STRENGTH_RATIO, low, 0.0)
    return np.sqrt((high - low) / (1 - low / STRENGTH_RATIO))


def iso_life_peak(valley: Quantity, equivalent: Quantity) -> Quantity:
    """The iso-life line of n_eq, as peak against valley: hi² = lo² + n_eq²·(1 − lo²/b). Equation 9, corrected."""
    return np.sqrt(np.square(valley) + np.square(equivalent) * (1 - np.square(valley) / STRENGTH_RATIO))


def cycle_types(states: Sequence[float] | Floats) -> Floats:
    """Rows of (valley, peak): 0–max–0, then every pair of states."""
    rising = sorted(states)
    return np.array([(0.0, rising[-1]), *combinations(rising, 2)])


def type_distances(valley: npt.ArrayLike, peak: npt.ArrayLike, types: Floats) -> Floats:
    """d1 + d2 by cycle and type: the distance from the type's point, plus the shortest from its iso-life line."""
    cycles = np.column_stack([np.asarray(valley, float), np.asarray(peak, float)])
    valleys = np.linspace(0, np.sqrt(STRENGTH_RATIO), _POINTS_ON_A_LINE)
    distances = np.empty((len(cycles), len(types)))
    for column, point in enumerate(types):
        line = np.column_stack([valleys, iso_life_peak(valleys, equivalent_speed(*point))])
        distances[:, column] = np.hypot(*(cycles - point).T) + _distance_from(line, cycles)
    return distances


def classify_cycles(valley: npt.ArrayLike, peak: npt.ArrayLike, types: Floats) -> npt.NDArray[np.intp]:
    """For each cycle, the row of `types` with the least d1 + d2, or −1 if it is too mild to keep."""
    valleys, peaks = np.atleast_1d(valley), np.atleast_1d(peak)
    kept = equivalent_speed(valleys, peaks) >= LEAST_EQUIVALENT_SPEED
    rows = np.full(len(valleys), -1)
    if len(types):
        rows[kept] = type_distances(valleys[kept], peaks[kept], types).argmin(axis=1)
    return rows


def _distance_from(line: Floats, points: Floats) -> Floats:
    """Each point slides along the line to the foot of its perpendicular. The line is too flat to have two."""
    steps = np.diff(line, axis=0)
    valley = points[:, 0]
    for _ in range(12):
        segment = np.clip(np.searchsorted(line[:, 0], valley) - 1, 0, len(steps) - 1)
        step = steps[segment]
        along = ((points - line[segment]) * step).sum(axis=1) / (step * step).sum(axis=1)
        valley = np.clip(line[segment, 0] + along * step[:, 0], 0, line[-1, 0])
    return np.asarray(np.hypot(points[:, 0] - valley, points[:, 1] - np.interp(valley, *line.T)))
