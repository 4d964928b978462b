"""Questions to a store that change nothing in it: what was flown, why it cost that, and what would cost less."""

from rotorlife.analysis._explain import Explanation, explain
from rotorlife.analysis._listings import damage_history, flights
from rotorlife.analysis._reference_lives import REFERENCE_FLIGHTS, reference_lives
from rotorlife.analysis._scenarios import Scenario
from rotorlife.analysis._what_if import USUAL_SCENARIOS, what_if

__all__ = [
    "REFERENCE_FLIGHTS",
    "USUAL_SCENARIOS",
    "Explanation",
    "Scenario",
    "damage_history",
    "explain",
    "flights",
    "reference_lives",
    "what_if",
]
