"""Evidence that a careful engineer would question. docs/doubts.md describes each doubt, and `_causes.py` lists them."""

from rotorlife.forecast._doubts._causes import DOUBTS
from rotorlife.forecast._doubts._evidence import EngineGroup, WholeFleet
from rotorlife.forecast._doubts._findings import Doubts, StayFindings, find_doubts, find_in_group
from rotorlife.forecast._doubts._of_balances import remember_balances
from rotorlife.forecast._doubts._of_runs import is_over_limit, is_uninspected

__all__ = [
    "DOUBTS",
    "Doubts",
    "EngineGroup",
    "StayFindings",
    "WholeFleet",
    "find_doubts",
    "find_in_group",
    "is_over_limit",
    "is_uninspected",
    "remember_balances",
]
