"""Fatigue and creep life of turbine blades and discs, from flight recorder data."""
