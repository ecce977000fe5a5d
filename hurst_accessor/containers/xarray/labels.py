"""Label a declared result as xarray objects that save to netCDF and Zarr as they are."""

import contextlib
import json
from collections.abc import Hashable, Mapping
from typing import TypeAlias

import numpy as np
import xarray as xr

from hurst_accessor.containers.numeric import Values
from hurst_accessor.engine.operation import Operation
from hurst_accessor.engine.results import DATA_UNIT, VERSION, Field, Schema, provenance
from hurst_accessor.timeline.spans import unit_called
from hurst_accessor.version import __version__

from .values import FILL_ATTRIBUTES

Labelled: TypeAlias = xr.DataArray | xr.Dataset
ANOMALIES = "hurst_anomalies"
EDGES = ("bounds", "climatology")
RANGES = ("valid_range", "valid_min", "valid_max", "actual_range")
# These describe the values as they were, and would mislead or mask once a mean is removed.
_STALE = ("standard_name", "calendar", *RANGES)
_PACKING = ("scale_factor", "add_offset", "_Unsigned", *FILL_ATTRIBUTES)


def label_schema(
    schema: Schema,
    made: Mapping[str, object],
    fields: dict[str, Values],
    dims: tuple[Hashable, ...],
    coords: xr.Coordinates,
    source: xr.DataArray,
    unit: dict[str, object],
) -> Labelled:
    axis, made = schema.axis, dict(made)
    if schema.per is not None:
        made["per"] = schema.per
    if ANOMALIES in source.attrs:
        made[ANOMALIES] = source.attrs[ANOMALIES]
    if "coefficient" in schema.names and unit:  # each term has its own unit, made from this one
        made["data_units"] = unit["units"]
    extra = () if axis is None else (axis.name,)
    added = (
        [schema.field_axis.name] if schema.field_axis else schema.names * (len(schema.fields) > 1)
    )
    for new in (*extra, *added):
        if new in coords or new in dims:
            raise ValueError(f"The result needs the name {new!r}. Rename that coordinate first.")

    def variable(field: Field) -> xr.Variable:
        attrs = {**attributes_of(field, unit.get("units")), **made}
        array = xr.Variable((*dims, *extra), fields[field.name], attrs)
        if axis is not None and field.once:
            array = array.isel({axis.name: 0})
        for target, origin in ((array.attrs, source.attrs), (array.encoding, source.encoding)):
            if "grid_mapping" in origin:
                target["grid_mapping"] = origin["grid_mapping"]
        return array

    if axis is not None:
        description = {} if axis.description is None else {"long_name": axis.description}
        coords = coords.assign({axis.name: (axis.name, axis.values, description)})

    def labelled(field: Field, name: Hashable) -> xr.DataArray:
        own = variable(field)
        array = xr.DataArray(own, coords, name=name)
        array.encoding = own.encoding
        return array

    if (across := schema.field_axis) is not None:
        about = {"long_name": across.description}
        steps = xr.DataArray(across.values, dims=across.name, name=across.name, attrs=about)
        each = [labelled(field, made["method"]) for field in schema.fields]
        stacked = xr.concat(each, steps, coords="minimal", compat="override")
        return stacked.transpose(..., across.name)
    if len(schema.fields) == 1:
        return labelled(schema.fields[0], schema.fields[0].name)
    return xr.Dataset({field.name: variable(field) for field in schema.fields}, coords, made)


def provenance_of(operation: Operation, size: int, **settings: object) -> dict[str, object]:
    used = {"hurst_used": json.dumps(operation.used(size))}
    return provenance(operation.method, operation.settings() | settings) | used


def in_place_of(
    source: xr.DataArray, values: Values, dims: tuple[Hashable, ...], operation: Operation
) -> xr.DataArray:
    """The data with other values, and with a note of what was done to it."""
    attrs = {k: v for k, v in source.attrs.items() if k not in _STALE + _PACKING}
    unit = operation.schema.fields[0].unit
    attrs |= unit_of_change(source) if unit == DATA_UNIT else {"units": unit}
    note, done = f"hurst_{operation.method}", operation.settings()
    with contextlib.suppress(KeyError, TypeError, ValueError):
        done["after"] = json.loads(source.attrs[note])
    attrs |= {note: json.dumps(done), VERSION: __version__}
    result = xr.DataArray(values, source.coords, dims, attrs=attrs).transpose(*source.dims)
    result.name = source.name
    result.encoding = {k: v for k, v in source.encoding.items() if k == "grid_mapping"}
    return result


def unit_of(array: xr.DataArray) -> dict[str, object]:
    """The `units` attribute, if the array has one or holds a pint quantity."""
    unit = str(array.data.units) if hasattr(array.data, "magnitude") else array.attrs.get("units")
    return {} if unit is None else {"units": unit}


def unit_of_change(array: xr.DataArray) -> dict[str, object]:
    """That of a difference between two values. With "since" or "days" it would reopen as a time."""
    attrs = unit_of(array)
    if isinstance(unit := attrs.get("units"), str):
        unit = unit.partition(" since ")[0].strip()
        attrs["units"] = (unit.endswith("s") and unit_called(unit)) or unit
    return attrs


def with_bounds(result: Labelled, source: Labelled) -> Labelled:
    """Carry over the variables that coordinates name as their cells' edges, or forget the names."""
    for name, coord in list(result.coords.variables.items()):
        for key in EDGES:
            if (edges := coord.attrs.get(key, coord.encoding.get(key))) is None:
                continue
            known = isinstance(source, xr.Dataset) and edges in source.variables
            if known and coord.equals(source.coords.variables[name]):
                result = result.assign_coords({edges: source[edges].variable})
            else:
                result = result.copy(deep=False)
                for held in (
                    result.coords.variables[name].attrs,
                    result.coords.variables[name].encoding,
                ):
                    held.pop(key, None)
    return result


def attributes_of(field: Field, data_unit: object) -> dict[str, object]:
    attrs: dict[str, object] = {"long_name": field.description}
    if field.unit is not None:
        attrs["units"] = field.unit.replace(DATA_UNIT, str(data_unit or ""), 1).strip() or "1"
    if field.categories:
        attrs["flag_values"] = np.arange(len(field.categories)).astype(field.dtype)
        attrs["valid_min"] = field.dtype(0)  # a series with no result has the code -1
        attrs["flag_meanings"] = " ".join(field.categories)
    return attrs
