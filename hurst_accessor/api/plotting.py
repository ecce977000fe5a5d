"""Draw a result without computing it again."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap


def plot(
    result: object,
    field: str | None = None,
    ax: "Axes | None" = None,
    *,
    vmin: float | None = None,
    vmax: float | None = None,
    cmap: "str | Colormap | None" = None,
    transform: object = None,
) -> "Axes":
    """Draw a result that you already have, be it reopened from a file.

    Parameters
    ----------
    result : Series, DataFrame, DataArray or Dataset
        What a call returned, or a selection of it. It may have up to two dimensions.
    field : str, optional
        The field to draw. By default it is the estimate, with its interval or its significance.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on new axes. For a map, they may be cartopy's.
    vmin, vmax : float, optional
        The ends of a map's colours. Give several maps the same ones to compare them.
    cmap : str or matplotlib.colors.Colormap, optional
        The colours of a map.
    transform : cartopy.crs.CRS, optional
        What a map's coordinates are, if not longitude and latitude.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Notes
    -----
    A grid gives a map, windows give lines, and other series give a point each, as `.hurst.plot`
    does. It computes a lazy result. The captions come from the result's `attrs`.

    Do not expect the data or the curve behind an estimate, which a result does not hold. For those,
    call `.hurst.plot` on the data.

    Examples
    --------
    >>> import xarray as xr, hurst_accessor as ha
    >>> grid = xr.DataArray(ha.fgn(600, 0.7, size=(4, 5), rng=0), dims=("lat", "lon", "time"))
    >>> ha.plot(grid.hurst.trend_test()).get_xlabel()
    'lon'
    """
    from hurst_accessor.plotting.drawing.colours import Colours
    from hurst_accessor.plotting.drawing.maps import check_transform
    from hurst_accessor.plotting.drawing.style import check_axes
    from hurst_accessor.plotting.results import draw, read

    check_axes(ax)
    colours, found = Colours(vmin, vmax, cmap), read(result)
    check_transform(transform, ax, found.is_map)
    return draw(found, field, colours, ax, transform)


plot.__module__ = "hurst_accessor"
