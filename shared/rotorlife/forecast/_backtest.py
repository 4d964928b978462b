"""Scoring the forecast on a fleet's own past."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from rotorlife.errors import ConfigError
from rotorlife.fleet import Fleet
from rotorlife.forecast._columns import columns_of
from rotorlife.forecast._fleet_wear import FleetWear
from rotorlife.forecast._odd_flights import odd_damage
from rotorlife.forecast._rates import Rates, blocks_by_engine, joined, whole_flights
from rotorlife.forecast._remaining_life import remaining_life
from rotorlife.forecast._runs import HISTORY_COLUMNS, Runs, ratio, runs_by_profile, sums
from rotorlife.forecast._usage import years_per_flight
from rotorlife.forecast._wear import FEWEST_FLIGHTS, Outlook, fit_trends
from rotorlife.store import Store, history_in_groups

BACKTEST_SHARES = (0.25, 0.5, 0.75)

_KEYS = ["profile", "part", "location", "at"]
_OF_ENGINES = ["engine", *_KEYS, "flights_before", "flights_after", "flown", "expected", "low", "high", "by_mean"]
_SCORES = ["engines", "coverage", "underestimated", "median_error", "bias", "median_width", "bias_of_mean"]
# Flights that are all alike give an interval of no width, which rounding alone must not miss.
_ROUNDING = 1e-6


def backtest(
    store: str | Path,
    fleet: Fleet | str | Path | None = None,
    at: Sequence[float] = BACKTEST_SHARES,
    by_engine: bool = False,
) -> pd.DataFrame:
    """Forecast from earlier points of every engine's history, and compare with the damage that it then flew.

    Args:
        store: The store's folder.
        fleet: By default, the fleet file that the store was written with.
        at: Shares of each engine's whole flights, above 0 and below 1. The whole fleet is cut at the same share.
        by_engine: Give a row for each forecast: the damage `flown` in its `flights_after`, what was `expected`, the
            90% interval from `low` to `high`, and what the mean flight so far gave, `by_mean`.

    Returns a row for each profile, part, location and share: the `coverage` of the 90% interval, the share of `engines`
    that flew more than its top (`underestimated`), and medians relative to the damage flown: the absolute
    `median_error`, the signed `bias`, the interval's `median_width`, and the `bias_of_mean`. A negative bias is the
    unsafe side. `attrs["notes"]` says what was left out. Raises ConfigError for a wrong share.
    """
    if not len(at) or not all(0 < share < 1 for share in at):
        raise ConfigError(f"a backtest needs shares of the history between 0 and 1, such as 0.5, not {list(at)}")
    opened, unreadable = Store(store), list[Path]()
    records, pasts = opened.fleet(fleet), {share: list[Rates]() for share in sorted(at)}
    for shard in range(opened.shards):
        for engines, rows in history_in_groups(opened.path, shard, HISTORY_COLUMNS, (), None, unreadable.append):
            for runs in runs_by_profile(rows, opened.profiles, engines):
                for share, found in pasts.items():
                    found += _cut(runs, share)
    parts = remaining_life(opened, records, "mean").parts
    damage_now = {(engine, part): it for engine, part, it in parts[["engine", "part", "damage"]].to_numpy()}
    tables = [_forecasts(joined(it), opened, records, damage_now).assign(at=share) for share, it in pasts.items() if it]
    forecasts = pd.concat([it for it in tables if len(it)] or [pd.DataFrame(columns=_OF_ENGINES)])[_OF_ENGINES]
    table = forecasts.sort_values([*_KEYS, "engine"], ignore_index=True) if by_engine else _scores(forecasts)
    table.attrs["notes"] = [f"{path} cannot be read, and is left out." for path in unreadable]
    if table.empty or not all(it.series["has_trend"].all() for found in pasts.values() for it in found):
        table.attrs["notes"].append(f"An engine is left out unless it had {FEWEST_FLIGHTS} whole flights by then.")
    return table


def _cut(runs: Runs, share: float) -> Iterator[Rates]:
    """For each location: the trends of the engines' earlier flights, with what the later ones cost."""
    first, end, odd = runs.bounds[:-1], runs.bounds[1:], odd_damage(runs)
    for (part, location), accounts in runs.locations().items():
        is_whole, damage = whole_flights(runs, accounts), runs.damage_at_least[accounts].sum(axis=0)
        counted = np.append(0, np.cumsum(is_whole))
        flights = counted[end] - counted[first]
        before = (share * flights).astype(np.int64)
        is_before = is_whole & (counted[:-1] < (counted[first] + before)[runs.engine])
        has_trend, blocks = blocks_by_engine(runs, damage - odd[accounts].sum(axis=0), is_before)
        is_after = is_whole & ~is_before
        # The middles of the two periods lie half of all the flights apart.
        mean_s = [ratio(sums(runs.when_s * it, first, end), sums(it, first, end)) for it in (is_before, is_after)]
        series = {
            "engine": runs.serial_array,
            "profile": runs.profile.name,
            "part": part,
            "location": location,
            "has_trend": has_trend,
            "flights_before": before,
            "flights_after": flights - before,
            "flown": sums(damage * is_after, first, end),
            "by_mean": ratio(sums(damage * is_before, first, end), before) * (flights - before),
            "flight_interval_s": ratio(mean_s[1] - mean_s[0], flights / 2),
        }
        yield Rates(columns_of(len(first), series), fit_trends(blocks))


def _forecasts(past: Rates, store: Store, fleet: Fleet, damage_now: dict[tuple[str, str], float]) -> pd.DataFrame:
    rows, places = pd.DataFrame(past.series)[past.series["has_trend"]], past.places_with_trend()
    # What is assumed of wear depends on the life that the part had left, as it does in `status`.
    left = rows["flown"].to_numpy() + np.fmax([1 - damage_now.get(place[:2], 1) for place in places], 0)
    years = years_per_flight(rows["flight_interval_s"].to_numpy())
    outlook = Outlook(left, life_error=np.zeros(len(rows)), cost_factor=np.ones(len(rows)), years_per_flight=years)
    damage, flights = np.empty((3, len(rows))), rows["flights_after"].to_numpy(float)
    for some, futures in FleetWear(past, fleet, store.profiles).futures(places, past.trends, outlook):
        damage[:, some] = futures.damage_of(flights[some])
    return rows.assign(expected=damage[0], low=damage[1], high=damage[2])


def _scores(forecasts: pd.DataFrame) -> pd.DataFrame:
    rows = forecasts[forecasts["flown"] > 0]
    expected, low, high, by_mean = (rows[it] / rows["flown"] - 1 for it in ("expected", "low", "high", "by_mean"))
    shares = rows[_KEYS].assign(coverage=(low <= _ROUNDING) & (high >= -_ROUNDING), underestimated=high < -_ROUNDING)
    errors = {"median_error": expected.abs(), "bias": expected, "median_width": high - low, "bias_of_mean": by_mean}
    table = shares.groupby(_KEYS).mean().join(rows[_KEYS].assign(**errors).groupby(_KEYS).median())
    return table.assign(engines=rows.groupby(_KEYS).size())[_SCORES].reset_index()
