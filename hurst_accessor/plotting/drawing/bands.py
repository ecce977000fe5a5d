"""Estimates along time, a coordinate or an option, as lines with their bands."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from hurst_accessor.plotting.drawing.coordinates import Along
from hurst_accessor.plotting.drawing.estimates import Estimates, Quantity
from hurst_accessor.plotting.drawing.legends import Entry, add_legend
from hurst_accessor.plotting.drawing.style import axes, brief, doubt_key, tidy_logarithmic

_FEW_POINTS = 30


class Path(NamedTuple):
    name: Hashable
    along: Along
    found: Estimates


def draw_paths(
    paths: list[Path], quantity: Quantity, ax: Axes | None, logarithmic: bool = False
) -> Axes:
    ax = axes(ax)
    about = quantity.centre + (f", with {quantity.interval}" if quantity.interval else "")
    entries: list[Entry] = []
    for name, along, found in paths:
        x, drawn = along.places, np.isfinite(found.corrected)
        # A line alone would not show an estimate whose neighbours have none.
        lone = drawn & ~np.r_[False, drawn][:-1] & ~np.r_[drawn, False][1:]
        dotted = drawn if len(x) <= _FEW_POINTS else lone
        marks = {"marker": "o", "ms": 3, "markevery": dotted} if dotted.any() else {}
        (line,) = ax.plot(x, found.corrected, lw=1.2, **marks)  # type: ignore[arg-type]
        colour = line.get_color()
        band = ax.fill_between(x, found.low, found.high, color=colour, alpha=0.2, lw=0)
        if lone.any():
            ax.vlines(x[lone], found.low[lone], found.high[lone], color=colour, alpha=0.3)
        if found.doubtful.any():
            size = 5 if len(x) < 300 else 2.5
            ax.plot(x, found.doubted, "x:", color=colour, lw=0.8, ms=size, mew=size / 6)
        words = about if name is None else brief(name)
        entries.append(((band, line) if quantity.interval else line, words))
    if any(path.found.doubtful.any() for path in paths):
        entries.append((doubt_key(), "doubtful"))
    paths[0].along._replace(downward=False).mark(ax.xaxis)
    if logarithmic:
        ax.set_xscale("log")
        tidy_logarithmic(ax.xaxis)
    quantity.mark(ax)
    add_legend(ax, entries, None if paths[0].name is None else about)
    return ax
