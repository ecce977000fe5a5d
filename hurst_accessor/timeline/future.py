"""The labels that come after an axis, and the even steps on which both lie."""

from typing import Any, cast

import numpy as np
import pandas as pd
import xarray as xr

from hurst_accessor import checks
from hurst_accessor.numerics.types import Floats, Ints

from .axis import TimeAxis
from .dates import DAY, SECOND, Dates
from .parse_dates import as_dates
from .seasons.local_calendar import DAY_SECONDS, LocalCalendar
from .spacing import steps_on_a_grid, usual_gap
from .stamps import intervals

MAX_STEPS = 10_000_000
# An axis has next labels if it fills this share of its grid, and a grid if it fills that one.
_MOSTLY_FULL, _SPARSEST = 0.5, 1 / 16
_UNEVEN = (
    "The axis has no next label, since it is not evenly spaced. Pass the labels that you want as "
    "steps, or resample the data first."
)


def ordered_labels(axis: TimeAxis) -> pd.Index:
    """In the order of reading. Dates that are written as text, digits or levels become dates."""
    given = axis.given
    if given is not None and (axis.dates is None or isinstance(given, pd.PeriodIndex)):
        labels = given if axis.order is None else given[axis.order]
        by_position = axis.times() is None and not (labels.dtype.kind in "iu" and _counts(labels))
        return pd.RangeIndex(axis.size, name=labels.name) if by_position else labels
    if axis.dates is None:
        return pd.RangeIndex(axis.size)
    dates = axis.dates
    index = pd.to_timedelta(dates.ticks * dates.tick) if dates.local is None else dates.local
    return cast(pd.Index, index).set_names(index.name if given is None else given.name)


def _counts(labels: pd.Index) -> bool:
    return bool((np.diff(labels) == 1).all())


def places_on_grid(axis: TimeAxis) -> Ints | None:
    """The step of each value, counting those that are absent; None if they keep to no grid."""
    if (times := axis.times()) is None or axis.size < 2:
        return np.arange(axis.size)
    gaps, dates = np.abs(np.diff(times)), axis.dates
    if dates is not None and dates.local is not None:
        calendar = LocalCalendar(dates.local)
        if (months := dict(intervals(dates)).get("month")) is not None:
            gaps = np.diff(months) * 1.0
        elif usual_gap(gaps := np.diff(calendar.clock)) < 0.9 * DAY_SECONDS:
            gaps = np.diff(dates.seconds())  # within a day, the clocks may change
        elif _on_business_days(dates):
            days = cast(pd.DatetimeIndex, dates.local).tz_localize(None).to_numpy("M8[D]")
            gaps = np.busday_count(days[:-1], days[1:]) * 1.0
    steps = steps_on_a_grid(gaps) if gaps.min() > 0 else None
    if steps is None or steps.min() < 1:
        return None
    return np.asarray(np.r_[0, steps.cumsum()], np.int64)


def _on_business_days(dates: Dates) -> bool:
    local, step = dates.local, usual_gap(np.diff(dates.seconds()))
    daily = abs(step * SECOND / DAY - 1) < 0.1
    return daily and isinstance(local, pd.DatetimeIndex) and bool((local.day_of_week < 5).all())


def next_labels(axis: TimeAxis, steps: object) -> pd.Index:
    """So many, or those that `steps` lists."""
    labels = ordered_labels(axis)
    if checks.as_whole(steps) is None and np.iterable(steps) and not isinstance(steps, str | bytes):
        return _given_labels(labels, steps)
    count = checks.whole_number("steps", steps, 1, MAX_STEPS)
    places = places_on_grid(axis)
    if places is None or axis.size < max(2, _MOSTLY_FULL * places[-1]):
        raise ValueError(_UNEVEN)
    ahead = np.arange(1, count + 1)
    try:
        if isinstance(labels, pd.PeriodIndex):
            step = (labels.asi8[-1] - labels.asi8[0]) // places[-1]
            return pd.PeriodIndex.from_ordinals(
                labels.asi8[-1] + step * ahead, freq=labels.freqstr, name=labels.name
            )
        if axis.dates is not None:
            return _next_dates(labels, axis.dates, int(places[-1]), count).set_names(labels.name)
    except (OverflowError, ValueError) as error:
        raise ValueError(
            f"steps={count:,} runs past the last date that there can be ({error})."
        ) from None
    step = (labels[-1] - labels[0]) / places[-1]
    step = int(step) if labels.dtype.kind in "iu" and step == int(step) else step
    return cast(pd.Index, pd.Index(labels[-1] + step * ahead, name=labels.name))


def _next_dates(labels: pd.Index, dates: Dates, span: int, count: int) -> pd.Index:
    last: Any = labels[-1]
    if (months := dict(intervals(dates)).get("month")) is not None:
        return _next_months(labels, months, int(months[-1] - months[0]) // span, count)
    if _on_business_days(dates):
        return pd.date_range(last, periods=count + 1, freq="B", unit=last.unit)[1:]
    # Days go by the local clock, and anything shorter by the time that passes.
    seconds = dates.seconds()[-1] / span
    days = round(seconds / DAY_SECONDS) if abs(seconds / DAY_SECONDS + 0.01) % 1 < 0.02 else 0
    step = f"{days}D" if days else f"{round(np.median(np.diff(dates.ticks))) * dates.tick}ns"
    if isinstance(labels, pd.TimedeltaIndex):
        return pd.timedelta_range(last, periods=count + 1, freq=step)[1:]
    if isinstance(labels, xr.CFTimeIndex):
        delta = pd.Timedelta(step).to_pytimedelta()
        return xr.CFTimeIndex([last + k * delta for k in range(1, count + 1)])
    return pd.date_range(last, periods=count + 1, freq=step, unit=last.unit)[1:]


def _next_months(labels: pd.Index, months: Ints, step: int, count: int) -> pd.Index:
    """Each is stamped as the same month last was, or as business days dictate."""
    for rule in (pd.offsets.BMonthEnd(step), pd.offsets.BMonthBegin(step)):
        if isinstance(labels, pd.DatetimeIndex) and all(map(rule.is_on_offset, labels[-24:])):
            return pd.date_range(labels[-1], periods=count + 1, freq=rule, unit=labels.unit)[1:]
    latest: dict[int, Any] = dict(zip((months[-48:] % 12).tolist(), labels[-48:], strict=True))
    dates = []
    for month in range(months[-1] + step, months[-1] + step * count + 1, step):
        like = latest.get(month % 12, labels[-1])
        first = like.replace(year=month // 12, month=month % 12 + 1, day=1)
        at_end, days = like.day == _days_in_month(like), _days_in_month(first)
        dates.append(first.replace(day=days if at_end else min(like.day, days)))
    return xr.CFTimeIndex(dates) if isinstance(labels, xr.CFTimeIndex) else pd.DatetimeIndex(dates)


def _days_in_month(date: Any) -> int:
    return int(date.days_in_month if isinstance(date, pd.Timestamp) else date.daysinmonth)


def _given_labels(labels: pd.Index, steps: Any) -> pd.Index:
    given = steps.to_index() if isinstance(steps, xr.DataArray) else steps
    if not isinstance(given, pd.Index):
        given = pd.Index(checks.listed("steps", given, MAX_STEPS, "labels"))
    try:
        if isinstance(labels, pd.DatetimeIndex) and given.dtype.kind not in "iufb":
            given = pd.DatetimeIndex(given)
            given = given.tz_convert(labels.tz) if given.tz else given.tz_localize(labels.tz)
        elif isinstance(labels, pd.PeriodIndex):
            given = pd.PeriodIndex(given, freq=labels.freq)
        joint = labels[-1:].append(given)
        joint = joint if labels.is_monotonic_increasing else joint[::-1]
        alike = (
            joint.dtype.kind in "iuf" if labels.dtype.kind in "iuf" else as_dates(joint) is not None
        )
        if len(given) and alike and joint.is_monotonic_increasing and joint.is_unique:
            return given.set_names(labels.name)
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(
        f"steps must be a count, or labels that follow {labels[-1]} in order, not "
        f"{checks.shown(steps)}."
    )


def places_with_future(record: TimeAxis, joint: TimeAxis) -> Ints:
    """On an uneven axis each row is a step, and a future label lies as many mean steps ahead."""
    places = places_on_grid(joint)
    if places is not None and record.size > _SPARSEST * places[record.size - 1]:
        return places
    times, n = cast(Floats, joint.times()), record.size
    ahead = np.abs((times[n:] - times[n - 1]) / (times[n - 1] - times[0]) * (n - 1))
    return np.asarray(np.r_[np.arange(n), n - 1 + np.maximum(np.rint(ahead), 1)], np.int64)


def calendar_on_grid(axis: TimeAxis, places: Ints, length: int) -> tuple[Ints, Floats]:
    """A row for the month of each of `length` steps and one for its hour; and each row's day."""
    steps, dates = np.arange(length), axis.dated().dates
    if dates is None or dates.local is None:
        return np.empty((0, length), np.int64), np.empty(0)
    calendar = LocalCalendar(dates.local)
    months = 12 * np.asarray(dates.local.year, int) + calendar.month + 0.5
    rows = (
        np.interp(steps, places, months) // 1 % 12,
        np.interp(steps, places, calendar.clock) // 3600 % 24,
    )
    return np.array(rows, np.int64), calendar.clock / DAY_SECONDS
