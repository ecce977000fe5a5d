"""Maps on cartopy's axes. It is optional: only those who pass its objects have imported it."""

import sys
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Transform

from hurst_accessor.numerics.types import Floats

from .coordinates import PlotAxis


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
