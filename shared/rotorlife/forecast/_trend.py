"""What `trend` prints, as a DataFrame."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rotorlife.durations import DAY_S
from rotorlife.errors import unknown_engine
from rotorlife.fleet import Fleet
from rotorlife.forecast._condition import FEWEST_FLIGHTS, Condition, EngineCondition, read_condition
from rotorlife.store import Store

TREND_COLUMNS = """
    engine flights egt_change_c fuel_flow_change_pct n2_change_pct egt_trend_c_per_1000_flights egt_margin_c
    flights_to_no_margin no_margin_date egt_shortfall_c findings
""".split()  # noqa: SIM905
# Further ahead than any engine stays on the wing, a date would only mislead.
_MOST_FLIGHTS_AHEAD, _MOST_DAYS_AHEAD = 50_000, 36_500
_RECENT_FLIGHTS = 200


def trend(store: str | Path, engine: str | None = None, fleet: Fleet | str | Path | None = None) -> pd.DataFrame:
    """Each engine's EGT margin and changes of condition, as one row for each engine.

    `store` is the store's folder. `engine` keeps only that serial. `fleet` is a fleet or its file, and by default the
    store's own.

    The changes are since the engine's first flights, at the same power and weather: EGT in °C, fuel flow in %, and N2
    in % of rated speed. `egt_margin_c` is that of a rated take-off on a hot day. `findings` is a list of dicts with
    `kind` (step, drift or probe_suspect), `time`, `size_c` and `cause`. What cannot be told is NaN, and
    `attrs["notes"]` says why. An unknown serial raises InputRefusedError.

    >>> row = rotorlife.trend("fleet", "SIM-0001").iloc[0]
    >>> int(row["flights"]), row["findings"]
    (40, [])
    """
    opened = Store(store)
    condition, engines = read_condition(opened, opened.fleet(fleet)), opened.engines()
    if engine is not None and engine not in engines:
        raise unknown_engine(store, engine)
    rows = pd.DataFrame([trend_row(it, condition) for it in engines if engine in (None, it)], columns=TREND_COLUMNS)
    redlines = sorted({opened.profile_of(it).limits.egt_c for it in rows["engine"][rows["egt_margin_c"].notna()]})
    notes = {
        f"Margins are to the profile's EGT limit of {' or '.join(f'{it:g}' for it in redlines)} °C.": redlines,
        f"A change or a finding takes {FEWEST_FLIGHTS} flights with a take-off or a steady cruise. Flights that an "
        "older version stored get theirs from `rotorlife recompute`.": rows["egt_change_c"].isna().any(),
        "The margin and the trend need TAT.": (rows["egt_margin_c"].isna() & (rows["flights"] > 0)).any(),
        "Without fuel flow, a failing probe cannot be told from a cooler engine, and only large falls are found.": (
            rows["egt_change_c"].notna() & rows["fuel_flow_change_pct"].isna()
        ).any(),
    } | {f"{path} is damaged, and is left out; run `rotorlife verify --repair`.": True for path in condition.unreadable}
    rows.attrs["notes"] = [note for note, holds in notes.items() if holds]
    return rows


def trend_row(engine: str, condition: Condition) -> dict[str, Any]:
    margin_c = float(condition.margin_c.get(engine, np.nan))
    row: dict[str, Any] = dict.fromkeys(TREND_COLUMNS, np.nan)
    row |= {"no_margin_date": None, "findings": [], "egt_margin_c": margin_c}
    row |= {"engine": engine, "flights": int(condition.flights.get(engine, 0))}
    if (own := condition.engines.get(engine)) is None:
        return row
    findings = [
        {"kind": it.kind, "time": _as_iso(own.time_s(it)), "size_c": round(it.size_c, 1), "cause": it.cause}
        for it in own.changes.findings
    ]
    return (
        row
        | _until_no_margin(margin_c, own)
        | {
            "egt_change_c": own.present(own.series.egt_c),
            "fuel_flow_change_pct": own.present(own.series.fuel_pct),
            "n2_change_pct": own.present(own.series.n2_pct),
            "egt_trend_c_per_1000_flights": own.pace_c_per_1000_flights(),
            "egt_shortfall_c": float(own.changes.shortfall_c[-1]),
            "findings": findings,
        }
    )


def _until_no_margin(margin_c: float, own: EngineCondition) -> dict[str, Any]:
    """At the pace of wear between washes, since no wash to come is certain."""
    pace = own.pace_c_per_1000_flights()
    flights = 0.0 if margin_c <= 0 else 1000 * margin_c / pace if pace > 0 else np.nan
    recent_s = own.series.start_s[-_RECENT_FLIGHTS:]
    ahead_s = flights * np.ptp(recent_s) / (len(recent_s) - 1)
    if not (flights <= _MOST_FLIGHTS_AHEAD and ahead_s <= _MOST_DAYS_AHEAD * DAY_S):
        return {}
    return {"flights_to_no_margin": float(round(flights)), "no_margin_date": _as_iso(recent_s[-1] + ahead_s)[:10]}


def _as_iso(epoch_s: float) -> str:
    return f"{np.datetime64(int(epoch_s), 's')}Z"
