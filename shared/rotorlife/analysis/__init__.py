"""Questions to a store that change nothing in it: why a flight cost what it did, and what would cost less."""

from rotorlife.analysis._explain import Explanation, explain
from rotorlife.analysis._new_profile import NewProfile, new_profile, rescaled_if_unbelievable
from rotorlife.analysis._reference_lives import reference_lives
from rotorlife.analysis._scenarios import Scenario
from rotorlife.analysis._typical_flights import REFERENCE_FLIGHTS
from rotorlife.analysis._what_if import USUAL_SCENARIOS, what_if

__all__ = [
    "REFERENCE_FLIGHTS",
    "USUAL_SCENARIOS",
    "Explanation",
    "NewProfile",
    "Scenario",
    "explain",
    "new_profile",
    "reference_lives",
    "rescaled_if_unbelievable",
    "what_if",
]
