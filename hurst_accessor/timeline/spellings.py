"""Read every spelling of dates and durations into `Dates`."""

import datetime

import numpy as np
import pandas as pd
import xarray as xr

from hurst_accessor.timeline.dates import NOT_A_TIME, Dates

_NANOSECONDS = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}


def as_dates(index: pd.Index | None) -> Dates | None:
    """The moments that an index holds, missing ones too; None if it holds something else."""
    if index is None or isinstance(index, pd.RangeIndex | pd.MultiIndex):
        return None
    if isinstance(index, pd.DatetimeIndex):
        return Dates(index.asi8, _NANOSECONDS[index.unit], index)
    if isinstance(index, pd.TimedeltaIndex):
        return Dates(index.asi8, _NANOSECONDS[index.unit], None)
    if isinstance(index, xr.CFTimeIndex):
        return Dates(index.asi8, _NANOSECONDS["us"], index)
    if isinstance(index, pd.PeriodIndex):
        return _from_periods(index)
    if isinstance(index, pd.CategoricalIndex):
        return _decoded(as_dates(index.categories), index.codes)
    if index.dtype.kind in "mM":
        return as_dates((pd.TimedeltaIndex if index.dtype.kind == "m" else pd.DatetimeIndex)(index))
    return _from_objects(index) if index.dtype == object else None


def may_hold_dates(index: pd.Index) -> bool:
    """Whether rows of this type could be dates, for an index whose rows are not yet known."""
    return as_dates(index) is not None or index.dtype.kind in "OUT"


def parse_text(texts: pd.Index) -> Dates | None:
    """ISO 8601, the one way to write dates that cannot be misread; None for other text."""
    codes, distinct = pd.factorize(texts)
    try:
        parsed = pd.to_datetime(np.asarray(distinct), format="ISO8601", utc=True)
    except ValueError:
        return None
    return _decoded(as_dates(parsed.tz_localize(None)), codes)


def _decoded(distinct: Dates | None, codes: np.ndarray) -> Dates | None:
    """The dates that codes stand for, with -1 for a missing one."""
    if distinct is None or len(distinct) == 0:
        return None
    dates = distinct.take(codes.astype(np.int64))
    return Dates(np.where(codes < 0, NOT_A_TIME, dates.ticks), dates.tick, dates.local)


def _from_periods(index: pd.PeriodIndex) -> Dates | None:
    # Not to_timestamp, which before pandas 3 stops at the years that nanoseconds reach.
    unit = "ns" if index.freqstr.endswith("ns") else "us"
    starts = index.asfreq(unit, how="S").asi8
    return as_dates(pd.DatetimeIndex(starts.view(f"datetime64[{unit}]")))


def _from_objects(index: pd.Index) -> Dates | None:
    if len(present := index.dropna()) == 0:
        return None
    if hasattr(present[0], "calendar"):
        return as_dates(xr.CFTimeIndex(index))
    if isinstance(present[0], datetime.date) and present.inferred_type in ("date", "datetime"):
        if getattr(present[0], "tzinfo", None) is not None:
            return as_dates(pd.to_datetime(index, utc=True))
        moments = index.to_numpy(object, copy=True)
        moments[index.isna()] = None
        return as_dates(pd.DatetimeIndex(moments.astype("datetime64[us]")))
    return None
