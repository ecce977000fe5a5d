"""Pictures of many whole series: one number for each."""

from collections.abc import Callable, Hashable, Mapping
from typing import TypeAlias, cast

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from hurst_accessor.containers.base import Container, WithWarnings
from hurst_accessor.containers.xarray.cube import Cube
from hurst_accessor.engine.analysis import Analysis

from .drawing.colours import Colours
from .drawing.coordinates import PlotAxis, lay_out, role_of
from .drawing.estimates import (
    Captions,
    Path,
    PlotValues,
    draw_bands,
    draw_distribution,
    draw_intervals,
)
from .drawing.maps import draw_map, is_for_own_coordinates
from .drawing.style import text
from .inputs import FEW, as_arrays, captions, estimates, with_status_warnings
from .single_series import moments

_MAX_SIDE_BY_SIDE = 300
_MOST_PER_LINE = 999
_Run: TypeAlias = Callable[[Analysis], WithWarnings[object]]


def draw(
    data: Container[object], run: _Run, analysis: Analysis, ax: Axes | None
) -> WithWarnings[Axes]:
    result, messages = run(analysis)
    fields, done = as_arrays(result)
    fields = {name: values.reshape(-1) for name, values in fields.items()}
    index, attrs = series_labels(done)
    points, labels = estimates(analysis.display, fields), captions(analysis, data)
    if analysis.display.picture == "moments":
        return WithWarnings(
            moments(analysis, fields, list(index) if len(index) <= FEW else None, ax), messages
        )
    return WithWarnings(draw_each(points, labels, index, attrs, ax), messages)


def draw_each(
    points: PlotValues,
    labels: Captions,
    index: pd.Index,
    attrs: Mapping[Hashable, object] | None,
    ax: Axes | None,
) -> Axes:
    measured = is_coordinate(index, attrs)
    if measured and (len(index) <= _MOST_PER_LINE or role_of(index.name, attrs or {})):
        order, along = PlotAxis.of(index, attrs)
        return draw_bands([Path(None, along, points.take(order))], labels, ax)
    if len(index) > _MAX_SIDE_BY_SIDE:
        return draw_distribution(points, labels, ax)
    return draw_intervals(points, labels, PlotAxis.of(index, attrs, named=True)[1], ax)


def series_labels(
    result: pd.DataFrame | xr.Dataset,
) -> tuple[pd.Index, Mapping[Hashable, object] | None]:
    """The labels along the one axis of the series; their attributes, if they are a coordinate."""
    if isinstance(result, pd.DataFrame):
        return result.index, None
    dim = max(result.dims, key=result.sizes.__getitem__)
    return result.get_index(dim), result.variables[dim].attrs if dim in result.coords else None


def is_coordinate(index: pd.Index, attrs: Mapping[Hashable, object] | None) -> bool:
    """Whether numbers measure something, rather than name the series as a station's number does."""
    if index.dtype.kind not in "iuf" or index.hasnans or not index.is_unique or len(index) < 3:
        return False
    if index.dtype.kind == "f" or role_of(index.name, attrs or {}) or "units" in (attrs or {}):
        return True
    steps = np.unique(np.diff(index.to_numpy(np.float64)))
    return len(steps) == 1 and (attrs is not None or abs(steps[0]) > 1)


def grid(
    data: Container[object],
    run: _Run,
    analysis: Analysis,
    colours: Colours,
    ax: Axes | None,
    transform: object = None,
) -> WithWarnings[Axes]:
    cube = cast(Cube, data)
    array = cast(xr.DataArray, cube.data)
    if sum(size > 1 for size in cube.series_shape) != 2:
        raise ValueError(
            f"A map needs two dimensions besides {cube.dim!r}. Select from "
            f"{list(cube.others(array))} first."
        )
    result, messages = run(with_status_warnings(analysis))
    done = cast(xr.Dataset, result).compute().squeeze()
    points = estimates(analysis.display, as_arrays(done)[0])
    ax = draw_cells(done["status"], points, captions(analysis, data), colours, ax, transform)
    if array.name is not None:
        ax.set_title(text(array.name))
    return WithWarnings(ax, messages)


def draw_cells(
    cells: xr.DataArray,
    points: PlotValues,
    labels: Captions,
    colours: Colours,
    ax: Axes | None,
    transform: object = None,
) -> Axes:
    """The `points` lie as the `cells` do."""
    orders, y, x = lay_out(cells, is_for_own_coordinates(transform))
    axes, (rows, columns) = list(map(cells.dims.index, orders)), orders.values()
    points = PlotValues._make(one.transpose(axes)[rows][:, columns] for one in points)
    return draw_map(points, labels, y, x, colours, ax, transform)
