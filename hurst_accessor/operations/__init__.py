"""The analyses that users call: estimates, intervals, tests and diagnoses."""
