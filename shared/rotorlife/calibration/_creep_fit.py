"""Fitting a Larson-Miller curve to rupture tests.

    lg L = −C + (P − a·u − b·u² − c·u³) / T,  with u = lg(σ / the lowest tested σ), T in °R, and a, b, c ≥ 0

Whatever the tests say, that life falls with stress, and ever faster. So the curve cannot turn over, and above the tests
it stays below its own tangent. Below them, the profile charges the lowest tested stress.
"""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import tomli_w
from numpy.polynomial import Polynomial
from scipy.optimize import lsq_linear

from rotorlife.arrays import Floats
from rotorlife.calibration._specimens import read_rupture_tests
from rotorlife.errors import ConfigError, InputRefusedError
from rotorlife.life.creep import larson_miller_life_h, rankine
from rotorlife.profile import LifePolynomial

_CURVE_NAME = "fitted"
_FEWEST_TESTS, _FEWEST_STRESSES = 6, 3
# Tests that are closer in temperature cannot fix C, which is then the customary one.
_LEAST_SPAN_C, _USUAL_CONSTANT = 40, 20.0
_CONSTANT_RANGE = (10.0, 40.0)
# Life falls at least in proportion to stress. No alloy's falls more slowly.
_LEAST_STRESS_EXPONENT = 1.0
# Further above the highest tested stress than this, a location counts as overloaded.
_OVERLOAD_FACTOR = 1.25
_LARGEST_CREDIBLE_SCATTER = 0.7
_OUTLYING_FACTOR = 3
_DIGITS = 10


@dataclass(frozen=True)
class CreepFit:
    material: str
    curve: LifePolynomial
    """With its `tested_mpa` and `tested_c`."""
    life_scatter: float
    """The standard deviation of ln life about the curve."""
    tests: pd.DataFrame
    """The tests, each with the curve's `fitted_hours` and its `residual`, ln(hours / fitted_hours)."""
    warnings: list[str]

    @property
    def rms_factor(self) -> float:
        """The factor by which the tests miss the curve, as a root mean square."""
        return float(np.exp(np.sqrt(np.mean(self.tests["residual"] ** 2))))

    def life_h(self, stress_mpa: float | Floats, temperature_c: float | Floats) -> Floats:
        """Hours to rupture as a profile charges them, for stresses below the curve's `highest_mpa`."""
        charged_mpa = np.maximum(stress_mpa, self.curve.lowest_mpa)
        return np.asarray(larson_miller_life_h(charged_mpa, temperature_c, self.curve.coefficients))

    def to_toml(self) -> str:
        """The table `materials.NAME.creep.fitted`, to be added to a profile."""
        comments = [
            f"Fitted to {len(self.tests)} rupture tests, which miss it by a factor of {self.rms_factor:.2f} (rms).",
            "It is their median life, not a safe one. To allow for their scatter, give each location that uses it",
            f"uncertainty = {{ life_scatter = {self.life_scatter:.2f} }}",
            *(f"WARNING: {warning}" for warning in self.warnings),
        ]
        table = {"model": self.curve.model} | self.curve.model_dump()
        text = tomli_w.dumps({"materials": {self.material: {"creep": {_CURVE_NAME: table}}}})
        return "".join(f"# {comment}\n" for comment in comments) + text


def fit_creep(tests: str | Path | pd.DataFrame, material: str) -> CreepFit:
    """Fit a creep curve to rupture tests, by least squares on ln life. Nothing is written.

    Args:
        tests: A file or a table with the columns `temperature_c`, `stress_mpa` and `hours` to rupture.
        material: The alloy's name in the profile.

    Returns the `curve`, its scatter and each test beside it. Raises InputRefusedError for tests that give no curve, and
    ConfigError for a name that a profile cannot hold.
    """
    if not re.fullmatch(r"[\w-]+", material):
        raise ConfigError(f'the material "{material}" cannot be named in a profile; use only letters, digits, - and _')
    table, source = read_rupture_tests(tests), "the tests" if isinstance(tests, pd.DataFrame) else str(tests)
    temperature_c, stress_mpa, hours = table.to_numpy().T
    if len(table) < _FEWEST_TESTS or len(set(stress_mpa)) < _FEWEST_STRESSES:
        raise InputRefusedError(
            f"{source}: a fit needs {_FEWEST_TESTS} tests at {_FEWEST_STRESSES} stresses, "
            f"and there are {len(table)} at {len(set(stress_mpa))}"
        )
    curve, constants = _fit(temperature_c, stress_mpa, hours, source)
    fitted_hours = larson_miller_life_h(stress_mpa, temperature_c, curve.coefficients)
    table = table.assign(fitted_hours=fitted_hours, residual=np.log(hours / fitted_hours))
    scatter = float(np.sqrt((table["residual"] ** 2).sum() / (len(table) - constants)))
    return CreepFit(material, curve, scatter, table, _warnings(table, curve, scatter))


def _fit(temperature_c: Floats, stress_mpa: Floats, hours: Floats, source: str) -> tuple[LifePolynomial, int]:
    """The curve, and how many of its constants the tests have fixed."""
    lowest_mpa, temperature_r = float(stress_mpa.min()), rankine(temperature_c)
    u, hottest_r = np.log10(stress_mpa / lowest_mpa), np.max(temperature_r)
    terms = np.column_stack([np.ones_like(u), -u, -(u**2), -(u**3)]) * (hottest_r / np.asarray(temperature_r))[:, None]
    is_narrow = np.ptp(temperature_c) < _LEAST_SPAN_C
    least_c, most_c = (_USUAL_CONSTANT, _USUAL_CONSTANT + 1e-12) if is_narrow else _CONSTANT_RANGE
    bounds = [least_c, -np.inf, _LEAST_STRESS_EXPONENT, 0, 0], [most_c, *[np.inf] * 4]
    found = lsq_linear(np.column_stack([-np.ones_like(u), terms]), np.log10(hours), bounds, method="bvls")
    constant, level, *falls = found.x
    if _stress_exponent(u, np.asarray(temperature_r), hours) < _LEAST_STRESS_EXPONENT:
        raise InputRefusedError(
            f"{source}: the lives hardly fall as the stress rises; check the columns, and that all tests are of one "
            "alloy and ran to rupture"
        )
    parameter = hottest_r * Polynomial([level, *np.negative(falls)])(Polynomial([-np.log10(lowest_mpa), 1]))
    coefficients = [-constant, *np.pad(parameter.coef, (0, 3))[:4]]
    # A steep curve can reach a life of seconds sooner than that.
    beyond_mpa = stress_mpa.max() * np.linspace(1.001, _OVERLOAD_FACTOR, 250)
    lasts = larson_miller_life_h(beyond_mpa, temperature_c.min(), coefficients) > 1 / 3600
    curve = LifePolynomial(
        model="life_polynomial",
        coefficients=[float(f"{value:.{_DIGITS}g}") for value in coefficients],
        lowest_mpa=lowest_mpa,
        highest_mpa=min(round(float(beyond_mpa[max(np.count_nonzero(lasts) - 1, 0)]), 2), 10_000),
        tested_mpa=[lowest_mpa, float(stress_mpa.max())],
        tested_c=[float(temperature_c.min()), float(temperature_c.max())],
    )
    return curve, int(np.count_nonzero(found.active_mask[1:] == 0)) + (not is_narrow)


def _stress_exponent(u: Floats, temperature_r: Floats, hours: Floats) -> float:
    """How fast life falls with stress at one temperature, by a plain regression that is free to say otherwise."""
    terms = np.column_stack([-u, np.ones_like(u), temperature_r.mean() / temperature_r - 1])
    return float(np.linalg.lstsq(terms, np.log10(hours))[0][0])


def _warnings(tests: pd.DataFrame, curve: LifePolynomial, scatter: float) -> list[str]:
    found, constant = [], -curve.coefficients[0]
    if np.ptp(tests["temperature_c"]) < _LEAST_SPAN_C:
        found.append(
            f"The tests span less than {_LEAST_SPAN_C} °C, so the Larson-Miller constant is assumed to be "
            f"{_USUAL_CONSTANT:g}. At other temperatures the curve is a guess."
        )
    elif not _CONSTANT_RANGE[0] < constant < _CONSTANT_RANGE[1]:
        found.append(
            f"The Larson-Miller constant is held at {constant:g}, the end of what alloys show. "
            "Check the temperatures, and test one stress at several of them."
        )
    if scatter > _LARGEST_CREDIBLE_SCATTER:
        found.append(f"A life scatter of {scatter:.2f} is more than one alloy shows. Check the tests' units.")
    outlying = tests[tests["residual"].abs() > np.log(_OUTLYING_FACTOR)]
    for temperature_c, stress_mpa, hours, fitted_hours, _ in outlying.to_numpy():
        found.append(
            f"The test at {temperature_c:g} °C and {stress_mpa:g} MPa lasted {hours:g} h, and the curve gives "
            f"{fitted_hours:.4g} h. Check it."
        )
    return found
