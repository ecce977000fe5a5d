"""The usual distance between dates, which turns a span of time into a number of values."""

import itertools
from collections.abc import Callable, Iterable
from typing import NamedTuple, cast

import numpy as np
import pandas as pd

from hurst_accessor import checks
from hurst_accessor.estimators.loglog import MAX_SCALES
from hurst_accessor.numerics.time_index import RUN, coarse_step
from hurst_accessor.numerics.types import Floats

from .axis import TimeAxis
from .dates import DAY, SECOND, TO_DATES
from .grids import ALIKE, steps_on_a_grid, usual_gap
from .spans import TimeSpan, describe_span, nanoseconds_in

SCALE_OPTIONS = ("scales", "min_scale", "max_scale", "scale")
_MIN_TO_COUNT, _EARLY = 16, 31


def usual_spacings(axis: TimeAxis, early: bool = False, by_day: bool = False) -> Floats:
    """In nanoseconds, for each series that is long enough to tell. None without a unit of time.

    `early` looks only at the start of each. `by_day` spreads the values of a session, such as a
    market's, over its whole day.
    """
    if axis.dates is not None:
        gaps = np.diff(axis.dates.elapsed()).astype(np.float64) * axis.dates.tick
    elif (seconds := axis.index_unit().seconds) and (times := axis.times()) is not None:
        gaps = np.abs(np.diff(times)) * (seconds * SECOND)
    else:
        return np.empty(0)
    fewest = max(2, min(_MIN_TO_COUNT, int(np.diff(axis.edges).max(initial=0))))
    ranges = itertools.pairwise(axis.edges.tolist())
    each = [gaps[first : last - 1] for first, last in ranges if last - first >= fewest]
    spacings = np.array([usual_gap(own[:_EARLY] if early else own) for own in each])
    if by_day:
        spacings = np.array([_over_the_day(*pair) for pair in zip(each, spacings, strict=True)])
    return spacings[spacings > 0]


def _over_the_day(gaps: Floats, spacing: float) -> float:
    nights = np.flatnonzero(gaps > max(4 * spacing, DAY / 6))
    apart = np.diff(gaps.cumsum()[nights])
    if len(apart) == 0 or np.mean(np.abs(apart / DAY - 1) < ALIKE) < 0.5:
        return spacing
    return DAY / float(np.median(np.diff(nights)))


def changes_of_spacing(axis: TimeAxis) -> Floats:
    """For each series, the most by which the spacing of a stretch differs from the first's."""
    times, result = axis.times(), []
    for first, last in itertools.pairwise(axis.edges.tolist() if times is not None else ()):
        gaps = np.abs(np.diff(cast(Floats, times)[first:last]))
        if len(runs := gaps[: len(gaps) // _EARLY * _EARLY].reshape(-1, _EARLY)) > 1:
            result.append(np.abs(np.log(np.median(runs[1:], axis=1) / np.median(runs[0]))).max())
    return np.exp(result)


def sample_numbers(axis: TimeAxis) -> Floats:
    """Each value's number within its series, if the rows that are absent were there too."""
    numbers, times = axis.positions().astype(np.float64), axis.times()
    if times is None:
        return numbers
    for first, last in itertools.pairwise(axis.edges.tolist()):
        gaps = np.abs(np.diff(times[first:last]))
        if (steps := steps_on_a_grid(gaps)) is not None:
            numbers[first + 1 : last] = np.cumsum(steps)
        elif axis.dates is not None and (spacing := usual_gap(gaps)) > 0:
            numbers[first + 1 : last] = np.cumsum(gaps / spacing)
    return numbers


def uneven_series(axis: TimeAxis) -> Floats:
    """1 for each series in which a count of rows stands for no one span of time, and otherwise 0.

    Heartbeats and trades are so. Months and trading days keep to a grid, holes and all.
    """
    if (axis := axis.dated()).dates is None:
        return np.empty(0)
    seconds, result = axis.dates.seconds(axis.offsets), []
    for first, last in itertools.pairwise(axis.edges.tolist()):
        gaps = np.diff(seconds[first:last])
        steps = (gaps / usual_gap(gaps))[: len(gaps) // RUN * RUN].reshape(-1, RUN)
        off_grid = np.abs(steps - steps.round())
        slipped = (np.abs((steps - steps.round()).sum(axis=1)) > 1.5) | (
            off_grid.mean(axis=1) > 0.2
        )
        result.append(slipped.sum() > 0.1 * len(steps) or coarse_step(seconds[first:last]) > 0)
    return np.array(result, np.float64)


def samples_in(name: str, span: TimeSpan, measure: Callable[[bool], Floats]) -> int:
    """The whole number of spacings nearest to a span. `measure` gives those, by day or not."""
    nanoseconds = nanoseconds_in(name, span)
    spacings = measure(nanoseconds >= DAY)
    if len(spacings) == 0:
        raise ValueError(
            f"{name}={span!r} is a span of time, which needs an axis of dates. {TO_DATES}, "
            "or give a whole number of values."
        )
    least, usual, limit = np.percentile(spacings, [0, 50, 100]).tolist()
    if limit > (1 + 2 * ALIKE) * least:
        raise ValueError(
            f"{name}={span!r} is no one number of values: the groups' usual spacings run from "
            f"{described(least)} to {described(limit)}. Resample them alike, or give a number."
        )
    if nanoseconds < usual / 2:
        raise ValueError(
            f"{name}={span!r} is shorter than the axis' usual spacing, {described(usual)}."
        )
    return int(min(nanoseconds, checks.MAX_LENGTH * 2 * int(usual)) / usual + 0.5)


def spans_to_samples(
    options: dict[str, object], spacings: Callable[[bool], Floats]
) -> dict[str, object]:
    """A method's options, with each scale that is a span as a number of values."""

    def count(name: str, scale: object) -> object:
        return samples_in(name, scale, spacings) if isinstance(scale, TimeSpan) else scale

    def converted(name: str, value: object) -> object:
        if name != "scales":
            return count(name, value) if name in SCALE_OPTIONS else value
        if not isinstance(value, Iterable) or isinstance(value, str | range):
            return value
        return [count(name, m) for m in checks.listed(name, value, MAX_SCALES, "whole numbers")]

    return {name: converted(name, value) for name, value in options.items()}


def described(nanoseconds: float) -> str:
    seconds = nanoseconds / SECOND
    return describe_span(round(nanoseconds)) if seconds >= 1 else f"{seconds:g} s"


class DisplayUnit(NamedTuple):
    name: str
    #: How many of it one step of the axis takes.
    per_step: float = 1.0


def display_unit(axis: TimeAxis, steps: float) -> DisplayUnit:
    """The unit in which about that many steps of an axis read best."""
    if axis.dates is None and (own := axis.index_unit()).seconds:  # numbers such as years
        gaps = np.abs(np.diff(times)) if (times := axis.times()) is not None else np.empty(0)
        if len(gaps) and gaps[0] > 0 and np.allclose(gaps / gaps[0], 1, ALIKE):
            return DisplayUnit(own.name, float(gaps.mean()))
    if axis.dates is None or len(spacings := usual_spacings(axis)) == 0:
        return DisplayUnit("sample")
    spacing, year = float(spacings[0]), axis.dates.days_in_a_year * DAY
    first, last = axis.dates.extent()
    if abs(spacing / DAY - 1) < ALIKE and last - first > 1.2 * spacing * axis.size:
        return DisplayUnit("trading day" if _has_no_weekends(axis) else "day")
    units = {"millisecond": SECOND / 1000, "second": SECOND, "minute": 60 * SECOND}
    units |= {"hour": 3600 * SECOND, "day": DAY, "year": year}
    if abs(12 * spacing / year - 1) < ALIKE:
        units["month"], spacing = year / 12, year / 12
    fitting = [name for name, size in units.items() if size <= 1.001 * steps * spacing]
    name = max(fitting, key=units.__getitem__, default="millisecond")
    return DisplayUnit(name, spacing / units[name])


def _has_no_weekends(axis: TimeAxis) -> bool:
    local = axis.dates.local if axis.dates else None
    return isinstance(local, pd.DatetimeIndex) and len(np.unique(local.day_of_week)) <= 6
