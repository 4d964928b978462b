"""Fitting K, the plain cycles that equal one cycle with a hold, to fatigue tests."""

from collections.abc import Callable
from statistics import geometric_mean
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError
from scipy.optimize import least_squares

from rotorlife.errors import InputRefusedError
from rotorlife.life.dwell import measured_k, monotone_k, polynomial_k
from rotorlife.life.equation import Quantity
from rotorlife.life.safe_life import sn_slopes
from rotorlife.profile import MonotoneDwell, PolynomialDwell, load_profile

_FEWEST_STRESSES, _FEWEST_HOLDS, _FEWEST_POINTS = 2, 3, 6
_LEAST_HOLD_EXPONENT = 0.01
_DIGITS = 6
# Keeps the rounded stress exponent on the permitted side of its bound.
_ROUNDING_MARGIN = 1e-3


def fit_dwell(tests: pd.DataFrame, source: str) -> list[dict[str, Any]]:
    """The monotone form, the polynomial if the tests determine it, and the published polynomial, each with its score.

    `tests` is what `read_dwell_tests` returns. Each row's `dwell` is a profile's table of that name.
    """
    plain = tests[tests["hold_s"] == 0].groupby("stress_mpa").agg({"cycles": geometric_mean, "damage_exponent": "mean"})
    held = tests[tests["hold_s"] > 0]
    _require_enough(plain, held, source)
    stress_mpa, hold_s = held["stress_mpa"].to_numpy(), held["hold_s"].to_numpy()
    beside = plain.loc[stress_mpa]
    ratio = held["damage_exponent"].to_numpy() / beside["damage_exponent"].to_numpy()
    k = measured_k(beside["cycles"].to_numpy(), held["cycles"].to_numpy(), ratio)
    if np.median(k) <= 1:
        raise InputRefusedError(f"{source}: most holds do not shorten the life, so there is no dwell damage to fit")

    tested: dict[str, Any] = {
        "advisory": True,
        "tested_mpa": [float(stress_mpa.min()), float(stress_mpa.max())],
        "tested_s": [float(hold_s.min()), float(hold_s.max())],
    }
    curve = plain.loc[stress_mpa.min() : stress_mpa.max(), "cycles"].reset_index().to_numpy()
    forms: dict[str, MonotoneDwell | PolynomialDwell] = {}
    try:
        constants = _fit_monotone(stress_mpa, hold_s, k, -sn_slopes(curve).min())
        forms["monotone"] = MonotoneDwell.model_validate({"model": "monotone"} | constants | tested)
        if (coefficients := _fit_polynomial(stress_mpa, hold_s, k)) is not None:
            forms["polynomial"] = PolynomialDwell(model="polynomial", coefficients=coefficients, **tested)
    except ValidationError as error:
        raise InputRefusedError(f"{source}: the tests give no usable fit; check their units and values") from error
    forms["published"] = _published()
    return [
        {"form": name, "tests": len(k), **_score(dwell, stress_mpa, hold_s, k), "dwell": dwell.model_dump()}
        for name, dwell in forms.items()
    ]


def _require_enough(plain: pd.DataFrame, held: pd.DataFrame, source: str) -> None:
    if lacking := sorted(set(held["stress_mpa"]) - set(plain.index)):
        raise InputRefusedError(f"{source}: no test at {lacking[0]:g} MPa has hold_s = 0; K needs the plain life")
    points = held.drop_duplicates(["stress_mpa", "hold_s"])
    stresses, holds = points["stress_mpa"].nunique(), points["hold_s"].nunique()
    if stresses < _FEWEST_STRESSES or holds < _FEWEST_HOLDS or len(points) < _FEWEST_POINTS:
        raise InputRefusedError(
            f"{source}: a fit needs tests with a hold at {_FEWEST_STRESSES} stresses and {_FEWEST_HOLDS} hold times, "
            f"in {_FEWEST_POINTS} combinations; it has {stresses}, {holds} and {len(points)}"
        )
    if (np.diff(plain["cycles"]) >= 0).any():
        raise InputRefusedError(f"{source}: the lives with hold_s = 0 must fall as stress rises")


def _fit_monotone(
    stress_mpa: Quantity, hold_s: Quantity, k: Quantity, least_stress_exponent: float
) -> dict[str, float]:
    """Least squares on ln K, because lives scatter by a factor. K may fall with stress no faster than plain life."""
    longest_s = hold_s.max()

    def constants(free: Quantity) -> list[float]:
        return [np.exp(free[0]), free[1], free[2] / longest_s, free[3]]

    lower = [-60, _LEAST_HOLD_EXPONENT, 0, max(least_stress_exponent + _ROUNDING_MARGIN, -50)]
    fit = least_squares(
        lambda free: np.log(monotone_k(stress_mpa, hold_s, constants(free)) / k),
        [np.log(np.median(k)), 0.1, 0.1, max(lower[3], 0)],
        bounds=(lower, [60, 10, 40, 50]),
        xtol=1e-12,
        ftol=1e-12,
    )
    names = ("scale", "hold_exponent", "growth_per_s", "stress_exponent")
    return {name: float(f"{value:.{_DIGITS}g}") for name, value in zip(names, constants(fit.x), strict=True)}


def _fit_polynomial(stress_mpa: Quantity, hold_s: Quantity, k: Quantity) -> list[float] | None:
    """Least squares on K, as in the paper. Its terms nearly cancel, so they keep more digits."""
    terms = np.column_stack([polynomial_k(stress_mpa, hold_s, unit) for unit in np.eye(6).tolist()])
    sizes = np.linalg.norm(terms, axis=0)
    scaled, _, rank, _ = np.linalg.lstsq(terms / sizes, k, rcond=1e-10)
    return [float(f"{value:.{_DIGITS + 3}g}") for value in scaled / sizes] if rank == len(sizes) else None


def _published() -> PolynomialDwell:
    ((_, _, location),) = load_profile("fgh96-disc").locations()
    assert isinstance(location.dwell, PolynomialDwell)
    return location.dwell


def _score(
    dwell: MonotoneDwell | PolynomialDwell, stress_mpa: Quantity, hold_s: Quantity, k: Quantity
) -> dict[str, Any]:
    form: Callable[..., Quantity] = monotone_k if isinstance(dwell, MonotoneDwell) else polynomial_k
    fitted = form(stress_mpa, hold_s, dwell.coefficients)
    charged = np.maximum(fitted, 1)
    stresses, holds = (np.linspace(values.min(), values.max(), 101) for values in (stress_mpa, hold_s))
    everywhere = form(stresses[:, None], holds, dwell.coefficients)
    return {
        "r_squared": _r_squared(k, fitted),
        "r_squared_of_log": _r_squared(np.log(k), np.log(charged)),
        "worst_understatement": float((k / charged).max()),
        "lowest_k": float(everywhere.min()),
        "falls_with_hold": bool((np.diff(everywhere) < 0).any()),
    }


def _r_squared(measured: Quantity, fitted: Quantity) -> float | None:
    spread = np.sum((measured - measured.mean()) ** 2)
    return float(1 - np.sum((measured - fitted) ** 2) / spread) if spread > 0 else None
