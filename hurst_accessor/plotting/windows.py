"""Pictures of estimates in windows: lines with their bands, or a heat map."""

import itertools
from typing import cast

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from hurst_accessor.containers.base import Container, Reply
from hurst_accessor.containers.pandas.groups import Groups
from hurst_accessor.containers.pandas.table import Table
from hurst_accessor.containers.xarray.cube import Cube
from hurst_accessor.engine.analysis import Analysis
from hurst_accessor.plotting.drawing.bands import Path, draw_paths
from hurst_accessor.plotting.drawing.colours import Colours
from hurst_accessor.plotting.drawing.coordinates import Along
from hurst_accessor.plotting.drawing.estimates import Estimates
from hurst_accessor.plotting.drawing.maps import draw_map
from hurst_accessor.plotting.inputs import FEW, as_arrays, estimates, loaded, quantity
from hurst_accessor.plotting.summaries import is_coordinate
from hurst_accessor.timeline.windows import Window

_MOST_STIPPLED = 5000
_MOST_TIMES = 4000


def draw(
    data: Container[object], window: Window, analysis: Analysis, colours: Colours, ax: Axes | None
) -> Reply[Axes]:
    if isinstance(data, Groups):
        labels, (paths, notes) = data.panel.labels, _of_groups(data, window, analysis)
        along, found = _on_shared_times(paths) if len(paths) > FEW else (paths[0].along, None)
    elif data.series_shape is None:
        raise TypeError("Compute the groups that you want to see, and plot their windows.")
    else:
        table = loaded(data)
        (along, found), notes = _of_table(table, window, analysis)
        labels = pd.Index([table.name]) if table.labels is None else table.labels
        paths = [Path(name, along, found.take(k)) for k, name in enumerate(labels[:FEW])]
    about = quantity(analysis, data)
    if found is None or len(labels) <= FEW:
        ax = draw_paths(paths, about, ax)
    else:
        coords = cast(xr.DataArray, data.data).coords.variables if isinstance(data, Cube) else {}
        attrs = coords[labels.name].attrs if labels.name in coords else None
        rows, y = Along.of(labels, attrs, named=not is_coordinate(labels, attrs))
        first = int(np.isfinite(found.bare).any(axis=0).argmax())
        found, along = (
            found.take(rows, slice(first, None)),
            along._replace(places=along.places[first:]),
        )
        about = about if found.bare.size <= _MOST_STIPPLED else about._replace(significance=None)
        ax = draw_map(
            found, about, y._replace(downward=y.downward or y.names is not None), along, colours, ax
        )
    ax.set_title(window.in_words)
    return Reply(ax, notes)


def _of_table(table: Table, window: Window, analysis: Analysis) -> Reply[tuple[Along, Estimates]]:
    """The estimates have a row for each series."""
    bounds = window.along(table.axis, analysis)
    fields, notes = table.analyse_windows(analysis, bounds)
    found = estimates(analysis, {name: np.atleast_2d(values) for name, values in fields.items()})
    rows = bounds.rows if table.axis.order is None else table.axis.order[bounds.rows]
    order, along = Along.of(table.index[rows])
    if along.names is not None or (table.axis.dates is None and not table.index.is_unique):
        order, along = np.arange(len(rows)), Along(rows, "sample")
    return Reply((along, found.take(slice(None), order)), notes)


def _of_groups(groups: Groups, window: Window, analysis: Analysis) -> Reply[list[Path]]:
    (result, notes), (labels, axis) = groups.windows(window, analysis), groups.panel
    found = estimates(analysis, as_arrays(result)[0])
    found = found if axis.order is None else found.take(axis.order)
    paths = []
    for name, (first, last) in zip(labels, itertools.pairwise(axis.edges), strict=True):
        rows = np.arange(first, last, window.step)
        if len(rows) and axis.dates is not None:
            along = Along(rows, "").dated(axis.dates.take(rows))
        elif axis.labels is not None and axis.labels.dtype.kind in "iuf":
            along = Along.described(axis.labels[rows].to_numpy(np.float64), axis.labels.name, {})
        else:
            along = Along(rows - first, "sample")
        paths.append(Path(name, along, found.take(rows)))
    return Reply(paths, notes)


def _on_shared_times(paths: list[Path]) -> tuple[Along, Estimates]:
    """At each time that any series has, each one's latest estimate, until it ends."""
    some = [path for path in paths if len(path.along.places)]
    times = np.unique(np.concatenate([path.along.places for path in some]))
    times = times[:: -(-len(times) // _MOST_TIMES)]
    shape = len(paths), len(times)
    found = Estimates(*np.full((4, *shape), np.nan), *np.zeros((2, *shape), bool))
    for row, (_, along, own) in enumerate(paths):
        if len(places := along.places):
            inside = (places[0] <= times) & (times <= places[-1])
            latest = own.take(places.searchsorted(times[inside], "right") - 1)
            for whole, part in zip(found, latest, strict=True):
                whole[row, inside] = part
    return some[0].along._replace(places=times), found
