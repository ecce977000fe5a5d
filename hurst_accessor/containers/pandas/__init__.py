"""pandas Series and DataFrames, wide and long."""
