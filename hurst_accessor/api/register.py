"""Attach `.hurst` to each library's containers."""

import sys
from types import ModuleType

import pandas as pd
import wrapt
import xarray as xr

from hurst_accessor import api, generators

from . import accessors, functions

# Pickles name the module of what they hold: a plain function, or the accessor that xarray keeps
# inside any object on which `.hurst` was used. These are the names in those of earlier versions.
_FORMER_MODULES = {
    "accessors": api,
    "accessors.xarray": accessors,
    "accessors.functions": functions,
    "simulate": generators,
}


def register_accessors() -> None:
    pd.api.extensions.register_series_accessor("hurst")(accessors.PandasAccessor)
    pd.api.extensions.register_dataframe_accessor("hurst")(accessors.PandasAccessor)
    xr.register_dataarray_accessor("hurst")(accessors.XarrayAccessor)
    xr.register_dataset_accessor("hurst")(accessors.XarrayAccessor)
    xr.register_datatree_accessor("hurst")(accessors.TreeAccessor)
    # Importing dask.dataframe would double our start-up time, so wait until someone does.
    wrapt.register_post_import_hook(_register_with_dask, "dask.dataframe")
    for name, module in _FORMER_MODULES.items():
        sys.modules[f"hurst_accessor.{name}"] = module


def _register_with_dask(module: ModuleType) -> None:
    # A property, not dask's caching accessor: `ddf["x"] = ...` changes a frame in place.
    accessor = property(accessors.DaskAccessor, doc=accessors.DaskAccessor.__doc__)
    module.DataFrame.hurst = module.Series.hurst = accessor
