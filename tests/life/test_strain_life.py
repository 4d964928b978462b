import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rotorlife.life.strain_life import constants_from_tensile_data, corrected_strength_exponent, morrow_life_cycles
from rotorlife.profile import load_profile

DZ125 = constants_from_tensile_data(1220, 104500, 1415.2, 0.16)


def test_the_constants_of_dz125():
    assert pytest.approx((3347.5, -0.09370, 0.45729, -0.89249), rel=2e-5) == DZ125


def test_the_builtin_material_gives_those_constants_at_700_c():
    profile = load_profile("dz125-blade")
    inputs = profile.parts["hpt_blade"].locations["B"].fatigue.inputs(profile.materials["DZ125"])
    assert inputs.constants == pytest.approx(DZ125, rel=1e-12, abs=0)


def test_the_life_of_the_major_cycle_at_b():
    net_mpa = DZ125.strength_coefficient_mpa - 596
    exponent = corrected_strength_exponent(DZ125.strength_exponent, net_mpa, 500, 0.5 * 0.6)
    assert exponent == pytest.approx(-0.15985, abs=5e-6)
    assert morrow_life_cycles(0.00837, net_mpa / 104500, exponent, *DZ125[2:]) == pytest.approx(50799, abs=0.5)


def test_a_negative_bracket_is_refused():
    with pytest.raises(ValueError, match="must be above zero"):
        constants_from_tensile_data(1220, 102000, 1415.2, 0.16)


@given(st.floats(-1, 250), st.floats(1e-4, 0.2), st.floats(-0.5, -0.01), st.floats(1e-3, 5), st.floats(-2, -0.02))
def test_the_solver_converges_for_any_life_and_material(lg_life, elastic, b, ductility, c):
    reversals = 2 * 10**lg_life
    strain_range = 2 * (elastic * reversals**b + ductility * reversals**c)
    assert morrow_life_cycles(strain_range, elastic, b, ductility, c) == pytest.approx(10**lg_life, rel=1e-9, abs=0)


@pytest.mark.parametrize(("strain_range", "most_steps"), [(1e-4, 1), (1e-9, 1), (5e-324, 1), (0.00837, 3), (0.05, 5)])
def test_a_tiny_cycle_takes_a_single_step(monkeypatch, strain_range, most_steps):
    exp, calls = np.exp, []
    monkeypatch.setattr(np, "exp", lambda x: calls.append(x) or exp(x))
    assert 0 < morrow_life_cycles(strain_range, 0.0263, -0.16, 0.457, -0.892) < np.inf
    assert len(calls) <= 2 * most_steps + 1


def test_no_strain_does_no_damage():
    assert morrow_life_cycles(0, 0.0263, -0.16, 0.457, -0.892) == np.inf
