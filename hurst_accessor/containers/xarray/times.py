"""Find which dimension is time, and where its dates are."""

from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd
import xarray as xr

from hurst_accessor import checks
from hurst_accessor.containers.numeric import computed
from hurst_accessor.numerics.types import Array
from hurst_accessor.timeline.matching import Stamps
from hurst_accessor.timeline.parse_dates import as_dates, is_text
from hurst_accessor.timeline.stamps import AT_ENDS, Attributes

from .labels import Labelled

_MAY_BE_DATES = "mMOSUT"
_ENDS_OF_MONTHS = [(2, 1, 0), (3, 1, 0), (1, 1, 0)]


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


def time_attributes(data: Labelled, dim: Hashable) -> Attributes:
    """Those of the coordinate, and whether its stamps mark the ends of their intervals."""
    if dim not in data.coords:
        return {}
    coord = data.coords.variables[dim]
    if (name := coord.attrs.get("bounds", coord.encoding.get("bounds"))) is None:
        return coord.attrs
    if isinstance(data, xr.Dataset) and name in data.variables:
        bounds = data.variables[name]
        if bounds.dims[:1] != (dim,) or bounds.shape[1:] != (2,) or coord.size == 0:
            return coord.attrs
        first = np.sort(np.asarray(computed(bounds.data[0]) if bounds.chunks else bounds.values[0]))
        ends = first.dtype.kind == coord.dtype.kind and first[0] != first[1] == coord.values[0]
        return {**coord.attrs, AT_ENDS: "known"} if ends else coord.attrs
    # A DataArray has lost its bounds. Whole years of months that end them start in February.
    index = data.indexes.get(dim)
    dates = as_dates(index[[0, 1, -1]]) if index is not None and len(index) > 2 else None
    probes = () if dates is None or dates.local is None else dates.local
    ends = [(date.month, date.day, date.hour) for date in probes] == _ENDS_OF_MONTHS
    return {**coord.attrs, AT_ENDS: "guessed"} if ends else coord.attrs


def stamps_of(data: Labelled, dim: Hashable) -> Stamps | None:
    index = time_labels(data, dim)[0]
    return None if index is None else Stamps(index, dict(time_attributes(data, dim)))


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
