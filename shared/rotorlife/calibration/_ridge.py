"""The ridge: for each reference stress, the β at which the failed sets' damage is 1 in the geometric mean.

The failures fix the distance from the ridge well and the place along it badly. Working in those two coordinates
leaves a search in one dimension, which can be exhaustive and so needs no starting guess.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from rotorlife.arrays import Floats
from rotorlife.calibration._exposure import Charger

# Those of β are the profile's own.
STRESS_RANGE_MPA = (10.0, 3000.0)
BETA_RANGE = (0.3, 3.0)

_SCOUTED_STRESSES = 30
_EDGE_HALVINGS = 8
_NODES = 33
_OVERLOADED_LOG_DAMAGE = 50.0
_BETA_STEP = 1e-4


class Ridge(NamedTuple):
    log_mpa: Floats
    """[node], rising. A single node stands for a stress that is held."""
    log_beta: Floats
    log_damage: Floats
    """[node, set], the failed sets first."""
    steepness: Floats
    """[node, set]: how ln damage changes with the level, which is the failed sets' mean ln damage."""
    log_beta_per_level: Floats


def beta_for(failed: Charger, reference_mpa: float, level: float = 0.0) -> float | None:
    """The β at which the mean ln damage is `level`, unless none is, or a set would have been overloaded."""

    def excess(inverse_beta: float) -> float:  # Nearly a straight line.
        log_damage, is_overloaded = failed.log_damage(reference_mpa, 1 / inverse_beta)
        return _OVERLOADED_LOG_DAMAGE if is_overloaded else float(log_damage.mean()) - level

    hottest, coolest = 1 / BETA_RANGE[1], 1 / BETA_RANGE[0]
    if excess(coolest) > 0 or excess(hottest) < 0:
        return None
    root = float(brentq(excess, hottest, coolest, xtol=1e-13))
    return 1 / root if abs(excess(root)) < 1e-6 else None


def stress_range(failed: Charger) -> tuple[float, float] | None:
    """ln of the lowest and highest reference stress worth searching, if any can explain the failures."""
    scouted = np.log(np.geomspace(*STRESS_RANGE_MPA, _SCOUTED_STRESSES))
    betas = np.array([beta_for(failed, mpa) for mpa in np.exp(scouted)], float)
    feasible = np.flatnonzero(~np.isnan(betas))
    if len(feasible) < 2:
        return None
    log_mpa, step = scouted[feasible], scouted[1] - scouted[0]
    # A fitted rupture curve can steepen again at low stress, far from its tests. Every solution then has a mirror
    # image down there, with a few MPa in metal near its melting point, which no data can tell from it.
    flattest = int(np.argmin(np.abs(np.diff(np.log(betas[feasible])))))
    has_mirror = 0 < flattest < len(log_mpa) - 2
    lowest = float(log_mpa[flattest + 1]) if has_mirror else _edge(failed, log_mpa[0], -step)
    return lowest, _edge(failed, log_mpa[-1], step)


def _edge(failed: Charger, log_mpa: float, step: float) -> float:
    """How far the ridge goes on from this stress, within one step and within the range."""
    for _ in range(_EDGE_HALVINGS):
        step /= 2
        mpa = np.exp(log_mpa + step)
        if STRESS_RANGE_MPA[0] <= mpa <= STRESS_RANGE_MPA[1] and beta_for(failed, mpa) is not None:
            log_mpa += step
    return float(log_mpa)


def trace(failed: Charger, every: Charger, failures: int, log_mpa_range: tuple[float, float]) -> Ridge | None:
    """`every` holds the `failures` sets of `failed`, and then any others."""
    nodes = []
    for log_mpa in np.unique(np.linspace(*log_mpa_range, _NODES)):
        if (beta := beta_for(failed, np.exp(log_mpa))) is not None:
            log_damage, cooler = (every.log_damage(np.exp(log_mpa), beta * np.exp(-by))[0] for by in (0, _BETA_STEP))
            level_step = (log_damage - cooler)[:failures].mean()
            steepness = (log_damage - cooler) / level_step
            nodes.append((log_mpa, np.log(beta), log_damage, steepness, _BETA_STEP / level_step))
    return Ridge(*map(np.array, zip(*nodes, strict=True))) if nodes else None
