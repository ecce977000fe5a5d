"""A DataArray or a Dataset, with one of its dimensions as time."""

import dataclasses
import functools
from collections.abc import Hashable
from typing import cast

import numpy as np
import xarray as xr

from hurst_accessor import checks
from hurst_accessor.containers.arrays.pools import pool_axes
from hurst_accessor.containers.arrays.stack import Stack, time_last
from hurst_accessor.containers.base import AxisSpec, Container, WithWarnings
from hurst_accessor.containers.numeric import NUMERIC_KINDS, Values, holds_numbers, is_lazy
from hurst_accessor.engine.operation import Layout, Transform
from hurst_accessor.engine.results import Fields
from hurst_accessor.messages import Cause, Message
from hurst_accessor.numerics.types import Ints
from hurst_accessor.operations.pooling.base import TERMS, Pooled
from hurst_accessor.timeline.axis import TimeAxis
from hurst_accessor.timeline.binding import Call, Plan

from .align import laid_out, own_inputs, weights_at_cells, with_partner
from .labels import (
    EDGES,
    RANGES,
    Labelled,
    in_place_of,
    label_schema,
    provenance_of,
    unit_of,
    unit_of_change,
    with_bounds,
)
from .times import labels_along, time_attributes, time_dimension, time_labels
from .values import attribute_messages, values_of


@dataclasses.dataclass(frozen=True)
class Cube(Container[Labelled | xr.DataTree]):
    data: Labelled
    dim: Hashable
    axis: TimeAxis
    #: Its `other` is a DataArray on the same labels.
    spec: AxisSpec

    @classmethod
    def of(cls, data: Labelled, spec: AxisSpec) -> "Cube":
        if spec.axis is not None:
            raise TypeError(
                f"xarray objects take dim=, not axis=. The dimensions: {list(data.dims)}."
            )
        dim, messages = time_dimension(data, spec.dim), list[Message]()
        if spec.other is not None:
            data, other, messages = with_partner(data, dim, spec.other)
            spec = dataclasses.replace(spec, other=other)
        index, is_index = time_labels(data, dim)
        axis = TimeAxis.of(index, data.sizes[dim], is_index, time_attributes(data, dim))
        if axis.dates is None:
            axis = axis.beside(labels_along(data, dim), Cause.UNUSED_DATE_VARIABLE)
        return cls(data, dim, axis._replace(messages=(*messages, *axis.messages)), spec)

    def time_axes(self) -> list[TimeAxis]:
        return [self.axis]

    def run(self, call: Call) -> WithWarnings[Labelled | xr.DataTree]:
        data, dim = self.data, self.dim
        names = [data.name] if isinstance(data, xr.DataArray) else _some_series_names(data, dim)
        arrays = [data] if isinstance(data, xr.DataArray) else [data[name] for name in names]
        arrays = [*map(self.with_partners_dimensions, arrays)]
        if isinstance(breaks := self.spec.breaks, xr.DataArray):
            for array in (a for a in arrays if {*breaks.dims} & {*data.dims} - {*a.dims}):
                raise ValueError(
                    f"breaks runs along {list(breaks.dims)}, and {array.name!r} only along "
                    f"{list(array.dims)}. Call that variable on its own."
                )
        plan = own_inputs(self.spec, arrays[0], dim).bind(self.axis, call)
        operation, pooled = plan.operation, self.pooled(call)
        messages = plan.messages + attribute_messages(data, operation.depends_on_unit)
        results = {}
        for name, array in zip(names, arrays, strict=True):
            fields, of_series, _ = self.stack(array, plan).run(plan)
            results[name], of_pools = self._label(plan, fields, array)
            messages += of_series + of_pools
        if isinstance(operation, Transform) and operation.replaces_data:
            whole = data.assign(results) if isinstance(data, xr.Dataset) else results[names[0]]
            return WithWarnings(whole, messages)
        if isinstance(data, xr.DataArray):
            return WithWarnings(with_bounds(results[names[0]], data), messages)
        if isinstance(results[names[0]], xr.DataArray):
            return WithWarnings(self._with_labels(xr.Dataset(results), pooled), messages)
        nodes = {
            _node_name(name): self._with_labels(cast(xr.Dataset, one), pooled)
            for name, one in results.items()
        }
        return WithWarnings(xr.DataTree.from_dict(nodes), messages)

    def pooled(self, call: Call) -> list[Hashable]:
        """The dimensions that a call pools."""
        if call.layout is not Layout.POOLS:
            return []
        over, others = cast(Pooled, call.operation).over, list(self.others(self.data))
        for name in over or ():
            if name not in others:
                raise ValueError(
                    f"There is no dimension {checks.shown(name)} to pool."
                    f"{checks.suggestion(name, others)} Time is {self.dim!r}, and the others are "
                    f"{others}."
                )
        return others if over is None else list(over)

    def _label(
        self, plan: Plan, fields: dict[str, Values], array: xr.DataArray
    ) -> WithWarnings[Labelled]:
        operation, schema, dim, messages = plan.operation, plan.schema, self.dim, list[Message]()
        dims, coords, pooled = self.others(array), array.coords.to_dataset(), self.pooled(plan.call)
        settings: dict[str, object] = {"dim": str(dim)}
        if plan.layout is Layout.POOLS:
            pools, kept = cast(Pooled, operation), tuple(one for one in dims if one not in pooled)
            weights = weights_at_cells(pools.weights, array, dim)
            fields = pool_axes(pools, fields[TERMS], [*map(dims.index, kept)], weights)
            if "p_alike" in fields:
                describe = functools.partial(_describe, array, kept)
                messages = pools.pooled_messages(cast(Fields, fields), describe)
            schema, dims, settings["pool"] = pools.pooled_schema, kept, list(map(str, pooled))
        if plan.time_shape:
            rows, arrangement = plan.as_given()
            fields = {k: _arranged(v, len(dims), arrangement) for k, v in fields.items()}
            dims, coords = (*dims, dim), coords.isel({dim: rows}, missing_dims="ignore")
        if isinstance(operation, Transform) and operation.replaces_data:
            return WithWarnings(in_place_of(array, fields[schema.names[0]], dims, operation), [])
        if plan.layout not in (Layout.ROWS, Layout.WINDOWS):
            attrs = coords[dim].attrs if dim in coords.coords else {}
            coords = coords.drop_dims([dim, *pooled], errors="ignore")
            if plan.layout is Layout.FUTURE:
                attrs = {k: v for k, v in attrs.items() if k not in EDGES + RANGES}
                coords = coords.assign_coords({dim: (dim, plan.future, attrs)})
        if plan.call.window is not None:
            settings["window"] = str(plan.call.window)
        size = self.axis.size if plan.bounds is None else plan.bounds.longest
        unit = unit_of(array) if isinstance(operation, Transform) else unit_of_change(array)
        made = provenance_of(operation, size, **settings)
        result = label_schema(schema, made, fields, dims, coords.coords, array, unit)
        if isinstance(operation, Transform) and isinstance(result, xr.DataArray):
            result = result.rename(array.name)
        return WithWarnings(
            result.transpose(*array.dims, ...) if plan.time_shape else result, messages
        )

    def _with_labels(self, result: xr.Dataset, pooled: list[Hashable]) -> xr.Dataset:
        """With those of the Dataset's labels that do not run along time."""
        data = cast(xr.Dataset, self.data)
        # A projection that was read as a data variable must follow the variables that name it.
        named = {array.attrs.get("grid_mapping") for array in result.data_vars.values()}
        kept = {name for name in data.data_vars if name in named}
        kept |= {name for name, coord in data.coords.items() if self.dim not in coord.dims}
        result = result.assign_coords({name: data[name] for name in kept - {*result.variables}})
        return cast(xr.Dataset, with_bounds(result, data)).drop_dims(pooled, errors="ignore")

    def with_partners_dimensions(self, array: xr.DataArray) -> xr.DataArray:
        other = cast(xr.DataArray | None, self.spec.other)
        if other is None or not (extra := [one for one in other.dims if one not in array.dims]):
            return array
        along = {k: v for k, v in other.coords.items() if v.dims and {*v.dims} <= {*extra}}
        array = array.expand_dims({name: other.sizes[name] for name in extra})
        return array.assign_coords(along).transpose(..., *extra)

    @property
    def series_shape(self) -> tuple[int, ...]:
        array = self._only_array()
        return tuple(array.sizes[name] for name in self.others(array))

    def _only_array(self) -> xr.DataArray:
        if isinstance(self.data, xr.Dataset):
            raise TypeError(
                "For a plot, pick a variable first, as in ds[name].hurst. The variables: "
                f"{list(self.data.data_vars)}."
            )
        return self.data

    def others(self, array: Labelled) -> tuple[Hashable, ...]:
        return tuple(name for name in array.dims if name != self.dim)

    def stack(self, array: xr.DataArray, plan: Plan | None = None) -> Stack:
        """Packed integers stay packed, which saves memory, if the operation cannot tell."""
        others, partner = self.others(array), None
        unpack = plan is None or plan.operation.depends_on_unit
        if (other := cast(xr.DataArray | None, self.spec.other)) is not None:
            theirs = laid_out(values_of(other, unpack=unpack), other.dims, (*others, self.dim))
            partner = Stack(theirs, "other".format)
        return Stack(
            time_last(values_of(array, unpack=unpack), array.dims.index(self.dim)),
            functools.partial(_describe, array, others),
            partner=partner,
            own=own_inputs(self.spec, array, self.dim),
            alone=self.data is array and not others,
        )


def _node_name(name: Hashable) -> str:
    if "/" in str(name) or str(name) in ("", ".", ".."):
        raise ValueError(f"The variable {name!r} cannot name a node of the result. Rename it.")
    return str(name)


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
