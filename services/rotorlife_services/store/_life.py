"""One turn of working out life for the monitor, in this process or in a child."""

import time
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from prometheus_client import Metric

from rotorlife.children import in_child
from rotorlife.fleet import Fleet
from rotorlife.forecast import RemainingLife, record_levels
from rotorlife.store import Store
from rotorlife_services.store._part_metrics import exported_parts, part_metrics


class Figures(NamedTuple):
    fleet: Fleet
    life: RemainingLife
    worked_out_s: float


class Life(NamedTuple):
    of_parts: list[Metric]
    engines_of_parts: set[str]
    health: pd.DataFrame
    """By serial."""
    changes: list[dict[str, Any]]
    """Of level. They have been recorded."""
    figures: Figures | None = None
    """For the pages. A child keeps them to itself, since they are large."""


def work_out_life(store: Store, fleet: Fleet, engine_limit: int) -> Life:
    life, changes = record_levels(store, fleet, with_health=True)
    exported = exported_parts(life, engine_limit)
    in_long_runs = life.parts["engine"][np.array(["long_run" in doubts for doubts in life.parts["doubts"]], bool)]
    health = life.engines.assign(long_run=life.engines.index.isin(in_long_runs))
    return Life(
        list(part_metrics(life, exported)),
        set(exported["engine"].dropna()),
        health,
        changes,
        Figures(fleet, life, time.time()),
    )


def work_out_life_in_child(store: Store, fleet: Fleet, engine_limit: int) -> Life:
    return in_child(partial(_work_out_life_at, store.path, fleet, engine_limit))


def _work_out_life_at(path: Path, fleet: Fleet, engine_limit: int) -> Life:
    return work_out_life(Store(path), fleet, engine_limit)._replace(figures=None)
