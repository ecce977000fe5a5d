"""A DataArray's values as its attributes declare them: with gaps masked, and unpacked."""

import contextlib
import functools
from collections.abc import Hashable, Mapping
from typing import NamedTuple, cast

import numpy as np
import xarray as xr

from hurst_accessor.containers.numeric import Values, is_lazy, numeric_array
from hurst_accessor.engine.quality_flags import fill_codes_among
from hurst_accessor.messages import Cause, Message
from hurst_accessor.numerics.types import Array, Bools

FILL_ATTRIBUTES = ("_FillValue", "missing_value", "fill_value", "nodata", "nodatavals")
_ANY = (-np.inf, np.inf)
_FEW_CODES = 20
# xarray's readers of netCDF leave this in the encoding, and arithmetic drops it.
_FROM_NETCDF = "original_shape"
# What netCDF holds wherever nothing was written, if no _FillValue is declared.
_UNWRITTEN = {"i2": -32767, "u2": 65535, "i4": -2147483647, "u4": 4294967295}


class _Declared(NamedTuple):
    fills: tuple[float, ...]
    valid: tuple[float, float]
    #: Whether the range surely holds for the values as they are now.
    strict: bool
    #: The values between these were never written.
    unwritten: tuple[float, float]


def values_of(array: xr.DataArray, name: str = "The array", unpack: bool = True) -> Values:
    values = numeric_array(array.data, name if array.name is None else repr(array.name))
    if not (attrs := array.attrs) and _FROM_NETCDF not in array.encoding:
        return values
    stored, values, (scale, offset) = (
        values.dtype,
        _masked(values, attrs, array.encoding),
        _packing(attrs),
    )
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


def _declared(
    dtype: np.dtype, attrs: Mapping[Hashable, object], encoding: Mapping[Hashable, object]
) -> _Declared:
    """In the units that the values have now. A file states its range in those that it stores."""
    fills = [fill for name in FILL_ATTRIBUTES for fill in _numbers(attrs.get(name))]
    ends = _numbers(attrs.get("valid_range"))
    low = [*ends[:1], *_numbers(attrs.get("valid_min")), -np.inf][0]
    high = [*ends[1:], *_numbers(attrs.get("valid_max")), np.inf][0]
    as_read, stored = "dtype" in encoding, np.dtype(cast(str, encoding.get("dtype", dtype)))
    packed = _packing(encoding) != (1, 0) or _packing(attrs) != (1, 0)
    kinds = {np.asarray(attrs[key]).dtype.kind for key in attrs if str(key).startswith("valid_")}
    # Some writers give the range of the unpacked values, and show that by its type.
    strict = (as_read or (packed and dtype.kind in "iu")) and not (
        packed and stored.kind in "iu" and "f" in kinds
    )
    around = (np.inf, np.inf)
    (scale, offset), unsigned = _packing(encoding), {**encoding, **attrs}.get("_Unsigned")
    if stored.kind == "i" and str(unsigned).lower() == "true":
        low, high = (
            end + 2.0 ** (8 * stored.itemsize) * (-np.inf < end < 0) for end in (low, high)
        )
    elif packed and _FROM_NETCDF in encoding and "_FillValue" not in {**encoding, **attrs}:
        unwritten = _UNWRITTEN.get(stored.str[1:], np.nan) * scale + offset
        around = unwritten - abs(scale) / 2, unwritten + abs(scale) / 2
    if strict and (scale, offset) != (1, 0):  # half a step spares the ends from rounding
        half = 0.5 * (stored.kind in "iu")
        low, high = sorted(((low - half) * scale + offset, (high + half) * scale + offset))
    return _Declared(tuple(fills), (low, high), strict, around)


def _masked(
    values: Values, attrs: Mapping[Hashable, object], encoding: Mapping[Hashable, object]
) -> Values:
    declared = _declared(values.dtype, attrs, encoding)
    if not declared.fills and declared.valid == _ANY and declared.unwritten[0] == np.inf:
        return values
    if is_lazy(values):
        fill = functools.partial(_filled, declared)
        lazy: Values = values.map_blocks(
            fill, meta=fill(np.empty((0,) * values.ndim, values.dtype))
        )
        return lazy
    absent = _absent(declared, values)
    # Arithmetic in place keeps the encoding, and may move all the data out of its range.
    if (
        declared.strict
        and absent.size
        and (absent | np.isnan(values)).all()
        and len(np.unique(values)) > _FEW_CODES
    ):
        absent = _absent(declared._replace(strict=False), values)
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
        if declared.unwritten[0] < np.inf:
            absent |= (plain > declared.unwritten[0]) & (plain < declared.unwritten[1])
        if (low, high) != _ANY and declared.strict:
            absent |= (plain < low) | (plain > high)
        elif (low, high) != _ANY and plain.size:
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
