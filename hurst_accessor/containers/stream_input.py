"""What a stream is fed: steps of some series, and the labels that must stay the same."""

import contextlib
import dataclasses
import itertools
from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np
import pandas as pd
import xarray as xr

from hurst_accessor import checks
from hurst_accessor.engine.sources import SeriesArray, Timing
from hurst_accessor.numerics.types import Array, Namer
from hurst_accessor.timeline.axis import TimeAxis

from .arrays.stack import Stack, place_in, time_last
from .base import AxisSpec
from .numeric import is_lazy, numeric_array, read_column
from .pandas.table import Table
from .xarray.cube import Cube
from .xarray.times import time_dimension

PerSeries: TypeAlias = float | Array | pd.Series | xr.DataArray
_STEP = "__step__"


@dataclasses.dataclass(frozen=True, eq=False)
class Layout:
    shape: tuple[int, ...]
    #: For a DataArray: one of that shape, which holds the coordinates and no data.
    labels: pd.Index | xr.DataArray | None = None

    def check(self, given: "Layout") -> None:
        """Raise unless these are the same series, in the same order."""
        if given.shape != self.shape:
            raise ValueError(
                f"Each step of this stream has the shape {self.shape}, not {given.shape}. Pass "
                "one step to update(), and many to extend() with time first."
            )
        if self.labels is None or given.labels is None:
            return
        ours, theirs = self._indexes(), given._indexes()
        if list(ours) != list(theirs):
            raise ValueError(
                f"The labels changed: this stream's series lie along {list(ours)}, and these "
                f"along {list(theirs)}. Give each step in the same container, or as a plain array."
            )
        for index, other in (
            *((ours[dim], theirs[dim]) for dim in ours),
            *self._names_beside(given),
        ):
            if (change := _first_change(index, other)) is not None:
                was, now = map(checks.shown, change)
                raise ValueError(
                    f"The labels changed ({now} in place of {was}). A stream keeps its series and "
                    "their order: reindex to those of stream.H, with NaN for any that is absent."
                )

    def _names_beside(self, given: "Layout") -> Iterator[tuple[pd.Index, pd.Index]]:
        """The coordinates that tell the series apart where no index does.

        Numbers may change, as the position of a buoy does, but not change places.
        """
        if not (isinstance(self.labels, xr.DataArray) and isinstance(given.labels, xr.DataArray)):
            return
        ours, theirs = self.labels.coords.variables, given.labels.coords.variables
        for name, coord in ours.items():
            if name not in theirs or {*coord.dims} <= {*self.labels.xindexes}:
                continue
            if theirs[name].sizes == coord.sizes:
                was, now = (x.values.ravel() for x in (coord, theirs[name].transpose(*coord.dims)))
                if (was.dtype.kind in "OSUT" and pd.Index(was).is_unique) or (
                    was.dtype.kind in "iuf" and np.array_equal(np.sort(was), np.sort(now))
                ):
                    yield pd.Index(was), pd.Index(now)

    def _indexes(self) -> dict[Hashable, pd.Index]:
        if isinstance(self.labels, xr.DataArray):
            return {dim: self.labels.get_index(dim) for dim in self.labels.dims}
        return {} if self.labels is None else {"index": self.labels}

    def label(self, values: Array, name: str, attrs: dict[str, object]) -> PerSeries:
        """A copy of one value for each series, in this shape and with these labels."""
        values = values.reshape(self.shape).copy()
        if isinstance(self.labels, xr.DataArray):
            array = self.labels.copy(deep=False, data=values)
            array.name, array.attrs = name, {**attrs, **array.attrs}
            return array
        if self.labels is not None:
            return pd.Series(values, self.labels, name=name, copy=False)
        return values if self.shape else cast(float, values.item())

    def stored(self) -> dict[str, Any]:
        """In Python's and numpy's own types, since pickles of pandas and xarray do not last."""
        labels, stored = self.labels, cast(dict[str, Any], {"shape": self.shape})
        if isinstance(labels, pd.Index):
            levels = [np.asarray(labels.get_level_values(k)) for k in range(labels.nlevels)]
            types = [str(labels.get_level_values(k).dtype) for k in range(labels.nlevels)]
            stored |= {"levels": levels, "names": list(labels.names), "types": types}
            stored["multiple"] = isinstance(labels, pd.MultiIndex)
        elif labels is not None:
            indexes = self._indexes().items()
            stacked = {
                dim: list(one.names) for dim, one in indexes if isinstance(one, pd.MultiIndex)
            }
            coords = {
                name: (coord.dims, np.asarray(coord), dict(coord.attrs))
                for name, coord in labels.coords.items()
                if name not in stacked
            }
            stored |= {"dims": labels.dims, "coords": coords, "stacked": stacked}
            stored |= {"attrs": labels.attrs, "encoding": labels.encoding}
        return stored

    @classmethod
    def restored(cls, stored: dict[str, Any]) -> "Layout":
        shape, labels = stored["shape"], cast(pd.Index | xr.DataArray | None, None)
        levels = [
            _typed(*one)
            for one in itertools.zip_longest(stored.get("levels", ()), stored.get("types", ()))
        ]
        if len(levels) > 1 or stored.get("multiple"):
            labels = pd.MultiIndex.from_arrays(levels, names=stored["names"])
        elif levels:
            labels = levels[0].rename(stored["names"][0])
        elif "dims" in stored:
            labels = xr.DataArray(_blank(shape), stored["coords"], stored["dims"])
            labels = labels.set_index(stored["stacked"]).assign_attrs(stored["attrs"])
            labels.encoding = stored["encoding"]
        return cls(shape, labels)


def _typed(values: Array, dtype: str | None) -> pd.Index:
    index: pd.Index = pd.Index(values, tupleize_cols=False)
    with contextlib.suppress(TypeError, ValueError, ImportError):  # a type that has since gone
        index = index.astype(dtype or index.dtype)
    return index


def _first_change(ours: pd.Index, theirs: pd.Index) -> tuple[object, object] | None:
    """Labels count by their values, since a stream that was stored may have lost their type."""
    if ours.equals(theirs):
        return None
    one, two = (x.get_level_values(0) if x.nlevels == 1 else x for x in (ours, theirs))
    return next((pair for pair in zip(one, two, strict=True) if not _same(*pair)), None)


def _same(was: Any, now: Any) -> bool:
    if isinstance(was, tuple) and isinstance(now, tuple):
        return len(was) == len(now) and all(map(_same, was, now))
    if (absent := [pd.isna(label) is True for label in (was, now)]) != [False, False]:
        return all(absent)
    return bool(was == now)


class Steps(NamedTuple):
    stack: Stack
    axis: TimeAxis
    layout: Layout

    @property
    def name(self) -> Namer:
        return self.stack.name

    @property
    def in_chunks(self) -> bool:
        values = self.stack.values
        return is_lazy(values) and (self.axis.order is not None or values.numblocks[-1] > 1)

    def blocks(self) -> Iterator[SeriesArray]:
        """In time order. A lazy array is read one of its chunks in time at a time."""
        values, precision = self.stack.values, self.stack.precision
        if not is_lazy(values):
            if self.axis.size:
                yield SeriesArray(values, Timing(self.axis.order), precision)
            return
        values = values if self.axis.order is None else values[..., self.axis.order]
        for first, last in itertools.pairwise(np.cumsum([0, *values.chunks[-1]])):
            if last > first:
                yield SeriesArray(values[..., first:last].compute())


def one_step(tick: object, known: Layout | None) -> Steps:
    if isinstance(tick, pd.DataFrame | xr.Dataset):
        remedy = "extend()" if isinstance(tick, pd.DataFrame) else "one variable"
        raise TypeError(f"A tick is a number, an array, a Series or a DataArray. Use {remedy}.")
    if isinstance(tick, xr.DataArray):
        if tick.sizes.get("time", 1) != 1:
            raise ValueError("This tick has a time dimension. Pass many steps to extend().")
        tick = tick.isel(time=0) if "time" in tick.dims else tick
        # Its scalar coordinates are the step's own, such as its date, but for a projection.
        mapping = {**tick.encoding, **tick.attrs}.get("grid_mapping")
        scalars = [
            name for name, coord in tick.coords.items() if not coord.dims and name != mapping
        ]
        return _of_array(tick.drop_vars(scalars).expand_dims(_STEP), _STEP, known)
    if isinstance(tick, pd.Series):
        (column, precision), index = read_column(tick), tick.index
        stack = Stack(column[:, None], lambda at: repr(index[at : at + 1].tolist()[0]), precision)
        return Steps(stack, TimeAxis(1), Layout(column.shape, index))
    values = numeric_array(tick, "tick")
    return Steps(
        Stack(values[..., None], place_in(values.shape)), TimeAxis(1), Layout(values.shape)
    )


def many_steps(block: object, known: Layout | None) -> Steps:
    if isinstance(block, pd.Series | pd.DataFrame):
        table = Table.of(block, AxisSpec())
        return Steps(table.stack, table.axis, Layout(table.series_shape, table.labels))
    if isinstance(block, xr.DataArray) and block.ndim:
        try:
            dim = time_dimension(block, None)
        except ValueError:
            dim = block.dims[0]
        return _of_array(block, dim, known)
    if isinstance(block, xr.Dataset) or (is_lazy(block) and not hasattr(block, "chunks")):
        raise TypeError(
            f"block must be an array, a pandas object or a DataArray, not a {type(block).__name__}."
            " Pick one variable, or compute one partition at a time."
        )
    if (values := numeric_array(block, "block")).ndim == 0:
        raise ValueError("block has no axis of time. Pass one step to update().")
    shape = values.shape[1:]
    return Steps(Stack(time_last(values, 0), place_in(shape)), TimeAxis(len(values)), Layout(shape))


def _of_array(array: xr.DataArray, dim: Hashable, known: Layout | None) -> Steps:
    dims = known.labels.dims if known and isinstance(known.labels, xr.DataArray) else ()
    if {*dims, dim} == set(array.dims) and dim not in dims:
        array = array.transpose(dim, *dims)
    cube = Cube.of(array, AxisSpec(dim))
    coords = array.coords.to_dataset().drop_dims([dim], errors="ignore").coords
    labels = xr.DataArray(_blank(cube.series_shape), coords, cube.others(array))
    for target, source in ((labels.attrs, array.attrs), (labels.encoding, array.encoding)):
        if "grid_mapping" in source:
            target["grid_mapping"] = source["grid_mapping"]
    return Steps(cube.stack(array), cube.axis, Layout(labels.shape, labels))


def _blank(shape: tuple[int, ...]) -> Array:
    return np.broadcast_to(np.nan, shape)
