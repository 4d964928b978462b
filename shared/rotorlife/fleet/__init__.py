"""The fleet file: what the recorders cannot tell. docs/fleet.md describes it."""

from rotorlife.fleet._fleet import NO_FLEET, EngineRecords, Fleet
from rotorlife.fleet._importing.sheets import ImportOptions, Merged, merge_sheets
from rotorlife.fleet._lives import PartLife, Stay, part_lives
from rotorlife.fleet._loading import load_fleet
from rotorlife.fleet._names import serial_spelling
from rotorlife.fleet._positions import Positions
from rotorlife.fleet._records import EVER_S, OPEN_END_S, CycleCount, OpeningBalance, as_text, tail_spelling
from rotorlife.fleet._thresholds import UNITS, EngineAlerts

__all__ = [
    "EVER_S",
    "NO_FLEET",
    "OPEN_END_S",
    "UNITS",
    "CycleCount",
    "EngineAlerts",
    "EngineRecords",
    "Fleet",
    "ImportOptions",
    "Merged",
    "OpeningBalance",
    "PartLife",
    "Positions",
    "Stay",
    "as_text",
    "load_fleet",
    "merge_sheets",
    "part_lives",
    "serial_spelling",
    "tail_spelling",
]
