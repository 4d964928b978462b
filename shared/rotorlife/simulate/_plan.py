"""What the crew asks of the engine, from the end of its start to the fuel cut."""

from typing import NamedTuple

import numpy as np
import numpy.typing as npt

Signal = npt.NDArray[np.float64]


class Leg(NamedTuple):
    """One throttle setting. Height changes evenly from the end of the leg before."""

    duration_s: float
    n2_pct: float
    end_height_km: float = 0.0
    drift_pct: float = 0.15
    """The largest slow departure from the setting, as when the autothrottle holds a speed."""
    jitter_pct: float = 0.0
    """The largest quick departure, as when a pilot corrects for gusts."""


DRIFT_STEP_S = 70
JITTER_STEP_S = 11


def follow_plan(legs: list[Leg], rng: np.random.Generator) -> tuple[Signal, Signal]:
    """The demanded N2 (%) and the height above the ground (km) at each second."""
    duration_s, n2_pct, end_height_km, drift_pct, jitter_pct = np.array(legs).T
    seconds = np.rint(duration_s).astype(np.int64)
    total_s = int(seconds.sum())
    demand_pct = (
        np.repeat(n2_pct, seconds)
        + np.repeat(drift_pct, seconds) * wander(total_s, DRIFT_STEP_S, rng)
        + np.repeat(jitter_pct, seconds) * wander(total_s, JITTER_STEP_S, rng)
    )
    return demand_pct, np.interp(np.arange(total_s), np.cumsum(seconds), end_height_km)


def wander(length_s: int, step_s: int, rng: np.random.Generator) -> Signal:
    """A signal between -1 and 1 that eases to a new random level every `step_s` seconds."""
    levels = rng.uniform(-1, 1, length_s // step_s + 2)
    ease = (1 - np.cos(np.pi / step_s * np.arange(step_s))) / 2
    signal: Signal = (levels[:-1, None] + np.diff(levels)[:, None] * ease).ravel()
    return signal[:length_s]
