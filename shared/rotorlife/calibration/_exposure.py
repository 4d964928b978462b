"""What a blade set has been through, and the damage that does under any pair of constants."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rotorlife.accumulator._kernel.charging import NO_ITEMS, charge
from rotorlife.accumulator._kernel.events import EVENT, SECONDS
from rotorlife.accumulator._kernel.model_setup import build_models
from rotorlife.accumulator._kernel.state import BALANCE
from rotorlife.arrays import Floats
from rotorlife.calibration._target import Target
from rotorlife.compiled.jit import Records

_LEAST_DAMAGE = 1e-300


class Exposure(NamedTuple):
    whole: Records
    """The events of the flights that were recorded whole, and of ground runs."""
    holed: Records
    """What was seen of the other flights."""
    whole_flights: int
    holed_flights: int = 0
    missing_flights: float = 0

    @property
    def flights(self) -> float:
        return self.whole_flights + self.holed_flights + self.missing_flights

    @property
    def has_egt(self) -> bool:
        return any((events["kind"] == SECONDS).any() for events in (self.whole, self.holed))


class Charger:
    """Charges exposures with the kernel itself, so that the fit and the history cannot disagree on a model."""

    def __init__(self, target: Target, exposures: Sequence[Exposure]) -> None:
        self._target = target
        groups = [events for exposure in exposures for events in (exposure.whole, exposure.holed)]
        self._events = np.concatenate(groups, dtype=EVENT)
        self._events["tally"] = np.repeat(np.arange(len(groups)), [len(events) for events in groups])
        self._whole, self._holed, self._missing = np.array([exposure[2:] for exposure in exposures], float).T

    def log_damage(self, reference_mpa: float, beta: float) -> tuple[Floats, bool]:
        """ln of each exposure's damage by all of the location's mechanisms, and whether any was overloaded.

        A flight that was not seen whole counts as the set's mean flight. The history's cautious fill-in would be the
        rash choice here: overcharging a failed set makes every other one seem to last longer.
        """
        models = build_models(self._target.alone(reference_mpa, beta))
        balances = np.zeros((2 * len(self._whole), len(models.accounts)), BALANCE)
        charge(self._events, models, balances, balances[:0], NO_ITEMS)
        whole, holed = balances["damage"].sum(axis=1).reshape(-1, 2).T
        mean = np.where(self._whole > 0, whole / np.maximum(self._whole, 1), holed / np.maximum(self._holed, 1))
        damage = whole + np.maximum(holed, self._holed * mean) + self._missing * mean
        return np.log(np.maximum(damage, _LEAST_DAMAGE)), bool(balances["overloaded"].any())
