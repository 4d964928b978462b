import numpy as np
import pytest
from pydantic import ValidationError
from scipy.special import iv, kv

from rotorlife.accumulator._whole.thermal import stress_mpa, temperatures_c
from rotorlife.life.thermal_disc import thermal_stress_mpa
from rotorlife.profile import ThermalDiscStress


def disc(at="bore", **constants):
    return ThermalDiscStress(model="thermal_disc", at=at, **constants)


def at_rated_speed(seconds):
    return np.ones(seconds), np.full(seconds, 15.0), 15.0


def test_spinning_stresses_and_the_fastest_ring():
    assert [disc(at).spinning_mpa() for at in ("bore", "rim")] == pytest.approx([886.40, 266.60], abs=0.01)
    assert disc().rings().fastest_rate() == pytest.approx(0.075, abs=0.001)


def test_a_temperature_that_rises_with_the_square_of_the_radius():
    radii_m = np.linspace(0.05, 0.25, 41)
    temperature_c = 100 * (radii_m**2 - 0.05**2) / (0.25**2 - 0.05**2)
    mean_c = disc(node_radii_m=radii_m.tolist(), conductivity_w_mk=10).rings().area_share @ temperature_c
    assert thermal_stress_mpa(mean_c, temperature_c[[0, -1]], 2.66) == pytest.approx([133, -133], abs=0.1)


def test_the_steady_disc_is_near_the_bessel_solution():
    m, (a, b) = np.sqrt(2 * 400 / (18 * 0.05)), (0.05, 0.25)
    radii_m = np.linspace(a, b, 2001)
    # No heat crosses the bore, and at the rim conduction equals what the air gives.
    shape = iv(0, m * radii_m) * kv(1, m * a) + kv(0, m * radii_m) * iv(1, m * a)
    slope = m * (iv(1, m * b) * kv(1, m * a) - kv(1, m * b) * iv(1, m * a))
    exact_c = 415 + shape * 1000 * 200 / (18 * slope + 1000 * shape[-1])
    exact_c = [exact_c[0], np.average(exact_c, weights=radii_m), exact_c[-1]]
    assert exact_c == pytest.approx([416.24, 449.69, 548.40], abs=0.06)
    steady_c = temperatures_c(disc(face_radius_exponent=0), *at_rated_speed(20_000))[:, -1]
    assert steady_c == pytest.approx([416.65, 450.96, 545.95], abs=0.01)


@pytest.mark.parametrize(
    ("seconds", "metal_c", "stresses_mpa"),
    [
        (60, [51.11, 119.93, 370.42], [1069.5, -799.4]),
        (300, [184.30, 315.00, 510.69], [1234.1, -507.9]),
        (7200, [419.38, 453.71, 546.92], [977.7, 37.3]),
    ],
)
def test_a_step_from_rest_to_rated_speed(seconds, metal_c, stresses_mpa):
    assert temperatures_c(disc(), *at_rated_speed(seconds))[:, -1] == pytest.approx(metal_c, abs=0.01)
    found_mpa = [stress_mpa(disc(at), *at_rated_speed(seconds))[-1] for at in ("bore", "rim")]
    assert found_mpa == pytest.approx(stresses_mpa, abs=0.1)


@pytest.mark.parametrize(
    ("constants", "cause"),
    [({"rim_w_m2k": 1e5}, "steps of one second"), ({"node_radii_m": [0.05, 0.2]}, "from bore_m to rim_m")],
)
def test_constants_that_cannot_be_stepped_are_refused(constants, cause):
    with pytest.raises(ValidationError, match=cause):
        disc(**constants)
