"""dask Series and DataFrames. Nothing here is imported until one of them turns up."""
