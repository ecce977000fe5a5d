"""Read an index as time: its order, its repeats and its stamps."""

import datetime
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from hurst_accessor.engine.analysis import Analysis
from hurst_accessor.engine.windows import Bounds, Clock, Window
from hurst_accessor.numerics.types import Ints

_NANOSECONDS = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}
_USE_GROUPBY = "If this is a long table of several series, use .hurst.groupby(key, time=...)."


def as_dates(index: Any) -> Any:
    """The index as dates, periods, cftime dates or durations; None if it is none of these."""
    if index is None or isinstance(index, pd.RangeIndex | pd.MultiIndex):
        return None
    if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex | pd.PeriodIndex | xr.CFTimeIndex):
        return index
    if isinstance(index, pd.CategoricalIndex):
        dates = as_dates(index.categories)
        return None if dates is None else dates.take(index.codes, fill_value=pd.NaT)
    if index.dtype.kind == "m":
        return pd.TimedeltaIndex(index)
    if index.dtype.kind == "M":
        return pd.DatetimeIndex(index)
    if index.dtype != object or len(present := index.dropna()) == 0:
        return None
    if hasattr(present[0], "calendar"):
        return xr.CFTimeIndex(index)
    if isinstance(present[0], datetime.date) and present.inferred_type in ("date", "datetime"):
        if getattr(present[0], "tzinfo", None) is not None:
            return pd.to_datetime(index, utc=True)
        return pd.DatetimeIndex(index.to_numpy(na_value=None).astype("datetime64[us]"))
    return None


def clock_of(dates: Any) -> Clock:
    if dates.hasnans:
        raise ValueError("Some dates are missing (NaT), so the order is unknown. Drop those rows.")
    if isinstance(dates, xr.CFTimeIndex):
        return Clock(dates.asi8, _NANOSECONDS["us"])
    if isinstance(dates, pd.PeriodIndex):
        dates = dates.to_timestamp()
    return Clock(dates.asi8, _NANOSECONDS[dates.unit])


class TimeAxis(NamedTuple):
    size: int
    #: The dates from earliest to latest; None for an axis that is read by position.
    dates: Any = None
    #: The positions of those dates, if they came in another order.
    order: Ints | None = None
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, index: Any, size: int) -> "TimeAxis":
        dates = as_dates(index)
        if dates is None:
            return cls(size)
        if dates.is_monotonic_increasing:
            if dates.is_unique:
                return cls(size, dates)
            repeated = dates[dates.duplicated()][0]
            note = f"Dates repeat ({repeated}), and are read in the order given. {_USE_GROUPBY}"
            return cls(size, dates, None, (note,))
        ticks = dates.asi8 if not dates.hasnans else clock_of(dates).ticks
        if not dates.is_unique:
            raise ValueError(
                f"Dates repeat ({dates[dates.duplicated()][0]}) and are not sorted, so the order "
                f"is unknown. {_USE_GROUPBY} Otherwise drop or average the repeats."
            )
        order = np.argsort(ticks)
        return cls(size, dates[order], order)

    def clock_for(self, window: Window) -> Clock | None:
        if window.nanoseconds is None:
            return None
        if self.dates is None:
            raise ValueError(
                "A window given as a span of time needs a date-like axis. Convert the dates with "
                "pd.to_datetime and make them the index, or give a number of values."
            )
        return clock_of(self.dates)

    def bounds(self, window: Window, analysis: Analysis) -> Bounds:
        """The windows along this axis; raises if none can ever be filled."""
        bounds = window.bounds(analysis, np.array([0, self.size]), self.clock_for(window))
        window.check_fills(bounds.longest, bounds.min_periods, self.size)
        return bounds

    def as_given(self, rows: Ints) -> tuple[Ints | slice, Ints | slice]:
        """For results at sorted `rows`: their places in the input, and how to put them so."""
        if self.order is None:
            step = int(rows[1] - rows[0]) if len(rows) > 1 else max(self.size, 1)
            return slice(None, None, step), slice(None)
        places = self.order[rows]
        if (np.diff(places) < 0).all():
            return places[::-1], slice(None, None, -1)
        return np.sort(places), np.argsort(places)
