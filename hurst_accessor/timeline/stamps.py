"""What a label stands for: an instant, or a whole day, month, quarter or year.

A month may be stamped on its first day, in its middle or on its last day, and a day at any hour.
Only a file's bounds can say that a stamp marks the very end of its interval, which is the first
instant of the next.
"""

import dataclasses
import datetime
from collections.abc import Hashable, Iterator, Mapping
from typing import TypeAlias

import numpy as np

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
    """Each kind of interval that the labels may stand for, shortest first, and their numbers."""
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
    # Where in its month a stamp lies, from 0 to 1, tells which month of a longer interval it marks.
    place = np.median(day - 1) / 30
    for name, size in (("quarter", 3), ("year", 12)):
        shares = (months % size + place) / size
        at_a_mark = np.abs(shares - np.rint(2 * shares[0]) / 2) * size < 0.2
        if at_a_mark.all():
            yield name, months // size
