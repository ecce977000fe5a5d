"""Times onto a grid: even steps, or set days of each month. Its times are numbered slots."""

import dataclasses
from collections.abc import Iterator
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from hurst_accessor.numerics.types import Array, Bools, Floats, Ints

from .clocks import Clock, DateClock

#: Months differ by this share of their length, and stamps jitter.
ALIKE = 0.11
#: The share of the stamps that may be off a grid.
FEW = 0.1
_MOST_DAYS_OF_A_MONTH = 6
_WORKING_DAYS = np.arange(7) < 5


def usual_gap(gaps: Floats) -> float:
    """The mean of the gaps that are near the median. Weekends and outages do not move it."""
    gaps = gaps[gaps > 0]
    if len(gaps) == 0:
        return np.nan
    median = np.partition(gaps, (len(gaps) - 1) // 2)[(len(gaps) - 1) // 2]
    return float(median + (gaps[np.abs(gaps - median) <= ALIKE * median] - median).mean())


def whole_steps(gaps: Array, step: float) -> tuple[Floats, Bools]:
    """How many steps each gap is, and whether it is near that whole number."""
    steps = gaps / step
    return steps.round(), np.abs(steps - steps.round()) < 2 * ALIKE


def steps_on_a_grid(gaps: Floats) -> Floats | None:
    """How many usual gaps each gap is, if all are near a whole number of them."""
    steps, near = whole_steps(gaps, usual_gap(gaps))
    return steps if near.all() else None


def common(keys: Ints, size: int = 0) -> Bools:
    """For each key from 0, whether it comes too often to be that of a few strays."""
    counts = np.bincount(keys, minlength=size)
    return np.asarray(counts > 2 * FEW * np.median(counts[keys]))


def weekdays(ticks: Array, day: int) -> Ints:
    """From 0 for Monday."""
    return np.asarray((ticks // day + 3) % 7, np.int64)


class Even(NamedTuple):
    origin: float
    step: float

    def at(self, slots: Ints) -> Array:
        if abs(self.origin) + self.step * int(np.abs(slots).max(initial=0)) >= 2**63:
            slots = slots * 1.0  # type: ignore[assignment]
        return self.origin + self.step * slots

    def slots(self, ticks: Array) -> Ints:
        return np.asarray(np.rint((ticks - self.origin) / self.step), np.int64)


@dataclasses.dataclass(frozen=True, eq=False)
class Monthly:
    """What pandas' offsets of months, half months, quarters and years give, on any calendar."""

    clock: DateClock
    #: Slot 0 is the first of this month's, and the next slots are `every` months later.
    first: int
    every: int
    #: The days of the month, from 0, with a fraction for the time of day. Those beyond a month's
    #: end are its last day. A row for each month of the year, if those differ, and of a leap year.
    days: Floats
    #: Which way a day moves to reach one of the `weekmask`, as that of a business month does.
    roll: Literal["forward", "backward"] | None = None
    weekmask: Bools | None = None

    def at(self, slots: Ints) -> Ints:
        count, part = np.divmod(slots, self.days.shape[1])
        months, day = self.first + self.every * count, self.clock.day
        starts, ends = self.clock.first_days(months), self.clock.first_days(months + 1)
        rows = _kinds_of_month(self.clock, months) if len(self.days) > 1 else 0
        whole, fraction = np.divmod(self.days[rows, part], 1)
        days = np.minimum(starts + whole.astype(np.int64), ends - 1)
        if self.roll and self.weekmask is not None:
            rolled = np.busday_offset(days.view("M8[D]"), 0, self.roll, self.weekmask.tolist())
            days = rolled.view(np.int64)
        if np.abs(days).max(initial=0) >= 2**63 // day:
            raise OverflowError
        return np.asarray(days * day + np.rint(fraction * day).astype(np.int64))

    def slots(self, ticks: Array) -> Ints:
        """A stamp early in its month begins its span, a late one ends it, others are amid it."""
        months, parts = self.clock.months(ticks) - self.first, self.days.shape[1]
        if parts == 1:
            day = self.days.mean()
            before = 0 if day < 7 else self.every - 1 if day > 21 else self.every // 2
            return (months + before) // self.every
        near = (months // self.every * parts)[:, None] + np.arange(-1, parts + 1)
        apart = np.abs(self.at(near.ravel()).reshape(near.shape) - ticks[:, None])
        return np.asarray(near[np.arange(len(near)), apart.argmin(axis=1)])


Slots: TypeAlias = Even | Monthly


def _kinds_of_month(clock: DateClock, months: Ints) -> Ints:
    february = months - months % 12 + 1
    leap = clock.first_days(february + 1) - clock.first_days(february) == 29
    return np.asarray(months % 12 + 12 * leap)


def even_grids(clock: Clock, ticks: Array) -> Iterator[Even]:
    """On the usual gap; and on shorter ones, in case most rows are absent."""
    gaps = np.diff(ticks)
    if len(gaps := np.sort(gaps[gaps > 0])) == 0:
        return
    guesses = [gaps[(len(gaps) - 1) // 2], gaps[len(gaps) // 50]]
    guesses += [np.gcd.reduce(gaps)] if gaps.dtype.kind == "i" else []
    if 0 < clock.day < guesses[0] < 7 * clock.day:  # every second business day
        guesses.append(np.int64(clock.day))
    for guess in dict.fromkeys(one.item() for one in guesses):
        step = _refined(gaps, guess, clock.day)
        # The latest stamps tell the phase, which a restarted logger may have changed.
        latest = (ticks[-5:] - ticks[-1]) - step * np.rint((ticks[-5:] - ticks[-1]) / step)
        shift = np.sort(latest)[len(latest) // 2].item()
        yield Even(ticks[-1].item() + (round(shift) if isinstance(step, int) else shift), step)


def _refined(gaps: Array, guess: float, day: int) -> float:
    """The guess, unless the stamps jitter or were rounded."""
    steps, near = whole_steps(gaps, guess)
    if isinstance(guess, int) and np.mean(gaps[near] % guess > 0) <= 2 * FEW:
        return guess
    if len(single := gaps[np.abs(gaps / guess - 1) < 2 * ALIKE]) == 0:
        return guess
    steps, near = whole_steps(gaps, float(single.mean()))
    step, error = float(gaps[near].sum() / steps[near].sum()), single.std() / np.sqrt(len(single))
    rounded = [guess] * isinstance(guess, int)
    if day:
        rounded[:0] = [day * round(step / day) if step > day else day // round(day / step)]
    return next((one for one in rounded if abs(one - step) < 3 * error), step)


def monthly_grids(clock: DateClock, ticks: Ints) -> Iterator[Monthly]:
    months, day = clock.months(ticks), clock.day
    days, times = np.divmod(ticks - clock.first_days(months) * day, day)
    every, time = int(np.gcd.reduce(np.diff(months))) or 1, np.sort(times)[len(times) // 2] / day

    def on(listed: object, **rolling: object) -> Monthly:
        table = np.atleast_2d(np.asarray(listed)) + time
        return Monthly(clock, int(months[-1]), every, table, **rolling)  # type: ignore[arg-type]

    at_end = ticks // day + 1 == clock.first_days(months + 1)
    once_a_month = np.mean(np.diff(months) == 0) <= FEW
    for written in (np.where(at_end, 30, days), days):
        if once_a_month:
            yield on(np.bincount(written).argmax())
        elif len(listed := np.flatnonzero(common(written))) <= _MOST_DAYS_OF_A_MONTH:
            yield on(listed)
    if not once_a_month:
        return
    if not (used := common(weekdays(ticks, day), 7)).all():
        used = _WORKING_DAYS if used.sum() > 1 and not used[5:].any() else used
        listed = np.flatnonzero(common(days))
        for start in dict.fromkeys([listed[0] // 7 * 7, listed[0]]):
            yield on(start, roll="forward", weekmask=used)
        for end in dict.fromkeys([30, listed[-1]]):
            yield on(end, roll="backward", weekmask=used)
    # As the same month last was, like the middles of a climate model's months.
    kinds, table = _kinds_of_month(clock, months), np.full(24, days[-1] + times[-1] / day)
    if 2 * len(np.unique(kinds)) <= len(kinds):
        for rows in ((kinds + 12) % 24, kinds):
            table[rows] = days + times / day
        yield Monthly(clock, int(months[-1]), every, table[:, None])
