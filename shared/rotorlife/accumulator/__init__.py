"""The accumulator stage: samples in, finished runs out."""

from rotorlife.accumulator._kernel.rows import RUN_SCHEMA
from rotorlife.accumulator._kernel.state import SLOWEST_STEP_S
from rotorlife.accumulator._slots import Slots
from rotorlife.accumulator._stage import MANY_ENGINES, Accumulator, Fed
from rotorlife.accumulator._stretches import StretchRules

__all__ = ["MANY_ENGINES", "RUN_SCHEMA", "SLOWEST_STEP_S", "Accumulator", "Fed", "Slots", "StretchRules"]
