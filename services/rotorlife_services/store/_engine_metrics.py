"""The health of engines as Prometheus metrics. docs/monitoring.md lists them."""

import time
from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd
from prometheus_client import Metric

from rotorlife.durations import DAY_S
from rotorlife.fleet import OPEN_END_S, Fleet
from rotorlife_services.store._families import ALERTING_FACTOR, counts, gauge, gauges

_GAUGES = {
    "egt_margin_celsius": ("egt_margin_c", "Below the EGT limit, at a rated take-off on a hot day."),
    "last_sample_timestamp_seconds": ("last_sample_s", "The time of the engine's newest sample."),
    "recent_exceedances": ("exceedances", "Recent runs with N2 or EGT over its limit."),
    "uninspected_exceedances": ("uninspected_exceedances", "Runs over a limit since the last recorded inspection."),
    "recent_poor_data_ratio": ("poor_data_share", "Share of recent data that was repaired, cut short or unknown."),
    "recent_costliest_flight_ratio": ("costliest_ratio", "The costliest recent run over the engine's median flight."),
}


def engine_metrics(engines: pd.DataFrame, fleet: Fleet, limit: int, wanted: Collection[str]) -> Iterator[Metric]:
    """`engines` have their health and `last_sample_s`. Past the limit, only those that alert or are `wanted`."""
    mounted_s = {mounting.engine: mounting.first_s for mounting in fleet.mountings if mounting.end_s == OPEN_END_S}
    serials = engines.index.astype(str).union(pd.Index(list(mounted_s), dtype=str)).sort_values()
    engines = engines.reindex(serials, columns=["long_run", *(key for key, _ in _GAUGES.values())]).astype(float)
    alerts = _alerts(engines, fleet, mounted_s)
    yield gauge("engines", "Engines that have samples, part records or a mounting.", len(engines))
    yield counts("engines_alerting", "Engines with each alert, exported or not.", "reason", alerts.sum())

    omitted = 0
    if len(engines) > limit:
        # The rarest reasons first, so that a silent fleet does not crowd out an exceedance.
        by_rarity = [np.flatnonzero(alerts[reason]) for reason in alerts.sum().sort_values().index]
        alerting, is_exported = pd.unique(np.concatenate(by_rarity)), serials.isin(list(wanted))
        is_exported[alerting[: ALERTING_FACTOR * limit]] = True
        engines, omitted = engines[is_exported], int((~is_exported[alerting]).sum())
    yield gauge("engine_alerts_omitted", "Engines that are past a threshold and have no series of their own.", omitted)

    for name, (key, text) in _GAUGES.items():
        yield gauges(f"engine_{name}", text, pd.DataFrame({"engine": engines.index}), engines[key])
    each = alerts.loc[engines.index].rename_axis("engine").reset_index().melt("engine", var_name="reason")
    text = "1 while the engine is past a threshold of the fleet file."
    yield gauges("engine_alert", text, each[["engine", "reason"]], each["value"])


def _alerts(engines: pd.DataFrame, fleet: Fleet, mounted_s: dict[str, int]) -> pd.DataFrame:
    """No data is expected of a spare or in a lay-up. Of a mounted engine it is, though none has come yet."""
    spares = {mounting.engine for mounting in fleet.mountings} - mounted_s.keys()
    # A lay-up without an end is over once the engine is heard again.
    laid_up_s = {
        it.engine: it.first_s for it in sorted(fleet.lay_ups, key=lambda it: it.first_s) if it.end_s == OPEN_END_S
    }
    spares |= {it for it, since_s in laid_up_s.items() if not engines["last_sample_s"].get(it, 0) > since_s + DAY_S}
    silent_s = time.time() - np.fmax(engines["last_sample_s"], pd.Series(mounted_s, engines.index, float))
    return pd.DataFrame(
        {
            "costly_flight": engines["costliest_ratio"] >= fleet.alerts.costly_flight_ratio,
            "exceedance": engines["uninspected_exceedances"] > 0,
            "long_run": engines["long_run"] > 0,
            "low_margin": engines["egt_margin_c"] <= fleet.alerts.low_margin_c,
            "poor_data": engines["poor_data_share"] >= fleet.alerts.poor_data_share,
            "silent": (silent_s > 3600 * fleet.alerts.silent_hours) & ~engines.index.isin(spares),
        }
    )
