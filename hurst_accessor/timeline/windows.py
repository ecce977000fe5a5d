"""Where windows start and stop. The rules are those of pandas."""

import dataclasses
import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, cast

import numpy as np
import pandas as pd

from hurst_accessor import checks
from hurst_accessor.engine.operation import Operation
from hurst_accessor.engine.sources import Bounds
from hurst_accessor.numerics.types import Bools, Floats, Ints
from hurst_accessor.runtime.jit import kernel

from .axis import TimeAxis
from .dates import LONGEST_ELAPSED, TO_DATES, Dates, Elapsed
from .seasons.local_calendar import DAY_SECONDS, LocalCalendar
from .spacing import samples_in, uneven_series, usual_spacings
from .spans import TimeSpan, describe_span, nanoseconds_in

_DAYS = ["MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN"]
_MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]
_ALIAS = re.compile(rf"1?(?:W-({'|'.join(_DAYS)})|B?(ME)|B?(QE|YE)(?:-({'|'.join(_MONTHS)}))?)")
_PERIODS = {"ME": ("month", 1), "QE": ("quarter", 3), "YE": ("year", 12)}


class PeriodEnds(NamedTuple):
    alias: str
    period: str
    #: The days or months that a period has, and the number of one that ends it.
    length: int
    last: int

    @classmethod
    def of(cls, step: object) -> "PeriodEnds | None":
        """From an offset of pandas, or its alias. A bare "W" is the span of seven days."""
        alias = step.freqstr if isinstance(step, pd.offsets.BaseOffset) else step
        if not isinstance(alias, str) or not (found := _ALIAS.fullmatch(alias)):
            return None
        if found[1]:
            return cls(alias, "week", 7, _DAYS.index(found[1]))
        return cls(alias, *_PERIODS[found[2] or found[3]], _MONTHS.index(found[4] or "DEC"))

    def rows(self, dates: Dates | None, offsets: Ints) -> Ints:
        """For series in time order. The last row of each counts, even if its period is not over."""
        if offsets[-1] == 0:
            return np.empty(0, np.int64)
        if dates is None or dates.local is None:
            raise ValueError(
                f"step={self.alias!r} needs dates. Make them the index, or give a count."
            )
        calendar = LocalCalendar(dates.local)
        if self.period == "week":
            counts = calendar.clock // DAY_SECONDS + calendar.weekday[0]
        else:
            counts = 12 * np.asarray(dates.local.year, np.int64) + calendar.month
        if self.alias.lstrip("1").startswith("B"):
            # The weekend that ends a month goes with the next, if the month has an earlier row.
            left = np.asarray(dates.local.days_in_month) - np.asarray(dates.local.day)
            follows = np.diff(counts, prepend=-np.inf) == 0
            counts = counts + ((calendar.weekday > 4) & (calendar.weekday + left < 7) & follows)
        ends = np.diff((counts - self.last - 1) // self.length, append=np.inf) != 0
        ends[offsets[offsets > 0] - 1] = True
        return np.flatnonzero(ends)


@dataclasses.dataclass(frozen=True)
class Window:
    """A number of values, a span of time, or (with neither) everything so far."""

    count: int | None = None
    nanoseconds: int | None = None
    step: int = 1
    center: bool = False
    min_periods: int | None = None
    #: A step given as a span. `spaced` turns it into a count, if the dates keep to a grid.
    step_span: TimeSpan | None = None
    #: A step given as a period of the calendar.
    ends: PeriodEnds | None = None

    @classmethod
    def of(
        cls,
        size: int | TimeSpan | None,
        step: int | TimeSpan,
        center: bool,
        min_periods: int | None,
    ) -> "Window":
        """From the arguments of `rolling` or `expanding`."""
        count = nanoseconds = None
        if isinstance(size, TimeSpan):
            nanoseconds = nanoseconds_in("window", size)
        elif size is not None:
            count = min(checks.whole_number("window", size, 1), 1 << 60)
        if min_periods is not None:
            min_periods = checks.whole_number("min_periods", min_periods, 0, checks.MAX_LENGTH)
            if count is not None and min_periods > count:
                raise ValueError(
                    f"min_periods={min_periods} is more than the window holds: {count}."
                )
        center = checks.flag("center", center)
        if ends := PeriodEnds.of(step):
            return cls(count, nanoseconds, 1, center, min_periods, ends=ends)
        if isinstance(step, TimeSpan):
            nanoseconds_in("step", step)
            return cls(count, nanoseconds, 1, center, min_periods, step)
        step = min(checks.whole_number("step", step, 1), 1 << 60)
        return cls(count, nanoseconds, step, center, min_periods)

    def spaced(self, measure: Callable[[Callable[[TimeAxis], Floats]], Floats]) -> "Window":
        """`measure` applies a function to the axis of each series."""
        if self.step_span is None or measure(uneven_series).any():
            return self
        step = samples_in(
            "step", self.step_span, lambda days: measure(partial(usual_spacings, by_day=days))
        )
        return dataclasses.replace(self, step=step, step_span=None)

    @property
    def _step_nanoseconds(self) -> int:
        return nanoseconds_in("step", cast(TimeSpan, self.step_span))

    def _first_of_each_step(self, dates: Dates, offsets: Ints) -> Ints:
        """Steps are counted from 1970, so that every part of a record agrees on them."""
        steps = dates.ticks // min(max(self._step_nanoseconds // dates.tick, 1), 1 << 62)
        first = np.diff(steps, prepend=steps[:1]) != 0
        first[offsets[offsets < len(first)]] = True
        return np.flatnonzero(first)

    @property
    def thins(self) -> bool:
        """Whether some rows get no window."""
        return self.step > 1 or self.step_span is not None or self.ends is not None

    def __str__(self) -> str:
        arguments = []
        if self.count is not None:
            arguments.append(str(self.count))
        elif self.nanoseconds is not None:
            arguments.append(repr(describe_span(self.nanoseconds)))
        name, plain = "rolling" if arguments else "expanding", Window()
        for option in ("step", "center", "min_periods"):
            if getattr(self, option) != getattr(plain, option):
                arguments.append(f"{option}={getattr(self, option)}")
        if (step := self.ends.alias if self.ends else self.step_span) is not None:
            arguments.append(f"step={step!r}")
        return f"{name}({', '.join(arguments)})"

    @property
    def in_words(self) -> str:
        size = f"{self.count:,} values" if self.count else describe_span(self.nanoseconds or 1)
        words = f"{'Centred' if self.center else 'Trailing'} windows of {size}"
        words = words if self.count or self.nanoseconds else "Expanding windows"
        if self.ends:
            return f"{words}, at the end of each {self.ends.period}"
        if self.step_span is not None:
            return f"{words}, every {describe_span(self._step_nanoseconds)}"
        return words + (f", every {self.step:,} steps" if self.step > 1 else "")

    def needed(self, operation: Operation) -> int:
        """How many values a window needs; raises if the method cannot work with that."""
        if self.count is not None:
            operation.check_size(self.count, "The window")
        fewest = operation.min_input_length()
        if self.min_periods is None:
            return self.count or fewest
        if self.min_periods < fewest:
            raise ValueError(
                f"min_periods={self.min_periods} is below what the method needs. "
                f"Use at least {fewest:,}."
            )
        return self.min_periods

    @property
    def needs_dates(self) -> bool:
        return self.nanoseconds is not None or self.ends is not None

    def check_dated(self, dated: bool) -> None:
        if self.needs_dates and not dated:
            what = f"step={self.ends.alias!r}" if self.ends else "A window given as a span of time"
            raise ValueError(
                f"{what} needs a date-like axis. {TO_DATES}, or give a number of values."
            )

    def bounds(self, axis: TimeAxis, operation: Operation, first_row: int = 0) -> Bounds:
        """The windows of each series of an axis, whose rows are numbered from `first_row`."""
        axis = self._on_dates(axis)
        self.check_dated(axis.dates is not None or axis.size == 0)
        bounds = self._placed(axis, first_row)._replace(min_periods=self.needed(operation))
        operation.check_limit(bounds.longest)
        return bounds

    def _on_dates(self, axis: TimeAxis) -> TimeAxis:
        return axis.dated() if self.needs_dates or self.step_span is not None else axis

    def _placed(self, axis: TimeAxis, first_row: int = 0) -> Bounds:
        offsets, phase = axis.edges, -first_row % self.step
        count = int((np.maximum(np.diff(offsets) - phase + self.step - 1, 0) // self.step).sum())
        rows, starts, stops = np.empty((3, count), np.int64)
        bounds = Bounds(rows, starts, stops, 0)
        size = min(self.count or axis.size, 2 * axis.size + 2)
        ahead = (size - 1) // 2 if self.center else 0
        _count_bounds(offsets, phase, self.step, size - 1 - ahead, ahead, bounds)
        if self.step_span is not None and axis.dates is not None:
            bounds = bounds.take(self._first_of_each_step(axis.dates, offsets))
        if self.ends:
            bounds = bounds.take(self.ends.rows(axis.dates, offsets))
        if self.nanoseconds is not None and axis.dates is not None:
            # Unsigned differences within a series are right from any origin.
            elapsed = axis.dates.elapsed()
            _time_bounds(offsets, elapsed, *self._reach(axis.dates), self.center, bounds)
        return bounds

    def _reach(self, dates: Dates) -> tuple[np.uint64, np.uint64]:
        """A time window at t holds the stamps s with -back < s - t <= forward."""
        span, parts = self.nanoseconds or 0, (2 if self.center else 1) * dates.tick
        back, forward = -(-span // parts), span // parts if self.center else 0
        return np.uint64(min(back, LONGEST_ELAPSED)), np.uint64(min(forward, LONGEST_ELAPSED))

    def within_reach(self, axis: TimeAxis, from_end: bool) -> Bools:
        """The values at one end of an axis that a window from beyond that end may hold."""
        if self.count is not None:
            near: Bools = np.arange(axis.size) < min(self.count, axis.size)
            return near[::-1] if from_end else near
        if self.nanoseconds is None or (axis := axis.dated()).dates is None:
            # The very first row tells whether the period of the one before it is over.
            return np.asarray(from_end | (np.arange(axis.size) == 0))
        elapsed = axis.dates.elapsed()
        whole_span = dataclasses.replace(self, center=False)._reach(axis.dates)[0]
        # The row at the very end is always among them: it tells where a step of time begins.
        return (elapsed[-1:] - elapsed if from_end else elapsed) <= whole_span

    def fullest(self, axis: TimeAxis) -> int:
        """The most values that any stretch as long as this time window holds."""
        plain = dataclasses.replace(self, center=False, step=1, step_span=None, ends=None)
        return plain._placed(axis.dated()).longest

    def check_fills(self, longest: int, needed: int, size: int | None = None) -> None:
        """Raise if the fullest window, of `longest` values on an axis of `size`, is not enough."""
        if longest >= needed:
            return
        if size is not None and size < needed:
            remedy = f"The axis is too short: use a window or min_periods of at most {size:,}"
        elif self.nanoseconds is None:
            remedy = "Use a smaller step or min_periods"
        else:
            remedy = "Use a longer window"
        raise ValueError(
            f"No window can be filled: each needs {needed:,} values, and the fullest holds "
            f"{longest:,}. {remedy}."
        )


@kernel
def _count_bounds(
    offsets: Ints, phase: int, step: int, behind: int, ahead: int, out: Bounds
) -> None:
    rows, starts, stops, _ = out
    w = 0
    for series in range(len(offsets) - 1):
        first, last = offsets[series], offsets[series + 1]
        for row in range(first + phase, last, step):
            rows[w], starts[w], stops[w] = row, max(first, row - behind), min(last, row + ahead + 1)
            w += 1


@kernel
def _time_bounds(
    offsets: Ints, ticks: Elapsed, back: np.uint64, forward: np.uint64, centred: bool, out: Bounds
) -> None:
    rows, starts, stops, _ = out
    series = start = stop = 0
    for w in range(len(rows)):
        row = rows[w]
        while offsets[series + 1] <= row:
            series += 1
        start, stop = max(start, offsets[series]), max(stop, row + 1)
        while ticks[row] - ticks[start] >= back:
            start += 1
        while centred and stop < offsets[series + 1] and ticks[stop] - ticks[row] <= forward:
            stop += 1
        starts[w], stops[w] = start, stop
