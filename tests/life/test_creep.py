import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rotorlife.life.creep import falling_branch, larson_miller_life_h, master_curve_life_h
from support.flights import CHECK, Trace, nasa_trace, runs_of

DZ125 = CHECK.materials["DZ125"]
SUN, YANG = DZ125.creep["sun-2015"], DZ125.creep["yang-2025"]
BRANCH = falling_branch(YANG.coefficients, 1, 1320)


def sun_life_h(stress_mpa, temperature_c):
    return larson_miller_life_h(stress_mpa, temperature_c, SUN.coefficients)


def yang_life_h(stress_mpa, temperature_c):
    return master_curve_life_h(stress_mpa, temperature_c, YANG.coefficients, YANG.constant, BRANCH)


@pytest.mark.parametrize(
    ("stress_mpa", "temperature_c", "life_h"), [(725, 760, 409.68), (235, 980, 65.129), (300, 900, 559.17)]
)
def test_dz125_rupture_lives(stress_mpa, temperature_c, life_h):
    coefficients = DZ125.creep_curve(None).coefficients
    assert larson_miller_life_h(stress_mpa, temperature_c, coefficients) == pytest.approx(life_h, rel=2e-5)


@pytest.mark.parametrize(("stress_mpa", "temperature_c", "life_h"), [(654, 670, 10731), (596, 700, 6181)])
def test_dz125_rupture_lives_in_the_second_form(stress_mpa, temperature_c, life_h):
    assert yang_life_h(stress_mpa, temperature_c) == pytest.approx(life_h, abs=0.5)


def test_the_two_dz125_curves_agree_when_hot_and_not_when_cool():
    assert (round(sun_life_h(235, 980)), round(yang_life_h(235, 980))) == (65, 66)
    assert round(sun_life_h(596, 700) / yang_life_h(596, 700)) == 19


@given(st.floats(1, 1320), st.floats(300, 1200))
def test_the_second_form_is_solved_over_its_whole_range(stress_mpa, temperature_c):
    p = (1.8 * temperature_c + 492) * (np.log10(yang_life_h(stress_mpa, temperature_c)) + 14.147) / 1e5
    assert 10 ** (4.225 - 8.193 * p + 31.453 * p**2 - 63.835 * p**3) == pytest.approx(stress_mpa, rel=1e-11, abs=0)


@pytest.mark.parametrize("life_h", [sun_life_h, yang_life_h])
@given(st.floats(1, 1200), st.floats(1.001, 1.1), st.floats(0, 1200), st.floats(0.1, 100))
def test_life_falls_as_stress_or_temperature_rises(life_h, stress_mpa, factor, temperature_c, rise_c):
    life = life_h(stress_mpa, temperature_c)
    assert 0 < life_h(stress_mpa * factor, temperature_c) < life < np.inf
    assert life_h(stress_mpa, temperature_c + rise_c) < life


def test_a_curve_that_turns_over_has_a_branch_only_below_its_peak():
    arch = [2.0, 10.0, -25.0, 0.0]  # 1000 MPa at P = 0.2
    assert falling_branch(arch, 10, 1100) is None
    assert falling_branch(arch, 10, 10**2.75) == pytest.approx((0.3, 0.2 + 0.08**0.5))


def test_sensor_bias_moves_the_creep_of_the_nasa_flight(recordings):
    trace = nasa_trace(recordings, 1)
    biased = (trace, Trace(trace.n2, trace.egt + 1), Trace(trace.n2 * 1.01, trace.egt))
    plain, hotter, faster = (runs_of(each)[0]["creep"] for each in biased)
    assert (hotter / plain - 1, faster / plain - 1) == pytest.approx((0.075, 0.126), abs=0.001)
