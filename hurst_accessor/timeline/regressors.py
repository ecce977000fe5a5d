"""Read `cycles`, `breaks` and `covariates`, check them against an axis, and place them on it."""

import datetime
import numbers
from collections.abc import Hashable, Iterable
from typing import Any, cast

import numpy as np
import pandas as pd
import xarray as xr

from hurst_accessor import checks
from hurst_accessor.diagnostics.data import value_messages
from hurst_accessor.estimators.auto import Auto
from hurst_accessor.messages import Cause, Message
from hurst_accessor.models.mean.regressors import Covariates, Cycle, Regressors
from hurst_accessor.numerics.least_squares import orthonormal
from hurst_accessor.numerics.types import Bools, Floats, Ints
from hurst_accessor.runtime.threads import in_dask_task

from .axis import TimeAxis
from .dates import DAY, SECOND, TO_DATES, Dates
from .matching import Stamps, shared
from .numbered import rounding_of
from .spacing import sample_numbers, usual_spacings
from .spans import TimeSpan, describe_span, nanoseconds_in, years_in

MAX_CYCLES, MAX_COLUMNS = 12, 100
_LARGEST_LOG_PRICE = 15  # that of three million
_WEEK_AND_DAY = (7 * DAY / SECOND, DAY / SECOND)


def read_cycles(cycles: object) -> object:
    if isinstance(cycles, bool | np.bool_):
        return cycles
    given = [cycles] if isinstance(cycles, TimeSpan) else cycles
    if not isinstance(given, Iterable):
        raise TypeError(
            "cycles must be True, False or a list of periods, such as ['year', '1D'] or [12], not "
            f"{checks.shown(cycles)}."
        )
    return tuple(map(_cycle, checks.listed("cycles", given, MAX_CYCLES, "periods"))) or True


def _cycle(period: object) -> Cycle:
    if years := years_in(period):
        return Cycle(str(period), years=years)
    if not isinstance(period, TimeSpan):
        count = checks.real_number("Each of the cycles", period, 2, checks.MAX_LENGTH, ends="[]")
        return Cycle(count, samples=count)
    try:
        nanoseconds = nanoseconds_in("cycles", period)
    except ValueError:
        raise ValueError(
            "Each of the cycles must be 'year', a span of time such as '7D' or '41kyr', or "
            f"a count of samples, not {checks.shown(period)}."
        ) from None
    label = period if isinstance(period, str) else describe_span(nanoseconds)
    return Cycle(label, seconds=nanoseconds / SECOND)


def read_breaks(breaks: object) -> tuple[Hashable, ...] | None:
    if breaks is None:
        return None
    given = [breaks] if isinstance(breaks, str | datetime.date | np.datetime64) else breaks
    labels = checks.listed("breaks", given, MAX_COLUMNS, "labels, such as ['2010-03-30']")
    for label in labels:
        checks.label("Each of the breaks", label)
        if isinstance(label, int) and abs(label) >> 64:
            raise ValueError(f"breaks has {checks.shown(label)}, which no axis can hold.")
    return (
        tuple(
            x.item() if isinstance(x, np.generic) and x.dtype.kind in "iuf" else x for x in labels
        )
        or None
    )


def regressors_on(auto: Auto, axis: TimeAxis, differenced: bool) -> tuple[Regressors, Ints | None]:
    """The regressors on an axis; and the rows that have every covariate, unless all do."""
    unit = axis.index_unit()
    year, seconds = unit.year, unit.seconds or 1.0
    calendar = np.array([year, *_WEEK_AND_DAY] if axis.has_calendar else [], np.float64) / seconds
    if not auto.regressor_count or axis.size == 0:
        return Regressors(calendar=calendar, clock=_clock_changes(axis)), None
    covariates, kept = np.empty((0, 0)), None
    if auto.covariates is not None:
        covariates = _matched(auto.covariates, axis)[0]
        if not (complete := np.isfinite(covariates).all(axis=0)).all():
            covariates, kept = covariates[:, complete], np.flatnonzero(complete)
    sides = (at_or_after(label, axis) for label in auto.breaks or ())
    steps = [np.flatnonzero(np.diff(side if kept is None else side[kept])) + 1 for side in sides]
    periods = [(p.seconds or p.years * year) / seconds for p in auto.listed_cycles if not p.samples]
    breaks, firsts = np.unique(np.concatenate([np.empty(0, np.int64), *steps]), return_index=True)
    numbers = np.repeat(np.arange(len(steps)), list(map(len, steps)))[firsts]
    clock = _clock_changes(axis)
    return Regressors(
        np.array(periods, np.float64),
        calendar,
        breaks,
        covariates,
        differenced,
        break_numbers=numbers,
        clock=clock if kept is None or len(clock) == 0 else clock[kept],
    ), kept


def _clock_changes(axis: TimeAxis) -> Floats:
    """As `Regressors.clock`."""
    local = axis.dates and axis.dates.local
    if not isinstance(local, pd.DatetimeIndex) or not cast(Dates, axis.dates).zoned:
        return np.empty(0)
    instants = cast(Dates, axis.dates).ticks.view(f"M8[{local.unit}]")
    ahead = (local.tz_localize(None).to_numpy() - instants) / np.timedelta64(7, "D")
    return np.asarray(ahead if np.ptp(ahead) else np.empty(0))


def at_or_after(label: Hashable, axis: TimeAxis) -> Bools:
    """For each value in the order of reading, whether it lies on the later side of a break."""
    is_number = isinstance(label, numbers.Real) and not isinstance(label, bool | np.timedelta64)
    try:
        if not (is_number and axis.labels is not None) and (dates := axis.dated().dates):
            if is_number or pd.isna(label):
                raise ValueError
            return _dates_from(label, dates)
        labels = pd.Index(axis.positions()) if axis.labels is None else axis.labels
        measured = axis.reading.values is not None
        in_order = labels.is_monotonic_increasing or (measured and labels.is_monotonic_decreasing)
        if labels.dtype.kind in "iuf" and (in_order or axis.offsets is not None):
            if not is_number:
                raise ValueError
            way = -1 if axis.offsets is None and not labels.is_monotonic_increasing else 1
            values = labels.to_numpy(np.float64, na_value=np.nan)
            slack = rounding_of(values)
            return np.asarray(way * values >= way * cast(float, label) - slack)
        return np.arange(axis.size) >= int(np.flatnonzero(labels == label)[0])
    except (ValueError, TypeError, IndexError, OverflowError):
        wanted = "a date such as '2010-03-30'" if axis.dates is not None else "a label of the axis"
        wanted = "a position" if axis.dates is None and axis.labels is None else wanted
        raise ValueError(
            f"Each of the breaks must be {wanted}, not {checks.shown(label)}."
        ) from None


def _dates_from(label: Any, dates: Dates) -> Bools:
    local = dates.local
    if local is None:
        return np.asarray(dates.ticks >= pd.Timedelta(label).value / dates.tick)
    if isinstance(local, xr.CFTimeIndex):
        text = label.isoformat() if hasattr(label, "isoformat") else str(label)
        date = xr.date_range(text, periods=1, calendar=dates.calendar, use_cftime=True)[0]
        return np.asarray(local >= date)
    moment = pd.Timestamp(label.start_time if isinstance(label, pd.Period) else label)
    if pd.isna(moment):
        raise ValueError
    if moment.tz is None:  # by the local clock
        return np.asarray(local.tz_localize(None) >= moment)
    return np.asarray(dates.ticks.view(f"M8[{local.unit}]") >= moment.tz_convert(None).asm8)


def _matched(covariates: Covariates, axis: TimeAxis) -> tuple[Floats, list[Message]]:
    """In the order of reading, with NaN at the times that they lack."""
    values, theirs = covariates.values, cast(Stamps | None, covariates.index)
    messages: list[Message] = []
    if theirs is not None and axis.offsets is not None and (axis.dates or axis.labels is not None):
        # Groups share their times, so each distinct one is matched once.
        times = axis.dates.local if axis.dates and axis.dates.local is not None else axis.labels
        codes, distinct = pd.factorize(cast(pd.Index, times), sort=True)
        values, messages = _matched(covariates, TimeAxis(len(distinct), given=distinct))
        return values[:, codes], messages
    if theirs is None or axis.given is None:
        if values.shape[1] != axis.size:
            raise ValueError(
                f"covariates has {values.shape[1]:,} rows and the data has {axis.size:,}, with no "
                "labels to match them by. Give one row for each time."
            )
    else:
        here, there, messages = shared(Stamps(axis.given, axis.attrs), theirs, other="covariates")
        values = np.full((len(values), axis.size), np.nan)
        values[:, here] = covariates.values[:, there]
    return values if axis.order is None else values[:, axis.order], messages


def covariate_messages(auto: Auto, axis: TimeAxis, kind: str) -> list[Message]:
    """What a second series would be warned of: how it matches, its fill values and wild ones."""
    if auto.covariates is None or axis.size == 0 or in_dask_task():
        return []
    (values, messages), names = _matched(auto.covariates, axis), auto.covariates.names
    for name, row in zip(names, values, strict=True) if kind == "price" else ():
        if what := _unlike_log_prices(row[np.isfinite(row)]):
            messages.append(Cause.PRICE_COVARIATE.message(name=name, what=what))
    return messages + value_messages(values, lambda i: f"the covariate {names[i]!r}", axis.show)


def _unlike_log_prices(x: Floats) -> str:
    """Returns have little correlation from one to the next. A pulse or a step has few values."""
    if len(np.unique(x)) <= max(len(x) / 10, 2):
        return ""
    x, least, most = x / np.abs(x).max(), x.min(), x.max()
    if np.diff(x).var() > x.var():
        return "returns"
    return "prices" if least > 0 and most > _LARGEST_LOG_PRICE else ""


def check_breaks(breaks: Iterable[Hashable], axis: TimeAxis) -> None:
    for label in breaks:
        if (side := at_or_after(label, axis)).all() or not side.any():
            raise ValueError(
                f"breaks has {checks.shown(label)}, which is outside the record. A break is the "
                "first time at the new level, so it needs values on both sides."
            )


def check_regressors(
    auto: Auto, axis: TimeAxis, differenced: bool, whole: bool, record: int | None = None
) -> None:
    """Raise unless each regressor suits the axis. On a `whole` one, which is not that of groups,
    each must also say something of its own: in the rows of the `record`, if a future follows it.
    """
    _check_cycles(auto, axis)
    # The columns are copied several times while they are checked and fitted.
    size = 64 * auto.regressor_count * int(np.diff(axis.edges).max(initial=0))
    checks.fits("These cycles, breaks and covariates", size, "Give fewer, or average the data")
    check_breaks(auto.breaks or (), axis)
    if not whole or not (auto.breaks or auto.covariates):
        return
    sides = [at_or_after(label, axis) for label in auto.breaks or ()]
    placed, kept = regressors_on(auto, axis, differenced)
    rows = np.arange(axis.size) if kept is None else kept
    rows = rows[: rows.searchsorted(record or axis.size)]
    if len(rows) < auto.shortest + differenced:
        raise ValueError(
            f"Only {len(rows):,} times have all the covariates, and {auto.shortest} are needed. "
            "Fill their gaps, or leave out the covariate that lacks most."
        )
    given = axis.times()
    times = rows * 1.0 if given is None or not np.isfinite(given).all() else given[rows]
    columns = np.vstack(
        [*(side[rows] for side in sides), *placed.covariates[:, : len(rows)]]
    ).astype(np.float64)
    columns, times = (np.diff(columns), times[:-1]) if differenced else (columns, times)
    names = [f"the break {checks.shown(label)} in breaks" for label in auto.breaks or ()]
    names += [
        f"{name!r} in covariates" for name in (auto.covariates.names if auto.covariates else ())
    ]
    scaled = (times - times.mean()) / (np.ptp(times) or 1)
    turns = [times / period for period in placed.periods]
    turns += [
        rows[: len(times)] / period.samples for period in auto.listed_cycles if period.samples
    ]
    fixed = [scaled**power for power in range(auto.trend + 1)]
    fixed += [wave(2 * np.pi * turn) for turn in turns for wave in (np.cos, np.sin)]
    dependent = orthonormal(np.vstack([*fixed, columns - columns[:, :1]]))[1]
    if repeated := [names[k - len(fixed)] for k in dependent if k >= len(fixed)]:
        raise ValueError(
            f"The regressors are collinear: {repeated[0]} is a sum of multiples of the mean, the "
            "trend, the cycles and the regressors before it. Leave it out."
        )


def _check_cycles(auto: Auto, axis: TimeAxis) -> None:
    spacings = usual_spacings(axis) / SECOND if auto.listed_cycles else np.empty(0)
    lengths: list[float] = []
    for period in auto.listed_cycles:
        named = f"cycles has {period.label!r}"
        if period.samples:
            samples, longest = period.samples, float(sample_numbers(axis).max(initial=0) + 1)
        elif len(spacings) == 0:
            raise ValueError(
                f"{named}, which needs an axis of dates. {TO_DATES}, or give the period as a count "
                "of samples."
            )
        else:
            seconds = period.seconds or period.years * axis.index_unit().year
            samples = seconds / spacings.min()
            times, filled = cast(Floats, axis.times()), np.diff(axis.edges) > 0
            spans = times[axis.edges[1:][filled] - 1] - times[axis.edges[:-1][filled]]
            longest = np.abs(spans).max() * (axis.index_unit().seconds or 1) / spacings.min() + 1
        if samples < 1.95:
            raise ValueError(
                f"{named}, which lasts under two samples and cannot be seen. Leave it out."
            )
        if samples > 1.001 * longest:
            raise ValueError(f"{named}, which is longer than the record. Leave it out.")
        if any(abs(samples - other) < 1e-9 * samples for other in lengths):
            raise ValueError(
                f"{named} twice, so the regressors are collinear. Give each period once."
            )
        lengths.append(samples)
