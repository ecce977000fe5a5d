"""The labels that come after an axis, and the even steps on which both lie."""

import contextlib
import dataclasses
import functools
from collections.abc import Iterable
from typing import Any, cast

import numpy as np
import pandas as pd
import xarray as xr

from hurst_accessor import checks
from hurst_accessor.models.mean.regressors import Cycle, Regressors
from hurst_accessor.numerics.types import Floats, Ints

from .axis import TimeAxis
from .calendars import Calendar, calendar_of, latest_calendar
from .clocks import DateClock
from .dates import SECOND, Dates
from .decoding import dates_of
from .grids import Even, Monthly
from .parse_dates import as_dates
from .seasons.local_calendar import DAY_SECONDS, LocalCalendar
from .spans import YEARS_IN
from .stamps import AT_ENDS

MAX_STEPS = 10_000_000
_UNKNOWN = (
    "The axis has no next label, since it is not evenly spaced and does not show which calendar "
    "it keeps to. Pass the labels that you want as steps, or resample the data first."
)


def ordered_labels(axis: TimeAxis) -> pd.Index:
    """In the order of reading. Dates that are written as text, digits or levels become dates."""
    given = axis.given
    if given is not None and (axis.dates is None or isinstance(given, pd.PeriodIndex)):
        labels = given if axis.order is None else given[axis.order]
        by_position = axis.times() is None and not (labels.dtype.kind in "iu" and _counts(labels))
        return pd.RangeIndex(axis.size, name=labels.name) if by_position else labels
    if axis.dates is None:
        return pd.RangeIndex(axis.size)
    dates = axis.dates
    index = pd.to_timedelta(dates.ticks * dates.tick) if dates.local is None else dates.local
    return cast(pd.Index, index).set_names(index.name if given is None else given.name)


def _counts(labels: pd.Index) -> bool:
    return bool((np.diff(labels) == 1).all())


def _encoded_dates(axis: TimeAxis) -> Dates | None:
    """The dates behind numbers such as "days since 1950", which alone show months and weekends."""
    reading = axis.reading
    if reading.origin is None or reading.unit.name.split()[-1] in YEARS_IN:
        return None
    dates = dates_of(reading)
    return dates if dates and dates.local is not None else None


def _moments(axis: TimeAxis) -> pd.Index:
    """The labels in the form in which a calendar reads them."""
    dates = _encoded_dates(axis)
    return ordered_labels(axis) if dates is None else cast(pd.Index, dates.local)


def next_labels(axis: TimeAxis, steps: object) -> pd.Index:
    """So many, or those that `steps` lists."""
    labels = ordered_labels(axis)
    if checks.as_whole(steps) is None and np.iterable(steps) and not isinstance(steps, str | bytes):
        return _given_labels(labels, steps)
    count, moments = checks.whole_number("steps", steps, 1, MAX_STEPS), _moments(axis)
    try:
        calendar = calendar_of(moments)
        future = None if calendar is None else latest_calendar(calendar).next_labels(count)
    except (OverflowError, pd.errors.OutOfBoundsDatetime, pd.errors.OutOfBoundsTimedelta):
        raise ValueError(f"steps={count:,} runs past the last date that there can be.") from None
    if (stated := _by_own_offset(moments, count)) is not None and not stated.equals(future):
        future = stated
    if future is None:
        raise ValueError(_UNKNOWN)
    if labels.dtype.kind in "iuf" and future.dtype.kind not in "iuf":
        dates = cast(Dates, as_dates(moments[-1:].append(future)))
        ahead = dates.elapsed()[1:] * (dates.tick / SECOND / (axis.reading.unit.seconds or 1))
        whole = labels.dtype.kind in "iu" and np.allclose(ahead, np.rint(ahead), 1e-12)
        future = pd.Index(
            labels[-1:].tolist()[0] + (np.rint(ahead).astype(int) if whole else ahead)
        )
    return future.set_names(labels.name)


def _by_own_offset(labels: pd.Index, count: int) -> pd.Index | None:
    """An index that states its offset knows more than its labels show, such as the holidays."""
    if isinstance(labels, pd.DatetimeIndex) and labels.freq is not None:
        # Far ahead pandas is slow, and it refuses a time that the clocks skip.
        with contextlib.suppress(Exception):  # its type depends on pandas' version
            if (labels[-1] + count * labels.freq).year < 10_000:
                last, offset, unit = labels[-1], labels.freq, labels.unit
                return pd.date_range(last, periods=count + 1, freq=offset, unit=unit)[1:]
    return None


def _given_labels(labels: pd.Index, steps: Any) -> pd.Index:
    given = steps.to_index() if isinstance(steps, xr.DataArray) else steps
    if not isinstance(given, pd.Index):
        given = pd.Index(checks.listed("steps", given, MAX_STEPS, "labels"))
    try:
        if isinstance(labels, pd.DatetimeIndex) and given.dtype.kind not in "iufb":
            given = (
                given.to_timestamp()
                if isinstance(given, pd.PeriodIndex)
                else pd.DatetimeIndex(given)
            )
            given = given.tz_convert(labels.tz) if given.tz else given.tz_localize(labels.tz)
        elif isinstance(labels, pd.PeriodIndex):
            given = pd.PeriodIndex(given, freq=labels.freq)
        joint = labels[-1:].append(given)
        joint = joint if labels.is_monotonic_increasing else joint[::-1]
        alike = (
            joint.dtype.kind in "iuf" if labels.dtype.kind in "iuf" else as_dates(joint) is not None
        )
        if len(given) and alike and joint.is_monotonic_increasing and joint.is_unique:
            return given.set_names(labels.name)
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(
        f"steps must be a count, or labels that follow {labels[-1]} in order, not "
        f"{checks.shown(steps)}."
    )


@dataclasses.dataclass(frozen=True, eq=False)
class Steps:
    """A record and its future, on the even steps that a model of it takes.

    Rows that are absent are steps. Times that the record never has, such as nights, are not.
    """

    #: The record's labels in the order of reading, and then those to come.
    labels: pd.Index
    axis: TimeAxis
    #: How many are the record's.
    size: int
    #: Unless the record is uneven: its calendar, and the slot of each label.
    calendar: Calendar | None
    slots: Ints

    @classmethod
    def of(cls, record: TimeAxis, future: pd.Index | None, cycles: Iterable[Cycle]) -> "Steps":
        """`cycles` are those that the user lists."""
        labels, n = ordered_labels(record), record.size
        calendar = None if record.times() is None else calendar_of(_moments(record))
        if future is not None:
            labels = labels.append(_stamped_alike(calendar, future) if record.dates else future)
        axis = TimeAxis.of(labels, len(labels), attrs=record.attrs)
        if calendar is None:
            return cls(labels, axis, n, None, np.arange(len(labels)))
        if future is None:
            slots = calendar.slots
        else:
            ahead = calendar.slots_of(_moments(axis)[n:])
            calendar, slots = calendar.open_at(ahead), np.r_[calendar.slots, ahead]
        # A tide runs on through the night.
        if calendar.open_time() and any(0 < one.seconds < DAY_SECONDS for one in cycles):
            calendar = dataclasses.replace(calendar, closures=(), stride=1)
        return cls(labels, axis, n, calendar, slots)

    def closed(self) -> pd.Index:
        """The labels to come that fall in a night or a weekend, and so share the next step."""
        ahead, shut = self.slots[self.size :], np.zeros(len(self.labels) - self.size, bool)
        for closure in self.calendar.closures if self.calendar and len(ahead) else ():
            shut |= ~closure.is_open[closure.phase(ahead)] & (not closure.takes_steps)
        return self.labels[self.size :][shut]

    @functools.cached_property
    def places(self) -> Ints:
        """The step of each label.

        On an uneven axis each row is a step, and a future label lies as many mean steps ahead.
        """
        n, times = self.size, self.axis.times()
        if self.calendar is not None:
            steps = self.calendar.steps_of(self.slots)
            own, ahead = np.r_[0, np.diff(steps[:n]).clip(1).cumsum()], steps[n:] - steps[n - 1]
        elif times is None or n < 2:
            return self.slots
        else:
            own = np.arange(n)
            ahead = np.rint(
                np.abs((times[n:] - times[n - 1]) / (times[n - 1] - times[0]) * (n - 1))
            )
        return np.asarray(np.r_[own, own[-1] + np.maximum(ahead, 1)], np.int64)

    def timed(self, regressors: Regressors) -> tuple[Floats | None, Regressors]:
        """If there are closures, the time of each label; and the cycles' periods in that time.

        The open times of a week are spread evenly over it. So a week stays a week, and a day of a
        five-day week lasts a fifth of one.
        """
        if self.calendar is None or (counts := self.calendar.open_time()) is None:
            return None, regressors
        day = DAY_SECONDS / (self.axis.index_unit().seconds or 1)
        step = 7 * day / counts[0]
        listed, known = (
            np.where(np.isclose(periods, day), counts[1] * step, periods)
            for periods in (regressors.periods, regressors.calendar)
        )
        return np.asarray(self.places * step, np.float64), regressors._replace(
            periods=listed, calendar=known
        )

    def periods(self, lengths: Floats, open_times: Floats | None) -> Floats:
        """The steps in each of the calendar's cycles, the year first, from their `lengths`."""
        times, calendar = self.axis.times() if open_times is None else open_times, self.calendar
        if times is None or len(lengths) == 0 or self.size < 2:
            return np.empty(0)
        step = abs(times[self.size - 1] - times[0]) / self.places[self.size - 1]
        if calendar is not None and open_times is None:
            if isinstance(grid := calendar.grid, Monthly):
                step = lengths[0] * grid.every / (12 * grid.days.shape[1])
            elif isinstance(grid, Even) and calendar.clock.day and not calendar.closures:
                step = lengths[-1] * grid.step / calendar.clock.day
        return np.asarray(np.round(lengths / step, 3))

    def origin(self) -> int:
        """The number of the first step, which is the same on any record of this calendar."""
        if self.calendar is not None:
            return self.calendar.first_step()
        return int(self.labels[0]) if self.size and self.labels.dtype.kind in "iu" else 0

    def seasons_and_days(self, length: int) -> tuple[Ints, Floats]:
        """Rows for the month, the hour and the weekday of `length` steps; and each label's day."""
        steps = np.arange(self.places[-1] + 1)
        if (dates := self._dates(steps)) is None:
            return np.empty((0, length), np.int64), np.empty(0)
        calendar = LocalCalendar(cast(Any, dates))
        rows = np.array([calendar.month, calendar.season("hour"), calendar.weekday])
        padded = np.pad(rows, ((0, 0), (0, length - len(steps))), "edge")
        return padded, calendar.clock[self.places] / DAY_SECONDS

    def _dates(self, steps: Ints) -> pd.Index | None:
        """The local date of every step, absent ones too."""
        dates, calendar = self.axis.dated().dates, self.calendar
        if dates is None or dates.local is None or np.array_equal(steps, self.places):
            return None if dates is None else dates.local
        if calendar is None or not calendar.clock.day or AT_ENDS in self.axis.attrs:
            calendar = calendar_of(dates.local[: self.size])  # as of decimal years
        if calendar is None or not calendar.anchored:
            clock = DateClock.of(dates.local, cast(Dates, as_dates(dates.local)), local=False)
            return clock.labels_at(np.interp(steps, self.places, clock.ticks(dates.local)))
        slots = self.slots if calendar is self.calendar else calendar.slots_of(dates.local)
        every = calendar.open_slots(slots[0], slots.max())
        rows = np.interp(steps, self.places, every.searchsorted(slots)).round().astype(np.int64)
        labels = calendar.clock.labels_at(calendar.grid.at(every[rows.clip(0, len(every) - 1)]))
        return cast(Dates, as_dates(labels)).local


def _stamped_alike(calendar: Calendar | None, future: pd.Index) -> pd.Index:
    """Labels of months, quarters or years as the record would write them."""
    if calendar is None or not isinstance(calendar.grid, Monthly):
        return future
    slots = calendar.slots_of(future)
    if slots[0] <= calendar.slots[-1]:
        raise ValueError(
            f"steps has {future[0]}, which stands for the same span of time as the record's last "
            f"label, {calendar.clock.labels[-1]}. Begin with the next."
        )
    own = calendar.clock.labels_at(calendar.grid.at(slots)).set_names(future.name)
    return own if own.is_unique else future
