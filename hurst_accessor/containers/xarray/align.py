"""A cube with a second array, matched by their labels and broadcast."""

import pandas as pd
import xarray as xr

from hurst_accessor.containers.base import AxisSpec, WithWarnings
from hurst_accessor.containers.numeric import computed, is_lazy
from hurst_accessor.containers.pandas.align import as_pandas_other, stamped
from hurst_accessor.engine.bivariate import Paired
from hurst_accessor.messages import Message
from hurst_accessor.timeline.binding import bind
from hurst_accessor.timeline.matching import Stamps, shared

from .cube import Cube
from .labels import Labelled
from .times import stamps_of
from .values import values_of


def paired(cube: Cube, other: object, analysis: Paired) -> WithWarnings[Labelled]:
    data, partner, of_matching = _matched(cube, other)
    cube = Cube.of(data, AxisSpec(cube.dim))
    analysis, timing = bind(cube.axis, analysis.along(cube.axis.size))
    cube.check_one_field(analysis)

    def run(array: xr.DataArray) -> WithWarnings[Labelled]:
        extra = [name for name in partner.dims if name not in array.dims]
        if extra:
            array = array.expand_dims({name: partner.sizes[name] for name in extra})
            along = {k: v for k, v in partner.coords.items() if v.dims and {*v.dims} <= {*extra}}
            array = array.assign_coords(along).transpose(..., *extra)
        lacking = [name for name in array.dims if name not in partner.dims]
        bare = partner.drop_vars(list(partner.coords)).expand_dims(lacking).transpose(*array.dims)
        theirs = cube.stack(bare, analysis)._replace(name=lambda _: "other")
        fields, messages = cube.stack(array, analysis).paired(analysis, theirs, timing)
        return WithWarnings(cube.label_whole(analysis, fields, array), messages)

    result, messages = cube.each(run, analysis)
    return WithWarnings(result, of_matching + messages)


def without_xarray(other: object) -> object:
    """A DataArray of one dimension as a Series, or as an array if it has no labels."""
    if not isinstance(other, xr.DataArray) or other.ndim != 1:
        return other
    stamps, values = stamps_of(other, other.dims[0]), values_of(other, "other")
    values = computed(values) if is_lazy(values) else values
    return values if stamps is None else stamped(values, stamps, other.name)


def _matched(cube: Cube, other: object) -> tuple[Labelled, xr.DataArray, list[Message]]:
    data, dim = cube.data, cube.dim
    ours, messages = stamps_of(data, dim), []
    if isinstance(other, pd.DataFrame | xr.Dataset):
        raise TypeError(f"other must be a DataArray or one series, not a {type(other).__name__}.")
    if not isinstance(other, xr.DataArray):
        series = as_pandas_other(other, ours.labels if ours else pd.RangeIndex(cube.axis.size))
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
