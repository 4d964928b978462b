"""Fatigue and creep life of turbine blades and discs, from flight recorder data."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rotorlife._explain import Explanation, explain
    from rotorlife._tables import damage_history, flights, status

__all__ = ["Explanation", "damage_history", "explain", "flights", "status"]


def __getattr__(name: str) -> object:
    """Load pandas only when a table is asked for, so that `--help` stays quick."""
    if name in __all__:
        module = "_explain" if name in ("Explanation", "explain") else "_tables"
        return getattr(import_module(f"rotorlife.{module}"), name)
    raise AttributeError(f"module 'rotorlife' has no attribute {name!r}")
