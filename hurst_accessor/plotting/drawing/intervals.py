"""Many estimates that have no order: side by side with their intervals, or as a distribution."""

import numpy as np
from matplotlib.axes import Axes

from hurst_accessor.plotting.drawing.coordinates import Along
from hurst_accessor.plotting.drawing.estimates import Estimates, Quantity
from hurst_accessor.plotting.drawing.legends import Entry, add_legend
from hurst_accessor.plotting.drawing.style import axes, guide_style

_BINS = 50


def draw_intervals(found: Estimates, quantity: Quantity, along: Along, ax: Axes | None) -> Axes:
    ax, places = axes(ax), along.places
    (dots,) = ax.plot(places, found.corrected, "o", ms=4 if len(places) < 80 else 2)
    entries: list[Entry] = [(dots, quantity.centre)]
    if quantity.interval:
        bars = ax.vlines(places, found.low, found.high, color=dots.get_color(), alpha=0.6)
        entries.append((bars, quantity.interval))
    if found.doubtful.any():
        entries.append((ax.plot(places, found.doubted, "x", color="C3")[0], "doubtful"))
    along.mark(ax.xaxis)
    quantity.mark(ax)
    add_legend(ax, entries)
    return ax


def draw_distribution(found: Estimates, quantity: Quantity, ax: Axes | None) -> Axes:
    ax, values = axes(ax), np.where(found.doubtful, found.bare, found.corrected)
    known, sound = np.isfinite(values), np.isfinite(values) & ~found.doubtful
    kinds = [
        (sound & found.significant, quantity.significance, {"color": "C0"}),
        (
            sound & ~found.significant,
            "the others" if quantity.significance else "ok",
            {"color": "0.7"},
        ),
        (found.doubtful, "doubtful", {"color": "w", "edgecolor": "C3", "hatch": "////", "lw": 0.5}),
    ]
    edges, below = np.histogram_bin_edges(values[known], _BINS), np.zeros(_BINS)
    entries: list[Entry] = []
    for members, words, style in kinds:
        if members.any():
            counts = np.histogram(values[members], edges)[0]
            some = counts > 0
            bars = ax.bar(
                edges[:-1][some],
                counts[some],
                np.diff(edges)[some],
                below[some],
                align="edge",
                **style,  # type: ignore[arg-type]
            )
            entries.append((bars[0], f"{words} ({np.count_nonzero(members):,})"))
            below += counts
    if quantity.neutral is not None:
        ax.axvline(quantity.neutral, gid="upright", **guide_style())  # type: ignore[arg-type]
    if not known.all():
        entries.append((ax.plot([], [], " ")[0], f"no estimate ({np.count_nonzero(~known):,})"))
    ax.set(xlabel=quantity.label, ylabel="number of series", ylim=(0, 1.05 * max(below.max(), 1)))
    add_legend(ax, entries)
    return ax
