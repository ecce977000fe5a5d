"""The generalised Hurst exponent against the order of the moment."""

from collections.abc import Hashable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from hurst_accessor.numerics.types import Bools, Floats

from .legends import Entry, add_legend
from .style import axes, brief, doubtful_handle, guide_style


def draw_moments(
    q: Floats, hurst: Floats, doubtful: Bools, names: Sequence[Hashable] | None, ax: Axes | None
) -> Axes:
    """`hurst` has a row for each series. Without `names`, they are too many to tell apart."""
    ax = axes(ax)
    entries = _together(ax, q, hurst, doubtful) if names is None else []
    for name, row, doubtful_values in zip(names or (), hurst, doubtful, strict=False):
        label = "no estimate" if np.isnan(row[0]) else f"Δh = {row[0] - row[-1]:.2f}"
        (line,) = ax.plot(q, row, "x:" if doubtful_values else "o-", ms=5)
        entries.append((line, label if name is None else f"{brief(name)}: {label}"))
    if names is not None and doubtful.any():
        entries.append((doubtful_handle(), "doubtful"))
    entries.append((ax.axhline(0.5, **guide_style()), "h = 0.5"))  # type: ignore[arg-type]
    ax.set(xlabel="order of the moment, q", ylabel="h(q)")
    add_legend(ax, entries, "mfdfa")
    return ax


def _together(ax: Axes, q: Floats, hurst: Floats, doubtful: Bools) -> list[Entry]:
    known = np.isfinite(hurst[:, 0])
    entries: list[Entry] = []
    for members, label, colour, dashes in (
        (known & ~doubtful, "series", "C0", "-"),
        (doubtful, "doubtful", "C3", ":"),
    ):
        if count := np.count_nonzero(members):
            lines = list(np.stack(np.broadcast_arrays(q, hurst[members]), axis=-1))
            faint = max(min(0.6, 3 / np.sqrt(count)), 0.02)
            ax.add_collection(LineCollection(lines, colors=colour, ls=dashes, lw=0.8, alpha=faint))
            entries.append((ax.plot([], [], color=colour, ls=dashes)[0], f"{count:,} {label}"))
    if known.any():
        entries.append((ax.plot(q, np.median(hurst[known], axis=0), "ko-", ms=4)[0], "median"))
    return entries
