"""What the crew asks of the engine, from the end of its start to the fuel cut."""

from functools import cache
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


DRIFT_STEP_S = 50
JITTER_STEP_S = 9
PAUSE_S = 6


def follow_plan(legs: list[Leg], rng: np.random.Generator) -> tuple[Signal, Signal]:
    """The demanded N2 (%) and the height above the ground (km) at each second."""
    duration_s, n2_pct, end_height_km, drift_pct, jitter_pct = map(np.array, zip(*legs, strict=True))
    seconds = np.rint(duration_s).astype(np.int64)
    ends_s = np.cumsum(seconds)
    total_s = int(ends_s[-1])
    demand_pct = (
        np.repeat(n2_pct, seconds)
        + np.repeat(drift_pct, seconds) * wander(total_s, DRIFT_STEP_S, rng)
        + np.repeat(jitter_pct, seconds) * wander(total_s, JITTER_STEP_S, rng)
    )
    # The throttle rests before it moves on: a correction cut short by the next setting would look like a spike.
    demand_pct[ends_s[:, None] - np.arange(1, PAUSE_S + 1)] = demand_pct[ends_s - PAUSE_S, None]
    return demand_pct, np.interp(np.arange(total_s), ends_s, end_height_km)


def wander(length_s: int, step_s: int, rng: np.random.Generator) -> Signal:
    """A signal between -1 and 1 that eases to a new random level every `step_s` seconds."""
    levels = rng.uniform(-1, 1, length_s // step_s + 2)
    signal: Signal = (np.array([levels[:-1], levels[1:]]).T @ _easing_weights(step_s)).ravel()
    return signal[:length_s]


@cache
def _easing_weights(step_s: int) -> Signal:
    """The weights of the old level and of the new one at each second of a step."""
    new = (1 - np.cos(np.pi / step_s * np.arange(step_s))) / 2
    return np.array([1 - new, new])
