"""Pictures of estimates in windows: lines with their bands, or a heat map."""

import itertools
from collections.abc import Hashable, Mapping
from typing import cast

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from hurst_accessor.containers.base import Container, WithWarnings
from hurst_accessor.containers.pandas.groups import Groups
from hurst_accessor.containers.pandas.table import Table
from hurst_accessor.containers.xarray.cube import Cube
from hurst_accessor.engine.analysis import Analysis
from hurst_accessor.estimators.auto import Auto
from hurst_accessor.operations.hypothesis.change import ChangeTest
from hurst_accessor.timeline.windows import Window

from .drawing.colours import Colours
from .drawing.coordinates import PlotAxis
from .drawing.estimates import Captions, Path, PlotValues, draw_bands
from .drawing.maps import draw_map
from .inputs import FEW, as_arrays, captions, estimates, loaded, p_in_words
from .summaries import is_coordinate

_MAX_STIPPLED = 5000
_MAX_TIMES = 4000


def draw(
    data: Container[object], window: Window, analysis: Analysis, colours: Colours, ax: Axes | None
) -> WithWarnings[Axes]:
    description = captions(analysis, data)
    if isinstance(data, Groups):
        labels, (paths, messages) = data.panel.labels, _of_groups(data, window, analysis)
        if len(paths) <= FEW:
            ax = draw_bands(paths, description, ax)
        else:
            along, points = _on_shared_times(paths)
            ax = draw_estimates(points, labels, None, along, description, colours, ax)
    elif data.series_shape is None:
        raise TypeError("Compute the groups that you want to see, and plot their windows.")
    else:
        table = loaded(data)
        (along, points), messages = _of_table(table, window, analysis)
        labels = pd.Index([table.name]) if table.labels is None else table.labels
        coords = cast(xr.DataArray, data.data).coords.variables if isinstance(data, Cube) else {}
        attrs = coords[labels.name].attrs if labels.name in coords else None
        ax = draw_estimates(points, labels, attrs, along, description, colours, ax)
    ax.set_title(window.in_words + (_change_in_words(data, analysis) if len(labels) == 1 else ""))
    return WithWarnings(ax, messages)


def draw_estimates(
    points: PlotValues,
    labels: pd.Index,
    attrs: Mapping[Hashable, object] | None,
    along: PlotAxis,
    description: Captions,
    colours: Colours,
    ax: Axes | None,
) -> Axes:
    """`points` has a row for each of the `labels`."""
    if len(labels) <= FEW:
        paths = [Path(name, along, points.take(k)) for k, name in enumerate(labels)]
        return draw_bands(paths, description, ax)
    rows, y = PlotAxis.of(labels, attrs, named=not is_coordinate(labels, attrs))
    first = int(np.isfinite(points.bare).any(axis=0).argmax())
    points = points.take(rows, slice(first, None))
    along = along._replace(coords=along.coords[first:])
    if points.bare.size > _MAX_STIPPLED:
        description = description._replace(significance=None)
    y = y._replace(downward=y.downward or y.names is not None)
    return draw_map(points, description, y, along, colours, ax)


def _change_in_words(data: Container[object], analysis: Analysis) -> str:
    """A band holds for each window alone, so the picture cannot tell whether H has changed."""
    test = ChangeTest((Auto(),), analysis.preparation)
    if isinstance(data, Groups) or analysis.display.picture != "scaling":
        return ""
    if (table := loaded(data)).axis.size < test.min_input_length():
        return ""
    p_value = table.analyse(test)[1]["p_value"].item()
    return (
        f"\nTest for a change in the whole record: {p_in_words({'p_value': p_value})}"
        if p_value == p_value
        else ""
    )


def _of_table(
    table: Table, window: Window, analysis: Analysis
) -> WithWarnings[tuple[PlotAxis, PlotValues]]:
    """The estimates have a row for each series."""
    bounds = window.along(table.axis, analysis)
    fields, messages = table.analyse_windows(analysis, bounds)
    points = estimates(
        analysis.display, {name: np.atleast_2d(values) for name, values in fields.items()}
    )
    rows = bounds.rows if table.axis.order is None else table.axis.order[bounds.rows]
    order, along = PlotAxis.of(table.index[rows])
    if along.names is not None or (table.axis.dates is None and not table.index.is_unique):
        order, along = np.arange(len(rows)), PlotAxis(rows, "sample")
    return WithWarnings((along, points.take(slice(None), order)), messages)


def _of_groups(groups: Groups, window: Window, analysis: Analysis) -> WithWarnings[list[Path]]:
    (result, messages), (labels, axis) = groups.windows(window, analysis), groups.panel
    points = estimates(analysis.display, as_arrays(result)[0])
    points = points if axis.order is None else points.take(axis.order)
    paths, kept = [], window.bounds(axis, analysis).rows
    for name, (first, last) in zip(labels, itertools.pairwise(axis.edges), strict=True):
        rows = kept[slice(*kept.searchsorted([first, last]))]
        if len(rows) and axis.dates is not None:
            along = PlotAxis(rows, "").dated(axis.dates.take(rows))
        elif axis.labels is not None and axis.labels.dtype.kind in "iuf":
            along = PlotAxis.described(axis.labels[rows].to_numpy(np.float64), axis.labels.name, {})
        else:
            along = PlotAxis(rows - first, "sample")
        paths.append(Path(name, along, points.take(rows)))
    return WithWarnings(paths, messages)


def _on_shared_times(paths: list[Path]) -> tuple[PlotAxis, PlotValues]:
    """At each time that any series has, each one's latest estimate, until it ends."""
    subset = [path for path in paths if len(path.along.coords)]
    times = np.unique(np.concatenate([path.along.coords for path in subset]))
    times = times[:: -(-len(times) // _MAX_TIMES)]
    shape = len(paths), len(times)
    points = PlotValues(*np.full((4, *shape), np.nan), *np.zeros((2, *shape), bool))
    for row, (_, along, series) in enumerate(paths):
        if len(coords := along.coords):
            inside = (coords[0] <= times) & (times <= coords[-1])
            latest = series.take(coords.searchsorted(times[inside], "right") - 1)
            for whole, part in zip(points, latest, strict=True):
                whole[row, inside] = part
    return subset[0].along._replace(coords=times), points
