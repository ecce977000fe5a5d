"""numpy and dask arrays, on which the labelled containers build."""
