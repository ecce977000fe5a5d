"""The seasons and times that `anomalies` fits on an axis."""

from typing import cast

import numpy as np
import pandas as pd

from hurst_accessor import checks
from hurst_accessor.engine.placement import Design
from hurst_accessor.messages import Cause, Message
from hurst_accessor.numerics.types import Array, Bools, Floats, Ints
from hurst_accessor.operations.anomalies import Anomalies, most_harmonics, period_of
from hurst_accessor.timeline.axis import TimeAxis
from hurst_accessor.timeline.dates import DAY, SECOND, TO_DATES
from hurst_accessor.timeline.spacing import sample_numbers, usual_spacings

from .local_calendar import DAY_SECONDS, LocalCalendar, counted_seasons

_MAX_ALONE = 0.1
_SECONDS = {"hour": DAY_SECONDS, "dayofweek": 7 * DAY_SECONDS}


def needs_dates(anomalies: Anomalies) -> bool:
    return any(isinstance(season, str) for season in anomalies.seasons)


def check_dated(anomalies: Anomalies, dated: bool) -> None:
    if needs_dates(anomalies) and not dated:
        name = next(season for season in anomalies.seasons if isinstance(season, str))
        raise ValueError(
            f"season={name!r} needs an axis of dates. {TO_DATES}, or give the period in "
            "samples, such as season=12."
        )


def design_on(
    anomalies: Anomalies, axis: TimeAxis, reference: Bools
) -> tuple[Design, list[Message]]:
    given_axis, axis = axis, on_seasons(axis) if needs_dates(anomalies) else axis
    local = None if axis.dates is None else axis.dates.local
    check_dated(anomalies, local is not None)
    calendar, given = None if local is None else LocalCalendar(local), axis.times()
    known = given is not None and np.isfinite(given).all()
    times = np.asarray(given if known else axis.positions(), np.float64)
    if anomalies.harmonics is None:
        codes, messages = _codes(anomalies, axis, calendar)
        seasons = codes[0]
        cycles: list[Array] = [pd.factorize(other)[0] for other in codes[1:]]
        terms = [(row, k) for row, one in enumerate(cycles) for k in range(1, one.max() + 1)]
    else:
        seasons, messages = np.zeros(axis.size, np.int64), _weekend_messages(anomalies, axis)
        cycles = [_turns(season, axis, calendar) % 1 for season in anomalies.seasons]
        counts = (2 * min(anomalies.harmonics, most_harmonics(one)) for one in anomalies.seasons)
        terms = [(row, k) for row, count in enumerate(counts) for k in range(count)]
    design = Design(
        seasons,
        times,
        anomalies.trend or 0,
        np.array(cycles, np.float64).reshape(len(cycles), axis.size),
        np.array(terms, np.int64).reshape(-1, 2),
        anomalies.harmonics is not None,
        anomalies.standardize,
        reference,
    )
    longest = int(np.diff(axis.edges).max(initial=0))
    checks.fits("This season and trend", 16 * design.columns * longest, "Use fewer harmonics")
    messages += given_axis.date_messages(timed=bool(anomalies.trend))
    return design, messages + _member_messages(anomalies, axis, design)


def _codes(
    anomalies: Anomalies, axis: TimeAxis, calendar: LocalCalendar | None
) -> tuple[list[Ints], list[Message]]:
    """Each value's season in each cycle, with the longest cycle first."""
    codes, messages = [], []
    for season in sorted(anomalies.seasons, key=period_of, reverse=True):
        if isinstance(season, str):
            codes.append(cast(LocalCalendar, calendar).season(season))
        else:
            counted, slips = counted_seasons(int(season), axis)
            codes.append(counted)
            messages += slips
    return codes or [np.zeros(axis.size, np.int64)], messages


def _member_messages(anomalies: Anomalies, axis: TimeAxis, design: Design) -> list[Message]:
    """For seasons that have one value to fit on, or none."""
    if axis.size == 0 or (anomalies.reference is None and (design.waves or not anomalies.seasons)):
        return []
    series = np.repeat(np.arange(len(axis.edges) - 1), np.diff(axis.edges))
    cells = pd.factorize(series * (int(design.seasons.max()) + 1) + design.seasons)[0]
    fitted = design.reference if anomalies.reference is not None else np.ones(axis.size, bool)
    members, messages = np.bincount(cells, fitted), []
    if (alone := np.count_nonzero(members == 1) / axis.size) > _MAX_ALONE:
        messages.append(Cause.ONE_MEMBER.message(share=alone))
    unknown = members[cells] == 0
    for cycle in () if design.waves else design.cycles:
        unknown |= ~np.isin(cycle, cycle[fitted])
    if unknown.any():
        messages.append(Cause.NO_REFERENCE.message(count=np.count_nonzero(unknown)))
    return messages


def _weekend_messages(anomalies: Anomalies, axis: TimeAxis) -> list[Message]:
    """On trading days, 5 or 252 is meant as a count of rows, and not of days."""
    local = None if axis.dates is None else axis.dates.local
    counts = [one for one in anomalies.seasons if not isinstance(one, str)]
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
