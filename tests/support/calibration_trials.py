"""Made-up fleets whose blades scatter, to count how often a calibration's intervals hold the truth.

A flight is three plateaus, and goes to the fit as they are, so a trial needs no store.
"""

import numpy as np

from rotorlife.calibration._cells import Loads
from rotorlife.calibration._exposure import Exposure
from rotorlife.calibration._fit import fit
from rotorlife.calibration._target import Target
from support.flights import CHECK, rupture_life_h

TARGET = Target.named(CHECK, "hpt_blade.airfoil")
Z_90 = 1.645

_N2_PCT, _EGT_C, _SECONDS = np.array([95, 92, 89]), np.array([600, 575, 545]), np.array([90, 900, 2400])


def draw_usage(rng, speed_spread_pct):
    """EGT follows speed, and varies by itself too."""
    faster_pct = rng.normal(0, speed_spread_pct)
    return _N2_PCT + faster_pct, _EGT_C + 4 * faster_pct + rng.normal(0, 6)


def damage_per_flight(usage, reference_mpa, beta):
    n2_pct, egt_c = usage
    life_h = rupture_life_h(reference_mpa * (n2_pct / 100) ** 2, beta * (egt_c + 273.15) - 273.15)
    return np.sum(_SECONDS / 3600 / life_h)


def exposure(usage, flights, entry=0):
    """Of a set that was first seen after `entry` of its flights."""
    seen = flights - entry
    return Exposure(Loads(np.stack([_SECONDS * seen, *usage])), Loads(), seen, 0, entry, entry)


def trial(rng, failures, engines, speed_spread_pct, scatter, entry_shares=(0, 0)):
    """Fly the engines until so many have failed. Returns, for each interval, whether it holds the truth.

    A set is first seen at a share of its engine's median life within `entry_shares`, if it has lasted that long.
    """
    reference_mpa = np.exp(rng.uniform(np.log(100), np.log(400)))
    beta = 1.42 - 0.19 * np.log(reference_mpa / 200)
    usages = [draw_usage(rng, speed_spread_pct) for _ in range(engines)]
    medians = np.array([1 / damage_per_flight(usage, reference_mpa, beta) for usage in usages])
    entries, lives = medians * np.array([_survivor(rng, scatter, entry_shares) for _ in usages]).T
    watched = np.minimum(lives - entries, np.sort(lives - entries)[failures - 1])
    exposures = [exposure(usages[at], entries[at] + watched[at], entries[at]) for at in np.argsort(lives - entries)]
    found = fit(TARGET, exposures[:failures], exposures[failures:])

    held = {
        "reference_mpa": _holds(found.reference_interval_mpa, reference_mpa),
        "beta": _holds(found.beta_interval, beta),
    }
    if found.scatter_interval is not None:
        held["scatter"] = _holds(found.scatter_interval, scatter)
    doubt, new_parts = found.uncertainty, []
    for usage in (draw_usage(rng, speed_spread_pct) for _ in range(20)):
        rate = damage_per_flight(usage, found.reference_mpa, found.beta)
        error = np.log(damage_per_flight(usage, reference_mpa, beta) / rate) + rng.normal(0, scatter)
        of_severity = doubt.fit_error_per_severity * np.log(rate / doubt.centre_damage_per_flight)
        new_parts.append(abs(error) < Z_90 * np.linalg.norm([doubt.life_scatter, doubt.fit_error, of_severity]))
    return held | {"life": np.mean(new_parts)}


def _survivor(rng, scatter, entry_shares):
    """When a set is first seen and when it fails, as shares of the median life."""
    while True:
        entry, life = rng.uniform(*entry_shares) if any(entry_shares) else 0, np.exp(rng.normal(0, scatter))
        if life > entry:
            return entry, life


def _holds(interval, truth):
    return interval[0] <= truth <= interval[1]
