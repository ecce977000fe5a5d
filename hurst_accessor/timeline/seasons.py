"""From dates to the seasons and times that `anomalies` fits."""

import dataclasses
from typing import Literal, TypeAlias

import numpy as np

from hurst_accessor import checks
from hurst_accessor.engine.anomalies import Design
from hurst_accessor.numerics.types import Ints
from hurst_accessor.timeline.axis import TimeAxis

Season: TypeAlias = Literal["month", "dayofyear"] | int | None

_HIGHEST_DEGREE = 10
_NO_LEAP_YEARS = ("360_day", "all_leap", "366_day")


@dataclasses.dataclass(frozen=True)
class SeasonAndTrend:
    season: Season
    trend: int | None

    def __post_init__(self) -> None:
        if isinstance(self.season, str):
            checks.one_of("season", self.season, ("month", "dayofyear"))
        elif self.season is not None:
            checks.whole_number("season", self.season, 2)
        if self.trend is not None and checks.whole_number("trend", self.trend, 0) > _HIGHEST_DEGREE:
            raise ValueError(f"trend must be at most {_HIGHEST_DEGREE}, not {self.trend}.")

    def check_dated(self, dated: bool) -> None:
        if isinstance(self.season, str) and not dated:
            raise ValueError(
                f"season={self.season!r} needs an axis of dates. Convert it with pd.to_datetime, "
                "or give the period in samples, such as season=12."
            )

    def design(self, axis: TimeAxis) -> Design:
        dates = axis.dates
        times = axis.positions().astype(float) if dates is None else dates.seconds(axis.offsets)
        return Design(self._seasons(axis), times, int(self.trend or 0))

    def design_along(self, axis: TimeAxis) -> Design:
        """As `design`, for one whole axis; raises if it is too short."""
        design = self.design(axis)
        parameters = max(1, len(np.unique(design.seasons))) + design.degree
        if axis.size <= parameters:
            raise ValueError(
                f"The axis has {axis.size:,} values, and this season and trend have {parameters:,} "
                "parameters, so nothing would be left. Use more cycles or a coarser season."
            )
        return design

    def _seasons(self, axis: TimeAxis) -> Ints:
        local = None if axis.dates is None else axis.dates.local
        self.check_dated(local is not None)
        if axis.dates is None or local is None or not isinstance(self.season, str):
            return axis.positions() % int(self.season or 1)
        month = np.asarray(local.month, np.int64)
        if self.season == "month":
            return month - 1
        day = np.asarray(local.day, np.int64)
        if axis.dates.calendar not in _NO_LEAP_YEARS:
            # On its own, 29 February would have a quarter of the data of any other day.
            day = np.where(month == 2, np.minimum(day, 28), day)
        return 31 * (month - 1) + day - 1
