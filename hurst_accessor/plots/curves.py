"""The curves behind a few estimates, with their fitted laws."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
from matplotlib import ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from hurst_accessor.numerics.types import Array
from hurst_accessor.plots.style import axes, text

_MOST_MARKERS = 80


class Curve(NamedTuple):
    name: Hashable
    #: NaN if there is no estimate, and then the rest is empty.
    hurst: float
    grid: Array = np.empty(0)
    statistic: Array = np.empty(0)
    law: Array = np.empty(0)


def draw_curves(
    curves: list[Curve], method: str, xlabel: str, ylabel: str, ax: Axes | None
) -> Axes:
    ax, labels = axes(ax), []
    handles: list[tuple[Artist, ...]] = []
    for curve in curves:
        prefix = "" if curve.name is None else f"{text(curve.name)}: "
        if np.isnan(curve.hurst):
            handles.append(tuple(ax.plot([], [], " ")))
            labels.append(f"{prefix}no estimate")
            continue
        size, alpha = (5, None) if len(curve.grid) <= _MOST_MARKERS else (2, 0.4)
        positive = np.where(curve.statistic > 0, curve.statistic, np.nan)
        (points,) = ax.plot(curve.grid, positive, "o", ms=size, alpha=alpha)
        colour = points.get_color() if len(curves) > 1 else "k"
        handles.append((points, *ax.plot(curve.grid, curve.law, color=colour, zorder=3)))
        labels.append(f"{prefix}H = {curve.hurst:.3f}")
    ax.set(xlabel=xlabel, ylabel=ylabel)
    if any(len(curve.grid) for curve in curves):
        ax.set(xscale="log", yscale="log")
        for axis in (ax.xaxis, ax.yaxis):
            low, high = axis.get_view_interval()
            if high < 100 * low:  # powers of ten are too few to read, and their fractions too wide
                axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
                axis.set_major_formatter("{x:g}")
                axis.set_minor_formatter(ticker.NullFormatter())
    ax.legend(handles, labels, title=method)
    return ax
