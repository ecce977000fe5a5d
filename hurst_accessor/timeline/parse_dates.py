"""Read every way of writing dates and durations into `Dates`."""

import dataclasses
import datetime
import re

import numpy as np
import pandas as pd
import xarray as xr

from hurst_accessor.numerics.types import Array

from .dates import NOT_A_TIME, Dates
from .spans import NANOSECONDS_IN

# A bare number, such as "2020", is as likely a label as a year.
_ISO = re.compile(r"\s*\d{4}([-/]\d{2}|\d{4})([-/T ]|$)")
# Beyond this year, microseconds since 1970 overflow an int64.
_YEARS_OF_MICROSECONDS = 280_000
_OFFSET = r"(?<=\d{2})([T ]\d[\d:.,]*) ?(?:Z|[+-]\d{2}(?::?\d{2})?)$"


def as_dates(index: pd.Index | None) -> Dates | None:
    """The moments that an index holds, missing ones too; None if it holds something else."""
    if index is None or isinstance(index, pd.RangeIndex):
        return None
    if isinstance(index, pd.DatetimeIndex):
        return Dates(index.asi8, NANOSECONDS_IN[index.unit], index, index.tz is not None)
    if isinstance(index, pd.TimedeltaIndex):
        return Dates(index.asi8, NANOSECONDS_IN[index.unit], None)
    if isinstance(index, xr.CFTimeIndex):
        return _from_cftime(index)
    if isinstance(index, pd.MultiIndex):
        level = date_level(index)
        return None if level is None else level[1]
    if isinstance(index, pd.PeriodIndex):
        return _from_periods(index)
    if isinstance(index, pd.IntervalIndex):
        return as_dates(index.left)
    if isinstance(index, pd.CategoricalIndex):
        return _decoded(as_dates(index.categories), index.codes)
    if index.dtype.kind in "mM":
        return _from_arrow(index)
    return _from_objects(index) if index.dtype.kind in "OSUT" else None


def date_level(index: pd.MultiIndex) -> tuple[int, Dates] | None:
    """The level with the finest dates, and those dates."""
    result = []
    for number, (level, codes) in enumerate(zip(index.levels, index.codes, strict=True)):
        if (dates := _decoded(as_dates(level), codes)) is not None:
            result.append((len(pd.unique(codes)), -number, dates))
    if not result:
        return None
    _, negated, dates = max(result, key=lambda one: one[:2])
    return -negated, dates


def may_hold_dates(index: pd.Index) -> bool:
    """Whether rows of this type could be dates, for an index whose rows are not yet known."""
    return as_dates(index) is not None or index.dtype.kind in "OUT"


def first_label(index: pd.Index) -> object:
    """The first label that is not missing, with bytes read as text."""
    if len(index) and pd.isna(index[0]) is True:
        index = index.dropna()
    first = index[0] if len(index) else None
    return first.decode(errors="replace") if isinstance(first, bytes) else first


def is_text(index: pd.Index) -> bool:
    return index.dtype.kind in "OSUT" and isinstance(first_label(index), str)


def distinct_texts(index: pd.Index) -> tuple[Array, pd.Index]:
    """Codes, with -1 for a missing label, and the texts that they stand for."""
    codes, distinct = pd.factorize(index)
    texts = [
        t.decode(errors="replace") if isinstance(t, bytes) else str(t) for t in distinct.tolist()
    ]
    return codes, pd.Index([text.strip() for text in texts], dtype=object)


def parse_text(index: pd.Index) -> Dates | None:
    """ISO 8601, the one way to write dates that cannot be misread; None for other text."""
    codes, texts = distinct_texts(index)
    try:
        instants = local = _parsed(texts)
        if zoned := bool(re.search(_OFFSET, texts[0])):
            local = _parsed(texts.str.replace(_OFFSET, r"\1", regex=True))
    except ValueError:
        return None
    return _decoded(Dates(instants.asi8, NANOSECONDS_IN[instants.unit], local, zoned), codes)


def _parsed(texts: pd.Index) -> pd.DatetimeIndex:
    try:
        return pd.to_datetime(texts, format="ISO8601", utc=True).tz_localize(None)
    except pd.errors.OutOfBoundsDatetime:  # before pandas 3, beyond the reach of nanoseconds
        return pd.DatetimeIndex(texts.to_numpy().astype("datetime64[us]"))


def _decoded(distinct: Dates | None, codes: Array) -> Dates | None:
    """The dates that codes stand for, with -1 for a missing one."""
    if distinct is None or len(distinct) == 0:
        return None
    dates = distinct.take(codes.astype(np.int64))
    return dataclasses.replace(dates, ticks=np.where(codes < 0, NOT_A_TIME, dates.ticks))


def _from_cftime(index: xr.CFTimeIndex) -> Dates:
    if max((abs(date.year) for date in index), default=0) < _YEARS_OF_MICROSECONDS:
        return Dates(index.asi8, NANOSECONDS_IN["us"], index)
    epoch = index[0].replace(year=1970, month=1, day=1).toordinal()
    seconds = [
        86_400 * (date.toordinal() - epoch) + 3600 * date.hour + 60 * date.minute + date.second
        for date in index
    ]
    return Dates(np.array(seconds, np.int64), NANOSECONDS_IN["s"], index)


def _from_periods(index: pd.PeriodIndex) -> Dates | None:
    # Not to_timestamp, which before pandas 3 stops at the years that nanoseconds reach.
    unit = "ns" if index.freqstr.endswith("ns") else "us"
    starts = index.asfreq(unit, how="S").asi8
    return as_dates(pd.DatetimeIndex(starts.view(f"datetime64[{unit}]")))


def _from_arrow(index: pd.Index) -> Dates | None:
    values = index.array.__arrow_array__().to_pandas(date_as_object=False)
    return as_dates(pd.Index(values))


def _from_objects(index: pd.Index) -> Dates | None:
    first = first_label(index)
    if isinstance(first, str):
        return parse_text(index) if _ISO.match(first) else None
    if hasattr(first, "calendar"):
        return as_dates(xr.CFTimeIndex(index))
    if not isinstance(
        first, datetime.date | datetime.timedelta | np.datetime64 | np.timedelta64 | pd.Period
    ):
        return None
    moments = index.to_numpy(object, copy=True)
    moments[index.isna()] = None
    try:
        if isinstance(first, pd.Period):
            return as_dates(pd.PeriodIndex(moments))
        if isinstance(first, datetime.timedelta | np.timedelta64):
            return as_dates(pd.TimedeltaIndex(moments))
        if getattr(first, "tzinfo", None) is None:
            return as_dates(_naive(moments))
        return _from_zoned(moments)
    except (TypeError, ValueError, AttributeError):  # dates among other labels, such as "total"
        return None


def _naive(moments: Array) -> pd.DatetimeIndex:
    first = next(moment for moment in moments if moment is not None)
    if isinstance(first, pd.Timestamp | np.datetime64):  # these may have nanoseconds
        return pd.DatetimeIndex(np.array([pd.Timestamp(moment).asm8 for moment in moments]))
    return pd.DatetimeIndex(moments.astype("datetime64[us]"))


def _from_zoned(moments: Array) -> Dates:
    """Each moment may have a zone or an offset of its own."""
    local = _naive(np.array([m and m.replace(tzinfo=None) for m in moments], object))
    offsets = np.array([m.utcoffset() if m else datetime.timedelta() for m in moments], "m8[s]")
    instants = pd.DatetimeIndex(local.to_numpy() - offsets)
    return Dates(instants.asi8, NANOSECONDS_IN[instants.unit], local, zoned=True)
