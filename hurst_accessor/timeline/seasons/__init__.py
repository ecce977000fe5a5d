"""From the arguments of `anomalies`, and an axis, to the seasons and times that it fits."""

import dataclasses
from collections.abc import Iterable
from typing import Literal, TypeAlias, cast

import numpy as np
import pandas as pd

from hurst_accessor import checks
from hurst_accessor.engine.anomalies import Design
from hurst_accessor.messages import Cause, Message
from hurst_accessor.numerics.types import Array, Floats, Ints
from hurst_accessor.timeline.axis import TimeAxis
from hurst_accessor.timeline.dates import DAY, SECOND, TO_DATES
from hurst_accessor.timeline.periods import checked_period, within
from hurst_accessor.timeline.spacing import sample_numbers, usual_spacings
from hurst_accessor.timeline.stamps import guess_messages

from .local_calendar import DAY_SECONDS, LocalCalendar, counted_seasons

OneSeason: TypeAlias = Literal["month", "week", "dayofyear", "dayofweek", "hour"] | float
Season: TypeAlias = OneSeason | Iterable[OneSeason] | None

_MAX_DEGREE = 10
_MAX_HARMONICS = 50
_MAX_SEASONS, _MAX_COLUMNS = 6, 200
_MAX_ALONE = 0.1
_PERIODS = {"month": 12, "week": 52, "dayofyear": 365, "dayofweek": 7, "hour": 24}
_SECONDS = {"hour": DAY_SECONDS, "dayofweek": 7 * DAY_SECONDS}


@dataclasses.dataclass(frozen=True)
class SeasonAndTrend:
    seasons: tuple[str | float, ...]
    trend: int | None
    harmonics: int | None = None
    standardize: bool = False
    reference: slice | None = None

    @classmethod
    def of(
        cls,
        season: Season,
        trend: int | None,
        harmonics: int | None,
        standardize: bool,
        reference: slice | None,
    ) -> "SeasonAndTrend":
        """From the arguments of `anomalies`."""
        given: list[object] = [] if season is None else [season]
        if isinstance(season, list | tuple | range) or np.ndim(cast(float, season)) == 1:
            given = checks.listed("season", season, _MAX_SEASONS, "seasons")
        if season is not None and not given:
            raise ValueError("season is empty. Name at least one, or leave it out.")
        seasons = tuple(dict.fromkeys(_checked(one, harmonics is not None) for one in given))
        if harmonics is not None:
            if not seasons:
                raise ValueError("harmonics needs a season, such as season='dayofyear' or 365.25.")
            most = min(_MAX_HARMONICS, max(map(_most_harmonics, seasons)))
            harmonics = checks.whole_number("harmonics", harmonics, 1, most)
        elif sum(sorted(map(_period, seasons))[:-1]) > _MAX_COLUMNS:
            raise ValueError(
                f"Beside the longest, each season in the list costs a column for each step, and "
                f"the limit is {_MAX_COLUMNS}. Pass harmonics, such as harmonics=3."
            )
        if trend is not None:
            trend = checks.whole_number("trend", trend, 0, _MAX_DEGREE)
        reference = None if reference is None else checked_period("reference", reference)
        return cls(seasons, trend, harmonics, checks.flag("standardize", standardize), reference)

    def settings(self) -> dict[str, object]:
        season = list(self.seasons) if len(self.seasons) > 1 else [*self.seasons, None][0]
        rest = {"harmonics": self.harmonics, "standardize": self.standardize}
        every = rest | {"reference": self.reference and checks.ends_of(self.reference)}
        return {"season": season, "trend": self.trend} | {k: v for k, v in every.items() if v}

    @property
    def needs_dates(self) -> bool:
        return any(isinstance(season, str) for season in self.seasons)

    def check_dated(self, dated: bool) -> None:
        if self.needs_dates and not dated:
            name = next(season for season in self.seasons if isinstance(season, str))
            raise ValueError(
                f"season={name!r} needs an axis of dates. {TO_DATES}, or give the period in "
                "samples, such as season=12."
            )

    def design(self, axis: TimeAxis) -> tuple[Design, list[Message]]:
        given_axis, axis = axis, on_seasons(axis) if self.needs_dates else axis
        local = None if axis.dates is None else axis.dates.local
        self.check_dated(local is not None)
        calendar, given = None if local is None else LocalCalendar(local), axis.times()
        known = given is not None and np.isfinite(given).all()
        times = np.asarray(given if known else axis.positions(), np.float64)
        reference = np.empty(0, bool)
        if self.reference is not None:
            reference = within("reference", self.reference, axis)
        if self.harmonics is None:
            codes, messages = self._codes(axis, calendar)
            seasons = codes[0]
            cycles: list[Array] = [pd.factorize(other)[0] for other in codes[1:]]
            terms = [(row, k) for row, one in enumerate(cycles) for k in range(1, one.max() + 1)]
        else:
            seasons, messages = np.zeros(axis.size, np.int64), self._weekend_messages(axis)
            cycles = [_turns(season, axis, calendar) % 1 for season in self.seasons]
            counts = (2 * min(self.harmonics, _most_harmonics(one)) for one in self.seasons)
            terms = [(row, k) for row, count in enumerate(counts) for k in range(count)]
        design = Design(
            seasons,
            times,
            self.trend or 0,
            np.array(cycles, np.float64).reshape(len(cycles), axis.size),
            np.array(terms, np.int64).reshape(-1, 2),
            self.harmonics is not None,
            self.standardize,
            reference,
        )
        longest = int(np.diff(axis.edges).max(initial=0))
        checks.fits("This season and trend", 16 * design.columns * longest, "Use fewer harmonics")
        messages += guess_messages(given_axis.attrs) if self.reference is not None else []
        messages += given_axis.date_messages(timed=bool(self.trend))
        return design, messages + self._member_messages(axis, design)

    def design_along(self, axis: TimeAxis) -> tuple[Design, list[Message]]:
        """As `design`, for one whole axis; raises if it is too short."""
        design, messages = self.design(axis) if axis.size else (None, [])
        seasons = np.empty(0) if design is None else design.seasons
        if design is not None and self.reference is not None:
            seasons = seasons[design.reference]
        parameters = max(1, len(np.unique(seasons))) + (design.columns if design else 0)
        if design is None or len(seasons) <= parameters:
            raise ValueError(
                f"The {'axis' if self.reference is None else 'reference period'} has "
                f"{len(seasons):,} values, and this season and trend have {parameters:,} "
                "parameters, so nothing would be left. Use more cycles, a coarser season or fewer "
                "harmonics."
            )
        return design, messages

    def _codes(
        self, axis: TimeAxis, calendar: LocalCalendar | None
    ) -> tuple[list[Ints], list[Message]]:
        """Each value's season in each cycle, with the longest cycle first."""
        codes, messages = [], []
        for season in sorted(self.seasons, key=_period, reverse=True):
            if isinstance(season, str):
                codes.append(cast(LocalCalendar, calendar).season(season))
            else:
                counted, slips = counted_seasons(int(season), axis)
                codes.append(counted)
                messages += slips
        return codes or [np.zeros(axis.size, np.int64)], messages

    def _member_messages(self, axis: TimeAxis, design: Design) -> list[Message]:
        """For seasons that have one value to fit on, or none."""
        if axis.size == 0 or (self.reference is None and (design.waves or not self.seasons)):
            return []
        series = np.repeat(np.arange(len(axis.edges) - 1), np.diff(axis.edges))
        cells = pd.factorize(series * (int(design.seasons.max()) + 1) + design.seasons)[0]
        fitted = design.reference if self.reference is not None else np.ones(axis.size, bool)
        members, messages = np.bincount(cells, fitted), []
        if (alone := np.count_nonzero(members == 1) / axis.size) > _MAX_ALONE:
            messages.append(Cause.ONE_MEMBER.message(share=alone))
        unknown = members[cells] == 0
        for cycle in () if design.waves else design.cycles:
            unknown |= ~np.isin(cycle, cycle[fitted])
        if unknown.any():
            messages.append(Cause.NO_REFERENCE.message(count=np.count_nonzero(unknown)))
        return messages

    def _weekend_messages(self, axis: TimeAxis) -> list[Message]:
        """On trading days, 5 or 252 is meant as a count of rows, and not of days."""
        local = None if axis.dates is None else axis.dates.local
        counts = [one for one in self.seasons if not isinstance(one, str)]
        counts = [one for one in counts if one not in (7, 14, 28) and not 364 <= one <= 366]
        if not counts or not isinstance(local, pd.DatetimeIndex):
            return []
        if len(local) < 14 or (local.day_of_week >= 5).any():
            return []
        if not (np.abs(usual_spacings(axis) / DAY - 1) < 0.1).any():
            return []
        return [Cause.WEEKENDS.message(season=counts[0])]


def on_seasons(axis: TimeAxis) -> TimeAxis:
    """With its dates, unless the labels are whole years, which have no seasons."""
    values = axis.reading.values
    whole_years = axis.dates is None and axis.reading.is_calendar and not np.any(values % 1)  # type: ignore[operator]
    return axis if whole_years else axis.dated()


def _checked(season: object, smooth: bool) -> str | float:
    if isinstance(season, str):
        checks.one_of("season", season, tuple(_PERIODS))
        return str(season)
    if not isinstance(season, float | np.floating) or checks.as_whole(season) is not None:
        return checks.whole_number("season", season, 2, checks.MAX_LENGTH)
    period = checks.real_number("season", season, 2, checks.MAX_LENGTH)
    if not smooth:
        raise TypeError(
            f"season={period} is not a whole number, so values cannot be sorted into seasons. "
            "Pass harmonics too, such as harmonics=3."
        )
    return period


def _period(season: str | float) -> float:
    return _PERIODS[season] if isinstance(season, str) else season


def _most_harmonics(season: str | float) -> int:
    return int(_period(season) // 2)


def _turns(season: str | float, axis: TimeAxis, calendar: LocalCalendar | None) -> Floats:
    """How many cycles have passed at each value. Days and weeks go by the local clock."""
    if calendar is not None and axis.dates is not None:
        if isinstance(season, str) and season in _SECONDS:
            return np.asarray(calendar.clock / _SECONDS[season])
        if isinstance(season, str):
            return axis.dates.seconds(axis.offsets) / axis.index_unit().year
        if axis.dates.zoned and len(spacings := usual_spacings(axis)):
            for period in _SECONDS.values():
                if (np.abs(season * spacings / SECOND / period - 1) < 1e-4).all():
                    return calendar.clock / period
    return sample_numbers(axis) / cast(float, season)
