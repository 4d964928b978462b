"""Stored runs, computed again from the archive, event by event."""

import numpy as np

from rotorlife.accumulator._itemize import ItemizedRun, itemize
from rotorlife.arrays import Integers
from rotorlife.errors import StoreError
from rotorlife.report._histories import EngineHistory
from rotorlife.spans import Spans
from rotorlife.store import Store


def replay(store: Store, history: EngineHistory, wanted: Integers) -> tuple[dict[int, ItemizedRun], str]:
    """Those of the runs for which the archive still gives the stored damage, and why it may not for the others."""
    runs, wanted = history.runs, np.unique(wanted)
    start_s = runs.start_s[wanted]
    spans = Spans.of([history.serial] * len(wanted), start_s, start_s + runs.duration_s[wanted] - 1)
    try:
        samples = store.read_stretches(spans)
    except StoreError as error:  # The figures come from the history, and stand without the archive.
        return {}, str(error)
    found, agreeing = itemize(samples, runs.profile), {}
    for run, start in zip(wanted.tolist(), start_s.tolist(), strict=True):
        if start in found and np.allclose(found[start].damage.sum(axis=0), runs.damage_at_least[:, run], 1e-9, 0):
            agreeing[run] = found[start]
    return agreeing, "Samples are missing or not counted yet, or another version of rotorlife computed the history"
