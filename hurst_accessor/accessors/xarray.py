"""`.hurst` on xarray DataArrays and Datasets."""

import json
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from hurst_accessor import checks
from hurst_accessor.accessors import arrays
from hurst_accessor.accessors.base import Accessor
from hurst_accessor.accessors.columns import NUMERIC_KINDS, holds_numbers, numeric_array
from hurst_accessor.accessors.methods import Where
from hurst_accessor.accessors.seasons import SeasonAndTrend
from hurst_accessor.accessors.time_axis import TimeAxis, as_dates
from hurst_accessor.accessors.variables import label_fields
from hurst_accessor.accessors.window_spec import describe_window
from hurst_accessor.engine.analysis import Analysis
from hurst_accessor.engine.status import warn
from hurst_accessor.engine.windows import Window

# These describe the values as they were, and would mislead or mask once a mean is removed.
_STALE = ("standard_name", "valid_range", "valid_min", "valid_max", "actual_range")
_PACKING = ("scale_factor", "add_offset", "_FillValue", "missing_value")


class Field(NamedTuple):
    """A DataArray as the engine sees it."""

    array: xr.DataArray
    dim: Hashable
    others: tuple[Hashable, ...]
    values: Any

    @classmethod
    def of(cls, array: xr.DataArray, dim: Hashable) -> "Field":
        values = numeric_array(array.data, "The array" if array.name is None else repr(array.name))
        others = tuple(name for name in array.dims if name != dim)
        return cls(array, dim, others, arrays.time_last(values, array.dims.index(dim)))

    def describe(self, place: int) -> str:
        parts = [] if self.array.name is None else [repr(self.array.name)]
        position = np.unravel_index(place, self.values.shape[:-1]) if self.others else ()
        for name, at in zip(self.others, position, strict=True):
            index = self.array.indexes.get(name)
            parts.append(f"{name}={at if index is None else index[at]}")
        return " ".join(parts) or "the series"


class XarrayAccessor(Accessor):
    """Estimate the Hurst exponent along one dimension of a DataArray or a Dataset."""

    def _apply(self, analysis: Analysis, where: Where) -> Any:
        dim, axis = self._time(where, analysis)
        analysis = analysis.along(axis.size)

        def run(field: Field) -> tuple[Any, list[str]]:
            fields, notes = arrays.whole(analysis, field.values, axis.order, field.describe)
            coords = field.array.coords.to_dataset().drop_dims([dim], errors="ignore").coords
            return label_fields(analysis, fields, field.others, coords, field.array, dim), notes

        return self._each(run, dim, axis)

    def _apply_windows(self, window: Window, analysis: Analysis, where: Where) -> Any:
        dim, axis = self._time(where, analysis)
        bounds = axis.bounds(window, analysis)
        places, arrangement = axis.as_given(bounds.rows)

        def run(field: Field) -> tuple[Any, list[str]]:
            fields, notes = arrays.windowed(
                analysis, field.values, axis.order, bounds, field.describe
            )
            fields = {key: _arranged(values, arrangement) for key, values in fields.items()}
            coords = (
                field.array.coords.to_dataset().isel({dim: places}, missing_dims="ignore").coords
            )
            dims, text = (*field.others, dim), describe_window(window)
            result = label_fields(analysis, fields, dims, coords, field.array, dim, window=text)
            return result.transpose(*field.array.dims, ...), notes

        return self._each(run, dim, axis)

    def _anomalies(self, model: SeasonAndTrend, where: Where) -> Any:
        dim, axis = self._time(where)
        design = model.design_along(axis)
        removed = json.dumps({"season": model.season, "trend": model.trend}, default=int)

        def run(field: Field) -> tuple[Any, list[str]]:
            array = field.array
            values, notes = arrays.residuals(design, field.values, axis.order)
            attrs = {k: v for k, v in array.attrs.items() if k not in _STALE + _PACKING}
            result = xr.DataArray(values, array.coords, (*field.others, dim))
            result.name = array.name
            result = result.transpose(*array.dims).assign_attrs(attrs, hurst_anomalies=removed)
            result.encoding = {k: v for k, v in array.encoding.items() if k == "grid_mapping"}
            return result, notes

        result = self._each(run, dim, axis)
        return self._data.assign(result.data_vars) if isinstance(result, xr.Dataset) else result

    def _time(self, where: Where, analysis: Analysis | None = None) -> tuple[Hashable, TimeAxis]:
        data = self._data
        if where.axis is not None:
            raise TypeError(
                f"xarray objects take dim=, not axis=. The dimensions: {list(data.dims)}."
            )
        if isinstance(data, xr.Dataset) and analysis is not None and analysis.reports_status:
            raise TypeError(
                "This gives several fields for each series, so pick a variable first, as in "
                f"ds[name].hurst. The variables: {list(data.data_vars)}."
            )
        dim = _time_dimension(data, where.dim)
        return dim, TimeAxis.of(data.indexes.get(dim), data.sizes[dim])

    def _each(
        self, run: Callable[[Field], tuple[Any, list[str]]], dim: Hashable, axis: TimeAxis
    ) -> Any:
        """Run on the array, or on each variable that is a numeric series, with one warning."""
        data = self._data
        if isinstance(data, xr.DataArray):
            result, notes = run(Field.of(data, dim))
        else:
            done = {name: run(Field.of(data[name], dim)) for name in _series_names(data, dim)}
            result = xr.Dataset({name: array for name, (array, _) in done.items()})
            notes = [note for _, found in done.values() for note in found]
            # A projection that was read as a data variable must follow the variables that name it.
            named = {array.attrs.get("grid_mapping") for array in result.data_vars.values()}
            kept = {name for name in data.data_vars if name in named}
            kept |= {name for name, coord in data.coords.items() if dim not in coord.dims}
            result = result.assign_coords({name: data[name] for name in kept - {*result.variables}})
        warn([*axis.notes, *notes])
        return result


def _arranged(values: Any, arrangement: Any) -> Any:
    if isinstance(arrangement, slice) and arrangement == slice(None):
        return values
    arranged = values[..., arrangement]
    # Reversing puts the short last chunk first, which Zarr refuses.
    return arranged.rechunk(values.chunks) if arrays.is_lazy(values) else arranged


def _time_dimension(data: Any, given: Hashable) -> Hashable:
    dims = list(data.dims)
    if given is not None:
        if given not in dims:
            raise ValueError(
                f"There is no dimension {given!r}.{checks.suggestion(given, dims)} "
                f"The dimensions: {dims}."
            )
        return given
    if len(dims) == 1:
        return dims[0]  # type: ignore[no-any-return]
    if "time" in dims:
        return "time"
    dated = [dim for dim in dims if as_dates(data.indexes.get(dim)) is not None]
    if len(dated) != 1:
        raise ValueError(f"Say which dimension is time, with dim=. The dimensions: {dims}.")
    return dated[0]  # type: ignore[no-any-return]


def _series_names(data: xr.Dataset, dim: Hashable) -> list[Hashable]:
    edges = {coord.attrs.get("bounds") for coord in data.coords.values()}
    names = [
        name
        for name, array in data.data_vars.items()
        if dim in array.dims
        and name not in edges
        and (array.dtype.kind in NUMERIC_KINDS if array.chunks else holds_numbers(array))
    ]
    if not names:
        raise ValueError(f"No numeric variable has the dimension {dim!r}: {list(data.data_vars)}.")
    return names
