"""What each of a part's stays in an engine has added to it. With its opening balance, they make its row of `status`."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from rotorlife.arrays import Integers
from rotorlife.fleet import PartLife, Stay
from rotorlife.forecast._curves import curves_of
from rotorlife.forecast._fill_ins import mean_flight_s
from rotorlife.forecast._histories import EngineHistory
from rotorlife.forecast._ledger import Booking


class StayTotals(NamedTuple):
    """The figures leave out what the opening balance covers."""

    engine: str
    fitted_s: int
    end_s: int
    runs: Integers
    """All of the engine's while the part was in it, as indices into its history."""
    recorded_flights: int
    missing_flights: int
    hours: float
    damage: float | None
    """None without a model."""


def stays_of(
    life: PartLife, histories: Mapping[str, EngineHistory], location: str | None, is_filled_in: bool
) -> list[StayTotals]:
    """In time order, with the damage at this `location`. `is_filled_in` is as for `curves_of`."""

    def totals(stay: Stay, fitted_s: int) -> StayTotals:
        history, opening_s = histories[stay.engine], life.opening.at_s if life.opening else None
        runs = history.runs
        fitted, first, end = runs.first_from(history.engine, [fitted_s, stay.first_s, stay.end_s])
        missing = int(history.missing_flights(Booking(stay, fitted_s, opening_s, 0))[2].sum())
        flown_s = runs.duration_s[first:end].sum() + missing * np.nan_to_num(mean_flight_s(runs)[history.engine])
        alone = life._replace(stays=[stay])
        damage = curves_of(alone, {location: 0.0}, histories, is_filled_in)[0].damage if location else None
        flights = int(runs.is_flight[first:end].sum())
        return StayTotals(
            stay.engine, fitted_s, stay.end_s, np.arange(fitted, end), flights, missing, flown_s / 3600, damage
        )

    return [totals(*it) for it in zip(life.stays, life.fitted_s, strict=True)]
