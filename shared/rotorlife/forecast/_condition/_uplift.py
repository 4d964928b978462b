"""Charging the flights of a probe that reads wrong as if it had read right. The stored history stays as measured."""

from dataclasses import replace

import numpy as np

from rotorlife.fleet import Fleet
from rotorlife.forecast._condition._fleet import Condition
from rotorlife.forecast._runs import Runs

# Most of a flight's creep is done about this far below its peak EGT.
_BELOW_PEAK_C = 10


def with_true_egt(runs: Runs, condition: Condition, fleet: Fleet) -> Runs:
    """Creep that follows EGT is scaled by what the missing kelvins do to it near each run's peak."""
    missing_c = np.zeros(len(runs.engine))
    for engine, serial in enumerate(runs.serials if condition.engines or fleet.egt_biases else ()):
        own = slice(*runs.bounds[engine : engine + 2])
        if serial in condition.engines:
            missing_c[own] = condition.engines[serial].shortfall_at(runs.start_s[own])
        for bias in fleet.records_of(serial).egt_biases:
            missing_c[slice(*runs.first_from(engine, [bias.first_s, bias.end_s]))] -= bias.bias_c
    if not len(wrong := np.flatnonzero(missing_c)):
        return runs
    from rotorlife.accumulator import Prices  # It loads numba, which a sound fleet's status does without.

    prices, factors = Prices(runs.profile), np.ones((len(runs.profile.accounts()), len(runs.engine)))
    speed_pct, egt_c = runs.column("n2_max_pct")[wrong], runs.column("egt_max_c")[wrong] - _BELOW_PEAK_C
    as_read, true = (
        sum(prices.seconds(speed_pct, it, of) for of in ("n2", "n1")) for it in (egt_c, egt_c + missing_c[wrong])
    )
    factors[:, wrong] = np.divide(true, as_read, out=np.ones(np.shape(true)), where=np.asarray(as_read) > 0).T
    return replace(runs, egt_factors=factors)
