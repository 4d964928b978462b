"""The replay of the runs that a report draws. Its figures come from the history, and stand without the archive."""

import numpy as np

from rotorlife.accumulator import Prices, ReplayedRun, RunDamage
from rotorlife.analysis.replay import replay_runs
from rotorlife.arrays import Integers
from rotorlife.errors import StoreError
from rotorlife.forecast import EngineHistory
from rotorlife.spans import Spans
from rotorlife.store import Store

PricedRun = tuple[ReplayedRun, RunDamage]


def replay(store: Store, history: EngineHistory, wanted: Integers) -> tuple[dict[int, PricedRun], str]:
    """Those of the runs for which the archive still gives the stored damage, and why it may not for the others."""
    runs, wanted = history.runs, np.unique(wanted)
    start_s, prices, agreeing = runs.start_s[wanted], Prices(runs.profile), {}
    spans = Spans.of([history.serial] * len(wanted), start_s, start_s + runs.duration_s[wanted] - 1)
    try:
        for number, run in zip(wanted.tolist(), replay_runs(store, spans), strict=True):
            if run is not None and (damage := prices.of_run(run)).adds_up_to(runs.stored_damage[:, number]):
                agreeing[number] = run, damage
    except StoreError as error:
        return {}, str(error)
    return agreeing, "Samples are missing or not counted yet, or another version of rotorlife computed the history"
