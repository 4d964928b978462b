"""Each engine's EGT, fuel flow and N2 against its baseline, and what their changes say. See docs/trends.md."""

from rotorlife.forecast._condition._changes import Finding
from rotorlife.forecast._condition._fleet import (
    FEWEST_FLIGHTS,
    NO_CONDITION,
    Condition,
    EngineCondition,
    condition_of,
    read_condition,
)
from rotorlife.forecast._condition._uplift import with_true_egt

__all__ = [
    "FEWEST_FLIGHTS",
    "NO_CONDITION",
    "Condition",
    "EngineCondition",
    "Finding",
    "condition_of",
    "read_condition",
    "with_true_egt",
]
