"""Many estimates that have no order: side by side with their intervals, or as a distribution."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from hurst_accessor.numerics.types import Bools

from .coordinates import PlotAxis
from .estimates import Captions, PlotValues
from .legends import Entry, add_legend
from .style import axes, guide_style

_BINS = 50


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
