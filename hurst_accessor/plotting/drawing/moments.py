"""The generalised Hurst exponent against the order of the moment."""

from collections.abc import Hashable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from hurst_accessor.numerics.types import Flags, Floats
from hurst_accessor.plotting.drawing.legends import Entry, add_legend
from hurst_accessor.plotting.drawing.style import axes, brief, doubt_key, guide_style


def draw_moments(
    q: Floats, hurst: Floats, doubtful: Flags, names: Sequence[Hashable] | None, ax: Axes | None
) -> Axes:
    """`hurst` has a row for each series. Without `names`, they are too many to tell apart."""
    ax = axes(ax)
    entries = _together(ax, q, hurst, doubtful) if names is None else []
    for name, row, doubted in zip(names or (), hurst, doubtful, strict=False):
        words = "no estimate" if np.isnan(row[0]) else f"Δh = {row[0] - row[-1]:.2f}"
        (line,) = ax.plot(q, row, "x:" if doubted else "o-", ms=5)
        entries.append((line, words if name is None else f"{brief(name)}: {words}"))
    if names is not None and doubtful.any():
        entries.append((doubt_key(), "doubtful"))
    entries.append((ax.axhline(0.5, **guide_style()), "h = 0.5"))  # type: ignore[arg-type]
    ax.set(xlabel="order of the moment, q", ylabel="h(q)")
    add_legend(ax, entries, "mfdfa")
    return ax


def _together(ax: Axes, q: Floats, hurst: Floats, doubtful: Flags) -> list[Entry]:
    known = np.isfinite(hurst[:, 0])
    entries: list[Entry] = []
    for members, words, colour, dashes in (
        (known & ~doubtful, "series", "C0", "-"),
        (doubtful, "doubtful", "C3", ":"),
    ):
        if count := np.count_nonzero(members):
            lines = list(np.stack(np.broadcast_arrays(q, hurst[members]), axis=-1))
            faint = max(min(0.6, 3 / np.sqrt(count)), 0.02)
            ax.add_collection(LineCollection(lines, colors=colour, ls=dashes, lw=0.8, alpha=faint))
            entries.append((ax.plot([], [], color=colour, ls=dashes)[0], f"{count:,} {words}"))
    if known.any():
        entries.append((ax.plot(q, np.median(hurst[known], axis=0), "ko-", ms=4)[0], "median"))
    return entries
