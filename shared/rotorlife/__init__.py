"""Fatigue and creep life of turbine blades and discs, from flight recorder data."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rotorlife.analysis import Explanation, Scenario, explain, new_profile, what_if
    from rotorlife.calibration import Calibration, CreepFit, calibrate, fit_creep
    from rotorlife.forecast import alerts, backtest, plan, status, trend
    from rotorlife.operations import (
        Corrected,
        Imported,
        Ingested,
        corrections,
        fleet_import,
        ingest,
        reassign,
        recompute,
        recordings,
        retract,
        undo,
        verify,
    )
    from rotorlife.report import record
    from rotorlife.store.listings import damage_history, flights

__all__ = [
    "Calibration",
    "Corrected",
    "CreepFit",
    "Explanation",
    "Imported",
    "Ingested",
    "Scenario",
    "alerts",
    "backtest",
    "calibrate",
    "corrections",
    "damage_history",
    "explain",
    "fit_creep",
    "fleet_import",
    "flights",
    "ingest",
    "new_profile",
    "plan",
    "reassign",
    "recompute",
    "record",
    "recordings",
    "retract",
    "status",
    "trend",
    "undo",
    "verify",
    "what_if",
]

_NAMES_BY_PACKAGE = {
    "analysis": ["Explanation", "Scenario", "explain", "new_profile", "what_if"],
    "calibration": ["Calibration", "CreepFit", "calibrate", "fit_creep"],
    "forecast": ["alerts", "backtest", "plan", "status", "trend"],
    "operations": [
        "Corrected",
        "Imported",
        "Ingested",
        "corrections",
        "fleet_import",
        "ingest",
        "reassign",
        "recompute",
        "recordings",
        "retract",
        "undo",
        "verify",
    ],
    "report": ["record"],
    "store.listings": ["damage_history", "flights"],
}


def __getattr__(name: str) -> object:
    """Load pandas only when a table is asked for, so that `--help` stays quick."""
    for package, names in _NAMES_BY_PACKAGE.items():
        if name in names:
            return getattr(import_module(f"rotorlife.{package}"), name)
    raise AttributeError(f"module 'rotorlife' has no attribute {name!r}")
