"""Turn numbers that measure time into dates: decimal years, and CF's "days since 1950"."""

import contextlib
import re
import warnings

import numpy as np
import pandas as pd
import xarray as xr

from hurst_accessor.numerics.types import Array, Floats

from .dates import DAY, SECOND, Dates
from .numbered import Reading
from .parse_dates import as_dates
from .spans import YEARS_IN

# Decimal years are often rounded to two places, which is 0.06 of a month.
_ROUNDED_MONTH = 0.1
_MAX_MONTHS = 12 * 100_000


def dates_of(reading: Reading) -> Dates | None:
    """Durations, if the numbers have no origin that is a date; None if they are not time."""
    if reading.dates is not None or not reading.is_time or not reading.unit.seconds:
        return reading.dates
    values = np.asarray(reading.values)
    with contextlib.suppress(ValueError, OverflowError, ImportError):
        if reading.is_calendar:
            return _from_years(values * 1.0)
        if reading.origin is not None:
            return _since(reading, values)
    return _durations(values, reading.unit.seconds)


def _durations(values: Array, seconds: float) -> Dates | None:
    for tick in (1, 10**3, SECOND):
        if np.abs(values).max(initial=0) * seconds * SECOND / tick < 9e18:
            factor = seconds * SECOND / tick
            whole = values.dtype.kind in "iu" and factor == round(factor)
            ticks = values * round(factor) if whole else np.rint(values * factor)
            return Dates(ticks.astype(np.int64), tick, None)
    return None


def _from_years(years: Floats) -> Dates | None:
    """Twelfths of a year are months, though no month lasts exactly that."""
    months = 12 * years
    steps = months - months[:1]
    if (np.abs(steps - np.rint(steps)) < 1.5 * _ROUNDED_MONTH).all() and np.ptp(steps) > 0.5:
        counts = np.floor(months[0] + _ROUNDED_MONTH) + np.rint(steps) - 12 * 1970
        return as_dates(pd.DatetimeIndex(counts.astype(np.int64).astype("M8[M]").astype("M8[s]")))
    whole = np.floor(years).astype(np.int64)
    start, end = ((whole - k).astype("M8[Y]").astype("M8[s]").view(np.int64) for k in (1970, 1969))
    seconds = start + (years - whole) * (end - start)
    if np.diff(np.sort(seconds)).min(initial=DAY) > 0.5 * DAY / SECOND:  # days, likewise rounded
        seconds = (seconds + 0.2 * DAY / SECOND) // (DAY / SECOND) * (DAY / SECOND)
    return as_dates(pd.DatetimeIndex(np.rint(seconds).astype(np.int64).view("M8[s]")))


def _since(reading: Reading, values: Array) -> Dates | None:
    origin, unit = str(reading.origin), reading.unit
    origin += "-01" * (2 - origin.count("-")) if re.fullmatch(r"\d+(-\d+)?", origin) else ""
    if unit.name.split()[-1] not in YEARS_IN:
        if unit.seconds != 1e-9:  # whole nanoseconds would not survive a float
            values = np.rint(values * ((unit.seconds or 1) * 1e6)).astype(np.int64)
        step = "nanoseconds" if unit.seconds == 1e-9 else "microseconds"
        return as_dates(_decoded(values, f"{step} since {origin}", reading.calendar))
    # UDUNITS' month is a twelfth of a year, but those who write it mean the calendar's.
    first = _decoded(np.zeros(1, np.int64), f"days since {origin}", reading.calendar)[0]
    months = np.floor(values * (12 * (unit.seconds or 1) / unit.year) + _ROUNDED_MONTH)
    months = months.astype(np.int64) + 12 * first.year + first.month - 1
    if np.abs(months).max(initial=0) > _MAX_MONTHS:
        raise OverflowError
    if isinstance(first, pd.Timestamp):
        return as_dates(pd.DatetimeIndex((months - 12 * 1970).astype("M8[M]").astype("M8[s]")))
    starts = [first.replace(year=k // 12, month=k % 12 + 1, day=1) for k in months.tolist()]
    return as_dates(xr.CFTimeIndex(starts))


def _decoded(values: Array, units: str, calendar: str) -> pd.Index:
    raw = xr.Dataset({"t": ("row", values, {"units": units, "calendar": calendar})})
    coder = xr.coders.CFDatetimeCoder(time_unit="ns" if units.startswith("nano") else "us")
    with warnings.catch_warnings(action="ignore"):  # of falling back on cftime
        decoded = xr.decode_cf(raw, decode_times=coder)["t"].values
    return xr.CFTimeIndex(decoded) if decoded.dtype == object else pd.DatetimeIndex(decoded)
