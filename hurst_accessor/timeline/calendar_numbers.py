"""Dates that are written as numbers: 20240131, or levels such as (year, month)."""

import calendar

import numpy as np
import pandas as pd

from hurst_accessor import checks
from hurst_accessor.messages import Cause, Message
from hurst_accessor.numerics.types import Array, Bools, Ints

from .dates import SECOND, Dates
from .spans import unit_called, words_of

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
_WATER_YEARS = {"water", "hydrological", "hydro", "fiscal"}
# Digits are dates in spite of some that are not, if this share of them are, and so many.
_MOST, _FEWEST_REAL = 0.8, 24
_MONTHS = {name.lower(): number for number, name in enumerate(calendar.month_abbr) if name}


def from_digits(
    values: Array, unnamed: bool, fractions: bool = False, surely: bool = False
) -> tuple[Dates, str] | None:
    """The dates, if the values are real ones in one form, such as YYYYMMDD; and a list of the few
    that are not. Those keep their place in the order, so that one slip does not undo the rest.
    """
    probes = values[:: max(len(values) // (64 if surely else 2), 1)]
    if len(probes := probes[(probes >= 1e5) & (probes < 1e14)]) == 0:
        return None
    widths = _DIGITS.get(len(str(int(probes[len(probes) // 2]))))
    if widths is None or not np.isfinite(values).all():
        return None
    whole = np.floor(values)
    if (whole != values).any() and not (fractions and list(widths)[-1] in ("month", "day")):
        return None
    rest, parts = np.clip(whole, 0, 1e15).astype(np.int64), {}
    for name, width in reversed(widths.items()):
        rest, parts[name] = np.divmod(rest, 10**width)
    if not (real := (rest >= YEARS[0]) & (rest <= YEARS[1])).any():
        return None
    ticks, exists = _seconds(parts | {"year": rest * real})
    real &= exists
    enough = np.count_nonzero(real) >= max(_FEWEST_REAL, 0 if surely else _MOST * len(real))
    # Within one year, 2024001, 2024002, ... are as likely the labels of rows.
    if not (real.all() or enough) or (unnamed and len(widths) == 1 and np.ptp(rest[real]) == 0):
        return None
    ticks += np.rint((values - whole) * 86_400 * (1 if "day" in widths else 28)).astype(np.int64)
    wrong = values[~real]
    if len(wrong):
        known, firsts = np.unique(values[real], return_index=True)
        beyond = np.clip(wrong - np.clip(wrong * 1.0, known[0], known[-1]), -1e9, 1e9)
        ticks[~real] = np.interp(wrong, known, ticks[real][firsts]) + beyond
    return _as_dates(ticks), checks.list_first(pd.unique(wrong)[:4].tolist(), len(np.unique(wrong)))


def from_levels(index: pd.MultiIndex) -> tuple[Ints, str, Dates, tuple[Message, ...]] | None:
    """For levels that are the parts of a date: a count of the finest, its name, the dates, and
    a warning if they were taken for water years.
    """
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
    given = parts["year"]
    if "month" in parts:
        parts["year"] = _calendar_years(given, parts["month"])
    says_so = any(_WATER_YEARS & set(words_of(name)) for name in index.names)
    messages = () if says_so or (parts["year"] == given).all() else (Cause.WATER_YEARS.message(),)
    ticks, exists = _seconds(parts)
    if not exists.all():
        return None
    dates = _as_dates(ticks)
    unit = "day" if finer[-1] == "dayofyear" else finer[-1]
    if unit in _SECONDS:
        return dates.ticks // _SECONDS[unit], unit, dates, messages
    return parts["year"] * _RANGES[unit][1] + parts[unit], unit, dates, messages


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
    if len(parts) < max(len(levels), 2) or (
        parts["month"].max() != 12 and parts["month"].min() < 2
    ):
        return {}
    return parts if YEARS[0] <= parts["year"].min() <= parts["year"].max() <= YEARS[1] else {}


def _calendar_years(years: Ints, months: Ints) -> Ints:
    """A water year lists October to December first, and those belong to the year before."""
    steps = np.diff(years)
    if len(starts := np.flatnonzero(steps > 0)) == 0 or (np.diff(months)[steps == 0] >= 0).all():
        return years
    shifted = years - (months >= months[starts[0] + 1])
    return shifted if (np.diff(12 * shifted + months) >= 0).all() else years


def _seconds(parts: dict[str, Ints]) -> tuple[Ints, Bools]:
    """Since 1970; and whether each date exists."""
    ranged = [(values >= _RANGES[k][0]) & (values <= _RANGES[k][1]) for k, values in parts.items()]
    month = parts.get("month", 3 * parts.get("quarter", 1) - 2)
    months = np.asarray(12 * (parts["year"] - 1970) + month - 1).astype("datetime64[M]")
    day = parts.get("day", parts.get("dayofyear", 1))
    days = months.astype("datetime64[D]") + (day - 1) * np.timedelta64(1, "D")
    within = "datetime64[M]" if "day" in parts else "datetime64[Y]"
    exists = days.astype(within) == months.astype(within)  # 30 February does not
    clock = sum(parts.get(name, 0) * _SECONDS[name] for name in ("hour", "minute", "second"))
    return days.view(np.int64) * _SECONDS["day"] + clock, np.all([*ranged, exists], axis=0)


def _as_dates(seconds: Ints) -> Dates:
    return Dates(seconds, SECOND, pd.DatetimeIndex(seconds.view("datetime64[s]")))
