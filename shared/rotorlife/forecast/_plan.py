"""Each engine's next shop visit: what forces it, and what else to change while the engine is open."""

from pathlib import Path
from typing import Literal, get_args

import numpy as np
import pandas as pd

from rotorlife.errors import ConfigError
from rotorlife.fleet import Fleet
from rotorlife.forecast._remaining_life import Forecast, RemainingLife, remaining_life
from rotorlife.store import Store

PlanBy = Literal["engine", "part", "month"]

_ENGINE_COLUMNS = """
    engine limiter limiter_serial remaining_flights due_date level doubts aircraft position also_change
    flights_thrown_away life_thrown_away next_run_flights unknown_parts
""".split()  # noqa: SIM905
_PART_COLUMNS = """
    engine part serial part_number is_limiter remaining_flights due_date flights_thrown_away life_thrown_away
""".split()  # noqa: SIM905


def plan(
    store: str | Path,
    fleet: Fleet | str | Path | None = None,
    forecast: Forecast = "trend",
    run_flights: int | None = None,
    by: PlanBy = "engine",
) -> pd.DataFrame:
    """The next shop visit of each engine, the soonest first; or `by` part to be changed, or by month.

    `store` is the store's folder.

    The limiter is the installed part with the fewest flights left. Another part is changed with it if it would run out
    within `run_flights` after the visit, which the fleet file sets by default. `life_thrown_away` adds up the shares of
    their lives that are left then. `fleet` and `forecast` are those of `status`.

    `attrs["notes"]` has the assumptions and doubts, and `attrs["months"]` the rows of the plan by month.

    >>> visit = rotorlife.plan("fleet", run_flights=5000).iloc[0]
    >>> visit["limiter"], visit["also_change"]
    ('lpt_shaft', ['hpc_rear_seal'])
    """
    if by not in get_args(PlanBy):
        raise ConfigError(f'a plan is by {", ".join(get_args(PlanBy))}, not by "{by}"')
    opened = Store(store)
    records = opened.fleet(fleet)
    if (run_flights := records.plan.run_flights if run_flights is None else run_flights) < 0:
        raise ConfigError(f"a run on the wing cannot last {run_flights} flights")
    return plan_of(remaining_life(opened, records, forecast), run_flights, by)


def plan_of(life: RemainingLife, run_flights: int, by: PlanBy = "engine") -> pd.DataFrame:
    parts = _with_visits(life.parts[life.parts["engine"].notna()], run_flights)
    engines = _by_engine(parts)
    months = _by_month(engines)
    changed = parts[parts["is_changed"]].assign(due_date=parts["visit_date"])
    order = pd.Index(engines["engine"]).get_indexer(pd.Index(changed["engine"]))
    by_part = changed.iloc[np.argsort(order, kind="stable")][_PART_COLUMNS].reset_index(drop=True)
    table = {"engine": engines, "part": by_part, "month": months}[by]
    notes = [f"A part is changed with the limiter if it would not last a further run of {run_flights:,} flights."]
    if engines["unknown_parts"].map(len).any():
        notes.append("A part whose life is unknown cannot be planned for, and may run out before the limiter.")
    table.attrs.update(notes=[*notes, *life.notes], months=months.to_dict("records"))
    return table


def _with_visits(parts: pd.DataFrame, run_flights: int) -> pd.DataFrame:
    """From the rows of `status`. Each engine's parts come by their flights left, so its limiter is the first."""
    parts = parts.astype({"remaining_flights": float, "flights": float, "approved_cycles": float})
    parts = parts.sort_values("remaining_flights", kind="stable")
    left, is_first = parts["remaining_flights"], ~parts["engine"].duplicated()
    first = parts[is_first].set_index("engine")
    stub = left - parts["engine"].map(first["remaining_flights"])
    is_changed = (is_first & left.notna()) | (stub < run_flights)
    whole_life = parts["approved_cycles"].where(parts["governing"] == "approved_cycles", parts["flights"] + left)
    return parts.assign(
        is_limiter=is_first & left.notna(),
        is_changed=is_changed,
        visit_date=parts["engine"].map(first["due_date"]),
        stub=stub,
        flights_thrown_away=stub.where(is_changed, 0.0),
        life_thrown_away=(stub / whole_life).where(is_changed & (stub > 0), 0.0),
    )


def _by_engine(parts: pd.DataFrame) -> pd.DataFrame:
    first = parts.drop_duplicates("engine").set_index("engine")

    def listed(rows: pd.DataFrame, column: str) -> pd.Series:
        found: dict[str, dict[str, None]] = {engine: {} for engine in first.index}
        for engine, value in zip(rows["engine"].tolist(), rows[column].tolist(), strict=True):
            found[engine][value] = None
        return pd.Series([list(it) for it in found.values()], first.index, object)

    thrown = ["flights_thrown_away", "life_thrown_away"]
    engines = first.assign(
        limiter=first["part"].where(first["is_limiter"]),
        limiter_serial=first["serial"].where(first["is_limiter"]),
        # `status` has the most urgent level first.
        level=parts.sort_index().groupby("engine")["level"].first(),
        doubts=listed(parts[["engine", "doubts"]].explode("doubts").dropna(), "doubts"),
        also_change=listed(parts[parts["is_changed"] & ~parts["is_limiter"]], "part"),
        next_run_flights=parts[~parts["is_changed"]].groupby("engine")["stub"].min(),
        unknown_parts=listed(parts[parts["remaining_flights"].isna() & (parts["level"] != "ok")], "part"),
        **{name: parts.groupby("engine")[name].sum() for name in thrown},
    ).reset_index()
    # As in the report, an engine that alerts but has no date may be due any day.
    dates = engines["due_date"].astype(object)
    when = dates.where(dates.notna(), np.where(engines["level"] == "ok", "never", ""))
    return engines.assign(when=when).sort_values("when", kind="stable", ignore_index=True)[_ENGINE_COLUMNS]


def _by_month(engines: pd.DataFrame) -> pd.DataFrame:
    """Only the months that have a visit. The engines without a date come last, under no month."""
    found: dict[str, list[tuple[str, int]]] = {}
    for engine, limiter, due, others in engines[["engine", "limiter", "due_date", "also_change"]].to_numpy():
        found.setdefault(due[:7] if isinstance(due, str) else "", []).append((engine, len(others) + pd.notna(limiter)))
    rows = [
        (month or None, len(visits), [engine for engine, _ in visits], sum(parts for _, parts in visits))
        for month, visits in sorted(found.items(), key=lambda item: item[0] or "never")
    ]
    return pd.DataFrame(rows, columns=["month", "visits", "engines", "parts"], dtype=object)
