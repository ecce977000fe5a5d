"""From the arguments of `rolling` and `expanding` to a Window, and what to say of the result."""

import datetime
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from hurst_accessor import checks
from hurst_accessor.engine.analysis import Analysis
from hurst_accessor.engine.status import MISSING, UNFILLED, findings, series_with
from hurst_accessor.engine.windows import Window
from hurst_accessor.numerics.types import Codes, Ints

Span: TypeAlias = int | str | datetime.timedelta | np.timedelta64 | pd.offsets.BaseOffset


def make_window(span: Span | None, step: int, center: bool, min_periods: int | None) -> Window:
    count = nanoseconds = None
    if isinstance(span, str | datetime.timedelta | np.timedelta64 | pd.offsets.BaseOffset):
        nanoseconds = _nanoseconds(span)
    elif span is not None:
        count = checks.whole_number("window", span, 1)
    if min_periods is not None:
        min_periods = checks.whole_number("min_periods", min_periods, 0)
        if count is not None and min_periods > count:
            raise ValueError(f"min_periods={min_periods} is more than the window holds: {count}.")
    step = min(checks.whole_number("step", step, 1), 1 << 60)
    return Window(count, nanoseconds, step, checks.flag("center", center), min_periods)


def _nanoseconds(span: Any) -> int:
    try:
        if isinstance(span, pd.offsets.BaseOffset):
            nanoseconds = span.nanos
        elif isinstance(span, str) and span[-1:] == "D" and span[:-1].isdigit():
            nanoseconds = int(span[:-1]) * 86_400 * 10**9  # centuries overflow a Timedelta
        else:
            nanoseconds = 0 if str(span).isdigit() else pd.Timedelta(span).value
    except (ValueError, OverflowError):
        nanoseconds = 0
    if nanoseconds <= 0:
        raise ValueError(
            f"window={span!r} is not a fixed, positive span of time. Use a number of values, or "
            "days or less, such as '365D' or '12h'; months and years vary in length."
        )
    return int(nanoseconds)


def describe_window(window: Window) -> str:
    arguments = []
    if window.count is not None:
        arguments.append(str(window.count))
    elif window.nanoseconds is not None:
        span = datetime.timedelta(microseconds=window.nanoseconds / 1000)
        arguments.append(repr(str(span).removesuffix(", 0:00:00")))
    name, plain = "rolling" if arguments else "expanding", Window()
    for option in ("step", "center", "min_periods"):
        if getattr(window, option) != getattr(plain, option):
            arguments.append(f"{option}={getattr(window, option)}")
    return f"{name}({', '.join(arguments)})"


def window_notes(
    analysis: Analysis, status: Codes, firsts: Ints, name: Callable[[int], str]
) -> list[str]:
    """The warnings for windows. The statuses of series i start at `firsts[i]`."""
    notes = [] if analysis.reports_status else findings(status, name, firsts)
    has_data = series_with(status != MISSING, firsts)
    never = ~series_with((status != MISSING) & (status != UNFILLED), firsts)
    # A series with no data at all is a land mask, and needs no word unless all are.
    where = np.flatnonzero(never if never.all() else never & has_data)
    if len(where):
        names = checks.a_few([name(int(i)) for i in where[:3]], len(where))
        notes.append(
            f"too_short: no window of {len(where):,} series ({names}) has enough values, so H is "
            "NaN throughout. Lower min_periods, shorten the window or fill the gaps."
        )
    return notes
