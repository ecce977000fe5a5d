"""Warn of dates that were likely misread before they reached us."""

import itertools

import numpy as np
import pandas as pd

from hurst_accessor.messages import Cause, Message
from hurst_accessor.numerics.types import Floats, Ints, Namer

# A few stamps at one end are strays if the many others span far less than the gap between.
_MAX_STRAYS, _MIN_OTHERS, _FAR = 5, 20, 3.0
_SERIES_EXAMINED = 8


def stray_messages(times: Floats, edges: Ints, show: Namer) -> list[Message]:
    """For a few times far from all the others of their series, such as a clock's 1970."""
    long = np.diff(edges) >= _MIN_OTHERS + _MAX_STRAYS
    firsts, lasts = edges[:-1][long], edges[1:][long] - 1
    ends = ((firsts, lasts - _MAX_STRAYS, 1), (lasts, firsts + _MAX_STRAYS, -1))
    for (end, far_end, way), count in itertools.product(ends, range(1, _MAX_STRAYS + 1)):
        inner = end + way * count
        gap, rest = (np.abs(times[other] - times[inner]) for other in (inner - way, far_end))
        if len(strays := np.flatnonzero((gap > _FAR * rest) & (rest > 0))):
            where = show(int(end[strays[0]])), show(int(inner[strays[0]]))
            return [Cause.STRAY_DATE.message(stray=where[0], next=where[1])]
    return []


def misread_messages(local: pd.DatetimeIndex, edges: Ints, order: Ints | None) -> list[Message]:
    """For sorted dates, which came in the `order` given. Only the first few series are examined."""
    for first, last in itertools.pairwise(edges[: _SERIES_EXAMINED + 1].tolist()):
        if last - first < _MIN_OTHERS:
            continue
        dates = local[first:last]
        as_given = slice(None) if order is None else np.argsort(order[first:last])
        if message := _wrong_century(dates) or _swapped(dates[as_given]):
            return [message]
    return []


def _wrong_century(dates: pd.DatetimeIndex) -> Message | None:
    """Years of two digits wrap round: the last dates then end a century after the first begin."""
    if not (dates[-1].year - dates[0].year in (99, 100) and dates[-1].year > 2040):
        return None
    gaps = np.diff(dates.asi8)
    widest = int(gaps.argmax())
    if dates[widest + 1].year - dates[widest].year < 2 or gaps[widest] < 3 * np.sort(gaps)[-2]:
        return None
    return Cause.WRONG_CENTURY.message(first=dates[widest + 1].date(), last=dates[-1].date())


def _swapped(dates: pd.DatetimeIndex) -> Message | None:
    steps = np.diff(dates.asi8)
    one_way = (steps >= 0).all() or (steps <= 0).all()
    if one_way and not dates[0].month == dates[-1].month == dates[len(dates) // 2].month == 1:
        return None
    year, month, day = (np.asarray(field, int) for field in (dates.year, dates.month, dates.day))
    swaps = (day <= 12) & (day != month)
    steps = np.diff(1024 * year + np.where(swaps, 32 * day + month, 32 * month + day))
    # The first of each month becomes the first twelve days of January, which are in order too.
    months = (month == 1).all() and day.max() == 12 and year[0] != year[-1]
    if np.count_nonzero(steps) < _MIN_OTHERS - 1 or not swaps.any():
        return None
    if not (months if one_way else (steps >= 0).all() or (steps <= 0).all()):
        return None
    return Cause.DAY_AND_MONTH.message(date=dates[swaps.argmax()].date())
