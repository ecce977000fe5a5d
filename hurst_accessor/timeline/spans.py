"""Fixed spans of time, as whole nanoseconds that no length overflows."""

import datetime
import re
from typing import TypeAlias

import numpy as np
import pandas as pd

from hurst_accessor import checks
from hurst_accessor.engine.analysis import IndexUnit

from .dates import DAY, SECOND
from .units import span_unit, time_unit, unit_called

TimeSpan: TypeAlias = str | datetime.timedelta | np.timedelta64 | pd.offsets.BaseOffset

NANOSECONDS_IN = {"s": SECOND, "ms": 10**6, "us": 10**3, "ns": 1}
_UNITS = {**NANOSECONDS_IN, "W": 7 * DAY, "D": DAY, "h": 3600 * SECOND, "min": 60 * SECOND}
_PLAIN = re.compile(rf"\s*(\d{{0,40}})\s*({'|'.join(_UNITS)})\s*")
# pd.Timedelta reads "3MS", three month starts, as milliseconds.
_CALENDAR = re.compile(r"(?<![A-Za-z])(C?B[A-Z]*|C|(S?M|Q|Y|A)[SE]?|W(?=-))(?![A-Za-z])")
# It reads the months of ISO 8601, as in "P6M", as minutes.
_ISO_CALENDAR = re.compile(r"\s*-?P[^T]*[YM]")
_ISO_UNITS = {"P1M": "month", "P3M": "quarter", "P1Y": "year", "P10Y": "decade", "P100Y": "century"}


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
        if span.isdigit() or (_ISO_CALENDAR.match if "P" in span[:2] else _CALENDAR.search)(span):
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
