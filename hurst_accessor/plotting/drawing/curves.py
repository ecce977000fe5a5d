"""The curves behind a few estimates with their fitted laws, and H against the order of a moment."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from hurst_accessor.estimators.spectral.periodogram import seasonal_notches
from hurst_accessor.numerics.types import Array, Bools, Floats

from .style import Entry, add_legend, axes, brief, doubtful_handle, guide_style, tidy_logarithmic

_BINS = 20
_MAX_MARKERS = 80
# The axis of a spectrum goes no further than this below its lowest bin.
_DEEPEST = 100


class Line(NamedTuple):
    x: Array
    y: Floats


class Curve(NamedTuple):
    name: Hashable
    #: The estimate, in words. If there is none, the rest is left out.
    label: str
    points: Line | None = None
    law: Line | None = None
    #: The law of H = 0.5.
    guide: Line | None = None
    doubtful: bool = False
    #: A fitted curve that is no straight line, and places along the axis to point out.
    shape: Line | None = None
    vlines: Floats = np.empty(0)
    #: Where the power law ends, if it does.
    end: float | None = None


class AxesLabels(NamedTuple):
    title: str
    xlabel: str
    ylabel: str
    #: For spectra, how a bin averages: the fitted law passes through "mean" or "geometric" ones.
    bins: str | None = None
    vlines: str = ""


def draw_curves(curves: list[Curve], labels: AxesLabels, ax: Axes | None) -> Axes:
    ax, clouds = axes(ax), []
    entries: list[Entry] = []
    keys: dict[str, Artist] = {}
    for curve in curves:
        label = curve.label if curve.name is None else f"{brief(curve.name)}: {curve.label}"
        if curve.points is None or curve.law is None:
            entries.append((ax.plot([], [], " ")[0], label))
            continue
        x, y = curve.points.x, np.where(curve.points.y > 0, curve.points.y, np.nan)
        style = {"marker": "x" if curve.doubtful else "o", "ms": 5 if len(x) <= _MAX_MARKERS else 2}
        cloud = {"marker": ".", "ms": 3, "mew": 0, "alpha": 0.3, "rasterized": len(x) > 2000}
        (points,) = ax.plot(x, y, ls="", **(cloud if labels.bins else style))
        colour = points.get_color()
        dark = colour if len(curves) > 1 else "k"
        (law,) = ax.plot(*curve.law, color=dark, lw=1.3, zorder=3)
        if curve.end is not None:
            marker = ax.axvline(curve.end, color=dark, ls="-.", lw=1, gid="upright")
            keys.setdefault("end of the power law", marker)
        if labels.bins:
            notches = seasonal_notches(np.log(curve.points.y)[None])[0] | np.isnan(y)
            means = _binned(x, y, notches, labels.bins)
            (points,) = ax.plot(*means, ls="", color=colour, marker=str(style["marker"]), ms=5)
            clouds.append(
                (max(y[~notches].min(), means.y.min() / _DEEPEST), x, curve.points.y, colour)
            )
        entries.append(((points, law), label))
        if curve.shape is not None:
            ax.plot(*curve.shape, color=colour if len(curves) > 1 else "C1", lw=3, alpha=0.6)
            keys["fitted shape"] = Line2D(
                [], [], color="0.5" if len(curves) > 1 else "C1", lw=3, alpha=0.6
            )
        for i in curve.vlines:
            upright = ax.axvline(i, color=dark, ls=":", lw=1, gid="upright")
            keys.setdefault(labels.vlines, upright)
        if curve.guide is not None:
            (keys["H = 0.5"],) = ax.plot(*curve.guide, zorder=1, **guide_style())  # type: ignore[arg-type]
    ax.set(xlabel=labels.xlabel, ylabel=labels.ylabel)
    if any(curve.points is not None for curve in curves):
        ax.set(xscale="log", yscale="log")
        if clouds:
            keys |= _cut_off(ax, clouds)
    if any(curve.doubtful for curve in curves):
        keys["doubtful"] = doubtful_handle()
    add_legend(ax, entries + [(key, label) for label, key in keys.items()], labels.title)
    for axis in (ax.xaxis, ax.yaxis):
        if axis.get_scale() == "log":
            tidy_logarithmic(axis)
    return ax


def _binned(x: Floats, y: Floats, notches: Bools, average: str) -> Line:
    x, y = x[~notches], y[~notches]
    bins = (np.log(x / x[0]) * (_BINS - 1e-9) / np.log(x[-1] / x[0])).astype(np.int64)
    counts = np.bincount(bins)

    def mean(values: Floats) -> Floats:
        return np.asarray(np.bincount(bins, values)[counts > 0] / counts[counts > 0])

    return Line(np.exp(mean(np.log(x))), mean(y) if average == "mean" else np.exp(mean(np.log(y))))


def _cut_off(ax: Axes, clouds: Sequence[tuple[float, Array, Floats, object]]) -> dict[str, Artist]:
    """A removed harmonic lies dozens of decades down, so it is shown on the edge instead."""
    bottom, keys = min(floor for floor, *_ in clouds) / 1.5, {}
    top = max(np.nanmax(line.get_ydata(), initial=0) for line in ax.lines if not line.get_gid())
    ax.set_ylim(bottom, top * (top / bottom) ** 0.05)
    for _, x, y, colour in clouds:
        if (below := y < bottom).any():
            edge = {"transform": ax.get_xaxis_transform(), "color": colour, "ms": 4, "alpha": 0.6}
            (keys["below the axis"],) = ax.plot(x[below], np.full(below.sum(), 0.012), "v", **edge)  # type: ignore[arg-type]
    return dict(keys)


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
