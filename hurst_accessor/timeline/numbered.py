"""What an axis of numbers is. This is decided here and nowhere else.

| the labels | are | and are read |
| --- | --- | --- |
| 20240131, 202401, or levels such as (year, month) | a calendar | as dates |
| years, seconds since 1970, or anything whose name or unit says time | time | earliest first |
| any others with a name, and floats | a measured coordinate | in the order given |
| whole numbers without a name | row labels | by position |
"""

import re
from collections.abc import Hashable, Mapping
from typing import NamedTuple, cast

import numpy as np
import pandas as pd

from hurst_accessor.engine.analysis import IndexUnit
from hurst_accessor.messages import Cause, Message
from hurst_accessor.numerics.types import Array, Floats, Ints

from .calendar_numbers import YEARS, from_digits, from_levels
from .dates import DAYS_PER_YEAR, Dates
from .units import time_unit, unit_called, words_of

# The names that pandas, xarray and dask make up for row labels.
_ROW_NAMES = re.compile(r"(index|level_\d+|dim_\d+|Unnamed: \d+|__\w+__|rows?|)")
_TIME_WORDS = {"t", "time", "times", "date", "datetime", "timestamp", "epoch", "elapsed"}
_BACKWARDS = {"age", "ago", "before", "bp"}
# Up to these values, a count may start again with the day or the year.
_CYCLES = {"quarter": 4, "month": 12, "week": 53, "day": 366, "hour": 24, "minute": 60}
_SINCE_1970 = {"second": 1.0, "millisecond": 1e3, "microsecond": 1e6, "nanosecond": 1e9}
_SECONDS_SINCE_1970 = (3e8, 4.2e9)


class Reading(NamedTuple):
    """How labels that are numbers stand for time. By default they do not: rows go by position."""

    #: Where each row lies, in `unit`.
    values: Array | None = None
    unit: IndexUnit = IndexUnit()
    dates: Dates | None = None
    #: Whether the least value comes first, whatever the order of the rows.
    is_time: bool = False
    is_calendar: bool = False
    #: What to warn of in every call, and what only where the time of each value matters.
    messages: tuple[Message, ...] = ()
    timing_messages: tuple[Message, ...] = ()

    def take(self, rows: Ints) -> "Reading":
        values = None if self.values is None else self.values[rows]
        return self._replace(values=values, dates=self.dates and self.dates.take(rows))


def read_numbers(index: pd.Index, attrs: Mapping[Hashable, object] | None = None) -> Reading:
    """`attrs` are those of an xarray coordinate."""
    if isinstance(index, pd.MultiIndex):
        return _read_levels(index)
    unnamed = index.name is None or bool(_ROW_NAMES.fullmatch(str(index.name)))
    unnamed = unnamed and "units" not in (attrs or {})
    if index.dtype.kind not in "iuf" or (unnamed and counts_rows(index)):
        return Reading()
    reading = as_coordinate(index, attrs, unnamed)
    if reading.is_time:
        return reading
    values = cast(Array, reading.values)
    if unnamed and values.dtype.kind != "f":
        return _read_row_labels(values)
    rises, falls = values[1:] > values[:-1], values[1:] < values[:-1]
    if np.isfinite(values).all() and not (rises.any() and falls.any()):
        return reading
    unsorted = (Cause.UNSORTED_COORDINATE.message(name=reading.unit.name),)
    # Labels that repeat, or whole numbers in no order, may name things and not measure them.
    nearly_sorted = max(rises.sum(), falls.sum()) > 0.8 * len(values)
    if index.is_unique and (nearly_sorted or values.dtype.kind == "f"):
        return Reading(messages=unsorted)
    return Reading(timing_messages=unsorted if index.is_unique else ())


def counts_rows(index: pd.Index) -> bool:
    return isinstance(index, pd.RangeIndex) and index.start == 0 and index.step == 1


def as_coordinate(
    index: pd.Index, attrs: Mapping[Hashable, object] | None = None, unnamed: bool = False
) -> Reading:
    """For numbers that are known to measure something: what they measure, and in what unit."""
    attrs, values = attrs or {}, _values(index)
    words, units = [] if unnamed else words_of(index.name), str(attrs.get("units", "")).strip()
    stated = _stated_unit(words, words_of(units))
    low, high = (values.min(), values.max()) if len(values) else (np.nan, np.nan)
    if "since" not in words + words_of(units) and (dates := from_digits(values, unnamed)):
        return Reading(dates=dates, is_time=True, is_calendar=True)
    says_time = bool(words and {words[0], words[-1]} & _TIME_WORDS) or attrs.get("axis") == "T"
    name = stated
    if stated is None and not units and (unnamed or says_time):
        name = _unit_from_size(low, high)
    if name is None:
        unit = IndexUnit("index" if index.name is None else str(index.name), _symbol(units))
    else:
        unit = time_unit(name, DAYS_PER_YEAR.get(str(attrs.get("calendar")), 365.2425))
    may_wrap = "since" not in words + words_of(units) and 0 <= low <= high <= _CYCLES.get(
        name or "", -1
    )
    backwards = bool(_BACKWARDS & {*words, *words_of(units)})
    is_time = (says_time or name is not None) and not (backwards or may_wrap)
    is_time = is_time and bool(np.isfinite(values).all())
    return Reading(values, unit, None, is_time, is_time and name == "year")


def _values(index: pd.Index) -> Array:
    if index.dtype.kind == "f" or index.hasnans:
        return np.asarray(index.to_numpy(np.float64, na_value=np.nan))
    return np.asarray(index.to_numpy(np.uint64 if index.dtype.kind == "u" else np.int64))


def as_floats(values: Array) -> Floats:
    """Whole numbers count from the least: nanoseconds since 1970 are too large for a float."""
    if values.dtype.kind == "f" or len(values) == 0:
        return np.asarray(values, np.float64)
    return np.asarray((values - values.min()).view(np.uint64), np.float64)


def _stated_unit(words: list[str], units: list[str]) -> str | None:
    """The unit of time in the words of a `units` attribute, or else in those of a name."""
    if units:
        alone = len(units) == 1 or units[1] in {"since", "ce", "ad", *_BACKWARDS}
        return unit_called(units[0], symbols=True) if alone else None
    if "since" in words[1:2]:
        return unit_called(words[0], symbols=True)
    if not words or "of" in words or "per" in words:
        return None
    measured = [word for word in words if word not in _BACKWARDS] or words
    return unit_called(measured[-1], symbols=len(words) > 1 and words[0] in _TIME_WORDS)


def _unit_from_size(low: float, high: float) -> str | None:
    if YEARS[0] <= low <= high <= YEARS[1]:
        return "year"
    first, last = _SECONDS_SINCE_1970
    fitting = (name for name, k in _SINCE_1970.items() if k * first <= low <= high <= k * last)
    return next(fitting, None)


def _symbol(units: str) -> str:
    return units if units.isidentifier() or not units else f"({units})"


def _read_row_labels(labels: Array) -> Reading:
    """Only the rows that `dropna` or a mask took from one series tell of time: they are gaps."""
    if len(labels) < 2:
        return Reading()
    rises, falls = labels[1:] > labels[:-1], labels[1:] < labels[:-1]
    if rises.all():
        steps = np.diff(labels)
        ones = steps == 1
        everywhere = all(part.any() for part in np.array_split(ones, min(4, len(ones))))
        if ones.all() or (everywhere and np.bincount(steps.clip(0, 999).astype(int)).argmax() == 1):
            return Reading(labels)
    # Sorting a table leaves labels that run from about 0, and that say nothing more.
    elif rises.any() == falls.any() or 0 <= labels.min() <= 0.2 * len(labels) >= labels.max() / 10:
        return Reading()
    return Reading(timing_messages=(Cause.ROW_LABELS.message(),))


def _read_levels(index: pd.MultiIndex) -> Reading:
    if (parts := from_levels(index)) is not None:
        counts, unit, dates = parts
        return Reading(counts, time_unit(unit), dates, is_time=True, is_calendar=True)
    for number in range(index.nlevels):
        level = index.get_level_values(number)
        if (
            level.dtype.kind in "iuf"
            and level.is_unique
            and (one := read_numbers(level)).is_calendar
        ):
            return one
    return Reading()
