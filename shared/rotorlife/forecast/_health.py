"""What an engine's latest runs say, apart from life: exceedances, costly flights and poor data."""

import numpy as np
import pandas as pd

from rotorlife.arrays import Floats
from rotorlife.durations import DAY_S
from rotorlife.fleet import Fleet
from rotorlife.forecast._columns import Columns
from rotorlife.forecast._doubts import is_over_limit, is_uninspected
from rotorlife.forecast._runs import Mask, Runs, in_any, ratio, sums

HEALTH_COLUMNS = ["repaired_share"]

# An engine's usual flight is the median of its last 200 whole ones, and takes at least 10.
_USUAL_FLIGHTS, _FEWEST_FLIGHTS = 200, 10


def health_of(runs: Runs, fleet: Fleet) -> Columns:
    """Recent counts from the engine's last run, not from today: recordings can arrive weeks late."""
    end = runs.bounds[1:]
    end_s = np.nan_to_num(runs.last_end_s(runs.bounds[:-1], runs.past_end))
    first = runs.first_from(np.arange(len(end)), end_s - round(fleet.alerts.recent_days * DAY_S))
    first = np.minimum(first, np.maximum(end - 1, runs.bounds[:-1]))
    exceeded = is_over_limit(runs)
    poor_share = np.where(in_any(runs.is_doubtful), 1.0, runs.column("repaired_share"))
    is_recent = np.arange(len(runs.engine)) >= first[runs.engine]
    return {
        "exceedances": sums(exceeded, first, end).astype(int),
        "uninspected_exceedances": sums(is_uninspected(runs, exceeded, fleet), runs.bounds[:-1], end).astype(int),
        # By runs, not by seconds: the fragment of a lost flight is short.
        "poor_data_share": ratio(sums(poor_share, first, end), end - first),
        "costliest_ratio": _costliest_ratios(runs, is_recent),
    }


def _costliest_ratios(runs: Runs, is_recent: Mask) -> Floats:
    ratios = np.full(len(runs.serials), np.nan)
    for accounts in runs.locations().values():
        damage = runs.damage_at_least[accounts].sum(axis=0)
        whole = np.flatnonzero(runs.is_flight & ~in_any(runs.is_doubtful[accounts]))
        latest = whole[
            np.searchsorted(whole, runs.bounds[1:])[runs.engine[whole]] - np.arange(len(whole)) <= _USUAL_FLIGHTS
        ]
        usual = pd.Series(damage[latest]).groupby(runs.engine[latest]).agg(["median", "size"])
        costliest = pd.Series(damage[is_recent]).groupby(runs.engine[is_recent]).max()
        median = usual["median"].where((usual["size"] >= _FEWEST_FLIGHTS) & (usual["median"] > 0))
        ratios = np.fmax(ratios, (costliest / median).reindex(range(len(ratios))).to_numpy())
    return ratios
