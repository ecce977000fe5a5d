"""Units of time: their names, their lengths, and how UDUNITS spells them."""

import re
from typing import NamedTuple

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
_SHORT |= {"msec": "millisecond", "usec": "microsecond", "nsec": "nanosecond"}
# Alone as a name these may mean anything, but not as a unit or as in "time_s".
_SYMBOLS = {"a": "year", "d": "day", "h": "hour", "s": "second", "ms": "millisecond"}
_SYMBOLS |= {"us": "microsecond", "µs": "microsecond", "μs": "microsecond", "ns": "nanosecond"}
_NOT_IN_UDUNITS = {"century": "(100 year)", "decade": "(10 year)", "quarter": "(3 month)"}


_UNITS = re.compile(
    r"(?:(?P<count>\d+\.?\d*) ?)?(?:(?:decimal|calendar|fractional) )?(?P<word>[^\W\d_]+)"
    r"(?: (?:since|after|from|ref|@)(?: (?P<origin>.*))?| as %Y.*| \(?(?:c\.?e|a\.?d)\.?\)?"
    r"| \(?(?:ago|bp|age|before)\b.*)?",
    re.IGNORECASE,
)


class StatedUnit(NamedTuple):
    """So many of a unit of time, counted from an origin if one is given."""

    name: str
    multiple: float = 1.0
    origin: str | None = None


def read_units(units: str) -> StatedUnit | None:
    """A `units` attribute, which must be one of time as a whole. Symbols keep their case."""
    text = " ".join(units.replace("_", " ").split())
    text = text[1:-1] if text[:1] + text[-1:] in ("[]", "()") else text
    if text.upper() in ("YYYY", "%Y"):
        return StatedUnit("year")
    if (parts := _UNITS.fullmatch(text)) is None or float(parts["count"] or 1) == 0:
        return None
    name = _SYMBOLS.get(parts["word"]) or unit_called(parts["word"].lower())
    return None if name is None else StatedUnit(name, float(parts["count"] or 1), parts["origin"])


def words_of(name: object) -> list[str]:
    return re.findall("[a-z]+", name.lower()) if isinstance(name, str) else []


def unit_called(word: str, symbols: bool = False) -> str | None:
    """The unit of time that a word names, be it plural or short."""
    if symbols and word in _SYMBOLS:
        return _SYMBOLS[word]
    name = _SHORT.get(singular := word.removesuffix("s"), singular)
    return name if name in YEARS_IN or name in NANOSECONDS_IN_UNIT else None


def time_unit(name: str, days_in_a_year: float = 365.2425, count: float = 1) -> IndexUnit:
    if count != 1:
        one = time_unit(name, days_in_a_year)
        names = f"{count:g} {name}", f"({count:g} {one.symbol})"
        return IndexUnit(*names, count * (one.seconds or 1), one.year)
    year = days_in_a_year * DAY / SECOND
    if name in YEARS_IN:
        return IndexUnit(name, _NOT_IN_UDUNITS.get(name, name), YEARS_IN[name] * year, year)
    return IndexUnit(name, name, NANOSECONDS_IN_UNIT[name] / SECOND, year)


def span_unit(name: str, nanoseconds: int) -> IndexUnit:
    """A fixed span as a unit, such as (12 hour)."""
    word, size = next(one for one in NANOSECONDS_IN_UNIT.items() if nanoseconds % one[1] == 0)
    symbol = word if nanoseconds == size else f"({nanoseconds // size} {word})"
    return IndexUnit(name, symbol, nanoseconds / SECOND)
