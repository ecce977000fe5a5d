"""Read a user's covariates, breaks and weights, whatever they come in."""

import datetime
from collections.abc import Hashable, Mapping
from typing import Any, cast

import numpy as np
import pandas as pd
import xarray as xr

from hurst_accessor import checks
from hurst_accessor.engine.sources import broadcast
from hurst_accessor.models.mean.regressors import Covariates
from hurst_accessor.numerics.types import Array
from hurst_accessor.timeline.matching import Stamps
from hurst_accessor.timeline.regressors import MAX_COLUMNS, read_breaks, read_cycles

from .base import AxisSpec
from .numeric import holds_numbers, is_lazy, numeric_array, read_column, read_frame
from .xarray.times import stamps_of
from .xarray.values import values_of

_MOST_WEIGHTS = 10_000_000


def read_regressors(options: dict[str, object], spec: AxisSpec) -> dict[str, object]:
    """Those that all series share stay among the options. Each series' own go to `spec`."""
    options = dict(options)
    if "cycles" in options:
        options["cycles"] = read_cycles(options["cycles"])
    if "breaks" in options:
        spec.breaks = _own_breaks(options["breaks"])
        options["breaks"] = None if spec.breaks is not None else read_breaks(options["breaks"])
    if "covariates" in options:
        spec.covariates = _own_covariates(given := options["covariates"])
        options["covariates"] = None if spec.covariates is not None else read_covariates(given)
    return options


def _own_breaks(given: object) -> Mapping[Hashable, tuple[Hashable, ...]] | xr.DataArray | None:
    if isinstance(given, xr.DataArray):
        return given
    if (
        isinstance(given, list | tuple)
        and given
        and all(isinstance(x, xr.DataArray) for x in given)
    ):
        return xr.concat(
            cast(list[xr.DataArray], given),
            "break",
            coords="minimal",
            compat="override",
            join="exact",
        )
    # A dict from each break to a note on it is read as a list of its keys.
    if not isinstance(given, Mapping) or all(map(_is_note, given.values())):
        return None
    is_list = pd.api.types.is_list_like
    if all(map(_is_date, given)) and not any(map(is_list, given.values())):
        return None
    each = {key: one if is_list(one) else [one] for key, one in given.items()}
    return {
        key: tuple(label for label in read_breaks(one) or () if not pd.isna(cast(Any, label)))
        for key, one in each.items()
    }


def _is_note(value: object) -> bool:
    return isinstance(value, str) and not _is_date(value)


def _is_date(value: object) -> bool:
    readable = isinstance(value, str | datetime.date | np.datetime64)
    return readable and pd.notna(pd.to_datetime(cast(str, value), errors="coerce"))


def _own_covariates(given: object) -> tuple[Hashable, ...] | xr.Dataset | None:
    if isinstance(given, xr.DataArray) and given.ndim > 1:
        return given.to_dataset(name=given.name or "0")
    if isinstance(given, xr.Dataset):
        return given if len(given.dims) > 1 else None
    names = [given] if isinstance(given, str) else given
    if isinstance(names, list | tuple) and names and all(isinstance(x, str) for x in names):
        return tuple(checks.listed("covariates", names, MAX_COLUMNS, "columns"))
    return None


def read_covariates(given: object) -> Covariates | None:
    """A copy, so that a later change to the user's object cannot reach a lazy result."""
    if given is None or isinstance(given, Covariates):
        return given
    given = given.compute() if is_lazy(given) else given
    index, names = None, None
    if isinstance(given, xr.Dataset) and given.data_vars and given.dims:
        (dim,), names = given.dims, list(given.data_vars)
        index, given = stamps_of(given, dim), xr.broadcast(given)[0]
        given = np.ma.column_stack([values_of(given[name], "covariates") for name in names])
    elif isinstance(given, xr.DataArray) and given.ndim == 1:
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
        "covariates must be a Series, a DataFrame, a DataArray, a Dataset, an array with a row for "
        "each time, or the names of columns of a long table."
    )


def read_weights(given: object) -> xr.DataArray | pd.Series | Array | None:
    """A copy in floats, with any labels."""
    if given is None:
        return None
    given = given.compute() if is_lazy(given) else given
    given = pd.Series(given) if isinstance(given, Mapping) and not hasattr(given, "dims") else given
    if isinstance(given, xr.Dataset | pd.DataFrame) or not np.iterable(given):
        raise TypeError("weights must be a DataArray, a Series, a dict or an array of numbers.")
    if isinstance(given, pd.Series):
        values = read_column(given)[0]
    elif isinstance(given, xr.DataArray):
        values = cast(Array, values_of(given, "weights"))
    else:
        given = (
            given
            if hasattr(given, "shape")
            else checks.listed("weights", given, _MOST_WEIGHTS, "numbers")
        )
        values = cast(Array, numeric_array(given, "weights"))
    values = np.array(broadcast(values, values.shape), np.float64)
    if not np.isfinite(values).all():
        raise ValueError("weights has missing or infinite values. Give 0 to leave a series out.")
    if (values < 0).any() or not values.any():
        raise ValueError(
            f"weights must be 0 or more, and not all 0. The least is {values.min(initial=0):g}. "
            "For the cosine of a latitude, use np.deg2rad, and clip(0) at the poles."
        )
    values /= 1 if 1e-30 < values.max() < 1e30 else values.max()  # they are squared
    if isinstance(given, xr.DataArray):
        return given.copy(data=values)
    return pd.Series(values, given.index) if isinstance(given, pd.Series) else values
