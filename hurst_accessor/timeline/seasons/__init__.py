"""From dates to the seasons and times that `anomalies` fits."""

import dataclasses
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from hurst_accessor import checks
from hurst_accessor.engine.anomalies import Design
from hurst_accessor.messages import Cause, Message
from hurst_accessor.numerics.types import Ints

from .axis import TimeAxis
from .dates import DAY
from .spacing import sample_numbers, usual_spacings

Season: TypeAlias = Literal["month", "dayofyear"] | float | None

_MAX_DEGREE = 10
_MAX_HARMONICS = 50
_MAX_ALONE = 0.1
_NO_LEAP_YEARS = ("360_day", "all_leap", "366_day")
_PERIODS = {"month": 12, "dayofyear": 365}


@dataclasses.dataclass(frozen=True)
class SeasonAndTrend:
    season: Season
    trend: int | None
    harmonics: int | None = None
    standardize: bool = False

    @classmethod
    def of(
        cls, season: Season, trend: int | None, harmonics: int | None, standardize: bool
    ) -> "SeasonAndTrend":
        """From the arguments of `anomalies`."""
        if isinstance(season, str):
            checks.one_of("season", season, tuple(_PERIODS))
        elif isinstance(season, float | np.floating) and checks.as_whole(season) is None:
            season = checks.real_number("season", season, 2, checks.MAX_LENGTH)
            if harmonics is None:
                raise TypeError(
                    f"season={season} is not a whole number, so values cannot be sorted into "
                    "seasons. Pass harmonics too, such as harmonics=3."
                )
        elif season is not None:
            season = checks.whole_number("season", season, 2, checks.MAX_LENGTH)
        if harmonics is not None:
            if season is None:
                raise ValueError("harmonics needs a season, such as season='dayofyear' or 365.25.")
            period = _PERIODS[season] if isinstance(season, str) else season
            harmonics = checks.whole_number(
                "harmonics", harmonics, 1, min(_MAX_HARMONICS, int(period // 2))
            )
        if trend is not None:
            trend = checks.whole_number("trend", trend, 0, _MAX_DEGREE)
        return cls(season, trend, harmonics, checks.flag("standardize", standardize))

    def settings(self) -> dict[str, object]:
        every = dataclasses.asdict(self).items()
        return {key: value for key, value in every if value or key in ("season", "trend")}

    def check_dated(self, dated: bool) -> None:
        if isinstance(self.season, str) and not dated:
            raise ValueError(
                f"season={self.season!r} needs an axis of dates. Convert it with pd.to_datetime, "
                "or give the period in samples, such as season=12."
            )

    def design(self, axis: TimeAxis) -> Design:
        dates = axis.dates
        self.check_dated(dates is not None and dates.local is not None)
        times = axis.positions().astype(float) if dates is None else dates.seconds(axis.offsets)
        if self.harmonics is None:
            return Design(self._seasons(axis), times, self.trend or 0, standardize=self.standardize)
        if isinstance(self.season, str):
            turns = times / (axis.index_unit().year or 1)
        else:
            turns = sample_numbers(axis) / (self.season or 1)
        seasons = np.zeros(axis.size, np.int64)
        return Design(seasons, times, self.trend or 0, turns % 1, self.harmonics, self.standardize)

    def design_along(self, axis: TimeAxis) -> Design:
        """As `design`, for one whole axis; raises if it is too short."""
        design = self.design(axis)
        parameters = max(1, len(np.unique(design.seasons))) + design.columns
        if axis.size <= parameters:
            raise ValueError(
                f"The axis has {axis.size:,} values, and this season and trend have {parameters:,} "
                "parameters, so nothing would be left. Use more cycles, a coarser season or fewer "
                "harmonics."
            )
        return design

    def messages(self, axis: TimeAxis, design: Design) -> list[Message]:
        if self.harmonics is not None:
            return self._weekend_messages(axis)
        if self.season is None:
            return []
        series = np.repeat(np.arange(len(axis.edges) - 1), np.diff(axis.edges))
        cells = pd.factorize(series * (int(design.seasons.max()) + 1) + design.seasons)[0]
        alone = np.count_nonzero(np.bincount(cells) == 1) / axis.size
        if alone <= _MAX_ALONE:
            return []
        return [Cause.ONE_MEMBER.message(share=alone)]

    def _weekend_messages(self, axis: TimeAxis) -> list[Message]:
        """On trading days, 5 or 252 is meant as a count of rows, and not of days."""
        local = None if axis.dates is None else axis.dates.local
        if isinstance(self.season, str) or not isinstance(local, pd.DatetimeIndex):
            return []
        in_weeks, in_years = self.season in (7, 14, 28), 364 <= (self.season or 0) <= 366
        if in_weeks or in_years or len(local) < 14 or (local.day_of_week >= 5).any():
            return []
        if not (np.abs(usual_spacings(axis) / DAY - 1) < 0.1).any():
            return []
        return [Cause.WEEKENDS.message(season=self.season)]

    def _seasons(self, axis: TimeAxis) -> Ints:
        local = None if axis.dates is None else axis.dates.local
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
