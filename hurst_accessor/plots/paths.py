"""H over time, with its band."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import dates as date_ticks
from matplotlib.axes import Axes

from hurst_accessor.numerics.types import Array
from hurst_accessor.plots.style import axes, mark_no_memory, text
from hurst_accessor.timeline.dates import DAY
from hurst_accessor.timeline.spellings import as_dates


def draw_paths(fields: dict[str, pd.DataFrame], method: str, level: float, ax: Axes | None) -> Axes:
    """Each field of `fit` has a row for each window and a column for each series."""
    frames = [fields[name] for name in ("H_corrected", "ci_low", "ci_high")]
    order, times = _placed(frames[0].index)
    ax, handles = axes(ax), []
    for place in range(frames[0].shape[1]):
        middle, low, high = (frame.iloc[order, place].to_numpy() for frame in frames)
        (line,) = ax.plot(times, middle, lw=1.2)
        band = ax.fill_between(times, low, high, color=line.get_color(), alpha=0.2, lw=0)
        handles.append((band, line))
    names = map(text, frames[0].columns)
    ax.legend(handles, names, title=f"corrected, with {100 * level:g}% band")
    if isinstance(times, pd.DatetimeIndex):
        ax.xaxis.set_major_formatter(date_ticks.ConciseDateFormatter(ax.xaxis.get_major_locator()))
    ax.set_xlabel(", ".join(text(n) for n in frames[0].index.names if n is not None))
    mark_no_memory(ax, method)
    return ax


def _placed(index: pd.Index) -> tuple[Array, pd.Index]:
    """The order in which to draw the rows, and positions that matplotlib can place unaided."""
    dates, order = as_dates(index), np.arange(len(index))
    if dates is None:
        return order, index if index.dtype.kind in "iuf" else pd.Index(order)
    order = np.argsort(dates.ticks, kind="stable")
    dates = dates.take(order)
    if isinstance(dates.local, xr.CFTimeIndex):
        return order, pd.Index([date.year + (date.dayofyr - 1) / 366 for date in dates.local])
    return order, pd.Index(dates.ticks * (dates.tick / DAY)) if dates.local is None else dates.local
