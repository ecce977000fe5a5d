"""Find the values that lie in a period, such as slice("1961", "1990")."""

import itertools
import re
from typing import Any, cast

import numpy as np
import pandas as pd

from hurst_accessor import checks
from hurst_accessor.numerics.types import Bools
from hurst_accessor.runtime.threads import in_dask_task

from .axis import TimeAxis
from .dates import Dates
from .numbered import rounding_of
from .parse_dates import as_dates
from .spans import NANOSECONDS_IN

_UNIT_OF_TICK = {tick: unit for unit, tick in NANOSECONDS_IN.items()}


def within(name: str, period: slice, axis: TimeAxis, shown: slice | None = None) -> Bools:
    """For each value in the order of reading. Labels include both ends, as in `.loc` and `.sel`."""
    given = checks.shown(shown or period)
    numbers = any(isinstance(end, int | float | np.number) for end in (period.start, period.stop))
    try:
        # On years or plain durations, text such as "1990" is one of the axis' own numbers.
        own = axis.dates is None and axis.reading.origin is None and _are_numerals(period)
        if not (numbers or own) and (dates := axis.dated().dates) is not None:
            inside = _among_dates(period, dates)
        elif axis.labels is not None:
            inside = _among_labels(period, axis)
        elif axis.dates is not None and axis.reading.is_calendar:  # levels, the first the year
            years = slice(*(None if end is None else str(end) for end in checks.ends_of(period)))
            inside = _among_dates(years, axis.dates)
        elif axis.dates is not None:
            raise ValueError
        else:
            inside = _among_positions(period, axis)
    except (TypeError, ValueError, KeyError, OverflowError):
        wanted = "positions, such as slice(0, 360)" if axis.labels is None else "labels of the axis"
        wanted = "dates, such as slice('1961', '1990')" if axis.has_calendar else wanted
        raise ValueError(f"{name} must be a slice of {wanted}, not {given}.") from None
    # A worker may see only some of the groups. There, a series outside the period gets a status.
    if axis.size and not inside.any() and not in_dask_task():
        extent = f", which runs from {axis.show(0)} to {axis.show(axis.size - 1)}"
        raise ValueError(
            f"{name}={given} holds no value of the record"
            f"{extent * (axis.offsets is None)}. Give its earlier end first."
        )
    return inside


def _are_numerals(period: slice) -> bool:
    ends = (str(end) for end in (period.start, period.stop) if end is not None)
    return all(re.fullmatch(r"-?\d+\.?\d*", end) for end in ends)


def lengths_of(periods: dict[str, slice], inside: list[Bools], axis: TimeAxis) -> list[float]:
    """How long the periods are as the user named them, in any one unit."""

    def place(end: Any, side: str) -> float:
        if isinstance(end, int | float | np.number) or not axis.has_calendar:
            return float(end) + (side == "E")
        if end is None:
            raise TypeError
        return float(pd.Period(str(end)).asfreq("s", cast(Any, side)).ordinal)

    try:
        ends = [(place(one.start, "S"), place(one.stop, "E")) for one in periods.values()]
        if (
            len({isinstance(end, str) for one in periods.values() for end in (one.start, one.stop)})
            > 1
        ):
            raise TypeError
        return [abs(stop - start) for start, stop in ends]
    except (TypeError, ValueError, OverflowError):  # an open end, or labels that are not times
        return [float(rows.sum()) for rows in inside]


def inside_each(periods: dict[str, slice], axis: TimeAxis) -> list[Bools]:
    inside = [within(name, period, axis) for name, period in periods.items()]
    if len(shared := np.flatnonzero(np.sum(inside, axis=0) > 1)):
        raise ValueError(
            f"{' and '.join(periods)} overlap: both hold {axis.show(shared[0])}. A slice of labels "
            "includes both its ends."
        )
    return inside


def check_apart(periods: dict[str, slice], like: pd.Index) -> None:
    """For an axis of which only the type is known. Periods that overlap share an end of one."""
    ends = [end for one in periods.values() for end in (one.start, one.stop) if end is not None]
    try:
        index = pd.Index(ends).astype(like.dtype).unique().sort_values()
    except (TypeError, ValueError):  # the rows will tell
        return
    if len(index):
        dates = as_dates(index)
        inside_each(periods, TimeAxis(len(index), dates, labels=None if dates else index))


def check_period(name: str, period: slice, landmarks: TimeAxis) -> None:
    """For an axis of which only some labels are known, the first and the last among them."""
    for side in (slice(period.start, None), slice(None, period.stop)):
        within(name, side, landmarks, shown=period)


def _among_dates(period: slice, dates: Dates) -> Bools:
    moments: Any = dates.local
    unit = _UNIT_OF_TICK[dates.tick]
    if moments is None:
        moments = pd.to_timedelta(dates.ticks.view(f"m8[{unit}]"))
    elif dates.zoned and getattr(moments, "tz", None) is None:  # each has an offset of its own
        ends = (period.start, period.stop)
        if any(end is not None and pd.Timestamp(end).tz is not None for end in ends):
            moments = pd.DatetimeIndex(dates.ticks.view(f"M8[{unit}]"), tz="UTC")
    distinct = moments.unique().sort_values()
    chosen = distinct[distinct.slice_indexer(period.start, period.stop)]
    if len(chosen) == 0:
        return np.zeros(len(dates), bool)
    return np.asarray((moments >= chosen[0]) & (moments <= chosen[-1]))


def _among_labels(period: slice, axis: TimeAxis) -> Bools:
    labels = cast(pd.Index, axis.labels)
    measured = axis.reading.is_time or axis.reading.values is not None
    if labels.dtype.kind not in "iuf" or not (measured or labels.is_monotonic_increasing):
        inside = np.zeros(axis.size, bool)
        inside[labels.slice_indexer(period.start, period.stop)] = True
        return inside
    ends = [None if end is None else float(end) for end in (period.start, period.stop)]
    values = labels.to_numpy(np.float64, na_value=np.nan)
    if axis.offsets is None and len(values) and values[0] > values[-1]:
        # On a coordinate that falls, as age does, either end may come first.
        swapped = ends[0] is None or ends[1] is None or ends[0] > ends[1]
        ends = ends[::-1] if swapped else ends
    low, high = -np.inf if ends[0] is None else ends[0], np.inf if ends[1] is None else ends[1]
    if axis.reading.is_calendar and isinstance(period.stop, str):  # "1990" is all of that year
        high = np.nextafter(high + 1, high)
    slack = 0.0 if isinstance(period.stop, str) else rounding_of(values)
    return (low - slack <= values) & (values <= high + slack)


def _among_positions(period: slice, axis: TimeAxis) -> Bools:
    inside = np.zeros(axis.size, bool)
    for first, last in itertools.pairwise(axis.edges.tolist()):
        inside[first:last][period] = True
    return inside
