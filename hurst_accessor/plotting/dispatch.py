"""Run a call, and draw it: a few series with their data, and any more as `ha.plot` would."""

import dataclasses
import math
from collections.abc import Callable
from typing import cast

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from hurst_accessor.containers.base import Container, WithWarnings
from hurst_accessor.containers.xarray.cube import Cube
from hurst_accessor.engine.operation import Layout
from hurst_accessor.operations.multifractal import Exponents, MultifractalSpectrum
from hurst_accessor.timeline.binding import Call

from . import curves, decisions, predictions, results, windows
from .display import Display
from .drawing.colours import Colours
from .drawing.maps import check_transform
from .drawing.style import check_axes, text
from .inputs import FEW, Few, data_unit, loaded

_PICTURES: dict[str, Callable[[Few, Axes | None], Axes]] = {
    "scaling": curves.one_law,
    "crossover": curves.two_lines,
    "moments": lambda few, ax: curves.moments(few.plan.operation, few.fields, few.names, ax),
    "trend": decisions.trends,
    "difference": decisions.differences,
    "correlation": decisions.correlations,
    "change": decisions.changes,
    "step": decisions.steps,
    "mean": decisions.means,
    "terms": predictions.terms,
    "ahead": predictions.ahead,
}


def draw(
    data: Container[object],
    call: Call,
    against: str | None,
    colours: Colours,
    ax: Axes | None,
    transform: object,
) -> WithWarnings[Axes]:
    check_axes(ax)
    shape, operation, whole = data.series_shape, call.operation, call.window is None
    if shape is not None and math.prod(shape) == 0:
        raise ValueError("There are no series to plot.")
    is_map = shape is not None and sum(size > 1 for size in shape) > 1
    are_few = shape is not None and math.prod(shape) <= FEW
    check_transform(transform, ax, is_map and whole and against is None)
    if isinstance(operation, MultifractalSpectrum):
        operation = Exponents(operation.estimators, operation.preparation, warns_of_statuses=True)
    picture, call = Display.of(operation).picture, call._replace(operation=operation)
    with_data = picture in ("terms", "ahead", "mean")
    needs_data = picture in ("ahead", "mean") and not (call.groups and call.layout is Layout.FUTURE)
    if (against is not None or needs_data) and not (whole and are_few):
        subject = "against" if against is not None else f"plot({operation.method!r})"
        raise ValueError(
            f"{subject} is for up to {FEW} whole series, each a column. Select some first."
        )
    if against is not None:
        return curves.against(loaded(data), operation, against, ax)
    if not whole:
        return windows.draw(data, call, colours, ax)
    # These show the bare estimate, so warn as it does.
    if picture == "scaling" and (is_map or are_few):
        call = call._replace(operation=dataclasses.replace(operation, warns_of_statuses=True))
    if are_few and (with_data or not is_map):
        table = loaded(data)
        plan, fields, messages = table.compute(call)
        if table.labels is None:
            fields = {name: values[None] for name, values in fields.items()}
        with np.errstate(all="ignore"):
            few = Few(table, plan, fields, data_unit(data))
            return WithWarnings(_PICTURES[picture](few, ax), messages)
    if is_map and sum(size > 1 for size in shape or ()) > 2:
        cube = cast(Cube, data)
        raise ValueError(
            f"A map needs two dimensions besides {cube.dim!r}. Select from "
            f"{list(cube.others(cube.data))} first."
        )
    labelled, messages = data.run(call)
    result = results.read(labelled, one_column=call.groups is not None)
    if picture == "moments" and not is_map:
        names = list(result.labels[0]) if len(result.labels[0]) <= FEW else None
        return WithWarnings(curves.moments(operation, result.fields, names, ax), messages)
    ax = results.draw(result, None, colours, ax, transform)
    if is_map and (name := cast(xr.DataArray, cast(Cube, data).data).name) is not None:
        ax.set_title(text(name))
    return WithWarnings(ax, messages)
