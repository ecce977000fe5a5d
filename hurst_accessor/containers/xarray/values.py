"""A DataArray's values as its attributes declare them: with gaps masked, and unpacked."""

import contextlib
import functools
from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr

from hurst_accessor.containers.numeric import Values, is_lazy, numeric_array
from hurst_accessor.engine.quality_flags import fill_codes_among
from hurst_accessor.messages import Cause, Message
from hurst_accessor.numerics.types import Array, Bools

FILL_ATTRIBUTES = ("_FillValue", "missing_value", "fill_value", "nodata", "nodatavals")
_ANY = (-np.inf, np.inf)


class _Declared(NamedTuple):
    fills: tuple[float, ...]
    valid: tuple[float, float]


def values_of(array: xr.DataArray, name: str = "The array", unpack: bool = True) -> Values:
    values = numeric_array(array.data, name if array.name is None else repr(array.name))
    if not (attrs := array.attrs):
        return values
    stored, values, (scale, offset) = values.dtype, _masked(values, attrs), _packing(attrs)
    if stored.kind == "i" and str(attrs.get("_Unsigned")).lower() == "true":
        values = values + 2.0 ** (8 * stored.itemsize) * (values < 0)
    if unpack and stored.kind in "iu" and (scale, offset) != (1, 0):
        values = values * np.float64(scale) + offset
    return values


def _packing(attrs: Mapping[Hashable, object]) -> tuple[float, float]:
    scale, offset = (_numbers(attrs.get(name)) for name in ("scale_factor", "add_offset"))
    return [*scale, 1.0][0], [*offset, 0.0][0]


def packing_messages(data: xr.DataArray | xr.Dataset) -> list[Message]:
    """Floats with these attributes may have been unpacked by hand, or only masked."""
    arrays = [data] if isinstance(data, xr.DataArray) else data.data_vars.values()
    return [
        Cause.PACKED.message(name="The array" if array.name is None else repr(array.name))
        for array in arrays
        if array.dtype.kind == "f" and _packing(array.attrs) != (1, 0)
    ]


def _masked(values: Values, attrs: Mapping[Hashable, object]) -> Values:
    fills = [fill for name in FILL_ATTRIBUTES for fill in _numbers(attrs.get(name))]
    ends = _numbers(attrs.get("valid_range"))
    low = [*ends[:1], *_numbers(attrs.get("valid_min")), -np.inf][0]
    high = [*ends[1:], *_numbers(attrs.get("valid_max")), np.inf][0]
    if not fills and (low, high) == _ANY:
        return values
    declared = _Declared(tuple(fills), (low, high))
    if is_lazy(values):
        fill = functools.partial(_filled, declared)
        lazy: Values = values.map_blocks(
            fill, meta=fill(np.empty((0,) * values.ndim, values.dtype))
        )
        return lazy
    absent = _absent(declared, values)
    return np.ma.masked_array(values, absent) if absent.any() else values


def _numbers(attribute: object) -> list[float]:
    with contextlib.suppress(TypeError, ValueError):
        if attribute is not None:
            return [n for n in np.asarray(attribute, float).ravel().tolist() if np.isfinite(n)]
    return []


def _filled(declared: _Declared, values: Array) -> Array:
    return np.where(_absent(declared, values), np.nan, np.asarray(values))


def _absent(declared: _Declared, values: Array) -> Bools:
    fills, (low, high), plain = set(declared.fills), declared.valid, np.asarray(values)
    absent: Bools = np.ma.getmaskarray(values).copy()
    with np.errstate(over="ignore"):
        if (low, high) != _ANY and plain.size:
            # A range outlives arithmetic and unpacking, which make it false. So of the values
            # outside it, only those that files use for missing data are masked.
            fills.update(
                fill_codes_among(plain[(plain < low) | (plain > high)].astype(float)).tolist()
            )
        # The data and its attribute may have different precisions, and so round -999.9 apart.
        singles = {
            float(write(np.float32(f))) for f in fills if abs(f) > 1e-30 for write in (str, float)
        }
        for fill in fills | singles if plain.dtype == np.float64 else fills:
            absent |= plain == fill
    return absent
