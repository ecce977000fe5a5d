"""Pictures of estimates in windows: lines with their bands, or a heat map."""

import dataclasses
import itertools
import math
from typing import cast

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hurst_accessor.containers.base import Container, WithWarnings
from hurst_accessor.containers.pandas.groups import Groups
from hurst_accessor.containers.pandas.table import Table
from hurst_accessor.containers.xarray.cube import Cube
from hurst_accessor.engine.operation import Operation
from hurst_accessor.estimators.auto import Auto
from hurst_accessor.operations.hypothesis.change import ChangeTest
from hurst_accessor.timeline.binding import Call
from hurst_accessor.timeline.windows import Window

from . import results
from .display import Display
from .drawing.colours import Colours
from .drawing.coordinates import PlotAxis
from .drawing.estimates import Path, PlotValues, draw_bands
from .inputs import FEW, data_unit, loaded, p_in_words

_MAX_TIMES = 4000


def draw(
    data: Container[object], call: Call, colours: Colours, ax: Axes | None
) -> WithWarnings[Axes]:
    title = cast(Window, call.window).in_words
    if isinstance(data, Groups):
        ax, messages = _of_groups(data, call, colours, ax)
    elif data.series_shape is None:
        raise TypeError("Compute the groups that you want to see, and plot their windows.")
    else:
        table = loaded(data)
        named = PlotAxis.of(table.index)[1].names is not None
        if named or (table.axis.dates is None and not table.index.is_unique):
            table = dataclasses.replace(table, index=pd.RangeIndex(len(table.index), name="sample"))
        labelled, messages = dataclasses.replace(table, transposed=False).run(call)
        result = results.read(labelled)._replace(unit=data_unit(data))
        if table.labels is None:
            result.labels.append(pd.Index([table.name]))
            result = result._replace(fields={k: v[:, None] for k, v in result.fields.items()})
        if isinstance(data, Cube):
            result = result._replace(dataset=data.data.coords.to_dataset())
        ax = results.draw(result, None, colours, ax)
        title += _change_in_words(table, call.operation)
    ax.set_title(title)
    return WithWarnings(ax, messages)


def _change_in_words(table: Table, operation: Operation) -> str:
    """A band holds for each window alone, so the picture cannot tell whether H has changed."""
    test, is_one = ChangeTest((Auto(),), operation.preparation), math.prod(table.series_shape) == 1
    if not is_one or Display.of(operation).picture != "scaling":
        return ""
    if table.axis.size < test.min_input_length():
        return ""
    row = {"p_value": table.compute(Call(test))[1]["p_value"].item()}
    known = math.isfinite(row["p_value"])
    return f"\nTest for a change in the whole record: {p_in_words(row)}" * known


def _of_groups(groups: Groups, call: Call, colours: Colours, ax: Axes | None) -> WithWarnings[Axes]:
    (plan, fields, _, messages), (labels, axis) = groups.compute(call), groups.panel
    if len(fields["status"]) > 1:
        raise TypeError("Select one value column to plot, as in groupby(...)['close'].")
    if plan.schema.axis is not None:
        raise ValueError(f"plot({plan.operation.method!r}) takes the windows of one series.")
    display, paths, kept = Display.of(plan.operation), [], groups.rows_of(plan)
    points = display.points({name: values.reshape(-1) for name, values in fields.items()})
    for name, (first, last) in zip(labels, itertools.pairwise(axis.edges), strict=True):
        own = slice(*kept.searchsorted([first, last]))
        rows = kept[own]
        if len(rows) and axis.dates is not None:
            along = PlotAxis(rows, "").dated(axis.dates.take(rows))
        elif axis.labels is not None and axis.labels.dtype.kind in "iuf":
            along = PlotAxis.described(axis.labels[rows].to_numpy(np.float64), axis.labels.name, {})
        else:
            along = PlotAxis(rows - first, "sample")
        paths.append(Path(name, along, points.take(own)))
    if len(paths) <= FEW:
        return WithWarnings(draw_bands(paths, display.captions(), ax), messages)
    along, points = _on_shared_times(paths)
    ax = results.draw_estimates(points, labels, None, along, display.captions(), colours, ax)
    return WithWarnings(ax, messages)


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
