"""Warn of dates that were likely misread, and of rows whose order may not be that of time."""

import calendar
import itertools
import re
import warnings
from collections.abc import Hashable, Iterator, Mapping

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from hurst_accessor.messages import Cause, Message
from hurst_accessor.numerics.types import Array, Bools, Floats, Ints, Namer

from .parse_dates import as_dates, distinct_texts, first_label, is_text

# A few stamps at one end are strays if the many others span far less than the gap between.
_MAX_STRAYS, _MIN_OTHERS, _FAR = 5, 20, 3.0
_SERIES_EXAMINED = 8
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_LIKE_A_DATE = re.compile(
    rf"\d{{1,4}}([/.-])\d{{1,2}}\1\d{{1,4}}|\d:\d\d|\d[ ./-]*{_MONTH}|\b{_MONTH}[ ./-]*\d"
    r"|^\d{4}[ -]?[QWM]\d|^[QW]\d+[ /-]\d{2}|^\d{1,2}[/-]\d{4}$"
    r"|^\d{4}[/-]\d{1,3}$|^(1[89]|20)\d\d$",
    re.IGNORECASE,
)
# Those that pandas does not guess.
_FORMATS = (
    *(
        f"%{a}{s}%{b}{s}%y{clock}"
        for a, b in ("dm", "md")
        for s in "/.-"
        for clock in ("", " %H:%M")
    ),
    *("%d-%b-%y", "%b-%y", "%b %Y", "%B %Y", "%d%b%Y"),
)
_PARTS_OF_TIME = {
    word.lower()[:3] for word in (*calendar.month_abbr, *calendar.day_abbr, "Q1", "Q2", "Q3", "Q4")
} | {"djf", "mam", "jja", "son", "win", "spr", "sum", "aut", "fal", "am", "pm"}
_FEWEST_PER_SERIES = 16


def stray_messages(times: Floats, edges: Ints, show: Namer) -> list[Message]:
    """For a few times far from all the others of their series, such as a clock's 1970."""
    long = np.diff(edges) >= _MIN_OTHERS + _MAX_STRAYS
    firsts, lasts = edges[:-1][long], edges[1:][long] - 1
    ends = ((firsts, lasts - _MAX_STRAYS, 1), (lasts, firsts + _MAX_STRAYS, -1))
    for (end, far_end, way), count in itertools.product(ends, range(1, _MAX_STRAYS + 1)):
        inner = end + way * count
        gap, rest = (np.abs(times[other] - times[inner]) for other in (inner - way, far_end))
        if len(strays := np.flatnonzero((gap > _FAR * rest) & (rest > 0))):
            where = show(int(end[strays[0]])), show(int(inner[strays[0]]))
            return [Cause.STRAY_DATE.message(stray=where[0], next=where[1])]
    return []


def misread_messages(local: pd.DatetimeIndex, edges: Ints, order: Ints | None) -> list[Message]:
    """For sorted dates, which came in the `order` given. Only the first few series are examined."""
    for first, last in itertools.pairwise(edges[: _SERIES_EXAMINED + 1].tolist()):
        if last - first < _MIN_OTHERS:
            continue
        dates = local[first:last]
        as_given = slice(None) if order is None else np.argsort(order[first:last])
        if message := _wrong_century(dates) or _swapped(dates[as_given]):
            return [message]
    return []


def _wrong_century(dates: pd.DatetimeIndex) -> Message | None:
    """Years of two digits wrap round: the last dates then end a century after the first begin."""
    if not (dates[-1].year - dates[0].year in (99, 100) and dates[-1].year > 2040):
        return None
    gaps = np.diff(dates.asi8)
    widest = int(gaps.argmax())
    if dates[widest + 1].year - dates[widest].year < 2 or gaps[widest] < 3 * np.sort(gaps)[-2]:
        return None
    return Cause.WRONG_CENTURY.message(first=dates[widest + 1].date(), last=dates[-1].date())


def _swapped(dates: pd.DatetimeIndex) -> Message | None:
    steps = np.diff(dates.asi8)
    one_way = (steps >= 0).all() or (steps <= 0).all()
    if one_way and not dates[0].month == dates[-1].month == dates[len(dates) // 2].month == 1:
        return None
    year, month, day = (np.asarray(field, int) for field in (dates.year, dates.month, dates.day))
    swaps = (day <= 12) & (day != month)
    steps = np.diff(1024 * year + np.where(swaps, 32 * day + month, 32 * month + day))
    # The first of each month becomes the first twelve days of January, which are in order too.
    months = (month == 1).all() and day.max() == 12 and year[0] != year[-1]
    if np.count_nonzero(steps) < _MIN_OTHERS - 1 or not swaps.any():
        return None
    if not (months if one_way else (steps >= 0).all() or (steps <= 0).all()):
        return None
    return Cause.DAY_AND_MONTH.message(date=dates[swaps.argmax()].date())


def _readings(labels: pd.Index) -> Iterator[Array]:
    """For each way to read some labels as dates, numbers that are in their order."""
    if (dates := as_dates(labels)) is not None:
        yield dates.ticks
        return
    codes, texts = distinct_texts(labels)
    with warnings.catch_warnings(action="ignore"):  # pandas warns of the guess that it returns
        guesses = [guess_datetime_format(texts[0], dayfirst=first) for first in (False, True)]
    for form in dict.fromkeys(filter(None, (*guesses, *_FORMATS))):
        try:
            pd.to_datetime(texts[:1], format=form)
            yield pd.to_datetime(texts, format=form, utc=True).asi8[codes]
        except ValueError:
            continue
    if re.match(r"\d{4}|\d+:", texts[0]):  # the largest unit comes first
        padded = texts.str.replace(r"\d+", lambda digits: digits[0].zfill(9), regex=True)
        yield pd.factorize(padded, sort=True)[0][codes]


def looks_like_dates(labels: pd.Index) -> bool:
    if is_text(labels):
        return bool(_LIKE_A_DATE.search(str(first_label(labels)).strip()))
    return (dates := as_dates(labels)) is not None and dates.local is not None


def rises(labels: pd.Index, offsets: Ints | None = None) -> bool:
    """Whether, on some reading, time goes forward within each series."""
    inside: Bools = np.ones(max(len(labels) - 1, 0), bool)
    if offsets is not None:
        inside[offsets[(offsets > 0) & (offsets < len(labels))] - 1] = False
    return any((ticks[1:] > ticks[:-1])[inside].all() for ticks in _readings(labels))


def text_messages(labels: pd.Index, offsets: Ints | None = None) -> tuple[Message, ...]:
    """For an index that is not read as dates."""
    if not is_text(labels) or not looks_like_dates(labels) or rises(labels, offsets):
        return ()
    return (Cause.BY_POSITION.message(label=first_label(labels)),)


def column_messages(
    columns: Mapping[Hashable, pd.Index], cause: Cause, offsets: Ints | None = None
) -> tuple[Message, ...]:
    """For an axis without dates, and the columns beside it that the call leaves out."""
    dated = {name: column for name, column in columns.items() if looks_like_dates(column)}
    if not dated or any(rises(column, offsets) for column in dated.values()):
        return ()
    return (cause.message(column=next(iter(dated))),)


def stacked_messages(index: pd.MultiIndex, time: int | None, repeats: bool) -> tuple[Message, ...]:
    """For a MultiIndex whose level `time` has dates, and whose others may tell series apart."""
    sizes = {k: len(pd.unique(codes)) for k, codes in enumerate(index.codes) if k != time}
    keys = [k for k, size in sizes.items() if size > 1]
    if not repeats:
        keys = [k for k in keys if _names_series(index.levels[k], len(index) / sizes[k])]
    if not keys or (time is None and len(keys) == index.nlevels):
        return ()
    names = [k if index.names[k] is None else index.names[k] for k in keys]
    return (Cause.STACKED.message(levels=names[0] if len(names) == 1 else names),)


def _names_series(level: pd.Index, rows_each: float) -> bool:
    if rows_each < _FEWEST_PER_SERIES or not is_text(level) or looks_like_dates(level):
        return False
    return not {str(label).lower()[:3] for label in level} <= _PARTS_OF_TIME
