"""The calendar that would have given a record's labels.

A calendar is a grid, less the times at which it is closed: what pandas' offsets are, business
hours and weekmasks too. One rule chooses it. Of those that hold nearly all the labels, take the one
that describes them most briefly, counting its closures, the absent rows and the stamps that are off
it (the minimum description length). So a weekend that is always absent is a closure, and rows that
are absent by chance are gaps.
"""

import dataclasses
import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from hurst_accessor import checks
from hurst_accessor.numerics.types import Array, Bools, Ints

from .clocks import Clock, DateClock, YearWeeks, clocks_of
from .grids import ALIKE, FEW, Even, Slots, even_grids, monthly_grids, weekdays, whole_steps

# A record fills at least one in so many of its calendar's steps, and of its grid's slots.
_SPARSEST, _SPARSEST_GRID = 32, 200
# In nats: what it takes to state an inexact stamp, and the evidence that a closure needs.
_STRAY, _EVIDENCE = 10.0, 3.0
_LATEST = 200

#: Where in a cycle, such as the week, each of a grid's slots lies.
Phase: TypeAlias = Callable[[Ints], Ints]


class Closure(NamedTuple):
    phase: Phase
    #: For each phase.
    is_open: Bools
    #: A night is no step of the process. A winter is, though it has no labels.
    takes_steps: bool = False


@dataclasses.dataclass(frozen=True, eq=False)
class Calendar:
    clock: Clock
    grid: Slots
    #: The slot of each of the record's labels. The last is near 0.
    slots: Ints
    closures: tuple[Closure, ...] = ()
    #: So many open slots make a step, as in every second business day.
    stride: int = 1
    #: Whether the labels keep to the grid, and not just their gaps to its step.
    anchored: bool = True
    #: The first slot after the record that may or may not have a label.
    horizon: float = math.inf
    #: The description length of the closures, and of the stamps that are not exactly on the grid.
    cost: float = 0.0

    def open_slots(self, first: int, last: int, labelled: bool = False) -> Ints:
        checks.fits("So many steps", 40 * (last - first), "Ask for fewer steps")
        slots = np.arange(first, last + 1)
        for closure in self.closures:
            if labelled or not closure.takes_steps:
                slots = slots[closure.is_open[closure.phase(slots)]]
        return slots

    def steps_of(self, slots: Ints, labelled: bool = False) -> Ints:
        """Counted from the first. A closed slot has the step of the next that is open."""
        steps = slots - slots[0]
        if self.closures:
            steps = self.open_slots(slots[0], slots.max(), labelled).searchsorted(slots)
        return np.asarray(-(-steps // self.stride))

    def slots_of(self, labels: pd.Index) -> Ints:
        """By the span that each stands for: any hour of a day is that day."""
        ticks, day = self.clock.ticks(labels), self.clock.day
        if isinstance(self.grid, Even) and day and self.grid.step % day == 0:
            ticks = ticks // day * day + self.grid.origin % day
        return self.grid.slots(ticks)

    def open_at(self, slots: Ints) -> "Calendar":
        """Without the closures that hold most of these."""
        kept = (one for one in self.closures if one.is_open[one.phase(slots)].mean() >= 0.5)
        return dataclasses.replace(self, closures=tuple(kept))

    def open_time(self) -> tuple[float, float] | None:
        """If closures take steps out of a week: the steps in a week, and in a day that has any."""
        grid, day = self.grid, self.clock.day
        if not day or not isinstance(grid, Even) or all(one.takes_steps for one in self.closures):
            return None
        slots = self.open_slots(0, int(7 * day // grid.step) - 1)
        daily = np.bincount(weekdays(grid.at(slots), day))
        return len(slots) / self.stride, float(np.median(daily[daily > 0])) / self.stride

    def first_step(self) -> int:
        """That of the first label, counted from 1970 or from the number zero."""
        grid, slot = self.grid, int(self.slots[0])
        if not isinstance(grid, Even):
            return int(grid.first // grid.every * grid.days.shape[1] + slot) // self.stride
        # Stamps on the hour or the half hour are well inside a step, however they are rounded.
        count = math.floor((grid.origin - self.clock.zero()) / grid.step + 0.01) + slot
        if self.open_time() is not None:
            week = round(7 * self.clock.day / grid.step)
            weeks, rest = divmod(count, week)
            slots = self.open_slots(slot - rest, slot - rest + week - 1)
            count = weeks * len(slots) + int(slots.searchsorted(slot))
        return count // self.stride

    def next_labels(self, count: int) -> pd.Index | None:
        """None if the record does not tell them."""
        last, reach = int(self.slots[-1]), (count + 16 * isinstance(self.grid, Even)) * self.stride
        while self.horizon > last + 1:
            self._labels_at(np.array([last + reach]))  # fail early, beyond the last date
            slots = self.open_slots(last + 1, last + reach)[self.stride - 1 :: self.stride]
            for closure in self.closures:
                slots = slots[closure.is_open[closure.phase(slots)]]
            if len(slots) >= count and slots[count - 1] >= self.horizon:
                break
            if len(labels := self._labels_at(slots).unique()) >= count:
                if isinstance(self.grid, Even) and labels.dtype.kind in "mM":
                    labels = type(labels)(labels, freq="infer")  # type: ignore[call-overload]
                return labels[:count]
            reach *= 2
        return None

    def _labels_at(self, slots: Ints) -> pd.Index:
        ticks = self.grid.at(slots)
        if self.clock.day and np.abs(ticks).max(initial=0) >= 2.0**63:
            raise OverflowError
        return self.clock.labels_at(ticks)

    def length(self) -> float:
        """Of the description of the record's labels."""
        return self.cost + _length_of(np.diff(self.steps_of(self.slots, labelled=True)))


def calendar_of(labels: pd.Index) -> Calendar | None:
    """For dates or numbers in the order of reading; None if they are uneven."""
    best, least = None, math.inf
    for calendar in _candidates(labels) if len(labels) > 1 else ():
        gaps = np.diff(calendar.steps_of(calendar.slots))
        if gaps.sum() > _SPARSEST * len(labels):
            continue
        # However many rows are absent by chance, one step is about the commonest gap.
        if 4 * np.count_nonzero(gaps == 1) < np.bincount(gaps.clip(0)).max():
            continue
        if (length := calendar.length()) < least:
            best, least = calendar, length
        if least == 0:
            break
    return best


def latest_calendar(calendar: Calendar) -> Calendar:
    """That of the last labels, if it has changed, as when a market stops opening on Saturdays."""
    labels = calendar.clock.labels
    if len(labels) <= _LATEST or calendar.length() == 0:
        return calendar
    same = dataclasses.replace(calendar, slots=calendar.slots[-_LATEST:], cost=0.0)
    recent = calendar_of(labels[-_LATEST:])
    return recent if recent and recent.length() + _EVIDENCE < same.length() else calendar


def _length_of(gaps: Ints) -> float:
    """The nats that it takes to say where the holes are, and how long each is."""
    holes, absent = int(np.count_nonzero(gaps > 1)), int((gaps[gaps > 1] - 1).sum())
    if holes == 0:
        return 0.0
    return _log_choices(len(gaps), holes) + _log_choices(absent - 1, holes - 1) + math.log(absent)


def _log_choices(n: int, k: int) -> float:
    return math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)


def _candidates(labels: pd.Index) -> Iterator[Calendar]:
    for clock in clocks_of(labels):
        ticks = clock.ticks(labels)
        grids: Iterator[Slots] = even_grids(clock, ticks)
        coarse = np.median(np.diff(ticks)) > 4 * clock.day
        if coarse and isinstance(clock, DateClock) and clock.has_months:
            grids = itertools.chain(monthly_grids(clock, ticks), grids)
        for grid in grids:
            if (calendar := _anchored(clock, grid, ticks)) is not None:
                yield _with_closures(calendar)
            if isinstance(grid, Even) and (calendar := _unanchored(clock, grid, ticks)) is not None:
                yield calendar


def _anchored(clock: Clock, grid: Slots, ticks: Array) -> Calendar | None:
    step = grid.step if isinstance(grid, Even) else math.inf
    if (ticks[-1] - ticks[0]) / step > _SPARSEST_GRID * len(ticks):
        return None
    slots = grid.slots(ticks)
    apart = np.abs(ticks - grid.at(slots))
    # Stamps may jitter, but not onto another day: ten days are not a third of a month.
    off = apart > min(2 * ALIKE * step, clock.day / 2 or math.inf)
    off[1:] |= np.diff(slots) < 1
    if off.mean() > FEW or off[-3:].all():
        return None
    stated = _inexact(apart, grid, ticks) + (0 if isinstance(grid, Even) else len(grid.days) - 1)
    horizon = -math.inf if isinstance(clock, YearWeeks) else math.inf
    return Calendar(clock, grid, slots, horizon=horizon, cost=_STRAY * stated)


def _unanchored(clock: Clock, grid: Even, ticks: Array) -> Calendar | None:
    """For stamps that drift, or start again at another phase."""
    gaps = np.diff(ticks)
    steps, near = whole_steps(gaps, grid.step)
    if np.mean(~near | (steps < 1)) > FEW or steps.sum() > _SPARSEST * len(ticks):
        return None
    slots, apart = np.r_[0, steps.cumsum()].astype(np.int64), np.abs(gaps - steps * grid.step)
    # Steps of several days that slip follow some other calendar, as those of satellites do.
    unknown = 0 < clock.day < grid.step / 1.5 and apart.max() > clock.day / 2
    return Calendar(
        clock,
        grid,
        slots - slots[-1],
        anchored=False,
        horizon=-math.inf if unknown or isinstance(clock, YearWeeks) else math.inf,
        cost=_STRAY * (_inexact(apart, grid, ticks) + 1 + unknown * FEW * len(ticks)),
    )


def _inexact(apart: Array, grid: Slots, ticks: Array) -> int:
    rounding = 1e-6 * grid.step if isinstance(grid, Even) and ticks.dtype.kind == "f" else 0
    return int(np.count_nonzero(apart > rounding))


def _with_closures(calendar: Calendar) -> Calendar:
    """Each closure in turn is kept if it shortens the description."""
    if (np.diff(calendar.slots) <= 1).all():
        return calendar
    for name, phase, size in _cycles(calendar):
        closed = _closed(calendar, phase, size, takes_steps=name in ("month", "date"))
        if closed and name.startswith("hour") and _repeats(closed.closures[-1].is_open):
            continue
        has_nights = name == "weekday" and bool(calendar.closures)
        if closed and (closed := _with_stride(closed)).length() < calendar.length():
            # After 20244 may come 20251, or not.
            calendar = (
                dataclasses.replace(closed, horizon=-math.inf) if name == "digits" else closed
            )
        elif has_nights:
            calendar = _with_weekend(calendar, phase)
    return calendar


def _cycles(calendar: Calendar) -> Iterator[tuple[str, Phase, int]]:
    """Each one's name, the phase of a slot in it, and the number of phases."""
    clock, grid, day = calendar.clock, calendar.grid, calendar.clock.day
    if not isinstance(clock, DateClock):
        yield "digits", lambda slots: slots % 10, 10
        yield "digits", lambda slots: slots % 100, 100
        return
    if isinstance(grid, Even) and day % grid.step == 0:
        daily = int(day // grid.step)
        if (span := np.ptp(calendar.slots)) > daily > 1:
            yield "hour", lambda slots: slots % daily, daily
        if clock.has_months and span > daily:
            yield "weekday", lambda slots: weekdays(grid.at(slots), day), 7
        if clock.has_months and span > 7 * daily > 7:
            yield "hour of the week", lambda slots: slots % (7 * daily), 7 * daily

    def dates(slots: Ints) -> Ints:
        months = clock.months(ticks := grid.at(slots))
        distinct, which = np.unique(months, return_inverse=True)
        days = (ticks // day).astype(np.int64) - clock.first_days(distinct)[which]
        return np.asarray(31 * (months % 12) + days)

    if clock.has_months:
        yield "month", lambda slots: clock.months(grid.at(slots)) % 12, 12
        if isinstance(grid, Even) and grid.step <= day:
            yield "date", dates, 12 * 31


def _closed(calendar: Calendar, phase: Phase, size: int, takes_steps: bool) -> Calendar | None:
    """Closed at the phases that the record passes at least twice, and has (almost) never."""
    own, slots = phase(calendar.slots), calendar.slots
    passed = phase(calendar.open_slots(slots[0], slots.max(), labelled=True))
    passes = np.bincount(passed[np.diff(passed, prepend=-1) != 0], minlength=size)
    # A phase that the record passes less often than others has fewer labels for that reason.
    share = np.bincount(own, minlength=size) / np.bincount(passed, minlength=size).clip(1)
    is_open = (share > 2 * FEW * np.median(share[own])) | (passes < 2)
    strays, opened = np.count_nonzero(~is_open[own]), np.flatnonzero(is_open[passes > 0])
    if is_open.all() or strays > FEW * len(own):
        return None
    gaps = np.diff(opened, append=opened[0] + np.count_nonzero(passes))
    cost = calendar.cost + _EVIDENCE + math.log(size) + _length_of(gaps) + _STRAY * strays
    cost += not getattr(calendar.clock, "local", True)  # opening hours likelier keep to that clock
    closures = (*calendar.closures, Closure(phase, is_open, takes_steps))
    return dataclasses.replace(calendar, closures=closures, cost=cost)


def _repeats(is_open: Bools) -> bool:
    """Whether every third or so is absent, which is thinning and not opening hours."""
    closed = np.flatnonzero(~is_open)
    return len(closed) > 2 and len(set(np.diff(closed, append=closed[0] + len(is_open)))) == 1


def _with_stride(calendar: Calendar) -> Calendar:
    if calendar.closures[-1].takes_steps:
        return calendar
    gaps = np.diff(dataclasses.replace(calendar, stride=1).steps_of(calendar.slots))
    return dataclasses.replace(calendar, stride=int(np.gcd.reduce(gaps)) or 1)


def _with_weekend(calendar: Calendar, weekday: Phase) -> Calendar:
    """For a record that closes at night, and is too short to show its week: business hours."""
    grid, slots = calendar.grid, calendar.slots
    used = np.isin(np.arange(7), weekday(slots))
    if used.all():
        return calendar
    ahead = calendar.open_slots(
        slots[0], grid.slots(grid.at(slots[-1:]) + 7 * calendar.clock.day)[0]
    )
    is_open = used | (np.arange(7) < 5)
    known = used | (~is_open & np.isin(np.arange(7), weekday(ahead[ahead < slots[-1]])))
    unknown = ahead[(ahead > slots[-1]) & ~known[weekday(ahead)]]
    closures = (*calendar.closures, Closure(weekday, is_open))
    return dataclasses.replace(calendar, closures=closures, horizon=min(unknown, default=math.inf))
