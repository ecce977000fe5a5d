"""Estimators that read H from the periodogram or from a likelihood."""
