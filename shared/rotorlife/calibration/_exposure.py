"""What a blade set has been through, and the damage that does under any pair of constants."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rotorlife.accumulator import OVERLOAD_DAMAGE, Prices
from rotorlife.arrays import Floats
from rotorlife.calibration._cells import Loads
from rotorlife.calibration._target import Target

_LEAST_DAMAGE = 1e-300


class Exposure(NamedTuple):
    whole: Loads
    """Those of the flights that were recorded whole, and of ground runs."""
    holed: Loads
    """What was seen of the other flights."""
    whole_flights: int
    holed_flights: int = 0
    missing_flights: float = 0
    entry_flights: float = 0
    """Those of the missing flights that came before the set was first seen."""

    @property
    def flights(self) -> float:
        return self.whole_flights + self.holed_flights + self.missing_flights

    @property
    def has_egt(self) -> bool:
        return bool(self.whole.seconds.size or self.holed.seconds.size)


class Charger:
    """Charges exposures at the accumulator's own prices, so that the fit and the history cannot disagree on a model."""

    def __init__(self, target: Target, exposures: Sequence[Exposure]) -> None:
        self._target = target
        groups = [loads for exposure in exposures for loads in (exposure.whole, exposure.holed)]
        self._loads = Loads(*map(np.hstack, zip(*groups, strict=True)))
        self._group_of = [
            np.repeat(np.arange(len(groups)), [items.shape[1] for items in kind]) for kind in zip(*groups, strict=True)
        ]
        self._whole, self._holed, self._missing = np.array([exposure[2:5] for exposure in exposures], float).T

    def log_damage(self, reference_mpa: float, beta: float) -> tuple[Floats, bool]:
        """ln of each exposure's damage by all of the location's mechanisms, and whether any was overloaded.

        A flight that was not seen whole counts as the set's mean flight. The history's cautious fill-in would be the
        rash choice here: overcharging a failed set makes every other one seem to last longer.
        """
        prices, (seconds, gaps, cycles) = Prices(self._target.alone(reference_mpa, beta)), self._loads
        each = [
            prices.seconds(*seconds[1:]),
            np.maximum(prices.seconds(*gaps[1:3]), prices.seconds(*gaps[3:])),
            prices.cycles(*cycles[1:]),
        ]
        by_kind = [
            np.bincount(group, items[0] * price.sum(axis=1), 2 * len(self._whole))
            for group, items, price in zip(self._group_of, self._loads, each, strict=True)
        ]
        whole, holed = np.sum(by_kind, axis=0).reshape(-1, 2).T
        mean = np.where(self._whole > 0, whole / np.maximum(self._whole, 1), holed / np.maximum(self._holed, 1))
        damage = whole + np.maximum(holed, self._holed * mean) + self._missing * mean
        return np.log(np.maximum(damage, _LEAST_DAMAGE)), any((price >= OVERLOAD_DAMAGE).any() for price in each)
