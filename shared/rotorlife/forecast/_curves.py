"""How a part's damage has grown, from its opening balance through every engine that it has been in."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from rotorlife.arrays import Floats
from rotorlife.fleet import PartLife
from rotorlife.forecast._histories import EngineHistory
from rotorlife.forecast._ledger import MECHANISMS, Booking

_FLOWN = [*MECHANISMS, "filled"]


class Curve(NamedTuple):
    """Of one location. The first point is the opening balance; a run, or a period's missing flights, adds one."""

    location: str
    flights: Floats
    layers: dict[str, Floats]
    """Running totals that add up to the damage: `opening`, each mechanism as recorded, and what was `filled` in."""
    moves: list[tuple[float, str]]
    """The flights at which the part went into another engine, and which."""

    @property
    def damage(self) -> float:
        return float(sum(layer[-1] for layer in self.layers.values()))


def curves_of(
    life: PartLife, openings: Mapping[str, float], histories: Mapping[str, EngineHistory], is_filled_in: bool
) -> list[Curve]:
    """One for each location of `openings`, the most damaged first. `is_filled_in` if `status` has any fill-in."""
    curves = [_curve(life, *it, histories) for it in sorted(openings.items())]
    for curve in () if is_filled_in else curves:
        curve.layers["filled"][:] = 0
    return sorted(curves, key=lambda curve: -curve.damage)


def _curve(life: PartLife, location: str, opening_damage: float, histories: Mapping[str, EngineHistory]) -> Curve:
    opening_s, cycles = (None, 0) if life.opening is None else (life.opening.at_s, life.opening.cycles)
    stays = [
        _steps(histories[it.engine], Booking(it, it.first_s, opening_s, 0), life.part, location) for it in life.stays
    ]
    flights, *flown = np.cumsum(np.hstack([np.zeros((1 + len(_FLOWN), 1)), *stays]), axis=1)
    opening = np.full(len(flights), opening_damage)
    ends = cycles + np.cumsum([steps[0].sum() for steps in stays])
    moves = [(float(end), stay.engine) for end, stay in zip(ends, life.stays[1:], strict=False)]
    return Curve(location, cycles + flights, {"opening": opening, **dict(zip(_FLOWN, flown, strict=True))}, moves)


def _steps(history: EngineHistory, booking: Booking, part: str, location: str) -> Floats:
    """[flights and then each of _FLOWN, step], in time order. Missing flights stand at the start of their period."""
    runs, stay = history.runs, booking.stay
    accounts, names = runs.locations()[part, location], runs.profile.accounts()
    flown = slice(*runs.first_from(history.engine, [stay.first_s, stay.end_s]))
    recorded = np.zeros((1 + len(_FLOWN), flown.stop - flown.start))
    recorded[0] = runs.is_flight[flown]
    for account in accounts:
        recorded[1 + _FLOWN.index(names[account].mechanism)] = runs.damage_at_least[account, flown]
        recorded[-1] += history.ledger.damage[account, flown] - runs.damage_at_least[account, flown]

    first_s, end_s, flights = history.missing_flights(booking)
    missing = np.zeros((len(recorded), len(flights)))
    missing[0], missing[-1] = flights, flights * history.fill_in_rate(accounts, first_s, end_s)
    steps = np.hstack([missing, recorded])[:, np.argsort(np.append(first_s, runs.when_s[flown]), kind="stable")]
    if np.isnan(steps[-1]).any():  # The engine has no whole flight to fill in with.
        steps[-1] = 0
    return steps
