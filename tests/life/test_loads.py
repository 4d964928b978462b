import numpy as np
import pytest

from rotorlife.life.loads import tabulated_load, tabulated_temperature_c
from rotorlife.life.strength import tabulated_ultimate_mpa

GENTLE, STEEP = np.array([[50.0, 900], [100, 1000]]), np.array([[90.0, 100], [100, 1000]])


@pytest.mark.parametrize(
    ("table", "n2_pct", "load"),
    [(GENTLE, 0, 0), (GENTLE, 25, 225), (GENTLE, 75, 950), (GENTLE, 110, 1210), (STEEP, 110, 1900)],
)
def test_a_load_falls_to_zero_below_its_table_and_takes_the_worse_way_above(table, n2_pct, load):
    assert tabulated_load(n2_pct, table) == pytest.approx(load)


def test_a_table_may_give_a_stress_at_rest():
    assert tabulated_load(0, np.array([[0.0, 80], [100, 1000]])) == 80


def test_a_temperature_is_level_below_its_table_and_keeps_rising_above():
    assert [tabulated_temperature_c(n2_pct, GENTLE) for n2_pct in (0, 75, 110)] == pytest.approx([900, 950, 1020])


def test_strength_is_never_extrapolated_upwards():
    falling = np.array([[20.0, 1300], [700, 1200], [800, 1000]])
    assert [tabulated_ultimate_mpa(at_c, falling) for at_c in (-50, 750, 900)] == pytest.approx([1300, 1100, 800])
    assert tabulated_ultimate_mpa(500, GENTLE) == 1000
