import numpy as np
import pytest

from rotorlife.life.rig_tests import derived_scatter_factors, safe_lives, scatter_factors
from rotorlife.life.safe_life import sn_damage

TABLE_1 = {1: (4, 4), 2: (3.46, 3.07), 3: (3.25, 2.71), 4: (3.13, 2.505), 5: (3.05, 2.365), 10: (2.86, 2.02)}


def test_three_rig_tests():
    assert safe_lives([42000, 51000, 47000], 1.12) == pytest.approx((26039, 28194, 23194), abs=0.5)


@pytest.mark.parametrize("tests", TABLE_1)
def test_the_scatter_factors_are_the_papers_and_the_formula_reproduces_them(tests):
    assert scatter_factors(tests) == (*TABLE_1[tests], 4)
    assert derived_scatter_factors(tests) == pytest.approx((*TABLE_1[tests], 4), rel=0.0025)


def test_each_further_test_lowers_the_scatter_factors():
    factors = np.array([scatter_factors(tests) for tests in range(1, 200)])
    assert (np.diff(factors[:, :2], axis=0) < 0).all()


def test_a_burst_test_counts_for_two_thirds():
    assert safe_lives([42000], 1.1, burst_cycles=[60000]) == safe_lives([42000, 40000], 1.1)


@pytest.mark.parametrize(
    ("cycles", "factor"), [([1e4], 0.99), ([1e4], 1.31), ([1e4], np.nan), ([], 1.1), ([0], 1.1), ([np.inf], 1.1)]
)
def test_tests_that_the_standard_does_not_allow_are_refused(cycles, factor):
    with pytest.raises(ValueError, match=r"stress factor|test"):
        safe_lives(cycles, factor)


@pytest.mark.parametrize(
    ("slope", "mpa", "life"),
    [(10, 200, 2**-10), (10, 50, 2**5), (10, 800, 8**-10), (2, 50, 2**2), (2, 800, 4**-2 * 2**-5), (2, 400, 4**-2)],
)
def test_beyond_its_table_a_curve_takes_the_more_damaging_slope(slope, mpa, life):
    curve = np.array([[100, 1e12], [400, 1e12 * 4.0**-slope]])
    assert 1 / sn_damage(mpa, curve, 5) == pytest.approx(1e12 * life)
