"""Estimators that measure how a statistic of the series grows with the time scale."""
