"""Remaining life and its doubts, from the history and the fleet file. docs/remaining-life.md says how."""

from rotorlife.forecast._alerts import record_levels
from rotorlife.forecast._backtest import BACKTEST_SHARES, backtest
from rotorlife.forecast._condition import Condition, EngineCondition
from rotorlife.forecast._curves import Curve, curves_of
from rotorlife.forecast._doubts import DOUBTS
from rotorlife.forecast._histories import EngineHistory, histories_of
from rotorlife.forecast._levels import LEVELS
from rotorlife.forecast._notes import caveats_of
from rotorlife.forecast._open_runs import LONGEST_FLIGHT_S
from rotorlife.forecast._plan import PlanBy, plan, plan_of
from rotorlife.forecast._remaining_life import Forecast, RemainingLife, remaining_life
from rotorlife.forecast._status import alerts, status, status_of
from rotorlife.forecast._stays import StayTotals, stays_of
from rotorlife.forecast._table import STATUS_COLUMNS
from rotorlife.forecast._trend import trend, trend_row

__all__ = [
    "BACKTEST_SHARES",
    "DOUBTS",
    "LEVELS",
    "LONGEST_FLIGHT_S",
    "STATUS_COLUMNS",
    "Condition",
    "Curve",
    "EngineCondition",
    "EngineHistory",
    "Forecast",
    "PlanBy",
    "RemainingLife",
    "StayTotals",
    "alerts",
    "backtest",
    "caveats_of",
    "curves_of",
    "histories_of",
    "plan",
    "plan_of",
    "record_levels",
    "remaining_life",
    "status",
    "status_of",
    "stays_of",
    "trend",
    "trend_row",
]
