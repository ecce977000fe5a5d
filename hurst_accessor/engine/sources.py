"""Users' arrays and their windows, read a few series at a time and never written to."""

import itertools
import math
from typing import NamedTuple, TypeAlias

import numpy as np

from hurst_accessor.numerics.batch import TimeIndex
from hurst_accessor.numerics.simd import LANES, unsigned
from hurst_accessor.numerics.tiles import tiles_of
from hurst_accessor.numerics.types import EPSILON, Array, Floats, Ints
from hurst_accessor.runtime.jit import kernel

_ROWS_PER_PASS = 48


def precision_of(dtype: np.dtype) -> float:
    """The relative rounding error that values of this type may carry."""
    if dtype.kind == "f" and dtype.itemsize < 8:
        return 2.0**-23 if dtype.itemsize == 4 else 2.0**-10
    return EPSILON


class Timing(NamedTuple):
    #: The positions on an axis from earliest to latest, if they are not all used in order.
    order: Ints | None = None
    #: The time of each value, in that order. Without them, time is the position.
    times: Floats | None = None
    #: The position of the first value, if these are a part of a longer axis.
    origin: int = 0


class SeriesArray:
    """Series of one length: an array of any type and layout, with time on its last axis."""

    #: The second series of each pair; and the logs of prices, from a caller that has them already.
    partner: "SeriesArray | None" = None
    logs: "SeriesArray | None" = None

    def __init__(
        self, values: Array, timing: Timing | None = None, precision: float | Floats | None = None
    ) -> None:
        self.shape, self.length = values.shape[:-1], values.shape[-1]
        self.count, self.dtype = math.prod(self.shape), values.dtype
        self._order, self.times, self._origin = timing or Timing()
        self._precision = precision_of(values.dtype) if precision is None else precision
        flat = values.ndim <= 2 or _is_flat(values)
        self._values = values.reshape(self.count, self.length) if flat else values
        self.length = self.length if self._order is None else len(self._order)

    def precision(self, first: int, last: int) -> Floats:
        if isinstance(self._precision, float):
            return np.full(last - first, self._precision)
        return self._precision[first:last]

    def split(self, max_values: int) -> list[tuple[int, int]]:
        step = max(1, max_values // max(self.length, 1))
        step -= step % LANES * (step > LANES)
        return [(first, min(first + step, self.count)) for first in range(0, self.count, step)]

    def offsets(self, first: int, last: int) -> Ints:
        offsets: Ints = np.arange(last - first + 1) * self.length
        return offsets

    @property
    def time_first(self) -> bool:
        """Whether neighbouring series lie closer in memory than neighbouring steps."""
        strides = self._values.strides
        return len(strides) == 2 and self.count > 1 and abs(strides[0]) < abs(strides[1])

    def with_values(self, values: Floats, first: int) -> "SeriesArray":
        """Other values, in time order, for the series from `first` on."""
        precision = self.precision(first, first + len(values))
        return SeriesArray(values, Timing(None, self.times, self._origin), precision)

    def take(self, series: Ints) -> "SeriesArray":
        precision = self._precision
        precision = precision if isinstance(precision, float) else precision[series]
        return SeriesArray(self._rows(series, slice(None)), Timing(None, self.times), precision)

    def _rows(self, series: Ints | slice, times: slice) -> Array:
        values = self._values if self._order is not None else self._values[..., times]
        if values.ndim == 2:
            rows: Array = values[series]
        else:
            index = np.arange(series.start, series.stop) if isinstance(series, slice) else series
            rows = values[np.unravel_index(index, self.shape)]
        return rows if self._order is None else rows[:, self._order[times]]

    def tiles(self, first: int, last: int) -> Floats:
        """As `load`, in tiles."""
        if self._values.dtype in _NATIVE and not isinstance(self._values, np.ma.MaskedArray):
            return tiles_of(self._rows(slice(first, last), slice(None)))
        return tiles_of(self.load(first, last).reshape(-1, self.length))

    def load(self, first: int, last: int, times: slice = slice(None)) -> Floats:
        """A fresh copy of some series, end to end, with NaN for masked values."""
        rows = self._rows(slice(first, last), times)
        out = np.empty(rows.shape)
        plain = np.asarray(rows)
        if len(plain) > 8 and plain.dtype in _NATIVE and plain.strides[0] == plain.itemsize:
            _transpose_into(plain, out)
        else:
            out[:] = plain
        if isinstance(rows, np.ma.MaskedArray):
            out[np.ma.getmaskarray(rows)] = np.nan
        return out.reshape(-1)

    def time_index(self, first: int, last: int, times: slice = slice(None)) -> TimeIndex:
        """Fresh arrays that run parallel to those of `load`."""
        positions = np.arange(*times.indices(self.length), dtype=np.float64) + self._origin
        dates = positions if self.times is None else self.times[times]
        both = np.empty((2, last - first, len(positions)))
        both[0], both[1] = positions, dates  # np.tile would hold Python's lock
        return TimeIndex(*both.reshape(2, -1))


class WindowArray(SeriesArray):
    """Copies of windows of one length, which keep their positions on the axis."""

    def __init__(
        self, values: Floats, starts: Ints, times: Floats | None, precision: Floats
    ) -> None:
        super().__init__(values, Timing(times=times), precision)
        self.starts = starts

    def with_values(self, values: Floats, first: int) -> "WindowArray":
        rows = first, first + len(values)
        return WindowArray(values, self.starts[slice(*rows)], self.times, self.precision(*rows))

    def time_index(self, first: int, last: int, times: slice = slice(None)) -> TimeIndex:
        rows = (self.starts[first:last, None] + np.arange(self.length)[times]).reshape(-1)
        return TimeIndex(rows * 1.0, rows * 1.0 if self.times is None else self.times[rows])


class RaggedArray:
    """Series of different lengths, end to end: series i is `values[offsets[i]:offsets[i + 1]]`."""

    def __init__(
        self, values: Array, offsets: Ints, precision: float, times: Floats | None = None
    ) -> None:
        self._values, self._offsets, self._precision = values, offsets, precision
        self.times = times
        self.count, self.length = len(offsets) - 1, int(np.diff(offsets).max(initial=0))

    def precision(self, first: int, last: int) -> Floats:
        return np.full(last - first, self._precision)

    def split(self, max_values: int) -> list[tuple[int, int]]:
        return split_by_cost(self._offsets[1:], max_values)

    def offsets(self, first: int, last: int) -> Ints:
        offsets: Ints = self._offsets[first : last + 1] - self._offsets[first]
        return offsets

    def as_one_series(self) -> SeriesArray:
        return SeriesArray(self._values, Timing(times=self.times), self._precision)

    def start_of(self, series: int) -> int:
        return int(self._offsets[series])

    def load(self, first: int, last: int) -> Floats:
        return self._values[self._offsets[first] : self._offsets[last]].astype(np.float64)

    def time_index(self, first: int, last: int) -> TimeIndex:
        start, stop = self._offsets[first], self._offsets[last]
        positions = np.arange(start, stop, dtype=np.float64)
        times = positions if self.times is None else self.times[start:stop]
        return TimeIndex(positions, times.copy())


Source: TypeAlias = SeriesArray | RaggedArray


def broadcast(values: Array, shape: tuple[int, ...]) -> Array:
    """As `np.broadcast_to`, which drops a mask."""
    if isinstance(values, np.ma.MaskedArray):
        values = np.where(np.ma.getmaskarray(values), np.nan, np.asarray(values))
    return np.broadcast_to(values, shape)


def split_by_cost(cumulative: Ints, limit: int) -> list[tuple[int, int]]:
    """Cut items into runs that each cost `limit`, give or take one item."""
    if len(cumulative) == 0:
        return []
    if cumulative[-1] <= limit:
        return [(0, len(cumulative))]
    cuts = (np.flatnonzero(np.diff((cumulative - 1) // limit)) + 1).tolist()
    return list(zip([0, *cuts], [*cuts, len(cumulative)], strict=True))


_NATIVE = (np.dtype(np.float32), np.dtype(np.float64))


def _is_flat(values: Array) -> bool:
    """Whether the leading axes merge into one without a copy."""
    axes = [axis for axis in zip(values.shape[:-1], values.strides, strict=False) if axis[0] != 1]
    pairs = itertools.pairwise(axes)
    return values.size == 0 or all(outer == size * inner for (_, outer), (size, inner) in pairs)


def _transpose_into(rows: Array, out: Floats) -> None:
    source = rows.view()
    source.flags.writeable = False  # one compiled version then serves every array
    _copy_across(source, out)


@kernel
def _copy_across(rows: Array, out: Floats) -> None:
    """Copy from a time-first layout, a few time steps at once so that both sides stay in cache."""
    whole = rows.shape[1] // _ROWS_PER_PASS * _ROWS_PER_PASS
    for first in range(0, whole, _ROWS_PER_PASS):
        for i in range(len(rows)):
            for step in range(_ROWS_PER_PASS):
                t = unsigned(first + step)
                out[i, t] = rows[i, t]
    for i in range(len(rows)):
        for last in range(whole, rows.shape[1]):
            out[i, last] = rows[i, last]


class Bounds(NamedTuple):
    """The window for row `rows[w]` is `starts[w]:stops[w]`. All three never decrease."""

    rows: Ints
    starts: Ints
    stops: Ints
    min_periods: int

    @property
    def longest(self) -> int:
        return int((self.stops - self.starts).max(initial=0))

    def take(self, which: Ints | slice, origin: int = 0) -> "Bounds":
        """Some of the windows, counted from position `origin`."""
        rows, starts, stops = (field[which] - origin for field in self[:3])
        return Bounds(rows, starts, stops, self.min_periods)
