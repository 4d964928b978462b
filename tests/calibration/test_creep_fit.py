import json

import numpy as np
import pandas as pd
import pytest

from rotorlife.calibration import fit_creep
from rotorlife.errors import ConfigError, InputRefusedError
from rotorlife.profile import parse_profile, profile_text
from support.blade_failures import plateau
from support.commands import run
from support.flights import CHECK_PATH, runs_of, rupture_life_h

pytestmark = pytest.mark.slow

STATES = [(760, 600), (760, 725), (850, 350), (850, 450), (850, 550), (900, 250), (900, 350), (980, 150), (980, 235)]


def specimens(scatter=0.0, seed=0, states=STATES):
    temperature_c, stress_mpa = np.array(states, float).T
    hours = rupture_life_h(stress_mpa, temperature_c) * np.random.default_rng(seed).lognormal(0, scatter, len(states))
    return pd.DataFrame({"temperature_c": temperature_c, "stress_mpa": stress_mpa, "hours": hours.round(2)})


def profile_with(table, beta=1.35):
    return parse_profile(f"{CHECK_PATH.read_text().replace('DZ125', 'own').replace('1.35', str(beta))}\n{table}")


def test_exact_tests_give_the_curve_that_made_them():
    fit = fit_creep(specimens(), "own")
    assert fit.life_h(300, 900) == pytest.approx(559.17, rel=0.002)
    assert (fit.curve.tested_mpa, fit.curve.tested_c, fit.warnings) == ([150, 725], [760, 980], [])


def test_the_scatter_is_that_of_the_tests():
    scatters = [fit_creep(specimens(0.3, seed, STATES * 2), "own").life_scatter for seed in range(40)]
    assert np.sqrt(np.mean(np.square(scatters))) == pytest.approx(0.3, rel=0.07)


@pytest.mark.parametrize("seed", range(20))
def test_however_the_tests_scatter_life_falls_and_is_cautious_beyond_them(seed):
    fit = fit_creep(specimens(1.0, seed), "own")
    profile_with(fit.to_toml())
    stress_mpa = np.geomspace(150, fit.curve.highest_mpa, 200)
    log_life = np.log(fit.life_h(stress_mpa, np.linspace(500, 1300, 9)[:, None]))
    assert (np.diff(log_life, axis=0) < 0).all()
    assert (np.diff(log_life) < 0).all()
    assert (np.diff(log_life, 2) < 1e-9).all()
    assert fit.life_h(20, 900) == fit.life_h(150, 900)


@pytest.mark.parametrize("strength", ["", "[materials.own]\nultimate = { temperature_c = [20], mpa = [1200] }\n"])
def test_a_profile_can_use_the_table_as_written(strength):
    flight = plateau(95, 600)
    (own,) = runs_of(flight, profile_with(strength + fit_creep(specimens(), "own").to_toml()))
    assert own["creep"] == pytest.approx(runs_of(flight)[0]["creep"], rel=0.01)


@pytest.mark.parametrize(("beta", "is_flagged"), [(1.35, False), (1.52, True), (1.1, True)])
def test_a_flight_with_metal_hotter_or_cooler_than_the_tests_is_flagged(beta, is_flagged):
    (flight,) = runs_of(plateau(95, 600), profile_with(fit_creep(specimens(), "own").to_toml(), beta))
    assert ("creep_extrapolated" in flight["flags"]) == is_flagged


def test_fatigue_still_needs_the_tensile_strength():
    table = fit_creep(specimens(), "FGH96").to_toml()
    with pytest.raises(ConfigError, match="no ultimate table"):
        parse_profile(profile_text("fgh96-disc") + table)


def test_tests_at_one_temperature_take_the_usual_constant():
    fit = fit_creep(specimens(states=[(900, mpa) for mpa in range(200, 500, 50)]), "own")
    assert fit.curve.coefficients[0] == -20
    assert fit.life_h(300, 900) == pytest.approx(559.17, rel=0.01)
    assert "assumed to be 20" in fit.warnings[0]


def test_a_mistyped_life_is_named():
    tests = specimens(states=STATES * 2)
    tests.loc[3, "hours"] *= 10
    assert any("at 850 °C and 450 MPa" in warning for warning in fit_creep(tests, "own").warnings)


@pytest.mark.parametrize(
    ("tests", "cause"),
    [
        (specimens()[:5], "needs 6 tests at 3 stresses, and there are 5"),
        (specimens().assign(hours=lambda it: it["stress_mpa"]), "hardly fall as the stress rises"),
        (specimens().assign(hours=np.nan), "test 1: hours is nan"),
        (specimens().assign(temperature_c=1800), "temperature_c is 1800, and must be from 100 to 1500"),
        (specimens().drop(columns="hours"), "no column hours"),
    ],
)
def test_tests_that_give_no_curve_are_refused(tests, cause):
    with pytest.raises(InputRefusedError, match=cause):
        fit_creep(tests, "own")


def test_the_command_writes_the_table_and_a_plot_and_spares_a_profile(tmp_path):
    specimens(0.2).to_csv(tmp_path / "tests.csv", index=False)
    command = ["fit-creep", tmp_path / "tests.csv", "--material", "own", "--out", tmp_path / "own.toml"]
    shown = json.loads(run(*command, "--format", "json").stdout)
    profile = profile_with((tmp_path / "own.toml").read_text())
    assert profile.materials["own"].creep_curve(None).model_dump() == shown["curve"]
    assert (tmp_path / "own.png").read_bytes().startswith(b"\x89PNG")
    (tmp_path / "own.toml").write_text(profile.to_toml())
    assert "is a profile" in run(*command, status=2).stderr


def test_published_tests_of_in738lc_are_fitted_within_a_factor_of_1_4(recordings):
    fit = fit_creep(recordings.parent / "cases" / "fits" / "in738lc_rupture.csv", "own")
    assert fit.rms_factor < 1.4
    assert (fit.curve.tested_mpa, fit.curve.tested_c) == ([85, 623], [750, 988])
    (flight,) = runs_of(plateau(95, 600), profile_with(fit.to_toml(), beta=1.52))  # Metal at 1,054 °C.
    assert "creep_extrapolated" in flight["flags"]
