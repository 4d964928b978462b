"""The accumulator stage: samples in, finished runs out."""

from rotorlife.accumulator._kernel.state import SLOWEST_STEP_S
from rotorlife.accumulator._models import OVERLOAD_DAMAGE
from rotorlife.accumulator._prices import OwnCycles, Prices, RunDamage
from rotorlife.accumulator._replay import replay_samples
from rotorlife.accumulator._replayed_run import Cycles, Holds, ReplayedRun
from rotorlife.accumulator._rows import RUN_SCHEMA
from rotorlife.accumulator._slots import MANY_ENGINES, Slots
from rotorlife.accumulator._stage import Accumulator, Fed
from rotorlife.accumulator._stretches import StretchRules
from rotorlife.accumulator._whole.counting import cycles_from_rest
from rotorlife.accumulator._whole_runs import RunFinisher, WholeRuns, whole_runs

__all__ = [
    "MANY_ENGINES",
    "OVERLOAD_DAMAGE",
    "RUN_SCHEMA",
    "SLOWEST_STEP_S",
    "Accumulator",
    "Cycles",
    "Fed",
    "Holds",
    "OwnCycles",
    "Prices",
    "ReplayedRun",
    "RunDamage",
    "RunFinisher",
    "Slots",
    "StretchRules",
    "WholeRuns",
    "cycles_from_rest",
    "replay_samples",
    "whole_runs",
]
