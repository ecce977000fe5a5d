"""xarray DataArrays and Datasets."""
