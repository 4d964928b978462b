"""Choosing σ_ref and β, from exposures alone."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from scipy.optimize import brentq

from rotorlife.arrays import Floats
from rotorlife.calibration._cells import Loads
from rotorlife.calibration._exposure import Charger, Exposure
from rotorlife.calibration._inference import Evidence, Point, Posterior
from rotorlife.calibration._ridge import BETA_RANGE, STRESS_RANGE_MPA, Ridge, beta_for, stress_range, trace
from rotorlife.calibration._target import Target
from rotorlife.profile import Uncertainty

ASSUMED_LIFE_SCATTER = 0.3
FAILURES_FOR_SCATTER = 3

# Below this, the failures' residuals are the same all along the ridge but for rounding.
_FLAT = 1e-6
_MOST_DEVIATIONS = 3
# An engine that is throttled back a little, to see how the fit's error grows with a change of severity.
_PROBE_SPEED_SHARE, _PROBE_COOLER_C = 0.99, 8.0

Basis = Literal["fitted", "given", "profile", "undetermined"]


class NoSolutionError(Exception):
    pass


class Fit(NamedTuple):
    reference_mpa: float
    beta: float
    basis: Basis
    """Where `reference_mpa` comes from. `undetermined` is the middle of what the failures allow."""
    rivals_mpa: list[float]
    """Other stresses that explain two failures exactly."""
    reference_interval_mpa: Floats
    beta_interval: Floats
    scatter: float
    scatter_interval: Floats | None
    """None where the scatter is assumed."""
    leverage: float
    """How far the failed sets' ln damages move apart, as a vector, for each unit of ln stress along the ridge."""
    damage: Floats
    """Of the failed sets, then the survivors."""
    uncertainty: Uncertainty


def fit(
    target: Target,
    failed: Sequence[Exposure],
    survivors: Sequence[Exposure] = (),
    life_scatter: float | None = None,
    reference_mpa: float | None = None,
) -> Fit:
    """Raises NoSolutionError, whose message says why."""
    count, sets = len(failed), [*failed, *survivors]
    of_failed, of_every = Charger(target, failed), Charger(target, [*sets, _throttled_back(failed[0])])
    searched = stress_range(of_failed) if reference_mpa is None else (np.log(reference_mpa),) * 2
    if searched is None or (ridge := trace(of_failed, of_every, count, searched)) is None:
        stresses = "{:g} to {:g}".format(*STRESS_RANGE_MPA) if reference_mpa is None else f"{reference_mpa:g}"
        raise NoSolutionError(
            f"no beta from {BETA_RANGE[0]:g} to {BETA_RANGE[1]:g}, with a reference_mpa of {stresses}, uses up the "
            "failed sets without overloading them"
        )
    is_few = count < FAILURES_FOR_SCATTER
    assumed = ASSUMED_LIFE_SCATTER if life_scatter is None and is_few else life_scatter
    entry_shares = [one.entry_flights / max(one.flights, 1) for one in (failed if is_few else sets)]
    evidence = Evidence(ridge, count, entry_shares, assumed)
    best = evidence.most_likely()
    if count == 2:
        _require_agreement(evidence, best)
    posterior = Posterior(evidence, best)

    basis: Basis = "fitted"
    rivals_mpa: list[float] = []
    if reference_mpa is not None:
        basis = "given"
    elif count == 1 and beta_for(of_failed, target.reference_mpa) is not None:
        basis, reference_mpa = "profile", target.reference_mpa
    elif solutions_mpa := _solutions_mpa(of_failed, ridge, count, best):
        reference_mpa, *rivals_mpa = solutions_mpa  # The lowest leaves most of the damage to creep.
    else:
        basis, reference_mpa = "undetermined", posterior.median_stress_mpa()
    point = evidence.most_likely(float(np.clip(np.log(reference_mpa), *ridge.log_mpa[[0, -1]])))
    if is_few:
        point = point._replace(level=0.0)
    if (beta := beta_for(of_failed, reference_mpa, point.level)) is None:
        raise NoSolutionError("the most likely constants would have overloaded a failed set")

    log_damage = of_every.log_damage(reference_mpa, beta)[0]
    slopes = np.diff(evidence.along("log_damage", point.log_mpa + np.array([-0.01, 0.01])), axis=0)[0] / 0.02
    return Fit(
        reference_mpa,
        beta,
        basis,
        rivals_mpa,
        _around(reference_mpa, posterior.stress_interval_mpa()),
        _around(beta, posterior.beta_interval()),
        posterior.median_scatter(),
        posterior.scatter_interval() if assumed is None else None,
        float(np.linalg.norm(slopes[:count])),
        np.exp(log_damage[:-1]),
        _uncertainty(posterior, point, log_damage, np.array([max(one.flights, 1) for one in sets]), count),
    )


def _throttled_back(exposure: Exposure) -> Exposure:
    whole, holed = (Loads(*map(np.copy, loads)) for loads in (exposure.whole, exposure.holed))
    for seconds, gap_seconds, cycles in (whole, holed):
        cycles[1:] *= _PROBE_SPEED_SHARE
        for states in (seconds, gap_seconds):
            states[1::2] *= _PROBE_SPEED_SHARE
            states[2::2] -= _PROBE_COOLER_C
    return exposure._replace(whole=whole, holed=holed)


def _require_agreement(evidence: Evidence, best: Point) -> None:
    apart = float(np.ptp(evidence.along("log_damage", best.log_mpa)[:2]))
    if apart > _MOST_DEVIATIONS * np.sqrt(2) * best.scatter:
        raise NoSolutionError(
            f"under any constants one failed set has at least {np.exp(apart):.3g} times the damage of the other, "
            f"which is more than a life scatter of {best.scatter:g} explains"
        )


def _solutions_mpa(failed: Charger, ridge: Ridge, count: int, best: Point) -> list[float]:
    """Rising. There is none where the failures prefer no stress, or only an end of the ridge."""
    if np.ptp(ridge.log_damage[:, :count], axis=0).max() < _FLAT:
        return []

    def first_log_damage(log_mpa: float) -> float:
        beta = beta_for(failed, np.exp(log_mpa))
        assert beta is not None  # It lies between two nodes of the ridge.
        return float(failed.log_damage(np.exp(log_mpa), beta)[0][0])

    if count == 2 and len(crossings := np.flatnonzero(np.diff(ridge.log_damage[:, 0] > 0))):
        return [float(np.exp(brentq(first_log_damage, *ridge.log_mpa[at : at + 2], xtol=1e-9))) for at in crossings]
    is_inside = ridge.log_mpa[0] + _FLAT < best.log_mpa < ridge.log_mpa[-1] - _FLAT
    return [float(np.exp(best.log_mpa))] if is_inside else []


def _around(estimate: float, interval: Floats) -> Floats:
    return np.array([min(interval[0], estimate), max(interval[1], estimate)])


def _uncertainty(posterior: Posterior, point: Point, log_damage: Floats, flights: Floats, count: int) -> Uncertainty:
    """`log_damage` ends with that of the first set throttled back."""
    log_rate = log_damage[:-1] - np.log(flights)
    log_centre = log_rate[:count].mean()
    contrasts = np.eye(len(log_damage))
    contrasts[0, -1] = -1
    errors = posterior.ridge_errors(point, contrasts)
    per_severity = errors[-1] / max(log_damage[0] - log_damage[-1], _FLAT)
    # Engines can be as severe as the failed ones by another mix of speed and heat. The fleet shows how much they do.
    mix_variance = np.maximum(errors[:-1] ** 2 - (per_severity * (log_rate - log_centre)) ** 2, 0).mean()
    of_mean_part, of_new_part = (posterior.level_error(point, with_scatter) for with_scatter in (False, True))
    deviations = {
        "life_scatter": np.sqrt(max(of_new_part**2 - of_mean_part**2, 0)),
        "fit_error": np.sqrt(of_mean_part**2 + mix_variance),
        "fit_error_per_severity": per_severity,
    }
    return Uncertainty(
        **{name: round(min(float(value), 10), 3) for name, value in deviations.items()},
        centre_damage_per_flight=float(f"{np.exp(log_centre):.4g}"),
    )
