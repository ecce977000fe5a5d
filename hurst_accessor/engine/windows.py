"""Where windows start and stop. The rules are those of pandas."""

import dataclasses
from typing import NamedTuple

import numpy as np

from hurst_accessor.engine.analysis import Analysis
from hurst_accessor.numerics.jit import kernel
from hurst_accessor.numerics.types import Ints


class Bounds(NamedTuple):
    """The window for row `rows[w]` is `starts[w]:stops[w]`. All three never decrease."""

    rows: Ints
    starts: Ints
    stops: Ints
    min_periods: int

    @property
    def longest(self) -> int:
        return int((self.stops - self.starts).max(initial=0))

    def take(self, which: Ints | slice, origin: int = 0) -> "Bounds":
        """Some of the windows, counted from position `origin`."""
        rows, starts, stops = (field[which] - origin for field in self[:3])
        return Bounds(rows, starts, stops, self.min_periods)


class Clock(NamedTuple):
    """Sorted time stamps, as whole numbers of ticks."""

    ticks: Ints
    nanoseconds_per_tick: int


@dataclasses.dataclass(frozen=True)
class Window:
    """A number of values, a span of time, or (with neither) everything so far."""

    count: int | None = None
    nanoseconds: int | None = None
    step: int = 1
    center: bool = False
    min_periods: int | None = None

    def needed(self, analysis: Analysis) -> int:
        """How many values a window needs; raises if the method cannot work with that."""
        if self.count is not None:
            analysis.check_size(self.count, "The window")
        fewest = analysis.fewest_values()
        if self.min_periods is None:
            return self.count or fewest
        if self.min_periods < fewest:
            raise ValueError(
                f"min_periods={self.min_periods} is below what the method needs. "
                f"Use at least {fewest:,}."
            )
        return self.min_periods

    def bounds(
        self, analysis: Analysis, offsets: Ints, clock: Clock | None, first_row: int = 0
    ) -> Bounds:
        """The windows of series that lie end to end, each starting at row number `first_row`."""
        phase = -first_row % self.step
        count = int((np.maximum(np.diff(offsets) - phase + self.step - 1, 0) // self.step).sum())
        rows, starts, stops = np.empty((3, count), np.int64)
        size = min(self.count or offsets[-1], 2 * offsets[-1] + 2)
        ahead = (size - 1) // 2 if self.center else 0
        _count_bounds(offsets, phase, self.step, size - 1 - ahead, ahead, rows, starts, stops)
        if self.nanoseconds is not None and clock is not None:
            back, forward = self.reach(clock.nanoseconds_per_tick)
            _time_bounds(offsets, clock.ticks, back, forward, self.center, rows, starts, stops)
        bounds = Bounds(rows, starts, stops, self.needed(analysis))
        analysis.check_limit(bounds.longest)
        return bounds

    def reach(self, tick: int) -> tuple[int, int]:
        """A time window at t holds the stamps s with -back < s - t <= forward."""
        span, parts = self.nanoseconds or 0, (2 if self.center else 1) * tick
        span = min(span, parts << 62)
        return -(-span // parts), span // parts if self.center else 0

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
    offsets: Ints,
    phase: int,
    step: int,
    behind: int,
    ahead: int,
    rows: Ints,
    starts: Ints,
    stops: Ints,
) -> None:
    w = 0
    for series in range(len(offsets) - 1):
        first, last = offsets[series], offsets[series + 1]
        for row in range(first + phase, last, step):
            rows[w], starts[w], stops[w] = row, max(first, row - behind), min(last, row + ahead + 1)
            w += 1


@kernel
def _time_bounds(
    offsets: Ints,
    ticks: Ints,
    back: int,
    forward: int,
    centred: bool,
    rows: Ints,
    starts: Ints,
    stops: Ints,
) -> None:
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
