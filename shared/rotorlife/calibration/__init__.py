"""Fitting a blade's reference stress and temperature ratio to field failures. docs/calibration.md has the method."""

from rotorlife.calibration._calibrate import Calibration, calibrate
from rotorlife.calibration._dwell_fit import fit_dwell
from rotorlife.calibration._dwell_tests import read_dwell_tests

__all__ = ["Calibration", "calibrate", "fit_dwell", "read_dwell_tests"]
