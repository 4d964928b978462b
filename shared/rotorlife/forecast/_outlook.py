"""Choosing and running the forecast of each location."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

from rotorlife.arrays import Floats
from rotorlife.forecast._fleet_wear import FleetWear
from rotorlife.forecast._rates import SERIES, Place, Rates
from rotorlife.forecast._usage import years_per_flight
from rotorlife.forecast._wear import UPPER_QUANTILE, Interval, Outlook
from rotorlife.profile import EngineProfiles, Uncertainty

RateFactors = Mapping[Place, float]


def with_forecasts(
    totals: pd.DataFrame, rates: Rates, profiles: EngineProfiles, wear: FleetWear | None, rate_factors: RateFactors
) -> pd.DataFrame:
    """Adds `expected`, `low` and `high` flights left, and how they were found, to the rows of `location_totals`.

    Without `wear`, the forecast is by the mean.
    """
    by_trend = wear is not None
    is_fitted = rates.series["has_trend"]
    series = pd.DataFrame(rates.series | {"trend": np.where(is_fitted, is_fitted.cumsum() - 1, -1)}, copy=False)
    rows = totals.join(series.set_index(SERIES), on=SERIES)
    places = list(zip(*(rows[key].tolist() for key in SERIES), strict=True))
    factor = np.array([rate_factors.get(place, 1.0) for place in places])
    lifetime_mean = (rows["damage"] - rows["odd_damage"] * by_trend) / rows["flights"].where(rows["flights"] > 0)
    # Too few flights for a trend are too few to outweigh the part's own past.
    means = (
        np.fmax(lifetime_mean, rows["mean_per_flight"]) if by_trend else lifetime_mean.fillna(rows["mean_per_flight"])
    )
    per_flight = np.asarray(means) * factor
    damage = rows["damage"].to_numpy()
    stated = [profiles.of(engine).parts[part].locations[name].uncertainty for engine, part, name in places]
    life_error = np.array(
        [0.0 if it is None else _life_error(it, rate) for it, rate in zip(stated, per_flight, strict=True)]
    )

    life = _by_mean(
        damage, per_flight, rows["relative_scatter"].to_numpy(), rows["engine_flights"].to_numpy(), life_error
    )
    has_trend = ((rows["trend"] >= 0) & rows["installed"]).to_numpy() & by_trend
    if wear is not None and len(chosen := np.flatnonzero(has_trend)):
        own = rows.iloc[chosen]
        cost_factor = factor[chosen] * own["ground_run_factor"].to_numpy()
        years = years_per_flight(own["flight_interval_s"].to_numpy())
        outlook = Outlook(1 - damage[chosen], life_error[chosen], cost_factor, years)
        trends = rates.trends.of(own["trend"].to_numpy(int))
        for some, futures in wear.futures([places[it] for it in chosen], trends, outlook):
            for column, values in zip((*life, per_flight), (*futures.flights_left(), futures.cost_now()), strict=True):
                column[chosen[some]] = values

    return rows.assign(
        **life._asdict(),
        forecast=np.where(has_trend, "trend", "mean"),
        damage_per_flight=per_flight,
        has_life_error=life_error > 0,
        life_to_spare=np.exp(-ndtri(UPPER_QUANTILE) * life_error) - damage,
    )


def _life_error(stated: Uncertainty, damage_per_flight: float) -> float:
    is_placed = stated.centre_damage_per_flight is not None and damage_per_flight > 0
    severity = np.log(damage_per_flight / (stated.centre_damage_per_flight or 1)) if is_placed else 0.0
    return float(np.linalg.norm([stated.life_scatter, stated.fit_error, stated.fit_error_per_severity * severity]))


def _by_mean(damage: Floats, per_flight: Floats, scatter: Floats, flights: Floats, life_error: Floats) -> Interval:
    """(1 − D) / mean damage per flight. It errs by that mean's error, and by the scatter of the flights to come."""
    with np.errstate(all="ignore"):
        to_come = np.maximum(1 - damage, 0)
        expected = np.where(to_come > 0, to_come / per_flight, 0.0)
        reach = stdtrit(flights - 1, UPPER_QUANTILE) * scatter * np.sqrt(1 / flights + 1 / np.maximum(expected, 1))
        # One flight shows no scatter, and gives no interval unless the profile states an error.
        reach = np.where((to_come == 0) | (np.isnan(reach) & (life_error > 0)), 0.0, reach)
        life_reach = ndtri(UPPER_QUANTILE) * life_error
        both = np.maximum(np.hypot(to_come * reach, life_reach), np.finfo(float).tiny)

        def end(sign: int) -> Floats:
            left = np.exp(sign * life_reach**2 / both) - damage
            return np.where(left <= 0, 0.0, left / per_flight * np.exp(sign * to_come * reach**2 / both))

        return Interval(expected, end(-1), end(1))
