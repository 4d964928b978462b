import pytest

from rotorlife.life.creep import larson_miller_life_h
from support.flights import CHECK


@pytest.mark.parametrize(
    ("stress_mpa", "temperature_c", "life_h"), [(725, 760, 409.68), (235, 980, 65.129), (300, 900, 559.17)]
)
def test_dz125_rupture_lives(stress_mpa, temperature_c, life_h):
    coefficients = CHECK.materials["DZ125"].larson_miller
    assert larson_miller_life_h(stress_mpa, temperature_c, coefficients) == pytest.approx(life_h, rel=2e-5)
