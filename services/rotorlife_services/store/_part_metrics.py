"""The remaining life of parts as Prometheus metrics. docs/monitoring.md lists them."""

import time
from collections import Counter
from collections.abc import Iterator
from itertools import chain

import numpy as np
import pandas as pd
from prometheus_client import Metric

from rotorlife.forecast import DOUBTS, LEVELS, RemainingLife
from rotorlife_services.store._families import ALERTING_FACTOR, counts, gauge, gauges, histogram

_GAUGES = {
    "level": ("level_number", "0 ok, 1 warning, 2 critical, 3 expired."),
    "damage_ratio": ("damage", "Share of computed life used, at the worst location."),
    "life_used_ratio": ("life_used", "The damage, or the share of the approved cycles if that is higher."),
    "doubts": ("doubt_count", "How many doubts the part has; 0 if its evidence is sound."),
    "flights": ("flights", "Flights since new."),
    "remaining_flights": ("remaining_flights", "Flights left: the computed life or the approved one, if that is less."),
    "remaining_flights_low": ("remaining_flights_low", "Lower end of the 90% interval."),
    "remaining_flights_high": ("remaining_flights_high", "Upper end of the 90% interval."),
    "remaining_running_seconds": ("remaining_s", "Engine running time left."),
    "due_timestamp_seconds": ("due_s", "The day on which the part is due, at the engine's recent use."),
    "flight_damage_ratio": ("damage_per_flight", "What a flight costs at present, at the governing location."),
    "coverage_ratio": ("coverage", "Share of the part's flights since new that were recorded whole."),
}
_HISTOGRAMS = {
    "remaining_flights": ("remaining_flights", (0, 100, 250, 500, 1000, 2000, 4000, 8000, 16_000)),
    "damage_ratio": ("damage", (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1)),
}


def exported_parts(life: RemainingLife, engine_limit: int) -> pd.DataFrame:
    """The first rows of `life.parts`: all, or in a large fleet those that alert and the most urgent of the rest."""
    if len(life.engines) <= engine_limit:
        return life.parts
    return life.parts.head(min(_alerting(life.parts), ALERTING_FACTOR * engine_limit) + engine_limit)


def part_metrics(life: RemainingLife, exported: pd.DataFrame) -> Iterator[Metric]:
    yield from _of_each(exported, life.mechanisms(len(exported)))
    by_level = life.parts["level"].value_counts().reindex(LEVELS, fill_value=0)
    yield counts("parts", "Parts at each level, exported or not.", "level", by_level)
    by_doubt = pd.Series(Counter(chain.from_iterable(life.parts["doubts"])), dtype=int).reindex(DOUBTS, fill_value=0)
    yield counts("parts_in_doubt", "Parts with each doubt, exported or not.", "doubt", by_doubt)
    for name, (key, bounds) in _HISTOGRAMS.items():
        yield histogram(f"fleet_{name}", "How all parts are distributed.", life.parts[key], bounds)
    yield gauge("parts_exported", "Parts that have series of their own.", len(exported))
    omitted = _alerting(life.parts) - _alerting(exported)
    yield gauge("part_alerts_omitted", "Parts that are past a threshold and have no series of their own.", omitted)
    yield gauge("life_timestamp_seconds", "When life was last worked out.", time.time())


def _of_each(parts: pd.DataFrame, mechanisms: pd.DataFrame) -> Iterator[Metric]:
    due = np.array(parts["due_date"].fillna("NaT").tolist(), "datetime64[s]")
    figures = parts.assign(
        level_number=parts["level"].map(LEVELS.index),
        doubt_count=parts["doubts"].map(len),
        remaining_s=parts["remaining_hours"] * 3600,
        due_s=np.where(np.isnat(due), np.nan, due.astype(np.int64)),
    )
    labels = parts[["engine", "part", "serial"]]
    for name, (key, text) in _GAUGES.items():
        yield gauges(f"part_{name}", text, labels, figures[key])
    yield gauges(
        "part_info",
        "What runs out first, why the part is at its level, and its profile.",
        labels.assign(
            governing=parts["governing"],
            reason=parts["level_reason"],
            profile=parts["profile"],
            calibrated=np.where(parts["calibrated"], "true", "false"),
        ),
        pd.Series(1, parts.index),
    )
    doubts = labels.assign(doubt=parts["doubts"]).explode("doubt").dropna(subset="doubt")
    yield gauges("part_doubt", "1 for each doubt that the part has.", doubts, pd.Series(1, doubts.index))
    yield gauges(
        "part_recorded_damage_ratio",
        "Share of life that the recorded runs took, by location and mechanism.",
        labels.iloc[mechanisms["row"]].assign(**{key: mechanisms[key].to_numpy() for key in ("location", "mechanism")}),
        mechanisms["damage"],
    )


def _alerting(parts: pd.DataFrame) -> int:
    return int((parts["level"] != "ok").sum())
