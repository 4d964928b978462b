"""How well an engine has been recorded."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from rotorlife.forecast import EngineHistory


class Quality(NamedTuple):
    """Over all of the engine's runs, whichever parts were in it."""

    flights: int
    ground_runs: int
    first_s: int
    last_s: int
    partial_runs: int
    unknown_runs: int
    repaired_share: float
    """Of the seconds."""
    n2_over_limit_s: int
    egt_over_limit_s: int
    flags: list[tuple[str, int]]
    """With the runs that carry each, the commonest first."""


def quality_of(history: EngineHistory) -> Quality:
    runs, own = history.runs, history.own
    flights = int(runs.is_flight[own].sum())
    return Quality(
        flights,
        len(own) - flights,
        int(runs.start_s[own[0]]),
        int(runs.start_s[own[-1]]),
        int(history.column("partial").sum()),
        int(runs.is_unknown[:, own].any(axis=0).sum()),
        float(np.average(history.column("repaired_share"), weights=runs.duration_s[own])),
        int(history.column("n2_over_limit_s").sum()),
        int(history.column("egt_over_limit_s").sum()),
        Counter(flag for flags in history.flags(own) for flag in flags).most_common(),
    )
