"""Fixed spans of time, as whole nanoseconds that no length overflows."""

import datetime
from typing import TypeAlias

import numpy as np
import pandas as pd

from hurst_accessor.inference.trends import YEARS_IN
from hurst_accessor.timeline.dates import DAY, SECOND

Span: TypeAlias = str | datetime.timedelta | np.timedelta64 | pd.offsets.BaseOffset


def nanoseconds_in(name: str, span: Span) -> int:
    try:
        if isinstance(span, pd.offsets.BaseOffset):
            nanoseconds = span.nanos
        elif isinstance(span, str) and span[-1:] == "D" and span[:-1].isdigit():
            nanoseconds = int(span[:-1]) * DAY  # centuries overflow a Timedelta
        else:
            nanoseconds = 0 if str(span).isdigit() else pd.Timedelta(span).value
    except (ValueError, OverflowError):
        nanoseconds = 0
    if nanoseconds <= 0:
        raise ValueError(
            f"{name}={span!r} is not a fixed, positive span of time. Use a number of values, or "
            "days or less, such as '365D' or '12h'; months and years vary in length."
        )
    return int(nanoseconds)


def unit_of_time(per: object) -> tuple[str, float | None]:
    """Its name, and its seconds unless the calendar decides them."""
    if isinstance(per, str) and per in YEARS_IN:
        return per, None
    wanted = (
        f"per must be {', '.join(map(repr, YEARS_IN))} or a fixed span such as '1D', not {per!r}."
    )
    if not isinstance(per, Span):
        raise TypeError(wanted)
    try:
        nanoseconds = nanoseconds_in("per", per)
    except ValueError:
        raise ValueError(wanted) from None
    return per if isinstance(per, str) else describe_span(nanoseconds), nanoseconds / SECOND


def describe_span(nanoseconds: int) -> str:
    days, rest = divmod(nanoseconds, DAY)
    parts = [f"{days} day{'s' * (days != 1)}"] if days else []
    return ", ".join(parts + [str(datetime.timedelta(microseconds=rest / 1000))] * (rest > 0))
