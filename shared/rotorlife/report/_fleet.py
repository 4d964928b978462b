"""The fleet at a glance: what falls due when, and which engines' latest runs need a look."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from rotorlife.fleet import EngineAlerts
from rotorlife.forecast import LEVELS
from rotorlife.report._chart import Axis, Chart, axis
from rotorlife.report._parts import Row
from rotorlife.report._text import counted

MONTHS = 24


def by_due_date(rows: Sequence[Row]) -> list[Row]:
    """The shelf comes last. A part that alerts but has no date comes early, since it may be due any day."""

    def key(row: Row) -> tuple[bool, bool, str]:
        date = row["due_date"] or ("never" if row["level"] == "ok" else "")
        return row["engine"] is None, row["level"] != "expired", date

    return sorted(rows, key=key)


def due_by_month(rows: Sequence[Row], from_s: float) -> Chart | None:
    """The parts due in each month, by their present level. The first month takes in those before it."""
    if np.isnan(from_s):
        return None
    months = np.datetime64(int(from_s), "s").astype("M8[M]") + np.arange(MONTHS)
    dated = (row for row in rows if row["due_date"])
    counts = Counter((max(np.datetime64(row["due_date"], "M"), months[0]), row["level"]) for row in dated)
    bars = {level: np.array([counts[month, level] for month in months], float) for level in reversed(LEVELS)}
    if not (most := np.sum(list(bars.values()), axis=0).max()):
        return None
    parts = axis(0, max(1.1 * most, 4), 4)
    chart = Chart(Axis(0, MONTHS, {n + 0.5: str(months[n]) for n in range(0, MONTHS, 6)}), parts)
    edges = (np.arange(MONTHS)[:, None] + [0.1, 0.1, 0.9, 0.9]).ravel()
    chart.stack(edges, {level: np.outer(heights, [0, 1, 1, 0]).ravel() for level, heights in bars.items()})
    return chart


def findings_of(engines: pd.DataFrame, alerts: EngineAlerts) -> dict[str, list[str]]:
    """By serial, for the engines whose recent runs pass a threshold of the fleet file."""
    findings = {}
    for serial, health in sorted(engines.to_dict("index").items(), key=lambda item: str(item[0])):
        found = []
        if health["exceedances"] > 0:
            found.append(f"{counted(health['exceedances'], 'run')} above an N2 or EGT limit")
        if health["costliest_ratio"] >= alerts.costly_flight_ratio:
            found.append(f"a run that cost {health['costliest_ratio']:,.1f} times its usual flight")
        if health["poor_data_share"] >= alerts.poor_data_share:
            found.append(f"{health['poor_data_share']:.0%} of its data repaired, cut short or unknown")
        if found:
            findings[str(serial)] = found
    return findings
