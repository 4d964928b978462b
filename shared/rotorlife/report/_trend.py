"""An engine's EGT and fuel flow against its baseline, as `trend` finds them."""

from typing import Any, NamedTuple

import numpy as np

from rotorlife.arrays import Floats
from rotorlife.forecast import Condition, trend_row
from rotorlife.report._chart import Axis, Chart, axis

# A steady engine would otherwise have its scatter drawn as large as another's fault.
_LEAST_SPAN_C, _LEAST_SPAN_FUEL_PCT = 10, 1


class Trend(NamedTuple):
    row: dict[str, Any]
    """Of `trend`, with None for what cannot be told."""
    egt: Chart | None
    fuel: Chart | None
    has_shortfall: bool


def trend_of(serial: str, condition: Condition) -> Trend | None:
    """None if there is neither a margin nor a series to show."""
    row = {name: None if value != value else value for name, value in trend_row(serial, condition).items()}
    if (own := condition.engines.get(serial)) is None:
        return None if row["egt_margin_c"] is None else Trend(row, None, None, False)
    flights, is_short = axis(1, len(own.series.egt_c), 7), own.changes.shortfall_c > 0
    egt = _chart(flights, "egt", own.series.egt_c, own.true_egt_c, _LEAST_SPAN_C)
    if is_short.any():
        egt.line("forecast", 1 + np.arange(len(is_short)), np.where(is_short, own.true_egt_c, np.nan))
    for finding in own.changes.findings:
        egt.dot(
            "limit" if finding.kind == "probe_suspect" else "now", 1 + finding.flight, own.series.egt_c[finding.flight]
        )
    fuel_pct = own.series.fuel_pct
    fuel = _chart(flights, "n2", fuel_pct, fuel_pct, _LEAST_SPAN_FUEL_PCT) if own.series.has_fuel else None
    return Trend(row, egt, fuel, bool(is_short.any()))


def _chart(flights: Axis, style: str, values: Floats, highest: Floats, least_span: float) -> Chart:
    low, high = float(values.min()), float(highest.max())
    margin = max(0.1 * (high - low), (least_span - (high - low)) / 2)
    chart = Chart(flights, axis(low - margin, high + margin, 4))
    chart.line(style, 1 + np.arange(len(values)), values)
    return chart
