"""Dates that are written as numbers: 20240131, or levels such as (year, month)."""

import calendar

import numpy as np
import pandas as pd

from hurst_accessor.numerics.types import Array, Ints

from .dates import SECOND, Dates
from .units import unit_called, words_of

#: Numbers whose name does not say so are taken for years only between these.
YEARS = (1600, 2300)
# By the count of digits, what follows the year and how many digits each takes.
_DIGITS = {
    6: {"month": 2},
    7: {"dayofyear": 3},
    8: {"month": 2, "day": 2},
    10: {"month": 2, "day": 2, "hour": 2},
    12: {"month": 2, "day": 2, "hour": 2, "minute": 2},
    14: {"month": 2, "day": 2, "hour": 2, "minute": 2, "second": 2},
}
_RANGES = {"year": (-99_999, 99_999), "quarter": (1, 4), "month": (1, 12), "day": (1, 31)}
_RANGES |= {"dayofyear": (1, 366), "hour": (0, 24), "minute": (0, 59), "second": (0, 60)}
_SECONDS = {"day": 86_400, "hour": 3600, "minute": 60, "second": 1}
_MONTHS = {name.lower(): number for number, name in enumerate(calendar.month_abbr) if name}


def from_digits(values: Array, unnamed: bool) -> Dates | None:
    """The dates, if every value is a real one in one form, such as YYYYMMDD."""
    if len(values) == 0 or not 1e5 <= values[0] < 1e14:
        return None
    widths, parts = _DIGITS.get(len(str(int(values[0])))), {}
    if widths is None or not ((values > 0) & (values < 1e14) & (values == np.floor(values))).all():
        return None
    rest = values.astype(np.int64)
    for name, width in reversed(widths.items()):
        rest, parts[name] = np.divmod(rest, 10**width)
    if rest.min() < YEARS[0] or rest.max() > YEARS[1]:
        return None
    # Within one year, 2024001, 2024002, ... are as likely the labels of rows.
    if unnamed and len(widths) == 1 and rest.min() == rest.max():
        return None
    return _dates(parts | {"year": rest})


def from_levels(index: pd.MultiIndex) -> tuple[Ints, str, Dates] | None:
    """For levels that are the parts of a date: a count of the finest, its name, and the dates."""
    if len(index) == 0 or any((codes < 0).any() for codes in index.codes):
        return None
    levels = [
        (_part_called(name), _as_numbers(level, codes))
        for name, level, codes in zip(index.names, index.levels, index.codes, strict=True)
    ]
    parts = {name: values for name, values in levels if name and values is not None}
    if "year" not in parts and index.nlevels <= 3 and len(set(index.names)) == 1:
        parts = _unnamed_parts([values for _, values in levels])
    finer = [name for name in _RANGES if name in parts][1:]
    if "year" not in parts or not finer or finer[0] not in ("quarter", "month", "dayofyear"):
        return None
    if "month" in parts:
        parts["year"] = _calendar_years(parts["year"], parts["month"])
    if (dates := _dates(parts)) is None:
        return None
    unit = "day" if finer[-1] == "dayofyear" else finer[-1]
    if unit in _SECONDS:
        return dates.ticks // _SECONDS[unit], unit, dates
    return parts["year"] * _RANGES[unit][1] + parts[unit], unit, dates


def _part_called(name: object) -> str | None:
    words = words_of(name)
    if "".join(words) in ("dayofyear", "doy"):
        return "dayofyear"
    return part if words and (part := unit_called(words[-1])) in _RANGES else None


def _as_numbers(level: pd.Index, codes: Array) -> Ints | None:
    """Whole numbers as they are, and the names of months as their numbers."""
    if level.dtype.kind in "iuf":
        values = level.to_numpy(np.float64, na_value=np.nan)[codes]
    elif len(level) <= 12:
        values = np.array([_MONTHS.get(str(name).lower()[:3], np.nan) for name in level])[codes]
    else:
        return None
    whole = ((np.abs(values) < 1e9) & (values == np.floor(values))).all()
    return values.astype(np.int64) if whole else None


def _unnamed_parts(levels: list[Ints | None]) -> dict[str, Ints]:
    """As `groupby([index.year, index.month])` and `stack` leave them."""
    parts = {k: v for k, v in zip(("year", "month", "day"), levels, strict=False) if v is not None}
    if len(parts) < max(len(levels), 2) or parts["month"].max() != 12:
        return {}
    return parts if YEARS[0] <= parts["year"].min() <= parts["year"].max() <= YEARS[1] else {}


def _calendar_years(years: Ints, months: Ints) -> Ints:
    """A water year lists October to December first, and those belong to the year before."""
    if len(starts := np.flatnonzero(np.diff(years) > 0)) == 0:
        return years
    shifted = years - (months >= (first := months[starts[0] + 1]))
    return shifted if first > 1 and (np.diff(12 * shifted + months) >= 0).all() else years


def _dates(parts: dict[str, Ints]) -> Dates | None:
    for name, values in parts.items():
        if values.min() < _RANGES[name][0] or values.max() > _RANGES[name][1]:
            return None
    month = parts.get("month", 3 * parts.get("quarter", 1) - 2)
    months = np.asarray(12 * (parts["year"] - 1970) + month - 1).astype("datetime64[M]")
    day = parts.get("day", parts.get("dayofyear", 1))
    days = months.astype("datetime64[D]") + (day - 1) * np.timedelta64(1, "D")
    within = "datetime64[M]" if "day" in parts else "datetime64[Y]"
    if (days.astype(within) != months.astype(within)).any():  # such as 30 February
        return None
    clock = sum(parts.get(name, 0) * _SECONDS[name] for name in ("hour", "minute", "second"))
    local = pd.DatetimeIndex(days + clock * np.timedelta64(1, "s"))
    return Dates(local.asi8, SECOND, local)
