"""Uncertainty by simulation: calibration tables, intervals and the memory test."""
