"""The life that an engine's parts would gain or lose if it were flown otherwise from now on."""

from collections.abc import Iterator, Sequence
from dataclasses import astuple
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from rotorlife.accumulator import Prices
from rotorlife.analysis._scenarios import Scenario, reflown, takeoff_of
from rotorlife.analysis.replay import replay_with_damage
from rotorlife.arrays import Floats
from rotorlife.errors import ConfigError, InputRefusedError, unknown_engine
from rotorlife.fleet import Fleet
from rotorlife.forecast import Forecast, remaining_life
from rotorlife.profile import Profile
from rotorlife.spans import Mask, Spans
from rotorlife.store import Store

USUAL_SCENARIOS = (
    Scenario(takeoff_egt_c=-10),
    Scenario(takeoff_n2_pct=-1, takeoff_egt_c=-10),
    Scenario(route_egt_c=10),
)

_RECENT_FLIGHTS = 100
_ACCOUNT = ["part", "location", "mechanism"]
_CHANGED = [
    "governing",
    "remaining_flights",
    "remaining_flights_low",
    "remaining_flights_high",
    "computed_remaining_flights",
    "remaining_hours",
    "due_date",
]


def what_if(
    store: str | Path,
    engine: str,
    scenarios: Scenario | Sequence[Scenario] = USUAL_SCENARIOS,
    fleet: Fleet | str | Path | None = None,
    forecast: Forecast = "trend",
) -> pd.DataFrame:
    """One row per scenario and installed part that has a model. `attrs["notes"]` lists what the figures rest on.

    `store` is the store's folder. `engine` is a serial. `scenarios` say what is added to N2 in % and to EGT in °C.
    `fleet` and `forecast` are those of `status`.

    The engine's recent flights are charged again with the changes, and the flights to come are taken to cost more or
    less in the same ratio. Raises InputRefusedError if the engine has no whole flight.

    >>> cooler = rotorlife.what_if("fleet", "SIM-0001", rotorlife.Scenario(takeoff_egt_c=-20))
    >>> bool(cooler.set_index("part").loc["hpt_blade", "flights_gained"] > 0)
    True
    """
    opened, asked = Store(store), [scenarios] if isinstance(scenarios, Scenario) else list(scenarios)
    if not asked:
        raise ConfigError("there is no scenario; give at least one")
    records, profile = opened.fleet(fleet), opened.profile_of(engine)
    recent = _recent_runs(opened, engine, profile)
    prices, spans = Prices(profile), Spans.of_runs(pa.Table.from_pandas(recent[["engine", "start", "end"]]))
    totals, overloads, takeoffs_s = [], [], []
    for run, _ in replay_with_damage(opened, spans, np.stack(list(recent["charged"]))):
        damages = [prices.of_run(reflown(run, scenario, profile)) for scenario in (Scenario(), *asked)]
        totals.append([damage.total() for damage in damages])
        overloads.append([damage.is_overloaded for damage in damages[1:]])
        takeoff = takeoff_of(run, profile)
        takeoffs_s += [takeoff.stop - takeoff.start] * run.is_flight
    ratios = _ratios(np.array(totals), recent, profile)

    def installed(parts: pd.DataFrame) -> pd.DataFrame:
        return parts[(parts["engine"] == engine) & parts["modelled"]].set_index("part").sort_index()

    as_flown = remaining_life(opened, records, forecast, [engine])
    tables = []
    for scenario, ratio in zip(asked, ratios, strict=True):
        factors = {(engine, *place): factor for place, factor in ratio.items() if np.isfinite(factor)}
        changed = remaining_life(
            opened, records, forecast, [engine], factors, wear=as_flown.wear, condition=as_flown.condition
        )
        tables.append(_compared(scenario, installed(as_flown.parts), installed(changed.parts), ratio))
    table = pd.concat(tables, ignore_index=True)
    table.attrs["notes"] = [*_notes(asked, np.any(overloads, axis=0), takeoffs_s, profile), *as_flown.notes]
    return table


def _recent_runs(store: Store, engine: str, profile: Profile) -> pd.DataFrame:
    """The latest whole flights and the ground runs among them, with `known` and `charged` for each account."""
    history = store.read_history(engine).to_pandas()
    if history.empty:
        raise unknown_engine(store.path, engine)
    known = history.pivot(index="start", columns=_ACCOUNT, values="damage")[list(profile.accounts())].notna()
    runs = history.drop_duplicates("start").set_index("start").sort_index()
    charged = history.pivot(index="start", columns=_ACCOUNT, values="damage_at_least")[list(profile.accounts())]
    # An overload costs a whole life, and would drown the change in every other flight.
    is_usual = ~runs["partial"] & ~runs["flags"].map(lambda flags: "overload" in flags)
    runs = runs.assign(known=list(known.to_numpy()), charged=list(charged.to_numpy()))[is_usual]
    flights = runs.index[runs["kind"] == "flight"][-_RECENT_FLIGHTS:]
    if flights.empty:
        raise InputRefusedError(f'engine "{engine}" has no flight that was recorded whole and without an overload')
    recent: pd.DataFrame = runs[runs.index >= flights[0]].reset_index()
    return recent


def _ratios(totals: Floats, runs: pd.DataFrame, profile: Profile) -> list[dict[tuple[str, str], float]]:
    """For each scenario, by part and location. `totals` is damage by [run, scenario, account], as flown first."""
    accounts, known = profile.accounts(), np.stack(list(runs["known"]))
    ratios = {}
    for part, name, _ in profile.locations():
        counted = [account[:2] == (part, name) and not profile.is_advisory(account) for account in accounts]
        is_known = known[:, counted].all(axis=1)
        as_flown, *changed = totals[is_known][:, :, counted].sum(axis=(0, 2))
        has_flight = ((runs["kind"] == "flight").to_numpy() & is_known).any()  # No scenario changes a ground run.
        ratios[part, name] = [damage / as_flown if as_flown and has_flight else np.nan for damage in changed]
    return [dict(zip(ratios, map(float, column), strict=True)) for column in zip(*ratios.values(), strict=True)]


def _compared(
    scenario: Scenario, as_flown: pd.DataFrame, changed: pd.DataFrame, ratios: dict[tuple[str, str], float]
) -> pd.DataFrame:
    by_part = [{name: ratio for (owner, name), ratio in ratios.items() if owner == part} for part in changed.index]
    is_known = pd.Series([np.isfinite(list(own.values())).all() for own in by_part], changed.index, bool)
    shown = [{name: it if np.isfinite(it) else None for name, it in own.items()} for own in by_part]
    future = changed[_CHANGED].where(is_known, axis=0)
    labels = {
        "scenario": str(scenario),
        "engine": changed["engine"],
        "part": changed.index,
        "serial": changed["serial"],
    }
    return pd.DataFrame(labels).assign(
        damage_ratio=pd.Series(shown, changed.index, object),
        remaining_flights_as_flown=as_flown["remaining_flights"],
        flights_gained=future["remaining_flights"] - as_flown["remaining_flights"],
        computed_flights_gained=future["computed_remaining_flights"] - as_flown["computed_remaining_flights"],
        **{name: future[name] for name in _CHANGED},
    )


def _notes(scenarios: list[Scenario], overloads: Mask, takeoffs_s: list[int], profile: Profile) -> Iterator[str]:
    yield f"From the last {len(takeoffs_s)} whole flight(s), whose take-offs last about {np.median(takeoffs_s):.0f} s."
    pairs = [pair for it in scenarios for pair in (astuple(it)[:2], astuple(it)[2:])]
    if any(n2_pct and not egt_c for n2_pct, egt_c in pairs):
        yield "EGT does not follow N2 here, as it would in a real engine; give its change too."
    if any(n2_pct for n2_pct, _ in pairs) and any(it.follows == "n1" for _, _, it in profile.locations()):
        yield "N1 changes with N2 as it did above idle in each flight."
    by_speed = [
        f"{part}.{name}" for part, name, it in profile.locations() if it.temperature and not it.needs_egt("creep")
    ]
    if by_speed and any(it.takeoff_egt_c or it.route_egt_c for it in scenarios):
        yield f"The profile takes the temperature of {', '.join(by_speed)} from speed, so EGT changes nothing there."
    for scenario, overloaded in zip(scenarios, overloads, strict=True):
        if names := sorted(
            {".".join(it[:2]) for it, is_it in zip(profile.accounts(), overloaded, strict=True) if is_it}
        ):
            yield f"With {scenario}, a single flight can overload {', '.join(names)}."
