"""A few series with their trends."""

from collections.abc import Hashable
from typing import NamedTuple

from matplotlib.axes import Axes

from hurst_accessor.numerics.types import Floats

from .coordinates import PlotAxis
from .legends import Entry, add_legend
from .style import axes, brief, doubtful_handle


class Trend(NamedTuple):
    name: Hashable
    label: str
    values: Floats
    #: The fitted line, and those with the least and the greatest slope of the interval.
    lines: Floats
    doubtful: bool


def draw_trends(
    trends: list[Trend], along: PlotAxis, title: str, ylabel: str, ax: Axes | None
) -> Axes:
    ax, x = axes(ax), along.coords
    entries: list[Entry] = []
    for name, label, values, (fitted, low, high), doubtful in trends:
        (data,) = ax.plot(x, values, lw=0.6, alpha=0.7 if len(trends) == 1 else 0.35)
        colour = data.get_color() if len(trends) > 1 else "k"
        band = ax.fill_between(x, low, high, color=colour, alpha=0.22, lw=0, zorder=3)
        (line,) = ax.plot(x, fitted, color=colour, lw=1.6, zorder=4)
        if doubtful:
            line.set(marker="x", markevery=max(1, len(x) // 12), ls=":")
        entries.append(((band, line), label if name is None else f"{brief(name)}: {label}"))
    if any(trend.doubtful for trend in trends):
        entries.append((doubtful_handle(), "doubtful"))
    along.mark(ax.xaxis)
    ax.set_ylabel(ylabel)
    add_legend(ax, entries, title)
    return ax
