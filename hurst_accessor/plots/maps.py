"""H on a grid."""

from collections.abc import Hashable

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from hurst_accessor.plots.style import axes, text


def draw_map(hurst: xr.DataArray, method: str, title: Hashable, ax: Axes | None) -> Axes:
    if str(hurst.dims[0]).lower() in ("x", "lon", "longitude"):
        hurst = hurst.T
    y, x = hurst.dims
    hurst = hurst.isel(
        {name: index.argsort() for name, index in hurst.indexes.items() if name in (x, y)}
    )
    distances = np.abs(hurst.values[np.isfinite(hurst.values)] - 0.5)
    reach = max(distances.max(initial=0), 0.05)
    ax, norm = axes(ax), Normalize(0.5 - reach, 0.5 + reach)
    positions = []
    for name, axis in ((x, ax.xaxis), (y, ax.yaxis)):
        # Not hurst[name], which takes a name that is an integer for a position.
        coord = hurst.coords.variables.get(name, xr.Variable("", np.arange(hurst.sizes[name])))
        numeric = coord.dtype.kind in "iuf"
        positions.append(coord.values if numeric else np.arange(coord.size))
        if not numeric:
            axis.set_ticks(positions[-1], [text(value) for value in coord.values])
        units = f" ({coord.attrs['units']})" if "units" in coord.attrs else ""
        axis.set_label_text(text(f"{coord.attrs.get('long_name', name)}{units}"))
    mesh = ax.pcolormesh(
        *positions, hurst.to_masked_array(), cmap="RdBu_r", norm=norm, shading="nearest"
    )
    ax.set_facecolor("0.8")  # so that a blank cell is not taken for the white of 0.5
    ax.figure.colorbar(mesh, ax=ax, label=f"H ({method})")
    if title is not None:
        ax.set_title(text(title))
    return ax
