"""Units of time: their names, their lengths, and how UDUNITS spells them."""

import re

from hurst_accessor.engine.analysis import IndexUnit

from .dates import DAY, SECOND

#: These last as long as the calendar says.
YEARS_IN = {"century": 100.0, "decade": 10.0, "year": 1.0, "quarter": 1 / 4, "month": 1 / 12}
NANOSECONDS_IN_UNIT = {
    "week": 7 * DAY,
    "day": DAY,
    "hour": 3600 * SECOND,
    "minute": 60 * SECOND,
    "second": SECOND,
    "millisecond": 10**6,
    "microsecond": 10**3,
    "nanosecond": 1,
}
_SHORT = {"yr": "year", "hr": "hour", "sec": "second", "mjd": "day", "jd": "day", "min": "minute"}
# Alone as a name these may mean anything, but not as a unit or as in "time_s".
_SYMBOLS = {"a": "year", "d": "day", "h": "hour", "s": "second", "ms": "millisecond"}
_SYMBOLS |= {"us": "microsecond", "ns": "nanosecond"}
_NOT_IN_UDUNITS = {"century": "(100 year)", "decade": "(10 year)", "quarter": "(3 month)"}


def words_of(name: object) -> list[str]:
    return re.findall("[a-z]+", name.lower()) if isinstance(name, str) else []


def unit_called(word: str, symbols: bool = False) -> str | None:
    """The unit of time that a word names, be it plural or short."""
    if symbols and word in _SYMBOLS:
        return _SYMBOLS[word]
    name = _SHORT.get(singular := word.removesuffix("s"), singular)
    return name if name in YEARS_IN or name in NANOSECONDS_IN_UNIT else None


def time_unit(name: str, days_in_a_year: float = 365.2425) -> IndexUnit:
    year = days_in_a_year * DAY / SECOND
    if name in YEARS_IN:
        return IndexUnit(name, _NOT_IN_UDUNITS.get(name, name), YEARS_IN[name] * year, year)
    return IndexUnit(name, name, NANOSECONDS_IN_UNIT[name] / SECOND, year)


def span_unit(name: str, nanoseconds: int) -> IndexUnit:
    """A fixed span as a unit, such as (12 hour)."""
    word, size = next(one for one in NANOSECONDS_IN_UNIT.items() if nanoseconds % one[1] == 0)
    symbol = word if nanoseconds == size else f"({nanoseconds // size} {word})"
    return IndexUnit(name, symbol, nanoseconds / SECOND)
