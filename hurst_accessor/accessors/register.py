"""Attach `.hurst` to each library's containers."""

from typing import Any

import pandas as pd
import wrapt
import xarray as xr

from hurst_accessor.accessors.pandas import PandasAccessor
from hurst_accessor.accessors.xarray import XarrayAccessor


def register_accessors() -> None:
    pd.api.extensions.register_series_accessor("hurst")(PandasAccessor)
    pd.api.extensions.register_dataframe_accessor("hurst")(PandasAccessor)
    xr.register_dataarray_accessor("hurst")(XarrayAccessor)
    xr.register_dataset_accessor("hurst")(XarrayAccessor)
    # Importing dask.dataframe would double our start-up time, so wait until someone does.
    wrapt.register_post_import_hook(_register_with_dask, "dask.dataframe")


def _register_with_dask(module: Any) -> None:
    # A property, not dask's caching accessor: `ddf["x"] = ...` changes a frame in place.
    module.DataFrame.hurst = module.Series.hurst = property(_dask_accessor)


def _dask_accessor(frame: Any) -> Any:
    """Estimate the Hurst exponent, lazily."""
    from hurst_accessor.accessors.dask_frames import DaskAccessor

    return DaskAccessor(frame)
