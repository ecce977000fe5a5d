"""A few series over time, with what was tested."""

from collections.abc import Hashable, Sequence
from itertools import zip_longest
from typing import NamedTuple

import numpy as np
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
    trends: list[Trend],
    along: PlotAxis,
    title: str,
    ylabel: str,
    ax: Axes | None,
    spans: Sequence[list[int] | None] = (),
) -> Axes:
    """`spans` has the first and the last value of a stretch to shade, for each series."""
    ax = axes(ax)
    entries: list[Entry] = []
    for (name, label, values, lines, doubtful), span in zip_longest(trends, spans):
        x, values, fitted, low, high = along.broken_at_gaps(values, *lines)
        (data,) = ax.plot(x, values, lw=0.6, alpha=0.7 if len(trends) == 1 else 0.35)
        colour = data.get_color() if len(trends) > 1 else "k"
        band = ax.fill_between(x, low, high, color=colour, alpha=0.22, lw=0, zorder=3)
        (line,) = ax.plot(x, fitted, color=colour, lw=1.6, zorder=4)
        if span is not None:
            start, end = along.coords[span[0] - 1], along.coords[span[1]]
            ax.axvspan(start, end, color=colour, alpha=0.12, lw=0, gid="upright")
        if doubtful:
            line.set(marker="x", markevery=max(1, len(x) // 12), ls=":")
        entries.append(((band, line), label if name is None else f"{brief(name)}: {label}"))
    if any(trend.doubtful for trend in trends):
        entries.append((doubtful_handle(), "doubtful"))
    along.mark(ax.xaxis)
    ax.set_ylabel(ylabel)
    add_legend(ax, entries, title)
    return ax


def draw_means(series: list[Trend], along: PlotAxis, ylabel: str, ax: Axes | None) -> Axes:
    """Each series under its two `lines`: the mean, and the mean without its cycles."""
    ax, entries, alone = axes(ax), list[Entry](), len(series) == 1
    for name, _, values, lines, _ in series:
        x, values, mean, slow = along.broken_at_gaps(values, *lines)
        (data,) = ax.plot(x, values, lw=0.6, alpha=0.7 if alone else 0.35)
        (line,) = ax.plot(x, mean, color="C1" if alone else data.get_color(), lw=1.1)
        named = "record" if name is None else brief(name)
        entries += [(data, named), (line, "mean")] if alone else [(line, named)]
        if not np.array_equal(mean, slow, equal_nan=True):
            (line,) = ax.plot(x, slow, color="k", lw=1.4)
            entries += [(line, "mean without cycles")] * alone
    along.mark(ax.xaxis)
    ax.set_ylabel(ylabel)
    add_legend(ax, entries)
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
