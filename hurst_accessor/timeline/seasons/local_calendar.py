"""Where in the day, the week and the year each value falls, by its local date."""

import dataclasses
import functools
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hurst_accessor.numerics.types import Array, Floats, Ints

_NO_LEAP_YEARS = ("360_day", "all_leap", "366_day")
DAY_SECONDS = 86_400


@dataclasses.dataclass(frozen=True, eq=False)
class LocalCalendar:
    local: pd.DatetimeIndex | xr.CFTimeIndex

    def _field(self, name: str) -> Ints:
        return np.asarray(getattr(self.local, name), np.int64)

    @functools.cached_property
    def clock(self) -> Floats:
        """Seconds since the first value's midnight, as if no clock were ever changed."""
        if isinstance(self.local, xr.CFTimeIndex):
            days = np.array([date.toordinal() for date in self.local], np.int64)
            seconds = (
                3600 * self._field("hour") + 60 * self._field("minute") + self._field("second")
            )
            return np.asarray(
                DAY_SECONDS * (days - days[0]) + seconds + self._field("microsecond") / 1e6
            )
        naive: Array = self.local.tz_localize(None).to_numpy()
        days = naive.astype("datetime64[D]")
        of_day = (naive - days).astype("timedelta64[ns]").astype(np.int64) / 1e9
        return np.asarray(DAY_SECONDS * (days - days[0]).astype(np.int64) + of_day)

    @functools.cached_property
    def month(self) -> Ints:
        return self._field("month") - 1

    @functools.cached_property
    def date(self) -> Ints:
        """The month and the day, as one number."""
        return 31 * self.month + self._field("day") - 1

    @functools.cached_property
    def days_into_year(self) -> Ints:
        if isinstance(self.local, xr.CFTimeIndex):
            return np.array([date.dayofyr for date in self.local], np.int64) - 1
        return self._field("day_of_year") - 1

    @functools.cached_property
    def weekday(self) -> Ints:
        """From 0 for Monday."""
        first: Any = self.local[0]
        start = first.dayofwk if isinstance(self.local, xr.CFTimeIndex) else first.day_of_week
        return np.asarray((self.clock // DAY_SECONDS + start) % 7, np.int64)

    def season(self, name: str) -> Ints:
        """Each value's season, from 0."""
        if name == "hour":
            return self._field("hour")
        if name == "dayofweek":
            return self.weekday
        if name == "month":
            return self.month
        if name == "week":
            if isinstance(self.local, xr.CFTimeIndex):
                return np.minimum(self.days_into_year // 7, 51)
            return np.asarray(self.local.isocalendar()["week"], np.int64) - 1
        if getattr(self.local, "calendar", None) in _NO_LEAP_YEARS:
            return self.date
        # On its own, 29 February would have a quarter of the data of any other day.
        return np.where(self.month == 1, np.minimum(self.date, 31 + 27), self.date)
