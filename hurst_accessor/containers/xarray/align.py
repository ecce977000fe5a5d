"""Match with an xarray object what goes with its series: a second array, covariates and breaks."""

from collections.abc import Hashable, Mapping
from typing import TypeVar, cast

import pandas as pd
import xarray as xr

from hurst_accessor.containers.arrays.parts import OwnInputs
from hurst_accessor.containers.base import AxisSpec
from hurst_accessor.containers.numeric import Values, computed, is_lazy
from hurst_accessor.containers.pandas.inputs import (
    as_pandas_other,
    breaks_by_label,
    stamped,
    weights_by_label,
)
from hurst_accessor.messages import Message
from hurst_accessor.numerics.types import Floats
from hurst_accessor.timeline.matching import Stamps, shared
from hurst_accessor.timeline.regressors import MAX_COLUMNS

from .labels import Labelled
from .times import stamps_of
from .values import values_of

L = TypeVar("L", xr.DataArray, xr.Dataset)


def without_xarray(other: object) -> object:
    """A DataArray of one dimension as a Series, or as an array if it has no labels."""
    if not isinstance(other, xr.DataArray) or other.ndim != 1:
        return other
    stamps, values = stamps_of(other, other.dims[0]), values_of(other, "other")
    values = computed(values) if is_lazy(values) else values
    return values if stamps is None else stamped(values, stamps, other.name)


def with_partner(
    data: Labelled, dim: Hashable, other: object
) -> tuple[Labelled, xr.DataArray, list[Message]]:
    """Both on the labels that they share."""
    ours, messages = stamps_of(data, dim), []
    if isinstance(other, pd.DataFrame | xr.Dataset):
        raise TypeError(f"other must be a DataArray or one series, not a {type(other).__name__}.")
    if not isinstance(other, xr.DataArray):
        series = as_pandas_other(other, ours.labels if ours else pd.RangeIndex(data.sizes[dim]))
        theirs = Stamps(series.index) if hasattr(other, "hurst") else ours
        other = xr.DataArray(series.to_numpy(), dims=(dim,))
    elif dim not in other.dims:
        raise ValueError(f"other has no dimension {dim!r}, only {list(other.dims)}. Rename one.")
    else:
        theirs = stamps_of(other, dim)
    for name in (name for name in other.dims if name in data.dims):
        indexes = (Stamps(x.indexes[name]) if name in x.indexes else None for x in (data, other))
        one, two = (ours, theirs) if name == dim else indexes
        if one is not None and two is not None:
            here, there, found = shared(one, two, f"labels along {name!r}")
            messages += found
            data, other = data.isel({name: here}), other.isel({name: there})
        elif data.sizes[name] != other.sizes[name]:
            raise ValueError(
                f"other has {other.sizes[name]:,} values along {name!r} and the data has "
                f"{data.sizes[name]:,}, with no labels to match them by."
            )
    return data, other, messages


def laid_out(values: Values, dims: tuple[Hashable, ...], like: tuple[Hashable, ...]) -> Values:
    """With the dimensions `like`, and a length of 1 along those that it lacks."""
    values = values.transpose([dims.index(name) for name in like if name in dims])
    return cast(Values, values[tuple(slice(None) if name in dims else None for name in like)])


def own_inputs(spec: AxisSpec, array: xr.DataArray, dim: Hashable) -> OwnInputs:
    """The covariates and the breaks of each cell."""
    others, own = tuple(name for name in array.dims if name != dim), OwnInputs()
    if isinstance(spec.covariates, tuple):
        raise TypeError("Give the covariates themselves, as in covariates=ds[names], not names.")
    if spec.covariates is not None:
        drivers = _at_cells(spec.covariates, array, dim, "covariates")
        if not 0 < len(drivers.data_vars) <= MAX_COLUMNS:
            raise ValueError(f"covariates must have from 1 to {MAX_COLUMNS} variables.")
        for name, one in drivers.data_vars.items():
            if dim not in one.dims or not set(one.dims) <= set(array.dims):
                raise ValueError(
                    f"The covariate {name!r} has the dimensions {list(one.dims)}. It needs "
                    f"{dim!r}, and may have only those of the data: {list(array.dims)}."
                )
        each = (
            laid_out(values_of(one, "covariates"), one.dims, (*others, dim))
            for one in drivers.data_vars.values()
        )
        own = OwnInputs(tuple(map(str, drivers.data_vars)), tuple(each), stamps_of(drivers, dim))
    if isinstance(spec.breaks, Mapping):
        if len(others) != 1:
            raise TypeError("Give breaks as a DataArray, with the time of a break for each cell.")
        return own._replace(breaks=breaks_by_label(spec.breaks, array.get_index(others[0])))
    if spec.breaks is not None:
        breaks = _at_cells(spec.breaks, array, dim, "breaks")
        listed = [name for name in breaks.dims if name not in others] or [None]
        if len(listed) > 1 or breaks.sizes.get(listed[0], 1) > MAX_COLUMNS:
            raise ValueError(
                f"breaks has the dimensions {dict(breaks.sizes)}. Beside {list(others)} it may "
                f"have one, of up to {MAX_COLUMNS} breaks."
            )
        values = breaks.data if is_lazy(breaks.data) else breaks.values
        return own._replace(breaks=laid_out(values, breaks.dims, (*others, *listed)))
    return own


def weights_at_cells(weights: object, array: xr.DataArray, dim: Hashable) -> Floats | None:
    """With the dimensions of the array but time, and a length of 1 along those that they lack."""
    others = tuple(name for name in array.dims if name != dim)
    if weights is None or (len(others) == 1 and not isinstance(weights, xr.DataArray)):
        return None if weights is None else weights_by_label(weights, array.get_index(others[0]))
    if isinstance(weights, xr.DataArray):
        weights = _at_cells(weights, array, dim, "weights")
    if not isinstance(weights, xr.DataArray) or not {*weights.dims} <= {*others}:
        raise ValueError(
            f"weights must be a DataArray along some of {list(others)}: one weight for each series."
        )
    return cast(Floats, laid_out(weights.values, weights.dims, others))


def _at_cells(given: L, array: xr.DataArray, dim: Hashable, name: str) -> L:
    for picked in (one for one in given.dims if one in array.coords and not array[one].dims):
        array = array.expand_dims([picked])  # to match it as the others, and then drop it
        given = _at_cells(given, array, dim, name).isel({picked: 0})
    for other in (one for one in array.dims if one != dim and one in given.dims):
        ours, theirs = (x.indexes.get(other) for x in (array, given))
        if ours is not None and theirs is not None and not ours.equals(theirs):
            if not (theirs.is_unique and ours.isin(theirs).all()):
                raise ValueError(
                    f"{name} lacks some of the data's labels along {other!r}, or repeats some. Put "
                    "both on one grid, as with reindex_like or interp_like."
                )
            given = given.isel({other: theirs.get_indexer(ours)})
        elif given.sizes[other] != array.sizes[other]:
            raise ValueError(
                f"{name} has {given.sizes[other]:,} values along {other!r} and the data has "
                f"{array.sizes[other]:,}, with no labels to match them by."
            )
    return given
