"""Find the times that two axes share. Labels match where they stand for the same span of time."""

from typing import NamedTuple, cast

import numpy as np
import pandas as pd

from hurst_accessor import checks
from hurst_accessor.messages import Cause, Message
from hurst_accessor.numerics.types import Array, Ints

from .dates import Dates
from .decoding import dates_of
from .grids import usual_gap
from .numbered import read_numbers, rounding_of
from .parse_dates import as_dates
from .spacing import described
from .stamps import (
    AT_ENDS,
    NO_ATTRIBUTES,
    Attributes,
    first_months,
    gaps_between,
    guess_messages,
    inside_intervals,
    intervals,
    weeks_of,
)

# One series is coarser than another if its usual step is this many times as long.
_COARSER = 1.8
_MUCH = 0.25


class Stamps(NamedTuple):
    """Labels, and the attributes of their coordinate if they have one."""

    labels: pd.Index
    attrs: Attributes = NO_ATTRIBUTES

    @property
    def meaning(self) -> tuple[object, ...]:
        """What equal labels must share to be the same times."""
        if self.labels.dtype.kind not in "iuf":
            return (AT_ENDS in self.attrs,)
        reading = read_numbers(self.labels, self.attrs)
        return AT_ENDS in self.attrs, reading.unit.seconds, reading.origin, reading.calendar

    def dates(self) -> Dates | None:
        dates = as_dates(self.labels) or dates_of(read_numbers(self.labels, self.attrs))
        return dates and inside_intervals(dates.checked(), self.attrs)


class Match(NamedTuple):
    #: Where each side has the labels that both have, in our order.
    ours: Ints | slice
    theirs: Ints | slice
    messages: list[Message]


def shared(
    ours: Stamps, theirs: Stamps, what: str = "labels of time", other: str = "other"
) -> Match:
    left, right = ours.labels, theirs.labels
    if left.equals(right) and ours.meaning == theirs.meaning:
        return Match(slice(None), slice(None), [])
    one, two, messages = ours.dates(), theirs.dates(), []
    numbers = left.dtype.kind in "iuf" and right.dtype.kind in "iuf"
    counts = numbers and one is not None and one.local is None and ours.meaning == theirs.meaning
    if (
        one is None
        or two is None
        or counts
        or (numbers and (one.local is None) != (two.local is None))
    ):
        positions = _positions(left, right, what, other)
    else:
        alike = (AT_ENDS in ours.attrs) == (AT_ENDS in theirs.attrs)
        spans, guessed = _longer_spans(left, right, one, two)
        positions, by_span = _positions_of_dates(one, two, spans, alike, what, other)
        if spans is None and _only_overlap(left, right, one, two):
            positions[:] = -1
        messages = _span_messages(one, two, positions, other)
        messages += [Cause.MIDDLE_OF_YEAR.message(other=other)] * (guessed and by_span)
        messages += [] if alike else guess_messages(ours.attrs, theirs.attrs)
    if not (positions >= 0).any():
        examples = (checks.list_first(list(index[:2]), len(index), 2) for index in (left, right))
        raise ValueError(
            "{0} shares no {1} with the data: those are {2}, and its own are {3}. Give them the "
            "same labels, as with resample, or pass {0}.values to pair them by position. A year's "
            "number stands for January to December: for others, give both dates.".format(
                other, what, *examples
            )
        )
    return Match(np.flatnonzero(positions >= 0), positions[positions >= 0], messages)


def _positions(left: pd.Index, right: pd.Index, what: str, other: str) -> Ints:
    """For each of our labels, its position among theirs, or -1."""
    if left.equals(right):
        return np.arange(len(left))
    if not (left.is_unique and right.is_unique):
        raise ValueError(
            f"The data and {other} have different {what}, and some repeat, so they cannot be "
            "matched. Drop or average the repeats."
        )
    kinds = {left.dtype.kind, right.dtype.kind}
    if "f" in kinds and kinds <= set("iuf") and min(len(left), len(right)) > 1:
        return _nearly_equal(left.to_numpy(), right.to_numpy())
    return right.get_indexer(left) if left.nlevels == right.nlevels else np.full(len(left), -1)


def _nearly_equal(left: Array, right: Array) -> Ints:
    """As `_positions`, for numbers that may have been rounded apart, as 3 * 0.1 and 0.3 are."""
    order = np.argsort(right)[: np.count_nonzero(right == right)]
    tolerance = max(rounding_of(left), rounding_of(right))
    known = pd.Index(right[order].astype(np.float64))
    found = known.get_indexer(pd.Index(left.astype(np.float64)), "nearest", tolerance=tolerance)
    return np.where(found < 0, -1, order[found])


def _longer_spans(
    left: pd.Index, right: pd.Index, one: Dates, two: Dates
) -> tuple[tuple[Ints, Ints] | None, bool]:
    """A number for the week, quarter or year of each label, if both sides have the same ones; and
    whether it is a guess that a stamp marks the middle of a year.
    """
    is_period = [isinstance(labels, pd.PeriodIndex) for labels in (left, right)]
    if sum(is_period) == 1:
        ours, theirs = (weeks_of(left if is_period[0] else right, dates) for dates in (one, two))
        if ours is not None and theirs is not None:
            return (ours, theirs), False
    months = [dict(intervals(dates)).get("month") for dates in (one, two)]
    if months[0] is None or months[1] is None:
        return None, False
    size = int(np.gcd.reduce(np.r_[12, np.diff(months[0]), np.diff(months[1])]))
    for midway in ((False, False), (True, False), (False, True)):
        if any(guess and sure for guess, sure in zip(midway, is_period, strict=True)):
            continue
        ours, theirs = first_months(one, size, midway[0]), first_months(two, size, midway[1])
        if ours is not None and theirs is not None and (ours[0] - theirs[0]) % size == 0:
            stamps = cast(pd.DatetimeIndex, (one if midway[0] else two).local)
            on_edge = set(stamps.day) in ({1}, {30}) and not np.any(stamps.hour)
            return (ours, theirs), size == 12 and any(midway) and on_edge
    return None, False


def _only_overlap(left: pd.Index, right: pd.Index, one: Dates, two: Dates) -> bool:
    """For labels without the same spans: whether one side is periods, and the other as coarse."""
    months = [dict(intervals(dates)).get("month") for dates in (one, two)]
    steps = {0 if own is None else int(np.gcd.reduce(np.diff(own))) for own in months}
    periods = [labels[0] for labels in (left, right) if isinstance(labels, pd.PeriodIndex)]
    sizes = (1 + own.asfreq("M", "E").ordinal - own.asfreq("M", "S").ordinal for own in periods)
    return any(size > 1 and steps == {size} for size in sizes)


def _positions_of_dates(
    one: Dates, two: Dates, spans: tuple[Ints, Ints] | None, as_stamped: bool, what: str, other: str
) -> tuple[Ints, bool]:
    """By the shortest kind of interval, unless a longer one matches clearly more labels; and
    whether that was the `spans`.
    """
    calendars = {"standard" if "gregorian" in d.calendar else d.calendar for d in (one, two)}
    comparable = one.zoned == two.zoned and (one.local is None) == (two.local is None)
    tick, ways, theirs = max(one.tick, two.tick), [], dict(intervals(two))
    for name, keys in intervals(one):
        # Every calendar has the same months and years, in any zone.
        if name in theirs and (name != "day" or (len(calendars) == 1 and comparable)):
            ways.append((pd.Index(keys), pd.Index(theirs[name])))
    longest = None if spans is None else (pd.Index(spans[0]), pd.Index(spans[1]))
    ways += [longest] if longest else []
    ways = [pair for pair in ways if pair[0].is_unique and pair[1].is_unique]
    if len(calendars) == 1 and comparable and (as_stamped or not ways):
        # Whole coarser ticks and what is left over, since finer ones may overflow.
        parts = (np.divmod(dates.ticks, tick // dates.tick) for dates in (one, two))
        ways.insert(0, tuple(map(pd.MultiIndex.from_arrays, parts)))  # type: ignore[arg-type]
    if not ways:
        raise ValueError(
            f"The dates of {other} cannot be matched with those of the data: they differ in "
            "calendar, or only one has a time zone or an offset. Convert one of them, as with "
            "pd.to_datetime and tz_localize."
        )
    best, chosen = np.full(len(one), -1), None
    for way in ways:
        positions = _positions(*way, what, other)
        if np.count_nonzero(positions >= 0) > 1.02 * np.count_nonzero(best >= 0):
            best, chosen = positions, way
    return best, chosen is longest


def _span_messages(one: Dates, two: Dates, positions: Ints, other: str) -> list[Message]:
    """For series of different steps, and for those that lose much of the span that they share."""
    gaps = [gaps_between(dates).astype(np.float64) * dates.tick for dates in (one, two)]
    if min(map(len, gaps)) < 2 or not (positions >= 0).any():
        return []
    steps = [usual_gap(each) for each in gaps]
    coarse = int(np.argmax(steps))
    is_regular = np.mean(np.abs(gaps[coarse] / steps[coarse] - 1) < 0.11) > 0.6
    if is_regular and max(steps) > _COARSER * min(steps):
        ours, theirs = map(described, steps)
        return [Cause.UNEQUAL_STEPS.message(other=other, ours=ours, theirs=theirs)]
    first, last = max(d.extent()[0] for d in (one, two)), min(d.extent()[1] for d in (one, two))
    inside = min(
        np.count_nonzero((d.ticks >= first // d.tick) & (d.ticks <= last // d.tick))
        for d in (one, two)
    )
    if (kept := np.count_nonzero(positions >= 0)) < (1 - _MUCH) * inside:
        return [Cause.FEW_MATCHED.message(other=other, kept=kept, inside=inside)]
    return []
