import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rotorlife.life.dwell import added_cycles, monotone_k, polynomial_k
from rotorlife.life.safe_life import sn_damage
from rotorlife.life.strength import referred_stress_mpa
from rotorlife.profile import load_profile

DISC = load_profile("fgh96-disc")
FILLET, FGH96 = DISC.parts["hpt_disc"].locations["seal_fillet"], DISC.materials["FGH96"]
PUBLISHED = FILLET.dwell.coefficients


@pytest.mark.parametrize(
    ("mpa", "hold_s", "k"), [(1066, 25, 129.505), (1144, 10, 20.247), (1287, 25, 26.315), (1287, 10, -1.04)]
)
def test_the_published_polynomial(mpa, hold_s, k):
    assert polynomial_k(mpa, hold_s, PUBLISHED) == pytest.approx(k, abs=5e-3 if k < 0 else 5e-4)


def test_table_1_referred_to_550_c():
    referred = [
        referred_stress_mpa(mpa, FGH96.ultimate_mpa(at_c), FGH96.ultimate_mpa(550))
        for mpa, at_c in zip(FILLET.stress.mpa, FILLET.temperature.temperature_c, strict=True)
    ]
    assert referred == pytest.approx([1066.4, 1143.6, 1248.7, 1308.6], abs=0.05)


def test_the_plain_lives():
    lives = [1 / sn_damage(mpa, FILLET.fatigue.curve.rows(), 5.28) for mpa in (1287, 1244, 1144, 1066)]
    assert lives == pytest.approx([4916, 13549, 41587, 88430])


def test_the_published_polynomial_falls_with_the_hold_but_gives_no_life_back():
    assert polynomial_k(1287, 10, PUBLISHED) < polynomial_k(1287, 1, PUBLISHED)
    assert added_cycles(polynomial_k(1287, 10, PUBLISHED), 10, 10) == 0


def test_an_hour_is_charged_at_the_rate_of_the_longest_tested_hold():
    assert polynomial_k(1144, 3600, PUBLISHED) == pytest.approx(1.7e6, rel=0.02)
    assert added_cycles(polynomial_k(1066, 25, PUBLISHED), 25, 3600) == pytest.approx(128.505 * 144, rel=1e-5, abs=0)


@given(st.floats(1e-3, 1e3), st.floats(0.01, 3), st.floats(0, 0.5), st.floats(-20, 20), st.floats(100, 2000))
def test_the_monotone_form_starts_at_one_and_never_falls(scale, hold_exponent, growth, stress_exponent, mpa):
    k = monotone_k(mpa, np.linspace(0, 100, 401), (scale, hold_exponent, growth, stress_exponent))
    assert k[0] == 1
    assert (np.diff(k) >= 0).all()
