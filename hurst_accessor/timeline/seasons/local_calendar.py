"""Where in the day, the week and the year each value falls, by its local date."""

import dataclasses
import functools
import itertools
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from hurst_accessor.messages import Cause, Message
from hurst_accessor.numerics.types import Array, Floats, Ints
from hurst_accessor.timeline.axis import TimeAxis
from hurst_accessor.timeline.grids import steps_on_a_grid, usual_gap

_NO_LEAP_YEARS = ("360_day", "all_leap", "366_day")
DAY_SECONDS = 86_400
_WEEK = 7 * DAY_SECONDS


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


class _Placed(NamedTuple):
    seasons: Ints
    #: If the season slips all the same: the cycle that it stands for, and what to pass.
    slip: tuple[str, str] | None = None


def counted_seasons(count: int, axis: TimeAxis) -> tuple[Ints, list[Message]]:
    """For a season that is given as a count of samples, such as season=12.

    Counting rows would let the season slip at each absent row and each change of the clocks. So
    where the count fits a day, a week or a year, a value's season comes from its local date.
    Otherwise rows that are absent from an even grid are counted too.
    """
    seasons, times = axis.positions() % count, axis.times()
    slips: dict[tuple[str, str] | None, None] = {}
    if times is None:
        return seasons, []
    local = None if axis.dates is None else axis.dates.local
    calendar, year = None if local is None else LocalCalendar(local), axis.index_unit().year
    for first, last in itertools.pairwise(axis.edges.tolist()):
        if last - first <= 2:
            continue
        rows, placed = slice(first, last), None
        if calendar is not None:
            placed = _by_date(count, calendar, rows, year)
        placed = placed or _Placed(_with_absent_rows(count, times[rows]))
        seasons[rows], slips[placed.slip] = placed.seasons, None
    messages = [
        Cause.SLIPPING_SEASON.message(season=count, cycle=slip[0], meant=slip[1])
        for slip in slips
        if slip is not None
    ]
    return seasons, messages


def _by_date(count: int, calendar: LocalCalendar, rows: slice, year: float) -> _Placed | None:
    clock, by_row = calendar.clock[rows], np.arange(rows.stop - rows.start) % count
    if not (spacing := usual_gap(np.diff(clock))) > 0:
        return None
    days = spacing / DAY_SECONDS
    # Markets and offices fill only a part of each day, each week or each year.
    if 0.9 < days < 1.1 and len(np.unique(weekday := calendar.weekday[rows])) < 7:
        if count == len(np.unique(weekday)):
            same = (weekday[count:] == weekday[:-count]).all()
            return _Placed(by_row, None if same else ("a week", "'dayofweek'"))
        if abs(count / (len(np.unique(weekday)) * year / _WEEK) - 0.98) < 0.04:
            return _Placed(by_row, ("a year", "'dayofyear' with harmonics=3"))
    for period in (DAY_SECONDS, _WEEK):
        if abs(count * spacing / period - 1) < min(0.01, 0.25 / count):
            return _Placed(_nearest_step(clock, period / count) % count)
        if count * spacing < period < np.ptp(clock) and (known := _distinct(clock % period, count)):
            return known
    if days > 0.9 and (known := _by_day_of_year(count, calendar, rows, days)):
        return known
    if abs(count * spacing / year - 1) > 0.022:
        return None
    if days > 7.5:  # months, dekads and the like start anew with each year
        return _Placed(_nearest_step(clock, year / count) % count)
    seasons = _with_absent_rows(count, clock)
    slipped = abs(count * spacing - year) * np.ptp(clock) / year >= max(spacing, DAY_SECONDS)
    meant = "'week'" if days > 6 else "'dayofyear'" if days > 0.9 else "['dayofyear', 'hour']"
    return _Placed(seasons, ("a year", meant) if slipped else None)


def _by_day_of_year(
    count: int, calendar: LocalCalendar, rows: slice, days: float
) -> _Placed | None:
    """For records that have the same `count` months or days in every year."""
    if np.ptp(calendar.clock[rows]) < 360 * DAY_SECONDS:
        return None
    if days > 27:
        return _distinct(calendar.month[rows], count)
    return _distinct(calendar.date[rows], count) or _distinct(calendar.days_into_year[rows], count)


def _distinct(keys: Array, count: int) -> _Placed | None:
    seasons, distinct = pd.factorize(keys)
    return _Placed(seasons.astype(np.int64)) if len(distinct) == count else None


def _nearest_step(clock: Floats, step: float) -> Ints:
    return np.asarray(np.floor((clock - clock[0]) / step + 0.5), np.int64)


def _with_absent_rows(count: int, times: Floats) -> Ints:
    """Rows that are always absent, as weekends and nights are, were never part of the count."""
    steps, by_row = steps_on_a_grid(np.abs(np.diff(times))), np.arange(len(times))
    if steps is None or (steps == 1).all() or (steps == 0).any():
        return by_row % count
    numbers, holes = np.r_[0, np.cumsum(steps)].astype(np.int64), np.flatnonzero(steps > 1)
    if len(holes) >= 3:
        distances, copies = np.unique(np.diff(numbers[holes]), return_counts=True)
        if copies.max() > 0.6 * copies.sum() and distances[copies.argmax()] != count:
            return by_row % count
    return np.asarray(numbers % count)
