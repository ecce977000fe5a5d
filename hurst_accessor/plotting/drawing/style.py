"""What the pictures share: axes, text, guides, and a legend that covers no data."""

from collections.abc import Sequence
from typing import Final, TypeAlias

import matplotlib.pyplot as plt
import numpy as np
from matplotlib import ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import PathCollection
from matplotlib.lines import Line2D

from hurst_accessor.numerics.types import Floats

Entry: TypeAlias = tuple[Artist | tuple[Artist, ...], str]

_CORNERS: Final = ("upper left", "upper right", "lower right", "lower left")
_CLEARANCE = 0.025
# The data keeps at least this share of its height, or else the legend goes beside the axes.
_MIN_HEIGHT = 0.55
_ALONG_A_SEGMENT = np.linspace(0, 1, 30)[:, None, None]


def axes(ax: Axes | None) -> Axes:
    return plt.subplots(layout="constrained")[1] if ax is None else ax


def check_axes(ax: object) -> None:
    if ax is not None and not isinstance(ax, Axes):
        raise TypeError(f"ax must be one matplotlib Axes, not {type(ax).__name__}.")


def text(label: object) -> str:
    """A user's label, which matplotlib must not read as mathematics."""
    joined = ", ".join(map(str, label)) if isinstance(label, tuple) else str(label)
    return joined.replace("$", r"\$")


def brief(name: object, longest: int = 30) -> str:
    """As `text`, for a name among others. Its two ends tell it apart best."""
    label = ", ".join(map(str, name)) if isinstance(name, tuple) else str(name)
    half = longest // 2
    return text(label if len(label) <= longest else f"{label[: half - 1]}…{label[-half:]}")


def guide_style() -> dict[str, object]:
    return {"color": "0.4", "ls": "--", "lw": 1}


def doubtful_handle() -> Line2D:
    return Line2D([], [], ls="", marker="x", color="0.3")


def tidy_logarithmic(axis: Axis) -> None:
    """Over a short range, powers of ten are too few to read, and their fractions too wide."""
    low, high = sorted(axis.get_view_interval())
    if high < 300 * low:
        subs = (1, 2, 5) if high > 4 * low else range(1, 10)
        axis.set_major_locator(ticker.LogLocator(subs=tuple(subs)))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(ticker.NullFormatter())


def add_legend(ax: Axes, entries: Sequence[Entry], title: str | None = None) -> None:
    handles, labels = zip(*entries, strict=True)
    short = len(labels) > 3 and max(map(len, labels)) < 16
    options = {"title": title, "fontsize": "small", "title_fontsize": "small"}
    legend = ax.legend(handles, labels, loc="upper left", ncols=3 if short else 1, **options)
    legend.set_in_layout(False)
    if (figure := ax.get_figure(root=True)) is not None and figure.get_layout_engine():
        figure.draw_without_rendering()  # settles the size of the axes
    ax.get_ylim()  # and this, its limits
    x, y = _drawn_points(ax).T
    heights = []
    for corner in _CORNERS:
        legend.set_loc(corner)
        box = legend.get_window_extent().transformed(ax.transAxes.inverted()).padded(_CLEARANCE)
        under = y[(box.x0 < x) & (x < box.x1)]
        if box.width > 1:
            heights.append(0.0)
        elif corner.startswith("upper"):
            heights.append(min(box.y0 / under.max(initial=1e-9), 1.0))
        else:
            heights.append(float(under.min(initial=1) > box.y1))
    if (height := max(heights)) < _MIN_HEIGHT:
        ax.legend(handles, labels, loc="upper left", bbox_to_anchor=(1, 1), **options)
        return
    legend.set_loc(_CORNERS[heights.index(height)])
    if height < 1:
        ax.set_ylim(top=(ax.transAxes - ax.transData).transform((0, 1 / height))[1])


def _drawn_points(ax: Axes) -> Floats:
    """Points on everything that is data, as shares of the axes."""
    paths = [
        (line.get_transform(), np.asarray(line.get_xydata()), line.get_linestyle() != "None")
        for line in ax.lines
        if line.get_gid() != "upright"
    ]
    paths += [
        (bar.get_transform(), np.asarray(bar.get_path().vertices), True) for bar in ax.patches
    ]
    for group in ax.collections:
        if isinstance(group, PathCollection):
            paths.append((group.get_offset_transform(), np.asarray(group.get_offsets()), False))
        else:
            paths += [(ax.transData, np.asarray(path.vertices), True) for path in group.get_paths()]
    result = [np.empty((0, 2))]
    for transform, vertices, joined in paths:
        points = ax.transAxes.inverted().transform(transform.transform(vertices.reshape(-1, 2)))
        if joined and 1 < len(points) < 200:
            points = (points[:-1] + _ALONG_A_SEGMENT * np.diff(points, axis=0)).reshape(-1, 2)
        result.append(points)
    every = np.concatenate(result)
    return np.asarray(every[(np.abs(every - 0.5) <= 0.5).all(axis=1)])
