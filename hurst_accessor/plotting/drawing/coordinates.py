"""Labels as places on an axis, and the CF conventions that say which axis."""

from collections.abc import Hashable, Mapping
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import dates as date_ticks
from matplotlib import ticker
from matplotlib.axis import Axis
from matplotlib.font_manager import FontProperties

from hurst_accessor.numerics.time_index import runs_one_way
from hurst_accessor.numerics.types import Array, Floats, Ints
from hurst_accessor.timeline.dates import DAY, Dates
from hurst_accessor.timeline.numbered import read_numbers
from hurst_accessor.timeline.parse_dates import as_dates

from .style import brief, text

_PRESSURES = {"pa", "hpa", "kpa", "mb", "mbar", "millibar", "millibars", "bar", "dbar", "decibar"}
_NAMES = {
    "x": {"x", "lon", "longitude", "nav_lon", "rlon", "xlong"},
    "y": {"y", "lat", "latitude", "nav_lat", "rlat", "xlat"},
    "z": {"z", "depth", "lev", "level", "plev", "height", "altitude", "pressure"},
}
_MAX_NAME = 24
# The smallest text that can be read, in points; and the room that a line takes, in its own size.
_SMALLEST, _LEADING = 4.5, 1.15
# A line is broken where it would span this many usual steps, and this share of the axis.
_LONG_GAP, _VISIBLE = 5, 0.01
# With its margins, an axis of dates must stay within matplotlib's years 1 to 9999.
_YEARS = (600, 9000)


def role_of(name: Hashable, attrs: Mapping[Hashable, object]) -> Literal["x", "y", "z", None]:
    units, axis = str(attrs.get("units", "")).lower(), str(attrs.get("axis", "")).lower()
    if "positive" in attrs or units in _PRESSURES or axis == "z":
        return "z"
    label = {str(name).lower(), str(attrs.get("standard_name", "")).lower(), axis}
    towards = units.removeprefix("degree").lstrip("s_") if units.startswith("degree") else ""
    if label & _NAMES["x"] or towards in ("e", "east"):
        return "x"
    if label & _NAMES["y"] or towards in ("n", "north"):
        return "y"
    return "z" if label & _NAMES["z"] else None


def is_longitude(name: Hashable, attrs: Mapping[Hashable, object]) -> bool:
    named = "lon" in f"{name} {attrs.get('standard_name')}".lower()
    return role_of(name, attrs) == "x" and (named or "degree" in str(attrs.get("units")))


def _is_on_globe(name: Hashable, attrs: Mapping[Hashable, object]) -> bool:
    words = f"{name} {attrs.get('standard_name')}".lower()
    rotated = str(name).lower() in ("rlon", "rlat") or "grid_l" in words
    named = "lon" in words or "lat" in words or "degree" in str(attrs.get("units"))
    return role_of(name, attrs) in ("x", "y") and named and not rotated


def _joined(longitudes: Floats) -> Floats:
    """A region in one piece, though it crosses the meridian at which the numbers jump."""
    unwrapped = np.unwrap(longitudes, period=360)
    longitudes = unwrapped if runs_one_way(unwrapped) else longitudes
    rising = np.sort(longitudes)
    gaps = np.diff(rising)
    if len(gaps) > 1 and gaps.max() > max(3 * np.median(gaps), 360 - np.ptp(rising)) > 0:
        west = longitudes <= rising[gaps.argmax()]
        return np.asarray(longitudes + 360 * west - 360 * (rising[0] >= 0))
    return longitudes


class PlotAxis(NamedTuple):
    """Where to draw along one axis."""

    #: Numbers or dates. They rise, unless they are a coordinate of two dimensions.
    coords: Array
    label: str
    #: For labels that are neither, the text at each of the places 0, 1, 2, ...
    names: pd.Index | None = None
    downward: bool = False
    zone: object = None
    #: Whether they are true longitudes or latitudes.
    on_globe: bool = False

    @classmethod
    def described(
        cls, coords: Array, name: Hashable, attrs: Mapping[Hashable, object]
    ) -> "PlotAxis":
        units = f" ({attrs['units']})" if "units" in attrs else ""
        label = attrs.get("long_name", "" if name is None else name)
        positive = str(attrs.get("positive", "")).lower()
        falls = str(attrs.get("units")).lower() in _PRESSURES or "depth" in (
            name,
            attrs.get("standard_name"),
        )
        downward = positive == "down" or (falls and not positive)
        return cls(
            coords, text(label) + text(units), None, downward, None, _is_on_globe(name, attrs)
        )

    @classmethod
    def of(
        cls, index: pd.Index, attrs: Mapping[Hashable, object] | None = None, named: bool = False
    ) -> tuple[Ints, "PlotAxis"]:
        """The order in which to draw some labels, and their places. `named` ones stay in theirs."""
        names = tuple(name for name in index.names if name is not None)
        order = np.arange(len(index))
        along = cls.described(order, names[0] if len(names) == 1 else names, attrs or {})
        dates = None if named else as_dates(index) or read_numbers(index, attrs).dates
        if dates is not None and not dates.has_gaps:
            order = np.argsort(dates.ticks, kind="stable")
            return order, along.dated(dates.take(order))
        if named or index.dtype.kind not in "iuf" or index.hasnans:
            return order, along._replace(names=index)
        values = index.to_numpy(np.float64)
        if is_longitude(index.name, attrs or {}):
            values = _joined(values)
        order = np.argsort(values, kind="stable")
        return order, along._replace(coords=values[order])

    def dated(self, dates: Dates) -> "PlotAxis":
        """At some dates, in order."""
        if (local := dates.local) is None:
            return self._replace(
                coords=dates.ticks * (dates.tick / DAY), label=f"{self.label} (days)"
            )
        years = np.asarray(local.year)
        if isinstance(local, xr.CFTimeIndex) or years[0] < _YEARS[0] or years[-1] > _YEARS[1]:
            if isinstance(local, xr.CFTimeIndex):
                days = np.array([date.dayofyr for date in local]) - 1.0
            else:
                days = np.asarray(local.day_of_year) - 1.0
            days += np.asarray(local.hour) / 24
            return self._replace(coords=years + days / np.ceil(dates.days_in_a_year), label="year")
        naive = local if local.tz is None else local.tz_convert(None)
        return self._replace(coords=naive.to_numpy(), zone=local.tz)

    @property
    def numbers(self) -> Floats:
        dated = self.coords.dtype.kind == "M"
        return np.asarray(date_ticks.date2num(self.coords) if dated else self.coords, np.float64)

    def broken_at_gaps(self, *rows: Array) -> list[Array]:
        """The places and these values, with a blank in each long stretch that has no rows."""
        steps = np.abs(np.diff(self.numbers))
        if len(steps) < 3:
            return [self.coords, *rows]
        # Where the spacing drifts, as down an ice core, a step is long only beside its neighbours.
        around = np.lib.stride_tricks.sliding_window_view(np.pad(steps, 2, "reflect"), 5)
        long = np.flatnonzero(steps > _VISIBLE * steps.sum())
        after = 1 + long[steps[long] > _LONG_GAP * np.median(around[long], axis=1)]
        blanked = (
            np.insert(row, after, False, 0)
            if row.dtype == bool
            else np.insert(row * 1.0, after, np.nan, 0)
            for row in rows
        )
        return [np.insert(self.coords, after, self.coords[after]), *blanked]

    def mark(self, axis: Axis) -> None:
        axis.set_label_text(self.label)
        if self.downward:
            axis.set_inverted(True)
        if self.names is not None:
            box, points = axis.axes.get_window_extent(), 72 / axis.axes.figure.dpi
            room = (box.width if axis is axis.axes.xaxis else box.height) * points / _LEADING
            shown = np.arange(0, len(self.names), 1 + int(len(self.names) * _SMALLEST / room))
            size = min(FontProperties(size="small").get_size_in_points(), room / len(shown))
            label = [brief(name, _MAX_NAME) for name in self.names[shown]]
            upright = axis.axis_name == "x" and len(label) * max(map(len, label)) > 50  # type: ignore[attr-defined]
            axis.set_ticks(shown, label, rotation=90 * upright, fontsize=size)
        elif self.coords.dtype.kind == "M":
            locator = date_ticks.AutoDateLocator(self.zone, maxticks=9)
            axis.set_major_locator(locator)
            axis.set_major_formatter(date_ticks.ConciseDateFormatter(locator, self.zone))
        elif (self.coords % 1 == 0).all() and np.ptp(self.coords) < 10:
            axis.set_major_locator(ticker.MaxNLocator(integer=True))


def lay_out(
    array: xr.DataArray, own: bool = False
) -> tuple[dict[Hashable, Ints], PlotAxis, PlotAxis]:
    """For a map: the order along the dimension that runs up and that which runs across; y; x.

    With `own`, they are the dimensions' own coordinates, if those have any.
    """
    # Variables, not array[name], which takes a name that is an integer for a position.
    coords = array.coords.variables
    attrs: dict[Hashable, Mapping[Hashable, object]] = {
        dim: coords[dim].attrs if dim in coords else {} for dim in array.dims
    }
    height = {"x": 0, None: 1, "y": 2, "z": 3}
    up, across = sorted(array.dims, key=lambda dim: -height[role_of(dim, attrs[dim])])
    (rows, y), (columns, x) = (
        PlotAxis.of(array.get_index(dim), attrs[dim]) for dim in (up, across)
    )
    curved = {}
    for name, coord in coords.items():
        if coord.ndim == 2 and coord.dtype.kind in "iuf" and (role := role_of(name, coord.attrs)):
            index = coord.transpose(up, across).values[rows][:, columns].astype(np.float64)
            if is_longitude(name, coord.attrs):
                index[:, 0] = np.unwrap(index[:, 0], period=360)
                index = np.unwrap(index, period=360, axis=1)
            if np.isfinite(index).all():
                curved[role] = PlotAxis.described(index, name, coord.attrs)
    if "z" in curved:
        y = curved["z"]
    elif len(curved) == 2 and not (own and up in coords and across in coords):
        y, x = curved["y"], curved["x"]
    return {up: rows, across: columns}, y, x
