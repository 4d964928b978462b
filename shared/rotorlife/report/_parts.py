"""A part's two charts: the flights on record, and its whole life with the forecast."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rotorlife.fleet import PartLife
from rotorlife.forecast import Curve, EngineHistory, curves_of
from rotorlife.report._chart import Axis, Chart, axis, short_number

Row = Mapping[str, Any]

# The upper end of an interval can be so far off that the rest of the chart would shrink to a corner.
_WIDEST_TIMES_EXPECTED = 3


class PartDetail(NamedTuple):
    row: Row
    """Of `status`, with None for what is missing."""
    life: PartLife
    approved_cycles: float | None
    curves: list[Curve]
    """The first is drawn. Empty without a model, or if the history has changed since `row` was worked out."""
    on_record: Chart | None
    whole_life: Chart | None


def plain_rows(parts: pd.DataFrame) -> list[dict[str, Any]]:
    rows = parts.astype(object).where(parts.notna(), None).to_dict("records")
    return [{str(key): value for key, value in row.items()} for row in rows]


def part_detail(row: Row, life: PartLife, histories: Mapping[str, EngineHistory]) -> PartDetail:
    approved = row["approved_cycles"]
    if not life.is_modelled:
        return PartDetail(row, life, approved, [], None, None)
    # A lower remainder brings the line forward.
    runs_out_at = row["flights"] + row["approved_remaining_flights"] if row["approved_remaining_flights"] else approved
    curves = curves_of(life, row["openings"], histories, row["fill_in_damage"] > 0)
    worst = curves[0]
    has_its_damage = row["damage"] is None or math.isclose(worst.damage, row["damage"], rel_tol=1e-9)
    if worst.flights[-1] != row["flights"] or not has_its_damage:
        return PartDetail(row, life, approved, [], None, None)
    # A line along zero would pass for a part that costs nothing.
    if not row["flights"] or (row["damage"] is None and not worst.damage):
        return PartDetail(row, life, approved, curves, None, None)
    on_record = _on_record(worst) if worst.flights[-1] > worst.flights[0] else None
    return PartDetail(row, life, approved, curves, on_record, _whole_life(worst, row, runs_out_at))


def _on_record(curve: Curve) -> Chart:
    opening = curve.layers["opening"][0]
    top = opening + 1.1 * (curve.damage - opening)
    chart = Chart(_flights_axis(curve.flights[0], curve.flights[-1]), axis(opening, top, 5, _percent))
    chart.stack(curve.flights, curve.layers)
    for flights, _ in curve.moves:
        if curve.flights[0] < flights < curve.flights[-1]:
            chart.line("move", [flights, flights], [chart.y.low, chart.y.high])
    if curve.moves and curve.flights[0] < curve.moves[-1][0] < curve.flights[-1]:
        flights, engine = curve.moves[-1]
        chart.label(f"below {_side(chart, flights)}", flights, chart.y.high, f"into {engine}")
    chart.dot("now", curve.flights[-1], curve.damage)
    return chart


def _whole_life(curve: Curve, row: Row, approved: float | None) -> Chart:
    now, damage, left = row["flights"], curve.damage, row["remaining_flights"]
    reach = min(row["remaining_flights_high"] or left, _WIDEST_TIMES_EXPECTED * left) if left else 0
    top = max(damage, 1)
    chart = Chart(_flights_axis(0, 1.05 * max(now + reach, approved or 0)), axis(0, 1.14 * top, 6, _percent))
    # How the opening balance came about is not known: a straight line from new stands for it.
    chart.stack(np.append(0, curve.flights), {name: np.append(0, layer) for name, layer in curve.layers.items()})
    if left and row["damage"] is not None:
        _draw_forecast(chart, row, damage)
    chart.line("limit", [0, chart.x.high], [1, 1])
    chart.label("above after limit", 0, 1, "life limit")
    if approved is not None:
        chart.line("approved", [approved, approved], [0, chart.y.high])
        chart.label(f"below approved {_side(chart, approved)}", approved, chart.y.high, f"approved {approved:,.0f}")
    chart.dot("now", now, damage)
    return chart


def _draw_forecast(chart: Chart, row: Row, damage: float) -> None:
    """Straight lines to the figures of `status`, which stop at the approved cycles."""
    now, left, computed = row["flights"], row["remaining_flights"], row["computed_remaining_flights"]
    low, high, approved = row["remaining_flights_low"], row["remaining_flights_high"], row["approved_remaining_flights"]
    when_due = damage + (1 - damage) * left / (computed or math.inf)
    if low is not None and high is not None and low != approved:
        chart.polygon("band", [now, now + low, now + high, now + high], [damage, 1, 1, when_due])
    if computed is not None:
        chart.line("forecast", [now, now + left], [damage, when_due])
        chart.dot("due", now + left, when_due)


def _flights_axis(low: float, high: float) -> Axis:
    flights = axis(low, high)
    return flights._replace(ticks={at: text for at, text in flights.ticks.items() if abs(at - round(at)) < 1e-6})


def _percent(share: float) -> str:
    return f"{short_number(100 * share)}%"


def _side(chart: Chart, x: float) -> str:
    return "before" if chart.x.share(x) > 0.5 else "after"
