"""What an axis of numbers is. This is decided here and nowhere else.

| the labels | are | and are read |
| --- | --- | --- |
| 20240131, 202401, or levels such as (year, month) | a calendar | as dates |
| years, seconds since 1970, or anything whose name or unit says time | time | earliest first |
| years before present, days ago | time that is counted backwards | earliest first |
| any others with a name, and floats | a measured coordinate | in the order given |
| whole numbers without a name | row labels | by position |

The evidence decides in this order: digits that are all dates, the `units` attribute, the name, and
last the size of the numbers. That last is a guess. It may name the unit of a slope, but if it
moves any row there is a warning.
"""

import re
from collections.abc import Hashable, Mapping
from typing import NamedTuple, cast

import numpy as np
import pandas as pd

from hurst_accessor.engine.placement import IndexUnit
from hurst_accessor.messages import Cause, Message
from hurst_accessor.numerics.types import Array, Floats, Ints

from .calendar_numbers import YEARS, from_digits, from_levels
from .dates import DAYS_PER_YEAR, Dates
from .spans import StatedUnit, multiple_called, read_units, time_unit, unit_called, words_of

# The names that pandas, xarray and dask make up for row labels.
_ROW_NAMES = re.compile(r"(index|level_\d+|dim_\d+|Unnamed: \d+|__\w+__|rows?|)")
_TIME_WORDS = {"t", "time", "times", "date", "datetime", "timestamp", "epoch", "elapsed"}
_BACKWARDS = {"ago", "before", "bp"}
# In geology these are dates, and kyr, Myr and Gyr are durations.
_BEFORE_PRESENT = ("ka", "Ma", "Ga")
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
    #: The date that the values count from, as CF writes it, and its calendar.
    origin: str | None = None
    calendar: str = "standard"
    #: Whether only the size of the numbers says that they are time.
    is_guess: bool = False
    #: Whether the labels count back from the present, so that `values` are their negatives.
    is_backwards: bool = False

    @property
    def has_dates(self) -> bool:
        return self.dates is not None or self.is_calendar or self.origin is not None

    def reordering_messages(self) -> tuple[Message, ...]:
        return (Cause.GUESSED_ORDER.message(unit=self.unit.name),) * self.is_guess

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
    index: pd.Index,
    attrs: Mapping[Hashable, object] | None = None,
    unnamed: bool = False,
    surely_digits: bool = False,
) -> Reading:
    """For numbers that are known to measure something: what they measure, and in what unit."""
    attrs, values = attrs or {}, _values(index)
    words, units = [] if unnamed else words_of(index.name), str(attrs.get("units", "")).strip()
    stated = read_units(units) if units else _unit_in_name(index.name, words)
    says_time = bool(words and {words[0], words[-1]} & _TIME_WORDS) or attrs.get("axis") == "T"
    counts = "since" in words + words_of(units)
    fractions = "%" in units or (says_time and not units)
    if not counts and (digits := from_digits(values, unnamed, fractions, surely_digits)):
        dates, wrong = digits
        messages = (Cause.NOT_A_DATE.message(labels=wrong),) if wrong else ()
        return Reading(dates=dates, is_time=True, is_calendar=True, messages=messages)
    low, high = (values.min(), values.max()) if len(values) else (np.nan, np.nan)
    guessed = stated is None and not units and (unnamed or says_time)
    stated = _unit_from_size(low, high) if guessed else stated
    if stated is None:
        unit = IndexUnit("index" if index.name is None else str(index.name), _symbol(units))
        stated = StatedUnit("")
    else:
        days = DAYS_PER_YEAR.get(str(attrs.get("calendar")), 365.2425)
        unit = time_unit(stated.name, days, stated.multiple)
    may_wrap = (
        not counts and stated.multiple == 1 and 0 <= low <= high <= _CYCLES.get(stated.name, -1)
    )
    said = {*words, *words_of(units)}
    if (
        (said & _BACKWARDS or units in _BEFORE_PRESENT)
        and stated.name
        and np.isfinite(values).all()
    ):
        return Reading(-values.astype(np.float64), unit, is_time=True, is_backwards=True)
    # An age grows with time in a tree, and against it in a core.
    is_time = (says_time or bool(stated.name)) and not (said & {"age", *_BACKWARDS} or may_wrap)
    if not (is_time and np.isfinite(values).all()):
        return Reading(values, unit)
    origin = stated.origin if re.match(r"-?\d", stated.origin or "") else None
    calendar = str(attrs.get("calendar", "standard")).lower()
    return Reading(values, unit, is_time=True, is_guess=guessed and not says_time)._replace(
        is_calendar=unit.name == "year" and origin is None,
        origin=origin,
        calendar="360_day" if calendar == "360" else calendar,
    )


def _values(index: pd.Index) -> Array:
    if index.dtype.kind == "f" or index.hasnans:
        return np.asarray(index.to_numpy(np.float64, na_value=np.nan))
    return np.asarray(index.to_numpy(np.uint64 if index.dtype.kind == "u" else np.int64))


def as_floats(values: Array) -> Floats:
    """Whole numbers count from the least: nanoseconds since 1970 are too large for a float."""
    if values.dtype.kind == "f" or len(values) == 0:
        return np.asarray(values, np.float64)
    return np.asarray((values - values.min()).view(np.uint64), np.float64)


def rounding_of(labels: Array) -> float:
    """How far numbers may lie from what they mean, after sums of steps or a float32 file."""
    if labels.dtype.kind != "f" or len(distinct := np.unique(labels[np.isfinite(labels)])) < 2:
        return 0.0
    step, size = float(np.diff(distinct).min()), float(np.abs(distinct).max())
    single = (distinct.astype(np.float32) == distinct).all()
    return min(max(1e-6 * step, size * (2**-23 if single else 2**-50)), step / 100)


def _unit_in_name(name: object, words: list[str]) -> StatedUnit | None:
    if "since" in words[1:2]:
        return read_units(str(name))
    if not words or "of" in words or "per" in words:
        return None
    measured = [word for word in words if word not in {"age", "present", *_BACKWARDS}] or words
    symbols = len(words) > 1 and words[0] in _TIME_WORDS
    last = "us" if re.search("[µμ]s", str(name)) else measured[-1]
    if _BACKWARDS & set(words) and last in ("ka", "ma", "myr"):
        last = last if last == "ka" else last.title()
    return StatedUnit(unit) if (unit := unit_called(last, symbols)) else multiple_called(last)


def _unit_from_size(low: float, high: float) -> StatedUnit | None:
    if YEARS[0] <= low <= high <= YEARS[1]:
        return StatedUnit("year")
    first, last = _SECONDS_SINCE_1970
    fitting = (name for name, k in _SINCE_1970.items() if k * first <= low <= high <= k * last)
    return next((StatedUnit(name, origin="1970-01-01") for name in fitting), None)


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
        counts, unit, dates, messages = parts
        return Reading(counts, time_unit(unit), dates, True, True, messages)
    for number in range(index.nlevels):
        level = index.get_level_values(number)
        if (
            level.dtype.kind in "iuf"
            and level.is_unique
            and (one := read_numbers(level)).is_calendar
        ):
            return one
    return Reading()
