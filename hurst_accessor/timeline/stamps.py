"""What a label stands for: an instant, or a whole day, week, month, quarter or year.

A month may be stamped on its first day, in its middle or on its last day, and a day at any hour.
So may a quarter or a year, whichever month it ends in. Only a period says which days a week has.
Only a file's bounds can say that a stamp marks the very end of its interval, which is the first
instant of the next.
"""

import dataclasses
import datetime
from collections.abc import Hashable, Iterator, Mapping
from typing import Any, TypeAlias, cast

import numpy as np
import pandas as pd

from hurst_accessor.messages import Cause, Message
from hurst_accessor.numerics.types import Ints

from .dates import DAY, Dates

#: The attributes of an xarray coordinate.
Attributes: TypeAlias = Mapping[Hashable, object]
NO_ATTRIBUTES: Attributes = {}
#: Our own entry among them: "known" or "guessed", if each stamp ends its interval.
AT_ENDS = "hurst stamps at ends"
# Business days move the first and the last of a month by up to this many days.
_SLACK = 5


def inside_intervals(dates: Dates, attrs: Attributes) -> Dates:
    """With calendar dates that lie inside the intervals for which the stamps stand."""
    if dates.local is None or AT_ENDS not in attrs:
        return dates
    return dataclasses.replace(dates, local=dates.local - datetime.timedelta(seconds=1))


def guess_messages(*each: Attributes) -> list[Message]:
    return [Cause.STAMPED_AT_ENDS.message() for attrs in each if attrs.get(AT_ENDS) == "guessed"]


def gaps_between(dates: Dates) -> Ints:
    """From each distinct moment to the next, in ticks."""
    return np.diff(np.unique(dates.ticks).view(np.uint64)).astype(np.int64)


def intervals(dates: Dates) -> Iterator[tuple[str, Ints]]:
    """The labels' days and their months, if they may stand for those."""
    if dates.local is None or len(gaps := gaps_between(dates)) == 0:
        return
    if (days_apart := gaps.min() / DAY * dates.tick) < 0.5:
        return
    year, month, day = (np.asarray(getattr(dates.local, k), int) for k in ("year", "month", "day"))
    months = 12 * year + month - 1
    yield "day", 32 * months + day
    if days_apart < 24 or np.ptp(day) > _SLACK:
        return
    yield "month", months


def first_months(dates: Dates, size: int, midway: bool = False) -> Ints | None:
    """For labels of whole months: where the span of `size` months that each stands for begins.

    The first of July begins a year, and the last of June ends one. Either may also be `midway`
    through a calendar year.
    """
    months = dict(intervals(dates))["month"]
    place = np.median(np.asarray(cast(pd.DatetimeIndex, dates.local).day) - 1) / 30
    # How many months into its span a stamp lies.
    mark = size / 2 if midway or 0.2 <= place <= 0.8 else 0 if place < 0.2 else size
    if abs(place - mark - round(place - mark)) >= 0.2:
        return None
    firsts = np.asarray(months + round(place - mark))
    return None if midway and (firsts % size).any() else firsts


def weeks_of(periods: pd.Index, dates: Dates) -> Ints | None:
    """If those are periods of several days, such as weeks: which of them each date lies in."""
    if not isinstance(periods, pd.PeriodIndex) or not isinstance(dates.local, pd.DatetimeIndex):
        return None
    first, last = (periods[:1].asfreq("D", end).asi8[0] for end in cast(Any, "SE"))
    if not 1 < last - first + 1 < 28:
        return None
    days = dates.local.tz_localize(None).to_numpy("M8[D]").view(np.int64)
    return np.asarray((days - first) // (last - first + 1))
