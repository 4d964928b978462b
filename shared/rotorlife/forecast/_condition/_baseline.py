"""What is left of each snapshot once power, weather and height are allowed for."""

import numpy as np
import pandas as pd

from rotorlife.arrays import Floats
from rotorlife.forecast._condition._smoothing import scatter
from rotorlife.life import standard_day
from rotorlife.profile import Profile

# An engine's latest snapshots say which channels it records.
LATEST = 200
_OPTIONAL = ["tat_c", "n1_pct", "altitude_ft", "mach"]
# With fewer steps from flight to flight, nothing is fitted. With more, some are passed over.
_FEWEST_STEPS, _MOST_STEPS = 20, 20_000
# How far each term may move EGT, in kelvin: for 1% of speed and its square, θ, 1,000 ft and Mach 1. A term that hardly
# varies is thereby held near zero.
_PRIOR_K = np.array([30, 0.5, 1000, 3, 100])
_ROUNDS, _OUTLIER_SIGMAS = 8, 4.7
# Most take-offs are derated. Those above this share are taken to be at full thrust.
_RATED_QUANTILE = 0.95


def with_residuals(snapshots: pd.DataFrame, profile: Profile) -> pd.DataFrame:
    """Of one phase and engine type, by engine and time. A row that lacks one of its engine's channels is dropped.

    Adds `egt_k`, `fuel_pct` and `speed_pct`, each with an arbitrary zero, `has_tat`, and `margin_c`.
    """
    latest = snapshots.groupby("engine").tail(LATEST)
    records = (latest[_OPTIONAL].notna().groupby(latest["engine"]).mean() > 0.5).loc[snapshots["engine"]].to_numpy()
    is_whole = (snapshots[_OPTIONAL].notna().to_numpy() | ~records).all(axis=1)
    rows = snapshots.assign(
        **{name: snapshots[name].where(has) for name, has in zip(_OPTIONAL, records.T, strict=True)}
    )
    channel_sets = records[is_whole] @ (1 << np.arange(len(_OPTIONAL)))
    fitted = [_fitted(alike, profile) for _, alike in rows[is_whole].groupby(channel_sets)]
    return pd.concat(fitted) if fitted else _fitted(rows, profile)[:0]


def _fitted(rows: pd.DataFrame, profile: Profile) -> pd.DataFrame:
    """Of rows that all have the same channels."""
    rules, has_tat, has_n1 = profile.trend_rules, rows["tat_c"].notna().all(), rows["n1_pct"].notna().all()
    theta = standard_day.temperature_ratio(rows["tat_c"].fillna(15).to_numpy())
    altitude_ft, mach = (rows[name].fillna(0).to_numpy() for name in ("altitude_ft", "mach"))
    n2_pct = standard_day.corrected_speed_pct(rows["n2_pct"].to_numpy(), theta)
    power_pct = standard_day.corrected_speed_pct(rows["n1_pct"].to_numpy(), theta) if has_n1 else n2_pct
    egt_k = standard_day.corrected_egt_k(rows["egt_c"].to_numpy(), theta, rules.egt_exponent)
    fuel = rows["fuel_flow_kg_h"].to_numpy(), theta, standard_day.pressure_ratio(altitude_ft, mach), rules.fuel_exponent
    fuel_pct = 100 * np.log(standard_day.corrected_fuel_flow_kg_h(*fuel))

    rated_pct = (has_n1 and rules.rated_n1_pct) or np.quantile(power_pct, _RATED_QUANTILE)
    terms = np.column_stack([power_pct - rated_pct, (power_pct - rated_pct) ** 2, theta - 1, altitude_ft / 1000, mach])
    same_engine = np.flatnonzero(np.diff(rows["engine"].to_numpy()) == 0)
    steps = same_engine[:: 1 + len(same_engine) // _MOST_STEPS]

    def slopes(values: Floats, per_k: float) -> Floats:
        """Fitted to the steps between successive flights, so that wear stays out."""
        known = steps[~np.isnan(values[steps + 1] - values[steps])]
        return _robust_fit(terms[known + 1] - terms[known], values[known + 1] - values[known], per_k)

    of_egt = slopes(egt_k, 1)
    # At rated power, and with what the exponent misses of the way to the flat-rating temperature.
    flat_theta = standard_day.temperature_ratio(rules.flat_rating_c)
    rated_k = egt_k - terms[:, :2] @ of_egt[:2] + (flat_theta - theta) * of_egt[2]
    margin_c = standard_day.egt_margin_c(rated_k, profile.limits.egt_c, rules.flat_rating_c, rules.egt_exponent)
    # A probe errs by the same kelvins in cruise as at take-off, so residuals are in kelvins as read.
    as_read = np.median(theta) ** rules.egt_exponent
    return rows.assign(
        egt_k=(egt_k - terms @ of_egt) * as_read,
        fuel_pct=fuel_pct - terms @ slopes(fuel_pct, 0.2),
        speed_pct=n2_pct - terms @ slopes(n2_pct, 0.05) if has_n1 else np.nan,
        has_tat=bool(has_tat),
        margin_c=margin_c if has_tat else np.nan,
    )


def _robust_fit(terms: Floats, values: Floats, per_k: float) -> Floats:
    """Least squares with Tukey's weights. `per_k` is about how far the values move for each kelvin of EGT."""
    slopes, weights = np.zeros(terms.shape[1]), np.ones(len(values))
    for _ in range(_ROUNDS if len(values) >= _FEWEST_STEPS else 0):
        sigma = max(scatter(values - terms @ slopes), 0.3 * per_k)
        weighted = terms.T * weights
        slopes = np.linalg.solve(weighted @ terms + np.diag((sigma / (per_k * _PRIOR_K)) ** 2), weighted @ values)
        errors = values - terms @ slopes
        weights = np.clip(1 - (errors / (_OUTLIER_SIGMAS * max(scatter(errors), 0.3 * per_k))) ** 2, 0, None) ** 2
    return slopes
