"""An engine's costliest flight: its speed and temperature, and when it did its damage."""

import math
from typing import NamedTuple

import numpy as np

from rotorlife.arrays import Floats
from rotorlife.forecast import EngineHistory
from rotorlife.report._chart import Axis, Chart, axis
from rotorlife.report._replay import PricedRun

_MOST_BARS = 240
_START_UP_S = 90
_PPM = 1e6


class Cost(NamedTuple):
    """What a run took from the most loaded location of one part."""

    part: str
    location: str
    accounts: dict[str, int]
    """By mechanism."""
    damage: float
    is_doubtful: bool
    times_median: float | None


class Flight(NamedTuple):
    run: int
    is_flight: bool
    start_s: int
    duration_s: int
    n2_max_pct: float
    egt_max_c: float
    flags: list[str]
    costs: list[Cost]
    """The highest first."""


class FlightCharts(NamedTuple):
    n2: Chart | None
    egt: Chart | None
    rates: list[Chart]
    """For each of the flight's `costs`."""


def costliest_flight(history: EngineHistory) -> Flight:
    """The one that took the largest share of any location's life. A ground run only if there is no flight."""
    runs, own = history.runs, history.own
    among = own[runs.is_flight[own]] if runs.is_flight[own].any() else own
    locations, names = runs.locations(), runs.profile.accounts()
    damage = {place: runs.damage_at_least[accounts][:, among].sum(axis=0) for place, accounts in locations.items()}
    index = int(np.max(list(damage.values()), axis=0).argmax())
    run, costs = int(among[index]), dict[str, Cost]()
    for part, location in sorted(locations, key=lambda place: -damage[place][index]):
        accounts, each = locations[part, location], damage[part, location]
        is_doubtful = np.logical_or.reduce(runs.is_doubtful[accounts][:, among])
        median = float(np.median(each[~is_doubtful])) if (~is_doubtful).sum() > 1 else 0.0
        mechanisms = {names[account].mechanism: account for account in accounts}
        times_median = each[index] / median if median else None
        costs.setdefault(part, Cost(part, location, mechanisms, each[index], is_doubtful[index], times_median))
    when = int(runs.start_s[run]), int(runs.duration_s[run])
    peaks = float(runs.column("n2_max_pct")[run]), float(runs.column("egt_max_c")[run])
    return Flight(run, bool(runs.is_flight[run]), *when, *peaks, history.flags(among[[index]])[0], [*costs.values()])


def flight_charts(flight: Flight, priced: PricedRun, n2_limit_pct: float, egt_limit_c: float) -> FlightCharts:
    run, minutes = priced[0], axis(0, flight.duration_s / 60, 7)
    n2_pct, egt_c = (np.where(run.in_long_gap, np.nan, values) for values in (run.n2_pct, run.egt_c))
    by_second = _damage_by_second(priced)
    rates = [
        _rate_chart(minutes, {mechanism: by_second[:, account] for mechanism, account in cost.accounts.items()})
        for cost in flight.costs
    ]
    return FlightCharts(
        _trace_chart(minutes, "n2", n2_pct, n2_limit_pct), _trace_chart(minutes, "egt", egt_c, egt_limit_c), rates
    )


def _damage_by_second(priced: PricedRun) -> Floats:
    """By second and account. A cycle's damage falls on its peak, and a hold's is spread evenly over it."""
    run, damage = priced
    by_second = damage.seconds.copy()
    first_s, last_s = (np.clip(ends_s, 0, run.duration_s - 1) for ends_s in (run.cycles.first_s, run.cycles.last_s))
    np.add.at(by_second, np.where(run.n2_pct[first_s] >= run.n2_pct[last_s], first_s, last_s), damage.cycles)
    for account, own in damage.own_cycles.items():
        np.add.at(by_second[:, account], own.peak_s, own.damage)
    for first, last, of_hold in zip(run.holds.first_s, run.holds.last_s, damage.holds, strict=True):
        by_second[first : last + 1] += of_hold / (last + 1 - first)
    return by_second


def _trace_chart(minutes: Axis, style: str, values: Floats, limit: float) -> Chart | None:
    if np.isnan(values).all():
        return None
    time_min, peak = np.arange(len(values)) / 60, int(np.nanargmax(values))
    # The start and the shutdown run off the bottom, which leaves the height to where life is used.
    low = np.nanmin(np.append(values[_START_UP_S:-_START_UP_S], 0.7 * values[peak]))
    margin = 0.12 * abs(values[peak] - low)
    chart = Chart(minutes, axis(low - margin, values[peak] + margin, 4))
    if chart.y.low < limit < chart.y.high:
        chart.line("limit", [0, minutes.high], [limit, limit])
        chart.label("below before limit", minutes.high, limit, f"limit {limit:g}")
    chart.line(style, time_min, values)
    chart.dot(style, time_min[peak], values[peak])
    return chart


def _rate_chart(minutes: Axis, by_second: dict[str, Floats]) -> Chart:
    """In millionths of the life a minute."""
    bar_min = math.ceil(minutes.high / _MOST_BARS)
    firsts = np.arange(0, round(60 * minutes.high), 60 * bar_min)
    bars = {name: _PPM * np.add.reduceat(each, firsts) / bar_min for name, each in by_second.items()}
    chart = Chart(minutes, axis(0, 1.1 * np.sum(list(bars.values()), axis=0).max(), 4))
    edges = np.column_stack([firsts / 60, firsts / 60 + bar_min]).ravel()
    chart.stack(edges, {name: heights.repeat(2) for name, heights in bars.items()})
    return chart
