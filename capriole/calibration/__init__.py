"""Fit a robot's description to its logs. docs/calibration.md has the method."""
