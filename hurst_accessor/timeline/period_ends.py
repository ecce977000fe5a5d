"""The last row of each week, month, quarter or year, by the local calendar."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from hurst_accessor.numerics.types import Ints

from .dates import Dates
from .seasons.local_calendar import DAY_SECONDS, LocalCalendar

_DAYS = ["MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN"]
_MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]
_ALIAS = re.compile(rf"1?(?:W-({'|'.join(_DAYS)})|B?(ME)|B?(QE|YE)(?:-({'|'.join(_MONTHS)}))?)")
_PERIODS = {"ME": ("month", 1), "QE": ("quarter", 3), "YE": ("year", 12)}


class PeriodEnds(NamedTuple):
    alias: str
    period: str
    #: The days or months that a period has, and the number of one that ends it.
    length: int
    last: int

    @classmethod
    def of(cls, step: object) -> "PeriodEnds | None":
        """From an offset of pandas, or its alias. A bare "W" is the span of seven days."""
        alias = step.freqstr if isinstance(step, pd.offsets.BaseOffset) else step
        if not isinstance(alias, str) or not (found := _ALIAS.fullmatch(alias)):
            return None
        if found[1]:
            return cls(alias, "week", 7, _DAYS.index(found[1]))
        return cls(alias, *_PERIODS[found[2] or found[3]], _MONTHS.index(found[4] or "DEC"))

    def rows(self, dates: Dates | None, offsets: Ints) -> Ints:
        """For series in time order. The last row of each counts, even if its period is not over."""
        if offsets[-1] == 0:
            return np.empty(0, np.int64)
        if dates is None or dates.local is None:
            raise ValueError(
                f"step={self.alias!r} needs dates. Make them the index, or give a count."
            )
        calendar = LocalCalendar(dates.local)
        if self.period == "week":
            counts = calendar.clock // DAY_SECONDS + calendar.weekday[0]
        else:
            counts = 12 * np.asarray(dates.local.year, np.int64) + calendar.month
        ends = np.diff((counts - self.last - 1) // self.length, append=np.inf) != 0
        ends[offsets[offsets > 0] - 1] = True
        return np.flatnonzero(ends)
