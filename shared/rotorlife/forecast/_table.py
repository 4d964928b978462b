"""The rows of `status`: each part by the location, or the approved limit, that runs out first."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from rotorlife.durations import DAY_S
from rotorlife.fleet import OPEN_END_S, Fleet
from rotorlife.forecast._levels import LEVELS, PartKey, levels_of
from rotorlife.forecast._usage import TYPICAL_INTERVAL_S
from rotorlife.profile import EngineProfiles

STATUS_COLUMNS = """
    engine part serial flights hours damage advisory_damage governing remaining_flights remaining_flights_low
    remaining_flights_high remaining_hours computed_remaining_flights due_date level unknown_runs profile calibrated
    approved_remaining_flights remaining_days level_reason coverage missing_flights fill_in_damage opening_cycles
    assumed_new forecast damage_per_flight egt_trend_c_per_1000_flights aircraft position
    life_used last_data part_number doubts modelled approved_cycles
""".split()  # noqa: SIM905

# A threshold in hours has to apply even where no flight has been timed.
_SHORT_FLIGHT_H = 1
_LAST_DATE_S = 253_402_214_400  # 9999-12-31


def status_table(
    locations: pd.DataFrame,
    fleet: Fleet,
    profiles: EngineProfiles,
    recorded: Mapping[PartKey, str],
    damaged: Collection[int],
) -> pd.DataFrame:
    """The most urgent first, indexed by `life`, and without the doubts.

    `recorded` are the parts' last recorded levels. `damaged` are the lives that depend on a damaged file.
    """
    parts = _by_part(locations)
    in_force = [profiles.of(engine) for engine in parts["engine"].tolist()]
    limit = parts["approved_cycles"]
    by_reading = parts["left_at_reading"] - parts["flights_after_reading"]
    unspent = (parts["allowed_cycles"] - parts["flights"]).clip(upper=by_reading)
    approved = parts["approved"] = unspent.clip(lower=0)
    # A lower remainder counts as cycles used.
    approved_share = ((limit - unspent) / limit).where(np.isfinite(limit))
    # Where damage is unknown these are only upper bounds: they can raise the level, but are not shown.
    remaining, low, high = (
        parts[key].clip(upper=approved).mask(approved == 0, 0.0) for key in ("expected", "low", "high")
    )
    # The approved cycles are known whatever the damage, and govern unless what is known of it leaves fewer flights.
    by_approval = np.isfinite(approved) & ~(parts["expected"] <= approved) & (parts["unknown"] | remaining.isna())
    remaining, has_interval = remaining.mask(by_approval, approved), ~parts["unknown"] | (remaining == 0)
    shown = has_interval | by_approval

    hours = parts["hours"].where(parts["hours"] > 0)
    hours_per_flight = parts["hours_per_flight"].fillna(hours / parts["flights"].where(parts["flights"] > 0))
    days_per_flight = parts["flight_interval_s"].where(parts["installed"]) / DAY_S
    # Half of the parts fail before the life that a fit to failures expects.
    judged = np.fmin(np.fmin(remaining, approved), parts["judged"])
    left = {"flights": judged, "hours": judged * hours_per_flight.fillna(_SHORT_FLIGHT_H)}
    left["days"] = judged * parts["flight_interval_s"].fillna(TYPICAL_INTERVAL_S) / DAY_S
    left["fraction"] = np.minimum(parts["life_to_spare"], 1 - approved_share.fillna(0))
    level, reason = levels_of(parts, pd.DataFrame(left), fleet, recorded, parts.index.isin(list(damaged)))

    days = (remaining * days_per_flight).mask(parts["installed"] & (remaining == 0), 0.0).where(shown)
    due_s = parts["as_of_s"] + days * DAY_S
    due = pd.to_datetime(due_s.where(due_s < _LAST_DATE_S).round().astype("Int64"), unit="s")
    engine = parts["engine"].where(parts["installed"])
    mounted = {mounting.engine: mounting for mounting in fleet.mountings if mounting.end_s == OPEN_END_S}
    damage = parts["damage"].where(~parts["unknown"] | (parts["damage"] >= 1))
    last_data_s = parts["last_run_end_s"].where(parts["installed"], parts["last_data_s"])
    table = parts.assign(
        engine=engine,
        damage=damage,
        life_used=approved_share.clip(lower=parts["damage"]).fillna(damage),
        last_data=pd.to_datetime(last_data_s.astype("Int64"), unit="s").dt.strftime("%Y-%m-%dT%H:%M:%SZ"),
        doubts=None,
        governing=parts["location"].mask(by_approval | (shown & (approved < parts["expected"])), "approved_cycles"),
        remaining_flights=remaining.where(shown),
        remaining_flights_low=low.where(has_interval),
        remaining_flights_high=high.where(has_interval),
        remaining_hours=(remaining * hours_per_flight).mask(remaining == 0, 0.0).where(shown),
        remaining_days=days,
        computed_remaining_flights=parts["expected"].where(~parts["unknown"] | (parts["expected"] == 0)),
        approved_remaining_flights=approved,
        damage_per_flight=parts["damage_per_flight"].where(~parts["unknown"]),
        due_date=due.dt.strftime("%Y-%m-%d"),
        level=level,
        level_reason=reason,
        profile=[profile.name for profile in in_force],
        calibrated=[profile.calibrated for profile in in_force],
        aircraft=engine.map({serial: mounting.aircraft for serial, mounting in mounted.items()}).astype(object),
        position=engine.map({serial: mounting.position for serial, mounting in mounted.items()}).astype("Int64"),
    )
    by_name = parts[["engine", "part"]].rank(method="dense")
    urgency = np.array([-LEVELS.index(name) for name in level])
    order = np.lexsort((by_name["part"], by_name["engine"], remaining.fillna(np.inf), urgency))
    return table[STATUS_COLUMNS].replace(np.inf, np.nan).iloc[order]


def _by_part(locations: pd.DataFrame) -> pd.DataFrame:
    locations = locations.assign(judged=locations["low"].where(locations["has_life_error"]))
    groups = locations.groupby("life")
    by_urgency = locations[["life", "expected", "damage"]].sort_values(["expected", "damage"], ascending=[True, False])
    parts = locations.loc[by_urgency["life"].drop_duplicates().sort_values().index].set_index("life")
    parts[["low", "high", "judged", "life_to_spare"]] = groups[["low", "high", "judged", "life_to_spare"]].min()
    parts[["damage", "fill_in_damage", "advisory_damage"]] = groups[
        ["damage", "fill_in_damage", "advisory_damage"]
    ].max()
    parts["advisory_damage"] = parts["advisory_damage"].mask(groups["lacks_advisory"].any())
    parts["unknown"] = groups["unknown"].any()
    return parts
