"""Units and fixed spans of time: their names, their lengths, and how UDUNITS spells them."""

import datetime
import re
from fractions import Fraction
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from hurst_accessor import checks
from hurst_accessor.engine.placement import IndexUnit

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
_SHORT |= {"centurie": "century"}
_SHORT |= {"msec": "millisecond", "usec": "microsecond", "nsec": "nanosecond"}
# Alone as a name these may mean anything, but not as a unit or as in "time_s".
_SYMBOLS = {"a": "year", "d": "day", "h": "hour", "s": "second", "ms": "millisecond"}
_SYMBOLS |= {"us": "microsecond", "µs": "microsecond", "μs": "microsecond", "ns": "nanosecond"}
_PREFIXES = {"nano": 1e-9, "micro": 1e-6, "milli": 1e-3, "kilo": 1e3, "mega": 1e6, "giga": 1e9}
_PREFIXED_SYMBOL = re.compile(r"([kMG])(?:a|y|yrs?|years?)|(K)yrs?")
_IN_DAYS = {"fortnight": 14, "common year": 365, "leap year": 366, "julian year": 365.25}
_IN_DAYS |= {"gregorian year": 365.2425, "tropical year": 365.242198781}
_NOT_IN_UDUNITS = {"century": "(100 year)", "decade": "(10 year)", "quarter": "(3 month)"}


_UNITS_ATTRIBUTE = re.compile(
    r"(?:(?P<count>\d+\.?\d*) ?)?(?:(?:decimal|calendar|fractional|calibrated|cal\.?) )?"
    r"(?P<word>(?:(?:common|leap|julian|gregorian|tropical) )?[^\W\d_]+)"
    r"(?: (?:since|after|from|ref|@)(?: (?P<origin>.*))?| as %Y.*| \(?(?:c\.?e|a\.?d)\.?\)?"
    r"| \(?(?:ago|bp|age|before)\b.*)?",
    re.IGNORECASE,
)
TimeSpan: TypeAlias = str | datetime.timedelta | np.timedelta64 | pd.offsets.BaseOffset

NANOSECONDS_IN = {"s": SECOND, "ms": 10**6, "us": 10**3, "ns": 1}
_UNITS = {**NANOSECONDS_IN, "W": 7 * DAY, "D": DAY, "h": 3600 * SECOND, "min": 60 * SECOND}
_PLAIN = re.compile(rf"\s*(\d{{0,40}})\s*({'|'.join(_UNITS)})\s*")
# pd.Timedelta reads "3MS", three month starts, as milliseconds.
_CALENDAR = re.compile(r"(?<![A-Za-z])(C?B[A-Z]*|C|(S?M|Q|Y|A)[SE]?|W(?=-))(?![A-Za-z])")
# It reads the months of ISO 8601, as in "P6M", as minutes.
_ISO_CALENDAR = re.compile(r"\s*-?P[^T]*[YM]")
# And it takes "PT1.5H" for five hours, and "1,5h" for fifteen.
_ISO = re.compile(r"P(?:([\d.]+)W)?(?:([\d.]+)D)?(?:T(?:([\d.]+)H)?(?:([\d.]+)M)?(?:([\d.]+)S)?)?")
_SPLIT_NUMBER = re.compile(r"\d[, _]+\d|\.\d*\.")
_ISO_UNITS = {"P1M": "month", "P3M": "quarter", "P1Y": "year", "P10Y": "decade", "P100Y": "century"}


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
    if (parts := _UNITS_ATTRIBUTE.fullmatch(text)) is None or float(parts["count"] or 1) == 0:
        return None
    name = _SYMBOLS.get(parts["word"]) or unit_called(parts["word"].lower())
    if (unit := StatedUnit(name) if name else multiple_called(parts["word"])) is None:
        return None
    return StatedUnit(unit.name, unit.multiple * float(parts["count"] or 1), parts["origin"])


def multiple_called(word: str) -> StatedUnit | None:
    """A unit with a prefix, such as kyr or millisec, or one that lasts so many days."""
    if symbol := _PREFIXED_SYMBOL.fullmatch(word):
        return StatedUnit("year", 1000.0 ** (1 + "kMG".index(symbol[1] or "k")))
    if (singular := word.lower().removesuffix("s")) in _IN_DAYS:
        return StatedUnit("day", _IN_DAYS[singular])
    for prefix, factor in _PREFIXES.items():
        if singular.startswith(prefix) and (name := unit_called(singular.removeprefix(prefix))):
            whole = prefix + name in NANOSECONDS_IN_UNIT
            return StatedUnit(prefix + name) if whole else StatedUnit(name, factor)
    return None


def years_in(span: object) -> float | None:
    """For a span that is written in years or months, such as "41kyr" or "6 months"."""
    unit = read_units(span) if isinstance(span, str) else None
    if unit is None or unit.name not in YEARS_IN or unit.origin is not None or span == "YYYY":
        return None
    return unit.multiple * YEARS_IN[unit.name]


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


def nanoseconds_in(name: str, span: TimeSpan) -> int:
    try:
        nanoseconds = _length_of(span)
    except (ValueError, OverflowError):
        nanoseconds = 0
    if nanoseconds <= 0:
        raise ValueError(
            f"{name}={checks.shown(span)} is not a fixed, positive span of time. Use a whole "
            "number of values, or days or less, such as '365D' or '12h'. Calendar offsets, such as "
            "months ('MS'), years and business days, vary in length."
            + " A step may also be 'ME', 'QE', 'YE' or a week such as 'W-FRI'."
            * (name == "step")
        )
    return nanoseconds


def _length_of(span: TimeSpan) -> int:
    if isinstance(span, pd.offsets.BaseOffset):
        return int(span.nanos)
    if isinstance(span, str):
        if plain := _PLAIN.fullmatch(span):
            return int(plain[1] or 1) * _UNITS[plain[2]]
        if iso := _ISO.fullmatch(span.strip().replace(",", ".")):
            sizes = zip(iso.groups("0"), ("W", "D", "h", "min", "s"), strict=True)
            return round(sum(Fraction(count) * _UNITS[unit] for count, unit in sizes))
        unit = read_units(span) if span[:1].isdigit() else None
        if unit and unit.name in NANOSECONDS_IN_UNIT and unit.origin is None:
            return round(Fraction(str(unit.multiple)) * NANOSECONDS_IN_UNIT[unit.name])
        if span.isdigit() or _SPLIT_NUMBER.search(span):
            return 0
        if (_ISO_CALENDAR.match if "P" in span[:2] else _CALENDAR.search)(span):
            return 0
    elif type(span) is datetime.timedelta:
        return span // datetime.timedelta(microseconds=1) * 1000
    delta = pd.Timedelta(span)
    return 0 if pd.isna(delta) else int(delta.asm8.view(np.int64)) * NANOSECONDS_IN[delta.unit]


class _Unstated(str):
    """A default that can be told from the same word when the user types it."""


#: A slope is per year on dates, and otherwise per unit of the axis.
BY_DEFAULT: str = _Unstated("year")


def unit_of_time(per: object) -> IndexUnit | None:
    """The unit that `per` names; None if it was left out."""
    if isinstance(per, _Unstated):
        return None
    if isinstance(per, str) and (name := unit_called(_ISO_UNITS.get(per, per))) is not None:
        return time_unit(name)
    if years := years_in(per):
        return time_unit("year", count=years)._replace(name=str(per))
    wanted = (
        "per must be 'year', 'decade', 'century', 'month', 'week', 'day', 'hour', 'minute', "
        f"'second' or a fixed span such as '10D', not {checks.shown(per)}."
    )
    if not isinstance(per, TimeSpan):
        raise TypeError(wanted)
    try:
        nanoseconds = nanoseconds_in("per", per)
    except ValueError:
        raise ValueError(wanted) from None
    return span_unit(per if isinstance(per, str) else describe_span(nanoseconds), nanoseconds)


def describe_span(nanoseconds: int) -> str:
    days, rest = divmod(nanoseconds, DAY)
    parts = [f"{days} day{'s' * (days != 1)}"] if days else []
    return ", ".join(parts + [str(datetime.timedelta(microseconds=rest / 1000))] * (rest > 0))
