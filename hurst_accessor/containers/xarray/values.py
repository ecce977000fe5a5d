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
_RANGE_ATTRIBUTES = ("valid_range", "valid_min", "valid_max")
_ANY = (-np.inf, np.inf)
_FEW_CODES = 20
# xarray's readers of netCDF leave this in the encoding, and arithmetic drops it.
_FROM_NETCDF = "original_shape"
# What netCDF holds wherever nothing was written, if no _FillValue is declared. These are
# netCDF4.default_fillvals, which may not be installed.
_UNWRITTEN = {"i2": -32767, "u2": 65535, "i4": -2147483647, "u4": 4294967295}
_UNWRITTEN |= {"i8": -9223372036854775806, "u8": 18446744073709551614}
_UNWRITTEN_FLOAT = 9.969209968386869e36
_SAMPLE = 100_000


class _Declared(NamedTuple):
    fills: tuple[float, ...]
    valid: tuple[float, float]
    #: Whether the range surely holds for the values as they are now.
    strict: bool
    #: The values between these were never written.
    unwritten: tuple[float, float]


def values_of(array: xr.DataArray, name: str = "The array", unpack: bool = True) -> Values:
    values = numeric_array(array.data, name if array.name is None else repr(array.name))
    attrs, encoding, stored = array.attrs, array.encoding, values.dtype
    if not (attrs or _FROM_NETCDF in encoding or is_lazy(values)):
        return values  # no file's; were it so, its unwritten values would get a warning
    declared, (scale, offset) = _declared(stored, attrs, encoding), _packing(attrs)
    if stored.kind == "i" and _is_unsigned(attrs):
        values = values.astype(f"u{stored.itemsize}")
    values = _masked(values, declared)
    if unpack and stored.kind in "iu" and (scale, offset) != (1, 0):
        values = values * np.float64(scale) + offset
    return values


def _packing(attrs: Mapping[Hashable, object]) -> tuple[float, float]:
    scale, offset = (_numbers(attrs.get(name)) for name in ("scale_factor", "add_offset"))
    return [*scale, 1.0][0], [*offset, 0.0][0]


def _is_unsigned(attrs: Mapping[Hashable, object]) -> bool:
    return str(attrs.get("_Unsigned")).lower() == "true"


def attribute_messages(data: xr.DataArray | xr.Dataset, unit_matters: bool) -> list[Message]:
    """For attributes that may or may not still describe the values."""
    messages = []
    for array in [data] if isinstance(data, xr.DataArray) else data.data_vars.values():
        name, attrs = "The array" if array.name is None else repr(array.name), array.attrs
        packed = unit_matters and _packing(attrs) != (1, 0)
        if array.dtype.kind == "f" and (packed or _is_unsigned(attrs)):
            messages.append(Cause.PACKED.message(name=name))  # unpacked by hand, or only masked
        elif array.dtype.kind in "iuf" and array.size and _may_leave_its_range(array):
            messages.append(Cause.UNAPPLIED_RANGE.message(name=name))
    return messages


def _may_leave_its_range(array: xr.DataArray) -> bool:
    """Whether a range that is not applied would mask values, as far as can be told."""
    declared = _declared(array.dtype, array.attrs, array.encoding)
    if declared.strict or declared.valid == _ANY or "dtype" in array.encoding:
        return False
    stated = [array.attrs[key] for key in _RANGE_ATTRIBUTES if key in array.attrs]
    if array.chunks is not None:  # it cannot be looked at, so go by whether it came from a file
        typed = isinstance(stated[0], np.ndarray | np.generic)
        return typed or any(coord.encoding for coord in array.coords.values())
    values, (low, high) = np.ma.masked_invalid(values_of(array)).compressed(), declared.valid
    if len(values) and (kind := np.asarray(stated[0]).dtype).kind in "iu" and kind.itemsize < 8:
        # The range may be that of packed values. Then it holds only so many of their steps.
        gaps = np.diff(np.unique(values[:: len(values) // _SAMPLE + 1]).astype(np.float64))
        if len(gaps) and not (values % 1 == 0).all():
            limits, step = np.iinfo(kind), float(np.median(gaps[gaps < 1.5 * gaps.min()]))
            room = min(high, limits.max * 2 + 1) - max(low, limits.min)
            if np.allclose(gaps / step, np.rint(gaps / step), 0.01, 0.1):
                return bool(np.ptp(values) / step > room + 0.5)
    return bool(0 < np.count_nonzero((values < low) | (values > high)) < len(values))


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
    (scale, offset), both = _packing(encoding), {**encoding, **attrs}
    if stored.kind == "i" and _is_unsigned(both):
        wrap = 2.0 ** (8 * stored.itemsize)
        low, high, *fills = (x + wrap * (-np.inf < x < 0) for x in (low, high, *fills))
    elif stored.kind in "iu" and _FROM_NETCDF in encoding and "_FillValue" not in both:
        unwritten = _UNWRITTEN.get(stored.str[1:], np.nan) * scale + offset
        near = max(abs(scale) / 2, abs(unwritten) * 1e-15)
        around = unwritten - near, unwritten + near
    elif dtype.kind == "f" and dtype.itemsize > 2:
        # Nothing else is this number, so it is known without the file's encoding.
        unwritten = _UNWRITTEN_FLOAT * (scale if stored.kind == "f" else 1)
        around = unwritten - abs(unwritten) * 1e-6, unwritten + abs(unwritten) * 1e-6
    if strict and (scale, offset) != (1, 0):  # half a step spares the ends from rounding
        half = 0.5 * (stored.kind in "iu")
        low, high = sorted(((low - half) * scale + offset, (high + half) * scale + offset))
    return _Declared(tuple(fills), (low, high), strict, around)


def _masked(values: Values, declared: _Declared) -> Values:
    if not (declared.fills or declared.valid != _ANY or declared.unwritten[0] < np.inf):
        return values
    if is_lazy(values):
        fill = functools.partial(_filled, declared)
        lazy: Values = values.map_blocks(
            fill, meta=fill(np.empty((0,) * values.ndim, values.dtype))
        )
        return lazy
    if _is_clean(declared, values):
        return values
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


def _is_clean(declared: _Declared, values: Array) -> bool:
    """A quick screen for floats of which nothing is declared."""
    if declared.fills or declared.valid != _ANY or values.dtype.kind != "f":
        return False
    highest = np.fmax.reduce(np.asarray(values), None, initial=-np.inf)
    return bool(highest < declared.unwritten[0])


def _filled(declared: _Declared, values: Array) -> Array:
    if _is_clean(declared, values):
        return values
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
