"""Read a user's covariates, whatever they come in."""

from typing import cast

import numpy as np
import pandas as pd
import xarray as xr

from hurst_accessor.engine.sources import broadcast
from hurst_accessor.models.mean.regressors import Covariates
from hurst_accessor.numerics.types import Array
from hurst_accessor.timeline.matching import Stamps
from hurst_accessor.timeline.regressors import MAX_COLUMNS

from .numeric import holds_numbers, is_lazy, numeric_array, read_frame
from .xarray.times import stamps_of
from .xarray.values import values_of


def read_covariates(given: object) -> Covariates | None:
    """A copy, so that a later change to the user's object cannot reach a lazy result."""
    if given is None or isinstance(given, Covariates):
        return given
    given = given.compute() if is_lazy(given) else given
    index, names = None, None
    if isinstance(given, xr.DataArray) and given.ndim == 1:
        index, names = stamps_of(given, given.dims[0]), [given.name or 0]
        given = values_of(given, "covariates")
    elif isinstance(given, pd.Series | pd.DataFrame):
        frame = pd.DataFrame(given)
        if not all(holds_numbers(column) for _, column in frame.items()):
            raise TypeError("covariates must hold real numbers only. Put dates in its index.")
        index, names, given = Stamps(frame.index), list(frame.columns), read_frame(frame)[0].T
    if isinstance(given, list | tuple) or (
        hasattr(given, "__array__") and not hasattr(given, "dims")
    ):
        values = cast(Array, numeric_array(given, "covariates"))
        if values.ndim in (1, 2) and values.size:
            columns = broadcast(values, values.shape).reshape(len(values), -1).T
            if len(columns) > MAX_COLUMNS:
                raise ValueError(
                    f"covariates has {len(columns):,} columns, and the limit is {MAX_COLUMNS}. It "
                    "needs a row for each time and a column for each covariate."
                )
            named = tuple(map(str, range(len(columns)) if names is None else names))
            return Covariates(named, np.array(columns, np.float64, order="C"), index)
    raise TypeError(
        "covariates must be a Series, a DataFrame, a 1-D DataArray, or an array with a row for "
        "each time."
    )
