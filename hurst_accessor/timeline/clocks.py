"""Labels as a rising count of ticks, and back: all that a calendar must know of their type."""

import dataclasses
import datetime
from typing import Any, cast

import numpy as np
import pandas as pd
import xarray as xr

from hurst_accessor.numerics.types import Array, Ints

from .calendar_numbers import YEARS
from .dates import DAY, SECOND, Dates
from .parse_dates import as_dates
from .spans import NANOSECONDS_IN


@dataclasses.dataclass(frozen=True, eq=False)
class Clock:
    """For numbers, which count from the first in the way that they run."""

    labels: pd.Index

    @property
    def day(self) -> int:
        """The ticks in a day, or 0 if they are not time."""
        return 0

    @property
    def _way(self) -> int:
        return -1 if self.labels[-1] < self.labels[0] else 1

    def ticks(self, labels: pd.Index) -> Array:
        whole = labels.dtype.kind in "iu" and self.labels.dtype.kind in "iu"
        values = labels.to_numpy().astype(np.int64 if whole else np.float64)
        return np.asarray(self._way * (values - self.labels[:1].to_numpy().astype(values.dtype)))

    def zero(self) -> float:
        """The ticks at the number zero, or at the start of 1970."""
        return float(-self._way * float(self.labels[0]))

    def labels_at(self, ticks: Array) -> pd.Index:
        return cast(pd.Index, pd.Index(self.labels[:1].tolist()[0] + self._way * ticks))


class YearWeeks(Clock):
    """For numbers such as 202453. Years differ in their weeks, and so do the ways to count them."""

    @staticmethod
    def holds(labels: pd.Index) -> bool:
        years, weeks = np.divmod(labels.to_numpy(np.float64), 100)
        return bool(
            np.isin(weeks, range(54)).all() and YEARS[0] <= years[0] <= years[-1] <= YEARS[1]
        )

    def zero(self) -> float:
        return 0.0

    def ticks(self, labels: pd.Index) -> Array:
        years, weeks = np.divmod(labels.to_numpy(np.int64), 100)
        fourth = (years - 1970).astype("M8[Y]").astype("M8[D]").view(np.int64) + 3
        return np.asarray((fourth + 3) // 7 + weeks)  # the first week of ISO 8601 holds 4 January


@dataclasses.dataclass(frozen=True, eq=False)
class DateClock(Clock):
    """For dates, which count from 1970, and for durations."""

    #: The coarsest that loses nothing, so that no difference overflows.
    unit: str
    #: Whether dates in a time zone go by the clock on the wall, or by the time that passes.
    local: bool

    @classmethod
    def of(cls, labels: pd.Index, dates: Dates, local: bool) -> "DateClock":
        sizes = NANOSECONDS_IN.items()
        unit = next(name for name, size in sizes if not (dates.ticks % (size // dates.tick)).any())
        return cls(labels, unit, local)

    @property
    def day(self) -> int:
        return DAY // NANOSECONDS_IN[self.unit]

    @property
    def has_months(self) -> bool:
        return not isinstance(self.labels, pd.TimedeltaIndex)

    def zero(self) -> float:
        return 0.0

    def ticks(self, labels: pd.Index) -> Ints:
        if self.local and isinstance(labels, pd.DatetimeIndex):
            labels = labels.tz_localize(None)
        dates, size = cast(Dates, as_dates(labels)), NANOSECONDS_IN[self.unit]
        if dates.tick > size:
            return dates.ticks * (dates.tick // size)
        return dates.ticks // (size // dates.tick)

    def labels_at(self, ticks: Array) -> pd.Index:
        """A time that the clocks skip moves forward, and may then repeat the next."""
        like: Any = self.labels
        ticks = ticks if ticks.dtype.kind == "i" else np.rint(ticks).astype(np.int64)
        if isinstance(like, pd.TimedeltaIndex):
            return pd.TimedeltaIndex(ticks.view(f"m8[{self.unit}]")).as_unit(like.unit)
        if isinstance(like, xr.CFTimeIndex):
            tick = datetime.timedelta(seconds=NANOSECONDS_IN[self.unit] / SECOND)
            return xr.CFTimeIndex(
                [like[-1] + k * tick for k in (ticks - self.ticks(like[-1:])).tolist()]
            )
        dates = pd.DatetimeIndex(ticks.view(f"M8[{self.unit}]"))
        if isinstance(like, pd.PeriodIndex):
            return dates.to_period(cast(Any, like.freq))
        dates = dates.as_unit(like.unit)
        if like.tz is not None and not self.local:
            return dates.tz_localize("UTC").tz_convert(like.tz)
        return dates.tz_localize(like.tz, np.ones(len(dates), bool), "shift_forward")

    def first_days(self, months: Ints) -> Ints:
        """Both count from January 1970."""
        if not isinstance(self.labels, xr.CFTimeIndex):
            return months.astype("M8[M]").astype("M8[D]").view(np.int64)
        like = self.labels[0]
        firsts = (
            like.replace(year=1970 + k // 12, month=k % 12 + 1, day=1) for k in months.tolist()
        )
        origin = like.replace(year=1970, month=1, day=1).toordinal()
        return np.array([first.toordinal() - origin for first in firsts], np.int64)

    def months(self, ticks: Array) -> Ints:
        """Since January 1970."""
        days = (ticks // self.day).astype(np.int64)
        if not isinstance(self.labels, xr.CFTimeIndex):
            return days.view("M8[D]").astype("M8[M]").view(np.int64)
        year = cast(Dates, as_dates(self.labels[:1])).days_in_a_year
        near = np.unique(np.unique(days * 12 // year).astype(np.int64)[:, None] + np.arange(-2, 3))
        return near[self.first_days(near).searchsorted(days, "right") - 1]


def clocks_of(labels: pd.Index) -> list[Clock]:
    """The ways to count labels that are in order. The likelier comes first."""
    if (dates := as_dates(labels)) is None:
        return [YearWeeks(labels) if YearWeeks.holds(labels) else Clock(labels)]
    if getattr(labels, "tz", None) is None:
        return [DateClock.of(labels, dates, True)]
    # As in pandas, days go by the local clock, and anything shorter by the time that passes.
    daily = bool(np.median(np.diff(dates.seconds())) > 0.9 * DAY / SECOND)
    return [DateClock.of(labels, dates, local) for local in (daily, not daily)]
