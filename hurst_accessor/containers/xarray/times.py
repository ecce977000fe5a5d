"""Find which dimension is time, and where its dates are."""

from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd
import xarray as xr

from hurst_accessor import checks
from hurst_accessor.containers.numeric import computed
from hurst_accessor.numerics.types import Array
from hurst_accessor.timeline.parse_dates import as_dates, is_text

from .labels import Labelled

_MAY_BE_DATES = "mMOSUT"


def time_dimension(data: Labelled, given: Hashable) -> Hashable:
    dims = list(data.dims)
    if given is not None:
        checks.label("dim", given)
        if given not in dims:
            raise ValueError(
                f"There is no dimension {checks.shown(given)}.{checks.suggestion(given, dims)} "
                f"The dimensions: {dims}."
            )
        return given
    if len(dims) == 1:
        return dims[0]
    if "time" in dims:
        return "time"
    if len(dated := dated_dimensions(data)) != 1:
        raise ValueError(f"Say which dimension is time, with dim=. The dimensions: {dims}.")
    return dated[0]


def dated_dimensions(data: Labelled) -> list[Hashable]:
    dated = [dim for dim in data.dims if _has_own_dates(data, dim)]
    return dated or [dim for dim in data.dims if as_dates(time_labels(data, dim)[0]) is not None]


def _has_own_dates(data: Labelled, dim: Hashable) -> bool:
    index = data.indexes.get(dim)
    if index is None or isinstance(index, pd.MultiIndex) or is_text(index):
        return False
    return as_dates(index) is not None


def time_labels(data: Labelled, dim: Hashable) -> tuple[pd.Index | None, bool]:
    """The dimension's dates, else its index; and whether those are its own index."""
    index = data.indexes.get(dim)
    if as_dates(index) is not None:
        return index, True
    others = _labels(data.coords.variables, dim).values()
    if not (dated := [one for one in others if as_dates(one) is not None]):
        return index, True
    # Beside the dates there may be coarser ones, or a time of issue.
    return max(dated, key=lambda one: (one.name in (dim, "time"), one.nunique())), False


def labels_along(data: Labelled, dim: Hashable) -> dict[Hashable, pd.Index]:
    """The coordinates and variables that run along `dim` alone, and may hold dates."""
    return _labels(data.variables if isinstance(data, xr.Dataset) else data.coords.variables, dim)


def _labels(variables: Mapping[Hashable, xr.Variable], dim: Hashable) -> dict[Hashable, pd.Index]:
    # A lazy coordinate is read here, since the order of time decides the graph.
    return {
        name: _as_index(np.asarray(computed(one.data) if one.chunks else one.values), name)
        for name, one in variables.items()
        if one.dims == (dim,) and one.dtype.kind in _MAY_BE_DATES
    }


def _as_index(values: Array, name: Hashable) -> pd.Index:
    plain = values.astype(object) if values.dtype.kind in "SUT" else values
    return pd.Index(plain, name=name, tupleize_cols=False)
