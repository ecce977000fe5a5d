"""Pictures of many whole series: one number for each."""

from collections.abc import Hashable, Mapping
from typing import cast

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from hurst_accessor.containers.base import Container, Reply
from hurst_accessor.containers.xarray.cube import Cube
from hurst_accessor.engine.analysis import Analysis
from hurst_accessor.plotting.drawing.bands import Path, draw_paths
from hurst_accessor.plotting.drawing.colours import Colours
from hurst_accessor.plotting.drawing.coordinates import Along, lay_out, role_of
from hurst_accessor.plotting.drawing.intervals import draw_distribution, draw_intervals
from hurst_accessor.plotting.drawing.maps import draw_map
from hurst_accessor.plotting.drawing.style import text
from hurst_accessor.plotting.inputs import FEW, as_arrays, estimates, quantity, with_status_warnings
from hurst_accessor.plotting.single_series import moments

_MOST_SIDE_BY_SIDE = 300
_MOST_IN_A_LINE = 999


def draw(data: Container[object], analysis: Analysis, ax: Axes | None) -> Reply[Axes]:
    result, notes = data.whole(analysis)
    fields, done = as_arrays(result)
    fields = {name: values.reshape(-1) for name, values in fields.items()}
    index, attrs = series_labels(done)
    found, about = estimates(analysis, fields), quantity(analysis, data)
    if analysis.display.picture == "moments":
        return Reply(
            moments(analysis, fields, list(index) if len(index) <= FEW else None, ax), notes
        )
    measured = is_coordinate(index, attrs)
    if measured and (len(index) <= _MOST_IN_A_LINE or role_of(index.name, attrs or {})):
        order, along = Along.of(index, attrs)
        return Reply(draw_paths([Path(None, along, found.take(order))], about, ax), notes)
    if len(index) > _MOST_SIDE_BY_SIDE:
        return Reply(draw_distribution(found, about, ax), notes)
    return Reply(draw_intervals(found, about, Along.of(index, attrs, named=True)[1], ax), notes)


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
    data: Container[object], analysis: Analysis, colours: Colours, ax: Axes | None
) -> Reply[Axes]:
    cube = cast(Cube, data)
    array = cast(xr.DataArray, cube.data)
    if sum(size > 1 for size in cube.series_shape) != 2:
        raise ValueError(
            f"A map needs two dimensions besides {cube.dim!r}. Select from "
            f"{list(cube.others(array))} first."
        )
    result, notes = cube.whole(with_status_warnings(analysis))
    done = cast(xr.Dataset, result).compute().squeeze()
    orders, y, x = lay_out(done["status"])
    fields = as_arrays(done.isel(orders).transpose(*orders))[0]
    ax = draw_map(estimates(analysis, fields), quantity(analysis, data), y, x, colours, ax)
    if array.name is not None:
        ax.set_title(text(array.name))
    return Reply(ax, notes)
