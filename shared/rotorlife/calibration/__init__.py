"""Fitting a profile's constants to field failures and to tests on specimens. docs/calibration.md has the methods."""

from rotorlife.calibration._calibrate import Calibration, calibrate
from rotorlife.calibration._creep_fit import CreepFit, fit_creep
from rotorlife.calibration._dwell_fit import fit_dwell
from rotorlife.calibration._specimens import read_dwell_tests

__all__ = ["Calibration", "CreepFit", "calibrate", "fit_creep", "fit_dwell", "read_dwell_tests"]
