"""Estimates along time, a coordinate or an option, as lines with their bands."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from .coordinates import PlotAxis
from .estimates import Captions, PlotValues
from .legends import Entry, add_legend
from .style import axes, brief, doubtful_handle, tidy_logarithmic

_FEW_POINTS = 30


class Path(NamedTuple):
    name: Hashable
    along: PlotAxis
    points: PlotValues


def draw_bands(paths: list[Path], captions: Captions, ax: Axes | None, log_x: bool = False) -> Axes:
    ax = axes(ax)
    labels = captions.centre + (f", with {captions.interval}" if captions.interval else "")
    entries: list[Entry] = []
    for name, along, points in paths:
        x, drawn = along.coords, np.isfinite(points.corrected)
        # A line alone would not show an estimate whose neighbours have none.
        lone = drawn & ~np.r_[False, drawn][:-1] & ~np.r_[drawn, False][1:]
        dotted = drawn if len(x) <= _FEW_POINTS else lone
        marks = {"marker": "o", "ms": 3, "markevery": dotted} if dotted.any() else {}
        (line,) = ax.plot(x, points.corrected, lw=1.2, **marks)  # type: ignore[arg-type]
        colour = line.get_color()
        band = ax.fill_between(x, points.low, points.high, color=colour, alpha=0.2, lw=0)
        if lone.any():
            ax.vlines(x[lone], points.low[lone], points.high[lone], color=colour, alpha=0.3)
        if points.doubtful.any():
            size = 5 if len(x) < 300 else 2.5
            ax.plot(x, points.doubtful_values, "x:", color=colour, lw=0.8, ms=size, mew=size / 6)
        label = labels if name is None else brief(name)
        entries.append(((band, line) if captions.interval else line, label))
    if any(path.points.doubtful.any() for path in paths):
        entries.append((doubtful_handle(), "doubtful"))
    paths[0].along._replace(downward=False).mark(ax.xaxis)
    if log_x:
        ax.set_xscale("log")
        tidy_logarithmic(ax.xaxis)
    captions.mark(ax)
    add_legend(ax, entries, None if paths[0].name is None else labels)
    return ax
