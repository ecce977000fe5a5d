"""Find the times that two axes share."""

import numpy as np
import pandas as pd

from hurst_accessor import checks
from hurst_accessor.numerics.types import Ints

from .dates import Dates
from .numbered import read_numbers
from .parse_dates import as_dates


def shared(
    ours: pd.Index, theirs: pd.Index, what: str = "labels of time", other: str = "other"
) -> tuple[Ints | slice, Ints | slice]:
    """Where each has the labels that both have, in our order. Dates match in any format."""
    if ours.equals(theirs):
        return slice(None), slice(None)
    left, right = ours, theirs
    if (one := _dates_in(ours)) is not None and (two := _dates_in(theirs)) is not None:
        _check_comparable(one, two, other)
        tick = max(one.tick, two.tick)
        left, right = (_in_ticks(dates.checked(), tick) for dates in (one, two))
    if not (left.is_unique and right.is_unique):
        raise ValueError(
            f"The data and {other} have different {what}, and some repeat, so they cannot be "
            "matched. Drop or average the repeats."
        )
    positions = right.get_indexer(left) if left.nlevels == right.nlevels else np.full(len(left), -1)
    if not (positions >= 0).any():
        examples = (checks.list_first(list(index[:2]), len(index), 2) for index in (ours, theirs))
        raise ValueError(
            "{0} shares no {1} with the data: those are {2}, and its own are {3}. Give them the "
            "same labels, or pass {0}.values to pair them by position.".format(
                other, what, *examples
            )
        )
    return np.flatnonzero(positions >= 0), positions[positions >= 0]


def _dates_in(index: pd.Index) -> Dates | None:
    return as_dates(index) or read_numbers(index).dates


def _in_ticks(dates: Dates, tick: int) -> pd.Index:
    """Whole coarser ticks and what is left over, since finer ones may overflow."""
    return pd.MultiIndex.from_arrays(np.divmod(dates.ticks, tick // dates.tick))


def _check_comparable(one: Dates, two: Dates, other: str) -> None:
    calendars = {"standard" if "gregorian" in d.calendar else d.calendar for d in (one, two)}
    if len(calendars) > 1 or one.zoned != two.zoned or (one.local is None) != (two.local is None):
        raise ValueError(
            f"The dates of {other} cannot be matched with those of the data: they differ in "
            "calendar, or only one has a time zone or an offset. Convert one of them, as with "
            "pd.to_datetime and tz_localize."
        )
