"""Safe life from rig tests (Pan, Chen and Liu, after Def Stan 00-971)."""

import math
from collections.abc import Sequence
from statistics import NormalDist, geometric_mean
from typing import NamedTuple

from rotorlife.life.safe_life import STANDARD_EXPONENT

LOWEST_STRESS_FACTOR, HIGHEST_STRESS_FACTOR = 1.0, 1.3
BURST_FACTOR = 1.5
MOST_TEST_CYCLES = 1e9

_LONGEST_SCATTER = 4.0
# Table 1 of the paper. Number of tests: Y on the log-mean, Y on the shortest.
_TABULATED_SCATTER = {
    1: (4.0, 4.0),
    2: (3.46, 3.07),
    3: (3.25, 2.71),
    4: (3.13, 2.505),
    5: (3.05, 2.365),
    10: (2.86, 2.02),
}


class ByStatistic(NamedTuple):
    """One figure each for the log-mean, the shortest and the longest of the tests."""

    log_mean: float
    minimum: float
    maximum: float


def derived_scatter_factors(tests: int) -> ByStatistic:
    """Y = 6^(1/2 + z/6), with z = 1.645/√n on the log-mean and z = Φ⁻¹(1 − 0.05^(1/n)) on the shortest. For n ≥ 1."""
    z_log_mean, z_shortest = 1.645 / math.sqrt(tests), NormalDist().inv_cdf(1 - 0.05 ** (1 / tests))
    return ByStatistic(6 ** (0.5 + z_log_mean / 6), 6 ** (0.5 + z_shortest / 6), _LONGEST_SCATTER)


def scatter_factors(tests: int) -> ByStatistic:
    """The paper's Y where it lists this number of tests, and the derived one elsewhere."""
    if tests in _TABULATED_SCATTER:
        return ByStatistic(*_TABULATED_SCATTER[tests], _LONGEST_SCATTER)
    return derived_scatter_factors(tests)


def safe_lives(cycles: Sequence[float], stress_factor: float, burst_cycles: Sequence[float] = ()) -> ByStatistic:
    """Standard cycles, Fr = N·α^5.28/Y (equation 2). The safe life is the lowest of the three.

    `cycles` were run to the first crack. A test run to burst counts as N/1.5. α is rig stress over engine stress.
    Raises ValueError unless 1.0 ≤ α ≤ 1.3 and there is a test.
    """
    if not LOWEST_STRESS_FACTOR <= stress_factor <= HIGHEST_STRESS_FACTOR:
        raise ValueError(
            f"the stress factor is {stress_factor:g}; rig stress over engine stress must lie between "
            f"{LOWEST_STRESS_FACTOR} and {HIGHEST_STRESS_FACTOR}"
        )
    for count in (*cycles, *burst_cycles):
        if not 1 <= count <= MOST_TEST_CYCLES:
            raise ValueError(f"a test ran {count:g} cycles; it must have run from 1 to {MOST_TEST_CYCLES:,.0f}")
    lives = [*cycles, *(count / BURST_FACTOR for count in burst_cycles)]
    if not lives:
        raise ValueError("there is no test; give the cycles of at least one")
    statistics = (geometric_mean(lives), min(lives), max(lives))
    gain = stress_factor**STANDARD_EXPONENT
    return ByStatistic(*(life * gain / y for life, y in zip(statistics, scatter_factors(len(lives)), strict=True)))
