"""Use the memory: forecasts, synthetic records and fractional differences."""
