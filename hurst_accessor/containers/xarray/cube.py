"""A DataArray or a Dataset, with one of its dimensions as time."""

import contextlib
import dataclasses
import functools
import json
from collections.abc import Callable, Hashable
from typing import cast

import numpy as np
import pandas as pd
import xarray as xr

from hurst_accessor import checks
from hurst_accessor.containers.arrays.pools import pool_axes
from hurst_accessor.containers.arrays.stack import Stack, time_last
from hurst_accessor.containers.base import AxisSpec, Container, WithWarnings
from hurst_accessor.containers.numeric import NUMERIC_KINDS, Values, holds_numbers, is_lazy
from hurst_accessor.engine.analysis import Analysis
from hurst_accessor.engine.results import VERSION, Fields, provenance
from hurst_accessor.messages import Cause
from hurst_accessor.numerics.types import Ints
from hurst_accessor.operations.pooling.base import TERMS, Pooled
from hurst_accessor.timeline.axis import TimeAxis
from hurst_accessor.timeline.binding import bind
from hurst_accessor.timeline.seasons import SeasonAndTrend
from hurst_accessor.timeline.transforms import Transform
from hurst_accessor.timeline.windows import Window
from hurst_accessor.version import __version__

from .labels import (
    ANOMALIES,
    EDGES,
    Labelled,
    label_fields,
    label_schema,
    provenance_of,
    unit_of,
    unit_of_change,
    with_bounds,
)
from .times import labels_along, time_attributes, time_dimension, time_labels
from .values import FILL_ATTRIBUTES, packing_messages, values_of

# These describe the values as they were, and would mislead or mask once a mean is removed.
_STALE = ("standard_name", "valid_range", "valid_min", "valid_max", "actual_range", "calendar")
_PACKING = ("scale_factor", "add_offset", "_Unsigned", *FILL_ATTRIBUTES)


@dataclasses.dataclass(frozen=True)
class Cube(Container[Labelled]):
    data: Labelled
    dim: Hashable
    axis: TimeAxis

    @classmethod
    def of(cls, data: Labelled, spec: AxisSpec) -> "Cube":
        if spec.axis is not None:
            raise TypeError(
                f"xarray objects take dim=, not axis=. The dimensions: {list(data.dims)}."
            )
        dim = time_dimension(data, spec.dim)
        index, is_index = time_labels(data, dim)
        axis = TimeAxis.of(index, data.sizes[dim], is_index, time_attributes(data, dim))
        if axis.dates is None:
            axis = axis.beside(labels_along(data, dim), Cause.UNUSED_DATE_VARIABLE)
        return cls(data, dim, axis)

    def time_axes(self) -> list[TimeAxis]:
        return [self.axis]

    def whole(self, analysis: Analysis) -> WithWarnings[Labelled]:
        analysis, timing = bind(self.axis, analysis.along(self.axis.size))
        self.check_one_field(analysis)

        def run(array: xr.DataArray) -> WithWarnings[Labelled]:
            fields, messages = self.stack(array, analysis).whole(analysis, timing)
            return WithWarnings(self.label_whole(analysis, fields, array), messages)

        return self.each(run, analysis)

    def label_whole(
        self, analysis: Analysis, fields: dict[str, Values], array: xr.DataArray
    ) -> Labelled:
        coords = array.coords.to_dataset().drop_dims([self.dim], errors="ignore").coords
        dims, size = self.others(array), self.axis.size
        return label_fields(analysis, fields, dims, coords, array, size, dim=str(self.dim))

    def pooled(self, analysis: Pooled, over: tuple[Hashable, ...] | None) -> WithWarnings[Labelled]:
        analysis, timing = bind(self.axis, analysis.for_size(self.axis.size).along(self.axis.size))
        schema, others = (
            analysis.pooled_schema,
            [name for name in self.data.dims if name != self.dim],
        )
        if len(schema.fields) > 1:
            self._only_array()
        for name in (pooled := others if over is None else list(over)):
            if name not in others:
                raise ValueError(
                    f"There is no dimension {checks.shown(name)} to pool."
                    f"{checks.suggestion(name, others)} Time is {self.dim!r}, and the others are "
                    f"{others}."
                )
        settings = {"dim": str(self.dim), "pool": list(map(str, pooled))}

        def run(array: xr.DataArray) -> WithWarnings[Labelled]:
            kept = tuple(name for name in self.others(array) if name not in pooled)
            terms, messages = self.stack(array, analysis).whole(analysis, timing)
            fields = pool_axes(analysis, terms[TERMS], [*map(self.others(array).index, kept)])
            if "p_alike" in fields:
                describe = functools.partial(_describe, array, kept)
                messages += analysis.pooled_messages(cast(Fields, fields), describe)
            coords = (
                array.coords.to_dataset().drop_dims([self.dim, *pooled], errors="ignore").coords
            )
            made = provenance_of(analysis, self.axis.size, **settings)
            unit = unit_of_change(array)
            return WithWarnings(
                label_schema(schema, made, fields, kept, coords, array, unit), messages
            )

        result, messages = self.each(run, analysis)
        if isinstance(result, xr.Dataset):
            result = result.drop_dims(pooled, errors="ignore")
        return WithWarnings(result, messages)

    def windows(self, window: Window, analysis: Analysis) -> WithWarnings[Labelled]:
        analysis, timing = bind(self.axis, analysis)
        self.check_one_field(analysis)
        bounds = window.along(self.axis, analysis)
        index, arrangement = self.axis.as_given(bounds.rows)
        settings = {"dim": str(self.dim), "window": str(window)}

        def run(array: xr.DataArray) -> WithWarnings[Labelled]:
            fields, messages = self.stack(array, analysis).windows(analysis, timing, bounds)
            fields = {k: _arranged(v, array.ndim - 1, arrangement) for k, v in fields.items()}
            kept = array.coords.to_dataset().isel({self.dim: index}, missing_dims="ignore")
            dims = (*self.others(array), self.dim)
            result = label_fields(
                analysis, fields, dims, kept.coords, array, bounds.longest, **settings
            )
            return WithWarnings(result.transpose(*array.dims, ...), messages)

        return self.each(run, analysis)

    def anomalies(self, model: SeasonAndTrend) -> WithWarnings[Labelled]:
        design, of_seasons = model.design_along(self.axis)

        def run(array: xr.DataArray) -> WithWarnings[Labelled]:
            values, messages = self.stack(array, None).residuals(design, self.axis.order)
            attrs = {k: v for k, v in array.attrs.items() if k not in _STALE + _PACKING}
            attrs |= {"units": "1"} if model.standardize else unit_of_change(array)
            result = xr.DataArray(values, array.coords, (*self.others(array), self.dim))
            result.name = array.name
            result = result.transpose(*array.dims).assign_attrs(attrs | _removed(model, array))
            result.encoding = {k: v for k, v in array.encoding.items() if k == "grid_mapping"}
            return WithWarnings(result, messages)

        result, messages = self.each(run, None)
        if isinstance(self.data, xr.Dataset):
            result = self.data.assign(result.data_vars)
        return WithWarnings(result, of_seasons + messages)

    def transform(self, transform: Transform) -> WithWarnings[Labelled]:
        plan, schema, dim = transform.along(self.axis), transform.schema, self.dim
        if len(schema.fields) > 1:
            self._only_array()
        back = (
            slice(None)
            if plan.labels is not None or self.axis.order is None
            else np.argsort(self.axis.order)
        )

        def run(array: xr.DataArray) -> WithWarnings[Labelled]:
            fields, messages = self.stack(array, None).transformed(transform, plan)
            fields = {k: _arranged(v, array.ndim - 1, back) for k, v in fields.items()}
            coords = array.coords.to_dataset()
            if plan.labels is not None:
                attrs = (
                    {k: v for k, v in coords[dim].attrs.items() if k not in EDGES}
                    if dim in coords.coords
                    else {}
                )
                coords = coords.drop_dims([dim], errors="ignore").assign_coords(
                    {dim: (dim, plan.labels, attrs)}
                )
            dims = (*self.others(array), dim)
            made = provenance(transform.method, transform.settings() | {"dim": str(dim)})
            result = label_schema(schema, made, fields, dims, coords.coords, array, unit_of(array))
            result = result.rename(array.name) if isinstance(result, xr.DataArray) else result
            return WithWarnings(result.transpose(*array.dims, ...), messages)

        result, messages = self.each(run, None)
        return WithWarnings(with_bounds(result, self.data), plan.messages + messages)

    @property
    def series_shape(self) -> tuple[int, ...]:
        array = self._only_array()
        return tuple(array.sizes[name] for name in self.others(array))

    def as_pandas(self) -> tuple[pd.Series | pd.DataFrame, AxisSpec]:
        array = self._only_array().transpose(self.dim, ...)
        values = values_of(array)
        values = values.compute() if is_lazy(values) else values
        if isinstance(values, np.ma.MaskedArray):
            values = np.where(values.mask, np.nan, values.data)
        dated = self.axis.dates is not None
        index = time_labels(array, self.dim)[0] if dated else array.get_index(self.dim)
        if array.ndim == 1:
            return pd.Series(values, index, name=array.name), AxisSpec()
        return pd.DataFrame(values, index, array.get_index(array.dims[1])), AxisSpec()

    def check_one_field(self, analysis: Analysis) -> None:
        if len(analysis.schema.fields) > 1 and analysis.schema.field_axis is None:
            self._only_array()

    def _only_array(self) -> xr.DataArray:
        if isinstance(self.data, xr.Dataset):
            raise TypeError(
                "This gives several fields for each series, so pick a variable first, as in "
                f"ds[name].hurst. The variables: {list(self.data.data_vars)}."
            )
        return self.data

    def others(self, array: xr.DataArray) -> tuple[Hashable, ...]:
        return tuple(name for name in array.dims if name != self.dim)

    def stack(self, array: xr.DataArray, analysis: Analysis | None) -> Stack:
        """Packed integers stay packed, which saves memory, if the analysis cannot tell."""
        describe = functools.partial(_describe, array, self.others(array))
        values = values_of(array, unpack=analysis is None or analysis.depends_on_unit)
        return Stack(
            time_last(values, array.dims.index(self.dim)), describe, None, self.axis.show_given
        )

    def each(
        self, run: Callable[[xr.DataArray], WithWarnings[Labelled]], analysis: Analysis | None
    ) -> WithWarnings[Labelled]:
        """Run on the array, or on each variable that is a numeric series."""
        data, dim = self.data, self.dim
        if isinstance(data, xr.DataArray):
            result, messages = run(data)
        else:
            done = {name: run(data[name]) for name in _some_series_names(data, dim)}
            result = xr.Dataset({name: reply.value for name, reply in done.items()})
            messages = [message for reply in done.values() for message in reply.messages]
            # A projection that was read as a data variable must follow the variables that name it.
            named = {array.attrs.get("grid_mapping") for array in result.data_vars.values()}
            kept = {name for name in data.data_vars if name in named}
            kept |= {name for name, coord in data.coords.items() if dim not in coord.dims}
            result = result.assign_coords({name: data[name] for name in kept - {*result.variables}})
        if analysis is None:
            return WithWarnings(result, [*self.axis.messages, *packing_messages(data), *messages])
        messages += packing_messages(data) if analysis.depends_on_unit else []
        return WithWarnings(with_bounds(result, data), self.axis.messages_for(analysis) + messages)


def _removed(model: SeasonAndTrend, array: xr.DataArray) -> dict[Hashable, str]:
    removed = model.settings()
    with contextlib.suppress(KeyError, TypeError, ValueError):
        removed["after"] = json.loads(array.attrs[ANOMALIES])
    return {ANOMALIES: json.dumps(removed), VERSION: __version__}


def _describe(array: xr.DataArray, others: tuple[Hashable, ...], i: int) -> str:
    parts = [] if array.name is None else [repr(array.name)]
    position = np.unravel_index(i, [array.sizes[name] for name in others]) if others else ()
    for name, at in zip(others, position, strict=True):
        index = array.indexes.get(name)
        parts.append(f"{name}={at if index is None else index[at]}")
    return " ".join(parts) or "the series"


def _arranged(values: Values, axis: int, arrangement: Ints | slice) -> Values:
    if isinstance(arrangement, slice) and arrangement == slice(None):
        return values
    arranged: Values = values[(slice(None),) * axis + (arrangement,)]
    # Reversing puts the short last chunk first, which Zarr refuses.
    if is_lazy(values) and is_lazy(arranged):
        arranged = arranged.rechunk(values.chunks)
    return arranged


def series_names(data: xr.Dataset, dim: Hashable) -> list[Hashable]:
    edges = {
        held.get(key)
        for coord in data.coords.variables.values()
        for held in (coord.attrs, coord.encoding)
        for key in EDGES
    }
    return [
        name
        for name, array in data.data_vars.items()
        if dim in array.dims
        and name not in edges
        and (
            array.dtype.kind in NUMERIC_KINDS or (not array.chunks and holds_numbers(array.values))
        )
    ]


def _some_series_names(data: xr.Dataset, dim: Hashable) -> list[Hashable]:
    if not (names := series_names(data, dim)):
        raise ValueError(f"No numeric variable has the dimension {dim!r}: {list(data.data_vars)}.")
    return names
