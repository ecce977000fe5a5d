"""Moments in one form, and the only arithmetic that is done on them."""

import dataclasses
from typing import TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from hurst_accessor.numerics.types import Floats, Ints

#: Ticks since an earlier moment. Unsigned, since 293 years of nanoseconds overflow an int64.
Elapsed: TypeAlias = NDArray[np.uint64]

#: pd.to_datetime would read a number such as 1990.5 as nanoseconds, so it is not for those.
TO_DATES = (
    "Make the dates the index, after pd.to_datetime if they are text; or name the unit of numbers, "
    "as with rename_axis('year'), rename_axis('years BP') for ages, or a coordinate's units "
    "attribute"
)

SECOND = 10**9
DAY = 86_400 * SECOND
LONGEST_ELAPSED = 2**64 - 1
NOT_A_TIME = np.iinfo(np.int64).min
DAYS_PER_YEAR = {
    **dict.fromkeys(("noleap", "365_day"), 365.0),
    **dict.fromkeys(("all_leap", "366_day"), 366.0),
    **dict.fromkeys(("360_day", "360"), 360.0),
    "julian": 365.25,
}


@dataclasses.dataclass(frozen=True, eq=False)
class Dates:
    #: The instants. Compare them freely, but subtract only through `elapsed`.
    ticks: Ints
    #: The nanoseconds in a tick.
    tick: int
    #: The same moments by the local calendar and clock; None for durations.
    local: pd.DatetimeIndex | xr.CFTimeIndex | None
    #: Whether the moments came with a time zone or an offset, which `local` may lack.
    zoned: bool = False

    def __len__(self) -> int:
        return len(self.ticks)

    def take(self, rows: Ints | slice) -> "Dates":
        local = None if self.local is None else self.local[rows]
        return Dates(self.ticks[rows], self.tick, local, self.zoned)

    @property
    def has_gaps(self) -> bool:
        return bool(np.count_nonzero(self.ticks == NOT_A_TIME))

    def checked(self) -> "Dates":
        if self.has_gaps:
            raise ValueError(
                "Some dates are missing (NaT), so the order is unknown. Drop those rows."
            )
        return self

    def elapsed(self, offsets: Ints | None = None) -> Elapsed:
        """For sorted dates, the ticks since the first, or since the first of each series."""
        ticks = self.ticks.view(np.uint64)
        if offsets is None:
            return ticks - ticks[:1]
        sizes = np.diff(offsets)
        return ticks - np.repeat(ticks[offsets[:-1][sizes > 0]], sizes[sizes > 0])

    def seconds(self, offsets: Ints | None = None) -> Floats:
        """As `elapsed`, rounded alike whatever the tick."""
        elapsed, per_second = self.elapsed(offsets), np.uint64(SECOND // self.tick)
        whole = elapsed // per_second  # np.divmod is several times slower
        part = elapsed - whole * per_second
        return np.asarray(whole + part * np.uint64(self.tick) / SECOND)

    def extent(self) -> tuple[int, int]:
        """The earliest and the latest instant, in nanoseconds."""
        return int(self.ticks.min()) * self.tick, int(self.ticks.max()) * self.tick

    @property
    def calendar(self) -> str:
        return str(getattr(self.local, "calendar", None) or "standard")

    @property
    def days_in_a_year(self) -> float:
        return DAYS_PER_YEAR.get(self.calendar, 365.2425)

    def show(self, position: int) -> str:
        if self.local is None:
            return f"{int(self.ticks[position]) * self.tick / SECOND:g} s"
        return str(self.local[position])
