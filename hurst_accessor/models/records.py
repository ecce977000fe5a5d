"""A record on an even grid that runs on into its future: its mean, and its noise under a few
processes. Forecasts and synthetic records both start from this.
"""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hurst_accessor import checks
from hurst_accessor.numerics.batch import Batch, equal_rows
from hurst_accessor.numerics.padded import (
    centred,
    few_at_a_time,
    joined,
    one_if_equal,
    rows_of,
    shifted,
    zero_after,
)
from hurst_accessor.numerics.types import Array, Bools, Floats, Ints

from .drifting_season import MIN_TURNS, fit_memory, seasonal_difference
from .fitted import FittedModel
from .mean.components import Times
from .mean.continuation import fill_gaps, means_and_residuals, told_apart
from .model import SHORTEST, Model
from .prediction import EXACT_STEPS, ConditionalForecast, Terms

#: Every result is a mixture of so many processes, at even quantiles of H.
PROCESSES = 5
# A season can drift if its period is this near a whole number of steps, as a year of weeks is.
_WHOLE, _FILLINGS = 0.005, 3
#: The copies of a series, its future included, that a prediction works on; and those of each
#: break or covariate.
COPIES, _COPIES_OF_A_TERM = 60, 18


class Stretch(NamedTuple):
    """The part of the grid that some series or windows share, counted from its own first step."""

    #: For each of them, or one for all: the position of its first row on the axis.
    starts: Ints
    #: The step of each row, of each value that is wanted, and of each break.
    record: Ints
    wanted: Ints
    breaks: Ints
    #: The season of each step, by cycle of the calendar and as `starts`.
    seasons: Ints
    covariates: Floats
    #: How far the local clock is ahead at each step, if it is ever changed.
    clock: Floats

    def take(self, rows: Ints) -> "Stretch":
        if len(self.starts) == 1:
            return self
        return self._replace(starts=self.starts[rows], seasons=self.seasons[:, rows])


class Record(NamedTuple):
    """Each series' row starts at its first value, and runs on into its future where that is known.
    One row may serve all the series.
    """

    rows: Ints
    #: The step of the stretch at which each starts, and its steps up to its last value.
    firsts: Ints
    sizes: Ints
    seen: Bools
    #: The steps of the stretch.
    wanted_steps: Ints
    #: By series, cycle of the calendar and step.
    seasons: Ints
    #: NaN where it is not known, as in a season that the record never has.
    means: Floats
    #: If the season drifts, they are seasonal differences.
    residuals: Floats
    terms: Terms
    #: The turns that each series' strongest cycle has made, and by what share the cycles that
    #: are taken as known raise the error.
    turns: Floats
    inflation: Floats
    #: Whether a value is wanted in such a season.
    unseen: Bools
    #: By series and process.
    hurst: Floats = np.empty(0)
    filters: Floats = np.empty(0)

    @property
    def lengths(self) -> Ints:
        """The steps of each series up to the last that is wanted."""
        return np.asarray(self.wanted_steps[-1] + 1 - self.firsts)

    @property
    def wanted(self) -> Ints:
        """Counted from each series' first step, and so negative before it."""
        return np.asarray(self.wanted_steps - one_if_equal(self.firsts)[:, None])

    def wanted_means(self) -> Floats:
        wanted = self.wanted
        return np.where(wanted >= 0, np.take_along_axis(self.means, wanted.clip(0), 1), np.nan)

    def take(self, rows: Ints) -> "Record":
        if len(rows) == len(self.rows):
            return self
        own = "rows", "firsts", "sizes", "inflation", "unseen"
        n = self.sizes[rows].max()
        length = n + (self.lengths - self.sizes)[rows].max()
        widths = {"seen": n, "residuals": n, "seasons": length, "means": length, "turns": length}
        return self._replace(
            terms=self.terms.take(rows, length),
            **{name: getattr(self, name)[rows] for name in own},
            **{k: rows_of(getattr(self, k), rows)[..., :width] for k, width in widths.items()},
        )

    def forecasts(self, lags: int = 0) -> Iterator[tuple[Ints, Ints, Ints, ConditionalForecast]]:
        """Some series and the number of a process for each, their rows in what those expect, and
        that. Neighbouring quantiles of a series are often the same process, and share a row.
        """
        terms, length = self.terms, self.means.shape[1]
        each = terms.columns.shape[1] * length + terms.gaps.shape[1] * 8 * EXACT_STEPS
        size, lengths = max((1 << 20) // max(each, 1), 1), self.lengths
        for hurst in np.unique(self.hurst).tolist():
            pairs = np.argwhere(self.hurst == hurst)
            for first in range(0, len(pairs), size):
                series, k = pairs[first : first + size].T
                once, places, index = np.unique(series, return_index=True, return_inverse=True)
                record = self.residuals[once], rows_of(self.seen, once), self.sizes[once]
                process = hurst, self.filters[once, k[places]]
                own = lengths[once], terms.take(once, length)
                yield series, k, index, ConditionalForecast(*record, *own, *process, lags)


def records(
    fitted: FittedModel, levels: Floats, positions: Ints, stretch: Stretch, periods: Floats
) -> Iterator[Record]:
    """Some of the series at a time, from their values and the `positions` of those on the axis. A
    shorter row of either repeats its last.

    If the model was fitted to differences, each series has one level more. A season may drift at
    any of the `periods`, which are in steps.
    """
    sums, steps = levels.shape[1] - fitted.n, stretch.record[positions - stretch.starts[:, None]]
    terms = fitted.columns.shape[1] + 2 * np.count_nonzero(fitted.parts.slow_frequencies()[0])
    # Each process keeps its own copy of what the terms do in the future.
    size = terms * (fitted.n + PROCESSES * int(stretch.wanted[-1] - steps[:, -1].min()))
    for rows in few_at_a_time(np.arange(len(steps)), size * (len(one_if_equal(steps)) > 1)):
        some = fitted if len(rows) == len(steps) else fitted.take(rows)
        own = rows, slice(some.n + sums)
        yield from _records(some, levels[own], steps[own], stretch.take(rows), periods)


def _records(
    fitted: FittedModel, levels: Floats, steps: Ints, stretch: Stretch, periods: Floats
) -> Iterator[Record]:
    sums = levels.shape[1] - fitted.n
    record, lost = _record(fitted, levels, one_if_equal(steps), stretch)
    period, memories = _drift(fitted, record, periods)
    record = record._replace(terms=record.terms._replace(memories=memories))
    # Series share their degree and their columns, which must be filtered as they are.
    same = memories * (lost.size > 0 or record.terms.degree > 0)
    # A series that ends early has a long way to go, which the others need not share.
    horizons = np.frexp(record.lengths - record.sizes + 16)[1]
    if len(steady := np.flatnonzero(period == 0)):
        some = fitted if len(steady) == len(period) else fitted.take(steady)
        hurst, filters = some.predictors(PROCESSES)
    for rows in equal_rows(np.column_stack([period, same, horizons, joined([lost], len(period))])):
        own = record.take(rows)
        columns = own.terms.columns[:, ~rows_of(lost, rows)[0]]
        own = own._replace(terms=own.terms._replace(columns=columns, period=int(period[rows[0]])))
        if own.terms.period:
            yield _without_drift(own, sums)
        else:
            index = steady.searchsorted(rows)
            yield own._replace(hurst=hurst[index] + sums, filters=filters[index])


def _record(
    fitted: FittedModel, levels: Floats, steps: Ints, stretch: Stretch
) -> tuple[Record, Bools]:
    """Without its processes; and the columns that each series cannot tell from the other terms."""
    first, count, sums = int(steps[:, 0].min()), len(levels), levels.shape[1] - fitted.n
    known = stretch.breaks - first, stretch.covariates[:, first:], stretch.clock[first:]
    times = Times(np.arange(stretch.wanted[-1] + 1 - first), steps - first, *known)
    starts, observed = steps[:, 0] - first, steps - steps[:, :1]
    sizes = observed[:, -1] + 1
    n = int(sizes.max())
    length = n + int((len(times.wanted) - starts - sizes).max())
    copies = (
        COPIES + _COPIES_OF_A_TERM * fitted.columns.shape[1] + 2 * fitted.parts.waves.counts.max()
    )
    checks.fits("A prediction over so many steps", 8 * int(copies) * length, "Ask for fewer steps")

    def own(rows: Array) -> Array:
        return shifted(rows, starts, length)

    seen, values = np.zeros((len(steps), n), bool), levels
    np.put_along_axis(seen, observed, True, axis=1)
    if n != levels.shape[1] or (sizes != fitted.lengths + sums).any():
        np.put_along_axis(values := np.zeros((count, n)), observed, levels, axis=1)
    means, residuals, unseen = means_and_residuals(fitted.mean, times, own, values, seen, sums)
    fill_gaps(residuals, seen)
    numbers, clock = fitted.mean.numbers_at(times)
    waves = fitted.parts.slow_columns(numbers, clock)
    waves = own(waves.reshape(len(waves), -1, len(times.wanted)))
    columns = own(fitted.mean.columns_at(times)[None])
    columns, lost, unknown = told_apart(columns, seen, fitted.degree + sums)
    means[unknown | ~fitted.spans_listed_cycles()[:, None]] = np.nan
    record = Record(
        fitted.rows,
        np.broadcast_to(steps[:, 0], count),
        np.broadcast_to(sizes, count),
        seen,
        stretch.wanted,
        own(stretch.seasons.swapaxes(0, 1)[..., first:]),
        means,
        residuals,
        Terms(fitted.degree + sums, waves, columns, _recent_gaps(seen, sizes), np.zeros(count)),
        np.nan_to_num(fitted.parts.strongest_frequency())[:, None] * own(numbers),
        (2 * fitted.parts.waves.counts - waves.shape[1]) / fitted.lengths,
        np.zeros(count, bool),
    )
    wanted = record.wanted
    record.unseen[:] = (np.take_along_axis(unseen, wanted.clip(0), 1) & (wanted >= 0)).any(axis=1)
    return record, lost


def _recent_gaps(seen: Bools, sizes: Ints) -> Ints:
    """As `Terms` has them, the oldest first."""
    ages = np.arange(EXACT_STEPS, 0, -1)
    missing = ~np.take_along_axis(seen, (sizes[:, None] - ages).clip(0), 1)
    return np.asarray(-np.sort(-ages * missing)[:, : missing.sum(axis=1).max()])


def _drift(fitted: FittedModel, record: Record, periods: Floats) -> tuple[Ints, Floats]:
    """For each series, the period of the season that most clearly drifts and its D, or zeros."""
    count, sizes, seen = len(record.rows), record.sizes, record.seen
    chosen, (memories, best) = np.zeros(count, np.int64), np.zeros((2, count))
    # Over gaps, the last turn is mostly not known.
    usable = ~fitted.has_no_noise() & (2 * (values := seen.sum(axis=1)) >= sizes)
    # The step of the last value that was fitted: a difference has that of its first level.
    last = fitted.lengths - 1
    if (values < sizes).any():
        last = (seen.cumsum(axis=1) <= last[:, None]).sum(axis=1)
    for exact in periods.tolist():
        if (period := round(exact)) < 2 or abs(period / exact - 1) > _WHOLE:
            continue
        enough = (sizes >= MIN_TURNS * period) & (seen[:, period:].sum(axis=1) > SHORTEST)
        if len(rows := np.flatnonzero(usable & enough)):
            seasonal = fitted.mean.has_season(exact * fitted.spans / last)[rows]
            found, evidence = fit_memory(record.residuals[rows], sizes[rows], period, seasonal)
            rows = rows[better := evidence > best[rows]]
            chosen[rows], memories[rows], best[rows] = period, found[better], evidence[better]
    return chosen, memories


def _without_drift(record: Record, sums: int) -> Record:
    """From its second turn on, with what each season keeps of the record as a part of the mean."""
    terms, residuals, sizes, seen = record.terms, record.residuals, record.sizes, record.seen
    (count, n), length = residuals.shape, record.means.shape[1]

    def differenced(rows: Floats) -> Floats:
        return seasonal_difference(rows, terms.memories, terms.period)

    differences = differenced(residuals)
    for _ in range(_FILLINGS if (seen.sum(axis=1) < sizes).any() else 0):
        # A gap takes its season's past too, and only the rest from its neighbours.
        fill_gaps(rest := differences.copy(), seen)
        residuals = residuals + (rest - differences)
        differences = differenced(residuals)
    future = np.arange(length) >= one_if_equal(sizes)[:, None]
    kept = shifted(differenced(np.pad(residuals, ((0, 0), (0, length - n)))), sizes, length - n)
    kept = np.pad(seasonal_difference(kept, -terms.memories, terms.period), ((0, 0), (n, 0)))
    means = record.means - shifted(kept, n - sizes, length) * future

    starts = terms.period + seen[:, terms.period :].argmax(axis=1)
    sizes = sizes - starts
    n, horizon = int(sizes.max()), length - n
    seen, differences = shifted(seen, starts, n), zero_after(shifted(differences, starts, n), sizes)
    # The noise is fitted again, and a season that wanders takes a degree from the polynomial.
    degree, columns = max(terms.degree - int(terms.memories[0] > 0.5), 0), terms.columns
    if columns.size:
        columns = seasonal_difference(columns, terms.memories[:1], terms.period)
    counts = np.broadcast_to(seen.sum(axis=1), count)
    order = np.argsort(~seen, axis=1, stable=True)[:, : counts.max()]
    noise = np.diff(np.take_along_axis(differences, order, 1), sums)
    noise = centred(zero_after(noise, counts - sums), counts - sums)
    noise /= np.abs(noise).max(axis=1, keepdims=True) + 1e-300
    noise /= np.sqrt(np.einsum("it,it->i", noise, noise) / (counts - sums))[:, None] + 1e-300
    hurst, filters = np.empty((count, PROCESSES)), np.zeros((count, PROCESSES, 0))
    model = Model(trend=max(degree - sums, 0), cycles=False).as_given()
    for one in model.fit(Batch.of_rows(noise, counts - sums, np.zeros(count))):
        hurst[one.rows], own = one.predictors(PROCESSES)
        filters = np.pad(filters, ((0, 0), (0, 0), (0, max(own.shape[2] - filters.shape[2], 0))))
        filters[one.rows, :, : own.shape[2]] = own
    later = functools.partial(shifted, starts=starts, width=n + horizon)
    return record._replace(
        firsts=record.firsts + starts,
        sizes=sizes,
        seen=seen,
        seasons=later(record.seasons),
        means=later(means),
        residuals=differences,
        terms=terms._replace(
            degree=degree, waves=np.empty((1, 0, n + horizon)), columns=later(columns)
        ),
        turns=later(record.turns),
        hurst=hurst + sums,
        filters=filters,
    )
