"""The accumulator stage: samples in, finished runs out."""

from rotorlife.accumulator._kernel.state import SLOWEST_STEP_S
from rotorlife.accumulator._models import OVERLOAD_DAMAGE
from rotorlife.accumulator._prices import Prices, RunDamage
from rotorlife.accumulator._replay import replay_samples
from rotorlife.accumulator._replayed_run import Cycles, Holds, ReplayedRun
from rotorlife.accumulator._rows import RUN_SCHEMA
from rotorlife.accumulator._slots import MANY_ENGINES, Slots
from rotorlife.accumulator._stage import Accumulator, Fed
from rotorlife.accumulator._stretches import StretchRules

__all__ = [
    "MANY_ENGINES",
    "OVERLOAD_DAMAGE",
    "RUN_SCHEMA",
    "SLOWEST_STEP_S",
    "Accumulator",
    "Cycles",
    "Fed",
    "Holds",
    "Prices",
    "ReplayedRun",
    "RunDamage",
    "Slots",
    "StretchRules",
    "replay_samples",
]
