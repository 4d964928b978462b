"""Remaining life, derived from the history and the fleet file. docs/remaining-life.md gives the method."""

from rotorlife.forecast._alerts import record_levels
from rotorlife.forecast._caveats import caveats_of, uncalibrated_notes
from rotorlife.forecast._fill_ins import shortfalls
from rotorlife.forecast._health import HEALTH_COLUMNS
from rotorlife.forecast._ledger import MECHANISMS, Booking, Ledger
from rotorlife.forecast._levels import LEVELS
from rotorlife.forecast._remaining_life import Forecast, RemainingLife, remaining_life
from rotorlife.forecast._runs import HISTORY_COLUMNS, Runs, in_any, runs_by_profile
from rotorlife.forecast._status import alerts, status
from rotorlife.forecast._table import STATUS_COLUMNS

__all__ = [
    "HEALTH_COLUMNS",
    "HISTORY_COLUMNS",
    "LEVELS",
    "MECHANISMS",
    "STATUS_COLUMNS",
    "Booking",
    "Forecast",
    "Ledger",
    "RemainingLife",
    "Runs",
    "alerts",
    "caveats_of",
    "in_any",
    "record_levels",
    "remaining_life",
    "runs_by_profile",
    "shortfalls",
    "status",
    "uncalibrated_notes",
]
