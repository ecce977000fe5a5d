"""A few series over time, with what was tested."""

from collections.abc import Hashable
from typing import NamedTuple

from matplotlib.axes import Axes

from hurst_accessor.numerics.types import Floats

from .coordinates import PlotAxis
from .style import Entry, add_legend, axes, brief, doubtful_handle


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
    ax = axes(ax)
    entries: list[Entry] = []
    for name, label, values, lines, doubtful in trends:
        x, values, fitted, low, high = along.broken_at_gaps(values, *lines)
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


def draw_changes(
    series: list[Trend], places: list[int | None], along: PlotAxis, ylabel: str, ax: Axes | None
) -> Axes:
    """Each series, with an upright line after the value at its place."""
    ax, entries = axes(ax), list[Entry]()
    for (name, label, values, _, doubtful), place in zip(series, places, strict=True):
        (handle,) = ax.plot(
            *along.broken_at_gaps(values), lw=0.6, alpha=0.8 if len(series) == 1 else 0.5
        )
        if place is not None:
            colour = handle.get_color() if len(series) > 1 else "k"
            style = ":" if doubtful else "--"
            handle = ax.axvline(along.coords[place], color=colour, ls=style, lw=1.4, gid="upright")
        entries.append((handle, label if name is None else f"{brief(name)}: {label}"))
    along.mark(ax.xaxis)
    ax.set_ylabel(ylabel)
    add_legend(ax, entries, "likeliest change in dependence")
    return ax


def draw_pairs(series: list[Trend], other: Hashable, along: PlotAxis, ax: Axes | None) -> Axes:
    """Each series, over the `lines` that it was compared with."""
    ax, entries = axes(ax), list[Entry]()
    for name, label, values, theirs, doubtful in series:
        x, values, theirs = along.broken_at_gaps(values, theirs)
        (line,) = ax.plot(x, values, lw=0.9, ls=":" if doubtful else "-", zorder=3)
        (partner,) = ax.plot(x, theirs, color="0.25", lw=0.9)
        entries.append((line, label if name is None else f"{brief(name)}: {label}"))
    along.mark(ax.xaxis)
    ax.set_ylabel("standard deviations, less trend and cycles")
    add_legend(ax, [*entries, (partner, brief(other))])
    return ax
