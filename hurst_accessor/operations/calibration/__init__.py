"""Sampling distributions of the estimators, from simulated noise."""
