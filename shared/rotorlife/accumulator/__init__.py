"""The accumulator stage: samples in, finished runs out."""

from rotorlife.accumulator._slots import Slots
from rotorlife.accumulator._stage import MANY_ENGINES, Accumulator, Fed

__all__ = ["MANY_ENGINES", "Accumulator", "Fed", "Slots"]
