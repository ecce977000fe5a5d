"""Hypothesis tests, one in each file, and what they share."""
