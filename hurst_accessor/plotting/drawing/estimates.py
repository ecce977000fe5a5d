"""One number for each series or window: as lines with bands, as points, or as a distribution."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from hurst_accessor.numerics.types import Array, Bools, Floats

from .coordinates import PlotAxis
from .style import Entry, add_legend, axes, brief, doubtful_handle, guide_style, tidy_logarithmic

_FEW_POINTS = 30
_BINS = 50


class PlotValues(NamedTuple):
    """Arrays of one shape. A doubtful estimate may have nothing but its `bare` value."""

    bare: Floats
    corrected: Floats
    low: Floats
    high: Floats
    doubtful: Bools
    significant: Bools

    def take(self, *index: Array | slice | int) -> "PlotValues":
        return PlotValues._make(field[index] for field in self)

    @property
    def doubtful_values(self) -> Floats:
        """The bare values of the doubtful estimates, and NaN for the others."""
        return np.where(self.doubtful, self.bare, np.nan)


class Captions(NamedTuple):
    """The words for some estimates."""

    label: str
    #: The value that means no memory, or no trend.
    neutral: float | None
    #: What `corrected` is; what `low` and `high` are, if there are any; what is `significant`.
    centre: str
    interval: str | None
    significance: str | None

    def mark(self, ax: Axes) -> None:
        if self.neutral is not None:
            ax.axhline(self.neutral, **guide_style())  # type: ignore[arg-type]
        ax.set_ylabel(self.label)


class Path(NamedTuple):
    name: Hashable
    along: PlotAxis
    points: PlotValues


def draw_bands(paths: list[Path], captions: Captions, ax: Axes | None, log_x: bool = False) -> Axes:
    ax = axes(ax)
    labels = captions.centre + (f", with {captions.interval}" if captions.interval else "")
    entries: list[Entry] = []
    for name, along, points in paths:
        x, *fields = along.broken_at_gaps(*points)
        points = PlotValues._make(fields)
        drawn = np.isfinite(points.corrected)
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


def draw_intervals(
    points: PlotValues, captions: Captions, along: PlotAxis, ax: Axes | None
) -> Axes:
    ax, coords = axes(ax), along.coords
    (dots,) = ax.plot(coords, points.corrected, "o", ms=4 if len(coords) < 80 else 2)
    entries: list[Entry] = [(dots, captions.centre)]
    if captions.interval:
        bars = ax.vlines(coords, points.low, points.high, color=dots.get_color(), alpha=0.6)
        entries.append((bars, captions.interval))
    elif captions.significance:
        marked = np.where(points.significant, points.corrected, np.nan)
        (rings,) = ax.plot(coords, marked, "o", ms=2 * dots.get_markersize(), mfc="none", mec="k")
        entries.append((rings, captions.significance + " (none)" * (not points.significant.any())))
    if points.doubtful.any():
        entries.append((ax.plot(coords, points.doubtful_values, "x", color="C3")[0], "doubtful"))
    along.mark(ax.xaxis)
    captions.mark(ax)
    add_legend(ax, entries)
    return ax


def draw_side_by_side(paths: list[Path], captions: Captions, ax: Axes | None) -> Axes:
    """Several points with their intervals at each place. The names are ready to draw."""
    ax, entries = axes(ax), list[Entry]()
    for k, (name, along, points) in enumerate(paths):
        x = along.coords + 0.6 * ((k + 0.5) / len(paths) - 0.5)
        (dots,) = ax.plot(x, points.corrected, "o", ms=4 if len(x) < 80 else 2)
        ax.vlines(x, points.low, points.high, color=dots.get_color(), alpha=0.6)
        if points.doubtful.any():
            ax.plot(x, points.doubtful_values, "x", color="k")
        entries.append((dots, str(name)))
    if any(path.points.doubtful.any() for path in paths):
        entries.append((doubtful_handle(), "doubtful"))
    captions.mark(ax)
    paths[0].along.mark(ax.xaxis)
    add_legend(ax, entries, captions.interval)
    return ax


def draw_distribution(points: PlotValues, captions: Captions, ax: Axes | None) -> Axes:
    ax, values = axes(ax), np.where(points.doubtful, points.bare, points.corrected)
    known, sound = np.isfinite(values), np.isfinite(values) & ~points.doubtful
    others = "the others" if captions.significance else "ok"
    hatched = {"color": "w", "edgecolor": "C3", "hatch": "////", "lw": 0.5}
    kinds: list[tuple[Bools, str | None, dict[str, Any]]] = [
        (sound & points.significant, captions.significance, {"color": "C0"}),
        (sound & ~points.significant, others, {"color": "0.7"}),
        (points.doubtful, "doubtful", hatched),
    ]
    edges, below = np.histogram_bin_edges(values[known], _BINS), np.zeros(_BINS)
    entries: list[Entry] = []
    for members, label, style in kinds:
        if members.any():
            counts = np.histogram(values[members], edges)[0]
            boxes = np.array([edges[:-1], counts, np.diff(edges), below])[:, counts > 0]
            bars = ax.bar(*boxes, align="edge", **style)
            entries.append((bars[0], f"{label} ({np.count_nonzero(members):,})"))
            below += counts
    if captions.neutral is not None:
        ax.axvline(captions.neutral, gid="upright", **guide_style())  # type: ignore[arg-type]
    if not known.all():
        entries.append((ax.plot([], [], " ")[0], f"no estimate ({np.count_nonzero(~known):,})"))
    ax.set(xlabel=captions.label, ylabel="number of series", ylim=(0, 1.05 * max(below.max(), 1)))
    add_legend(ax, entries)
    return ax
