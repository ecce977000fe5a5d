"""Put each series of a long table in time order."""

from typing import Any, cast

import numpy as np
import pandas as pd

from hurst_accessor import checks
from hurst_accessor.messages import Cause
from hurst_accessor.numerics.types import Ints, Namer
from hurst_accessor.runtime.jit import kernel

from .axis import TimeAxis
from .dates import Dates
from .future import ordered_labels
from .numbered import Reading, as_coordinate, read_numbers
from .parse_dates import as_dates, is_text, parse_text


def panel_axis(
    times: pd.Index | None,
    order: Ints | None,
    offsets: Ints,
    name: Namer,
    refuse_repeats: bool = False,
    guessing: bool = False,
) -> TimeAxis:
    """The axis of series that are rows `order[offsets[g]:offsets[g + 1]]` of a table.

    If the user did not say that these are the times, we are `guessing`.
    """
    size = int(offsets[-1])
    if times is None:
        return TimeAxis(size, None, order, offsets=offsets)
    times = times if order is None else times[order]
    dates, reading = _dates_of(times), Reading()
    if dates is None and isinstance(times, pd.MultiIndex):
        reading = read_numbers(times)
    elif dates is None and times.dtype.kind in "iuf":
        reading = _read(times, offsets, guessing)
    labels = times if dates is None else None
    dates = dates if reading.dates is None else reading.dates
    ticks = _ranks(times) if dates is None else dates.checked().ticks
    back, still = _disorder(ticks, offsets)
    if back.any():
        moves = _time_order(ticks, offsets, np.flatnonzero(back))
        order, ticks = moves if order is None else order[moves], ticks[moves]
        dates, reading = dates and dates.take(moves), reading.take(moves)
        labels = None if labels is None else labels[moves]
        still = _disorder(ticks, offsets)[1]

    axis = TimeAxis(size, dates, order, (), labels, offsets, reading=reading)

    def repeats(affected: Ints) -> str:
        examples = []
        for group in affected[:3].tolist():
            group_ticks = ticks[offsets[group] : offsets[group + 1]]
            row = offsets[group] + np.flatnonzero(group_ticks[1:] == group_ticks[:-1])[0]
            examples.append(f"{name(group)} at {axis.show(row)}")
        return checks.list_first(examples, len(affected))

    if len(ambiguous := np.flatnonzero(still if refuse_repeats else still * back)):
        raise ValueError(
            f"Times repeat inside groups ({repeats(ambiguous)}), so the order of those rows is "
            f"unknown. {Cause.REPEATED_TIMES_IN_GROUPS.remedy}"
        )
    messages = reading.messages + (reading.reordering_messages() if back.any() else ())
    if len(repeated := np.flatnonzero(still)):
        messages += (Cause.REPEATED_TIMES_IN_GROUPS.message(groups=repeats(repeated)),)
    return axis._replace(messages=messages)


def time_keys(axis: TimeAxis) -> Ints:
    """For each value a number, which is the same wherever the time is."""
    if (dates := axis.dates) is not None:
        # One instant may come with several offsets, and so fall on several days.
        mixed = dates.zoned and isinstance(dates.local, pd.DatetimeIndex) and dates.local.tz is None
        return 3 * dates.ticks + cast(Any, dates.local).asi8 if mixed else dates.ticks
    return axis.positions() if axis.labels is None else _ranks(axis.labels)


def axis_of_group(axis: TimeAxis, group: int) -> TimeAxis:
    """That of one group alone, with its rows in time order."""
    return _axis_of_rows(axis, np.arange(*axis.edges[group : group + 2]))


def _axis_of_rows(axis: TimeAxis, rows: Ints) -> TimeAxis:
    dates = None if axis.dates is None else axis.dates.take(rows)
    labels = None if axis.labels is None else axis.labels[rows]
    own = TimeAxis(len(rows), dates, labels=labels, reading=axis.reading.take(rows))
    return own._replace(
        given=ordered_labels(own) if labels is None and dates is not None else labels
    )


def axis_of_all_times(axis: TimeAxis) -> TimeAxis:
    """One series at every time that any group has."""
    rows = np.unique(time_keys(axis), return_index=True)[1]
    rows = rows if axis.dates is None else rows[np.argsort(axis.dates.ticks[rows], kind="stable")]
    return _axis_of_rows(axis, rows)


def axis_in_order(axis: TimeAxis) -> TimeAxis:
    """For values that have been put in its order. If the groups share their times, it is one's."""
    messages = (*axis.messages, *axis.date_messages(timed=False))
    sizes = np.diff(axis.edges)
    if axis.size and (sizes == sizes[0]).all():
        keys = time_keys(axis).reshape(len(sizes), -1)
        axis = axis_of_group(axis, 0) if (keys == keys[0]).all() else axis
    return axis._replace(order=None, messages=messages)


def _read(times: pd.Index, offsets: Ints, guessing: bool) -> Reading:
    """Digits are dates if those of any one group are, so that no other group can undo that."""
    reading = read_numbers(times) if guessing else as_coordinate(times)
    if reading.dates is None and len(offsets) > 2 and len(times):
        heads = np.asarray(times[np.minimum(offsets[:-1], len(times) - 1)], float)
        for group in np.flatnonzero((heads >= 1.6e5) & (heads < 2.4e13))[:3].tolist():
            own = times[offsets[group] : offsets[group + 1]]
            if as_coordinate(own).dates is not None:
                return as_coordinate(times, surely_digits=True)
    return reading


def _dates_of(times: pd.Index) -> Dates | None:
    if (dates := as_dates(times)) is not None or not is_text(times):
        return dates
    if isinstance(times, pd.CategoricalIndex) and times.ordered:
        return None
    if (dates := parse_text(times)) is None:
        raise TypeError(
            f"time={times.name!r} holds text such as {times[0]!r}, which has no certain order. "
            "Convert it with pd.to_datetime or pd.to_numeric."
        )
    return dates


def _ranks(times: pd.Index) -> Ints:
    if times.hasnans:
        raise ValueError(f"time={times.name!r} has missing values. Drop those rows.")
    if times.dtype == np.int64:
        return np.asarray(times)
    return np.asarray(pd.factorize(times, sort=True)[0], np.int64)


@kernel
def _disorder(ticks: Ints, offsets: Ints) -> tuple[Ints, Ints]:
    """For each group, how often time goes back, and how often it stands still."""
    back, still = np.zeros(len(offsets) - 1, np.int64), np.zeros(len(offsets) - 1, np.int64)
    for group in range(len(back)):
        times = ticks[offsets[group] : offsets[group + 1]]
        earlier = same = 0
        for t in range(len(times) - 1):
            earlier += times[t + 1] < times[t]
            same += times[t + 1] == times[t]
        back[group], still[group] = earlier, same
    return back, still


def _time_order(ticks: Ints, offsets: Ints, unsorted: Ints) -> Ints:
    """The permutation that sorts the `unsorted` groups by time, and moves no other row."""
    order = np.arange(len(ticks))
    for group in unsorted.tolist():
        rows = slice(offsets[group], offsets[group + 1])
        order[rows] = offsets[group] + ticks[rows].argsort()
    return order
