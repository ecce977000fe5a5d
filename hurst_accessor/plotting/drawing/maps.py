"""Estimates as coloured cells: a grid, perhaps on cartopy's axes, or many series over time."""

import sys
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.transforms import Transform

from hurst_accessor.numerics.types import Bools, Floats

from .colours import Colours
from .coordinates import PlotAxis
from .estimates import Captions, PlotValues

# Along either axis. More would merge into a wash, so only every few cells then have one.
_MAX_DOTS = 160


def draw_map(
    points: PlotValues,
    captions: Captions,
    y: PlotAxis,
    x: PlotAxis,
    colours: Colours,
    ax: Axes | None,
    transform: object = None,
) -> Axes:
    """`points` has a row for each place along `y`."""
    in_degrees = x.on_globe and y.on_globe and not is_for_own_coordinates(transform)
    ax, transform = axes_and_transform(ax, transform, y, x)
    scale, shape = colours.scale(points.bare, captions.neutral), points.bare.shape
    centres = np.broadcast_arrays(np.atleast_2d(x.numbers), y.numbers.reshape(len(y.coords), -1))
    corners = _corners(x.numbers, 1, shape), _corners(y.numbers, 0, shape)
    if on_globe := is_projected(ax) and in_degrees:
        corners = corners[0], np.clip(corners[1], -90, 90)
        if x.coords.ndim == 2:
            x3, y3, z3 = (_corners(one, 0, shape) for one in to_vectors(*centres))
            corners = to_degrees(x3, y3, z3, ax)
    style: dict[str, Any] = {"cmap": scale.cmap, "norm": scale.norm, "transform": transform}
    mesh = ax.pcolormesh(*corners, np.ma.masked_invalid(points.bare), rasterized=True, **style)
    ax.set_facecolor("0.75")  # so that a blank cell is not taken for a neutral one
    keys = []
    if captions.significance:
        _stipple(ax, centres[0], centres[1], points.significant, transform)
        keys.append(f"dots{'' if points.significant.any() else ' (none)'}: {captions.significance}")
    if points.doubtful.any():
        _hatch(ax, _outlines(*corners, points.doubtful, is_projected(ax), on_globe), transform)
        keys.append("hatched: doubtful")
    if is_projected(ax):  # beside the map itself, whose shape is fixed
        place: dict[str, Any] = {"cax": ax.inset_axes((1.03, 0, 0.035, 1))}
    else:
        place = {"ax": ax}
        x.mark(ax.xaxis)
        y.mark(ax.yaxis)
    bar = ax.figure.colorbar(mesh, extend=scale.extend, **place)
    bar.set_label("\n".join([captions.label, *keys]))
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


def _stipple(ax: Axes, x: Floats, y: Floats, marked: Bools, transform: object) -> None:
    shown = tuple(slice(None, None, -(-size // _MAX_DOTS)) for size in marked.shape)
    marked, size = marked[shown], np.clip(70 / max(marked[shown].shape), 1.3, 3)
    style: dict[str, Any] = {"c": "k", "marker": "o", "lw": 0, "alpha": 0.7, "transform": transform}
    ax.scatter(x[shown][marked], y[shown][marked], s=size**2, **style)


def _outlines(x: Floats, y: Floats, marked: Bools, projected: bool, on_globe: bool) -> list[Floats]:
    """One for each run of marked cells in a row."""
    rows, changes = np.nonzero(np.diff(marked, axis=1, prepend=False, append=False))
    corners, outlines = np.stack([x, y], axis=-1), []
    straight = not projected and bool((y == y[:, :1]).all())
    # cartopy cannot tell the inside of an outline that goes around the globe.
    longest = max(marked.shape[1] // 8, 1) if projected else marked.shape[1]
    for row, start, stop in zip(rows[::2], changes[::2], changes[1::2], strict=True):
        for first in range(start, stop, longest):
            last = min(first + longest, stop)
            sides = corners[row : row + 2, first : last + 1 : last - first if straight else 1]
            outlines.append(np.concatenate([sides[0], sides[1, ::-1]]))
            if on_globe:
                outlines[-1][:, 0] = np.unwrap(outlines[-1][:, 0], period=360)
    return outlines


def _hatch(ax: Axes, outlines: list[Floats], transform: Any) -> None:
    marks = PolyCollection(outlines, facecolor="none", edgecolor="0.1", lw=0, hatch="///")
    marks.set_hatch_linewidth(0.5)
    marks.set_transform(transform)
    ax.add_collection(marks, autolim=False)


def _is_cartopys(value: object, module: str, *names: str) -> bool:
    loaded = sys.modules.get(f"cartopy.{module}")
    return loaded is not None and isinstance(value, tuple(getattr(loaded, n) for n in names))


def is_projected(ax: Axes | None) -> bool:
    return _is_cartopys(ax, "mpl.geoaxes", "GeoAxes")


def is_for_own_coordinates(transform: object) -> bool:
    """Whether it describes x and y of a projection, and not longitude and latitude."""
    is_crs = _is_cartopys(transform, "crs", "CRS")
    return is_crs and not _is_cartopys(transform, "crs", "PlateCarree", "Geodetic")


def check_transform(transform: object, ax: Axes | None, is_map: bool) -> None:
    if not is_map and (transform is not None or is_projected(ax)):
        raise ValueError(
            "A transform, or an ax with a projection, is for a map: a DataArray with two "
            "dimensions besides time."
        )
    if transform is None or isinstance(transform, Transform):
        return
    if not _is_cartopys(transform, "crs", "CRS"):
        raise TypeError(
            "transform must be a cartopy projection, such as ccrs.PlateCarree(), not "
            f"{type(transform).__name__}."
        )
    if ax is not None and not is_projected(ax):
        raise TypeError("This transform needs an ax with a projection, or none.")


def axes_and_transform(
    ax: Axes | None, transform: Any, y: PlotAxis, x: PlotAxis
) -> tuple[Axes, Any]:
    """The axes for a map, and what its coordinates mean there."""
    geodetic = _is_cartopys(transform, "crs", "Geodetic")  # cartopy draws no cells in that
    if geodetic or (transform is None and is_projected(ax)):
        if not (geodetic or (x.on_globe and y.on_globe)):
            raise ValueError(
                f"The map's coordinates ({x.label!r} and {y.label!r}) are not longitude and "
                "latitude. Say what they are with transform=, such as ccrs.epsg(3035)."
            )
        transform = sys.modules["cartopy.crs"].PlateCarree()
    if ax is None:
        projection = {"projection": transform} if _is_cartopys(transform, "crs", "CRS") else {}
        ax = plt.subplots(layout="constrained", subplot_kw=projection)[1]
    return ax, ax.transData if transform is None else transform


def to_vectors(longitude: Floats, latitude: Floats) -> Floats:
    """Points on the unit sphere, which has no date line and no pole to average across."""
    east, north = np.radians(longitude), np.radians(latitude)
    return np.array([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])


def to_degrees(x: Floats, y: Floats, z: Floats, ax: Any) -> tuple[Floats, Floats]:
    """Longitudes jump in the middle of the map: at its edge, cartopy needs cells in one piece."""
    shown, degrees = ax.projection, sys.modules["cartopy.crs"].PlateCarree()
    middle = degrees.transform_point(np.mean(shown.x_limits), np.mean(shown.y_limits), shown)[0]
    east = (np.degrees(np.arctan2(y, x)) - middle) % 360 + middle
    return east - 360 * (middle > 0), np.degrees(np.arctan2(z, np.hypot(x, y)))
