"""Estimates as coloured cells: a grid, or many series over time."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from hurst_accessor.numerics.types import Bools, Floats

from .colours import Colours
from .coordinates import PlotAxis
from .estimates import Captions, PlotValues
from .style import axes

# Along either axis. More would merge into a wash, so only every few cells then have one.
_MAX_DOTS = 160


def draw_map(
    points: PlotValues,
    captions: Captions,
    y: PlotAxis,
    x: PlotAxis,
    colours: Colours,
    ax: Axes | None,
) -> Axes:
    """`points` has a row for each place along `y`."""
    ax, scale = axes(ax), colours.scale(points.bare, captions.neutral)
    centres = np.broadcast_arrays(np.atleast_2d(x.numbers), y.numbers.reshape(len(y.coords), -1))
    corners = _corners(x.numbers, 1, points.bare.shape), _corners(y.numbers, 0, points.bare.shape)
    values = np.ma.masked_invalid(points.bare)
    mesh = ax.pcolormesh(*corners, values, cmap=scale.cmap, norm=scale.norm, rasterized=True)
    ax.set_facecolor("0.75")  # so that a blank cell is not taken for a neutral one
    keys = []
    if captions.significance:
        _stipple(ax, centres[0], centres[1], points.significant)
        keys.append(f"dots{'' if points.significant.any() else ' (none)'}: {captions.significance}")
    if points.doubtful.any():
        _hatch(ax, *corners, points.doubtful)
        keys.append("hatched: doubtful")
    bar = ax.figure.colorbar(mesh, ax=ax, extend=scale.extend, ticks=scale.ticks)
    bar.set_label("\n".join([captions.label, *keys]))
    x.mark(ax.xaxis)
    y.mark(ax.yaxis)
    return ax


def _corners(centres: Floats, axis: int, shape: tuple[int, ...]) -> Floats:
    """Halfway between the centres, and as far again at the ends."""
    centres = np.expand_dims(centres, 1 - axis) if centres.ndim == 1 else centres
    for along, size in enumerate(shape):
        rows = centres.swapaxes(0, along)
        if len(rows) > 1:
            rows = np.concatenate([2 * rows[:1] - rows[1:2], rows, 2 * rows[-1:] - rows[-2:-1]])
            rows = (rows[1:] + rows[:-1]) / 2
        else:
            rows = rows + np.linspace(-0.5, 0.5, size + 1)[:, None] * (along == axis)
        centres = rows.swapaxes(0, along)
    return centres


def _stipple(ax: Axes, x: Floats, y: Floats, marked: Bools) -> None:
    shown = tuple(slice(None, None, -(-size // _MAX_DOTS)) for size in marked.shape)
    marked, size = marked[shown], np.clip(70 / max(marked[shown].shape), 1.3, 3)
    ax.scatter(x[shown][marked], y[shown][marked], s=size**2, c="k", marker="o", lw=0, alpha=0.7)


def _hatch(ax: Axes, x: Floats, y: Floats, marked: Bools) -> None:
    """One outline for each run of marked cells in a row."""
    rows, changes = np.nonzero(np.diff(marked, axis=1, prepend=False, append=False))
    corners, straight = np.stack([x, y], axis=-1), bool((y == y[:, :1]).all())
    outlines = []
    for row, first, last in zip(rows[::2], changes[::2], changes[1::2], strict=True):
        outline = corners[row : row + 2, first : last + 1 : last - first if straight else 1]
        outlines.append(np.concatenate([outline[0], outline[1, ::-1]]))
    marks = PolyCollection(outlines, facecolor="none", edgecolor="0.1", lw=0, hatch="///")
    marks.set_hatch_linewidth(0.5)
    ax.add_collection(marks, autolim=False)
