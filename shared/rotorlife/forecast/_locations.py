"""The totals and the forecast of every part's locations."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from rotorlife.fleet import PartLife
from rotorlife.forecast._fleet_wear import FleetWear
from rotorlife.forecast._outlook import RateFactors, with_forecasts
from rotorlife.forecast._summary import Summary
from rotorlife.forecast._totals import location_totals
from rotorlife.profile import EngineProfiles

# On the way a part takes many times the memory of its result.
_PARTS_AT_ONCE = 20_000
_OF_ENGINES = ["hours_per_flight", "flight_interval_s", "as_of_s", "last_run_end_s", "egt_trend_c_per_1000_flights"]
_WORKING_COLUMNS = """
    runs recorded_flights whole_flights covered_whole_flights recorded_damage covered_damage odd_damage rate_flights
    opening_rate opening_hours mean_per_flight relative_scatter ground_run_factor has_trend trend
""".split()  # noqa: SIM905
_WITHOUT_A_MODEL = dict.fromkeys(["expected", "low", "high", "life_to_spare"], np.inf) | {
    "damage": np.nan,
    "forecast": "cycles",
    "has_life_error": False,
}


def locations_of(
    lives: Sequence[PartLife], summary: Summary, profiles: EngineProfiles, wear: FleetWear | None, factors: RateFactors
) -> pd.DataFrame:
    """One row per part in service and location. `life` is the part's index into `lives`.

    Without `wear`, the forecast is by the mean.
    """
    usage = summary.engines[_OF_ENGINES]
    numbers = {engine: number for number, engine in enumerate(usage.index.tolist())}
    stay_engine = np.array([numbers[engine] for engine in summary.stays["engine"].tolist()], int)
    series_engine = np.array([numbers[engine] for engine in summary.rates.series["engine"]], int)

    def from_part(first: int) -> pd.DataFrame:
        some = lives[first : first + _PARTS_AT_ONCE]
        is_wanted = np.zeros(len(usage), bool)
        is_wanted[[numbers[stay.engine] for life in some for stay in life.stays if stay.engine in numbers]] = True
        own_usage = usage[is_wanted]
        totals = location_totals(some, summary.stays[is_wanted[stay_engine]], own_usage, summary.logged)
        # Once a part is out, its place is taken to be empty until the engine runs again.
        is_vacant = (totals["runs"] + totals["flights"] == 0) & totals["assumed_new"] & totals["serial"].isna()
        is_vacant &= ~totals["engine"].isin([*summary.damaged, *summary.listed])
        is_scrapped = np.array([life.scrapped for life in some], bool)[totals["life"].to_numpy(int)]
        totals = totals[~is_vacant & ~is_scrapped].join(own_usage, on="engine")
        rates = summary.rates.of(is_wanted[series_engine])
        rows = with_forecasts(totals[totals["modelled"]], rates, profiles, wear, factors)
        if not totals["modelled"].all():
            rows = pd.concat([rows, totals[~totals["modelled"]].assign(**_WITHOUT_A_MODEL)])
        return rows.drop(columns=_WORKING_COLUMNS).assign(life=rows["life"] + first)

    found = [from_part(first) for first in range(0, len(lives) or 1, _PARTS_AT_ONCE)]
    # An empty table has other types, which would spread to the rest.
    return pd.concat([rows for rows in found if len(rows)] or found[:1], ignore_index=True)
