"""A record on an even grid that runs on into its future: its mean, and its noise under a few
processes. Forecasts and synthetic records both start from this.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hurst_accessor import checks
from hurst_accessor.numerics.batch import Batch, equal_rows
from hurst_accessor.numerics.least_squares import orthonormal
from hurst_accessor.numerics.types import Bools, Floats, Ints

from .drifting_season import MIN_TURNS, fit_memory, seasonal_difference, seasonal_weights
from .fitted import FittedModel
from .mean.components import Times
from .model import SHORTEST, Model
from .prediction import ConditionalForecast, Terms, conditional_forecast

#: Every result is a mixture of so many processes, at even quantiles of H.
PROCESSES = 5
# Gaps among so many of the latest steps are estimated with the mean. Older ones matter little, and
# are filled.
_EXACT_STEPS = 64
# A season can drift if its period is this near a whole number of steps, as a year of weeks is.
_WHOLE, _FILLINGS = 0.005, 3
#: The copies of a series, its future included, that a prediction works on; and those of each
#: break, covariate or recent gap.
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
    """Series that have values at the same steps, from `first` on. Arrays cover the future too."""

    rows: Ints
    first: int
    observed: Ints
    wanted: Ints
    #: As in `Stretch`.
    seasons: Ints
    #: NaN where it is not known, as in a season that the record never has.
    means: Floats
    residuals: Floats
    terms: Terms
    #: The turns that each series' strongest cycle has made, and by what share the cycles that
    #: are taken as known raise the error.
    turns: Floats
    inflation: Floats
    #: By series and process.
    hurst: Floats
    filters: Floats
    #: Whether a value is wanted in such a season.
    unseen: Bools
    #: If the season drifts: each series' D, and the period. The residuals are then seasonal
    #: differences.
    memories: Floats
    period: int = 0

    def take(self, rows: Ints) -> "Record":
        if len(rows) == len(self.rows):
            return self
        own = "rows", "means", "residuals", "turns", "inflation", "unseen", "memories"
        seasons = self.seasons if self.seasons.shape[1] == 1 else self.seasons[:, rows]
        return self._replace(seasons=seasons, **{name: getattr(self, name)[rows] for name in own})

    def forecasts(self, lags: int = 0) -> Iterator[tuple[Ints, Ints, ConditionalForecast]]:
        """Some series, the number of a process for each, and what that expects."""
        seen = np.isin(np.arange(self.residuals.shape[1]), self.observed)
        size = max((1 << 21) // self.terms.others.size, 1) if self.terms.others.size else 1 << 30
        for hurst in np.unique(self.hurst).tolist():
            pairs = np.argwhere(self.hurst == hurst)
            for first in range(0, len(pairs), size):
                series, k = pairs[first : first + size].T
                # Neighbouring quantiles of a series are often the same process.
                once, places, index = np.unique(series, return_index=True, return_inverse=True)
                own = self.residuals[once], seen, self.terms, hurst, self.filters[once, k[places]]
                found = conditional_forecast(*own, lags)
                if 0 < self.period < (reach := found.responses.shape[1]):
                    weights = seasonal_weights(-self.memories[once], self.period, reach)
                    found = found.through(weights)
                yield series, k, found if len(once) == len(series) else found.take(index)


def records(
    fitted: FittedModel, levels: Floats, positions: Ints, stretch: Stretch, periods: Floats
) -> Iterator[Record]:
    """Some of the series at a time, from their values and the `positions` of those on the axis.

    If the model was fitted to differences, each series has one level more. A season may drift at
    any of the `periods`, which are in steps.
    """
    places, sums = stretch.record[positions - stretch.starts[:, None]], levels.shape[1] - fitted.n
    fixed: list[tuple[Ints, Record]] = []
    for alike in equal_rows(places):
        some = fitted if len(alike) == len(places) else fitted.take(alike)
        first, observed = int(places[alike[0], 0]), places[alike[0]] - places[alike[0], 0]
        steps, wanted = np.arange(stretch.wanted[-1] + 1 - first), stretch.wanted - first
        known = stretch.breaks - first, stretch.covariates[:, first:], stretch.clock[first:]
        times = Times(steps, observed[None], *known)
        terms, unknown = _terms(some, times, some.degree + sums)
        means, residuals, unseen = _means_and_residuals(some, times, levels[alike])
        means[:, unknown] = means[~some.spans_listed_cycles()] = np.nan
        turns = some.parts.strongest_frequency()[:, None] * some.mean.numbers_at(times)[0]
        record = Record(
            some.rows,
            first,
            observed,
            wanted,
            stretch.take(alike).seasons[..., first:],
            means,
            _filled(residuals, observed),
            terms,
            np.nan_to_num(turns, copy=False),
            (2 * some.parts.waves.counts - len(terms.waves)) / some.n,
            np.empty(0),  # the processes follow, once the drift is known
            np.empty(0),
            np.asarray(unseen[:, wanted[wanted >= 0]].any(axis=1)),
            np.zeros(len(alike)),
        )
        period, memories = _drift(some, record, periods)
        # Series share their terms, which must be filtered as they are.
        same = memories * (len(terms.others) > 0 or terms.degree > 0)
        for rows in equal_rows(np.column_stack([period, same])):
            if period[rows[0]]:
                own = record.take(rows)._replace(memories=memories[rows])
                yield _without_drift(own._replace(period=int(period[rows[0]])), sums)
            else:
                fixed.append((alike[rows], record.take(rows)))
    if fixed:
        rows = np.sort(np.concatenate([alike for alike, _ in fixed]))
        steady = fitted if len(rows) == len(places) else fitted.take(rows)
        hurst, filters = steady.predictors(PROCESSES)
        for alike, record in fixed:
            index = rows.searchsorted(alike)
            yield record._replace(hurst=hurst[index] + sums, filters=filters[index])


def _drift(fitted: FittedModel, record: Record, periods: Floats) -> tuple[Ints, Floats]:
    """For each series, the period of the season that most clearly drifts and its D, or zeros."""
    (count, n), observed = record.residuals.shape, record.observed
    chosen, (memories, best) = np.zeros(count, np.int64), np.zeros((2, count))
    samples_a_step = fitted.spans[0] / observed[fitted.n - 1]
    for exact in periods.tolist():
        period = round(exact)
        enough = n >= MIN_TURNS * period and np.count_nonzero(observed >= period) > SHORTEST
        # Over gaps, the last turn is mostly not known.
        if period < 2 or abs(period / exact - 1) > _WHOLE or not enough or 2 * len(observed) < n:
            continue
        if len(rows := np.flatnonzero(~fitted.has_no_noise())):
            seasonal = fitted.mean.has_season(exact * samples_a_step)[rows]
            found, evidence = fit_memory(record.residuals[rows], period, seasonal)
            rows = rows[better := evidence > best[rows]]
            chosen[rows], memories[rows], best[rows] = period, found[better], evidence[better]
    return chosen, memories


def _without_drift(record: Record, sums: int) -> Record:
    """From its second turn on, with what each season keeps of the record as a part of the mean."""
    period, memories, residuals = record.period, record.memories, record.residuals
    (count, n), length = residuals.shape, record.means.shape[1]
    differences = seasonal_difference(residuals, memories, period)
    for _ in range(_FILLINGS if len(record.observed) < n else 0):
        # A gap takes its season's past too, and only the rest from its neighbours.
        rest = _filled(differences[:, record.observed], record.observed)
        residuals = residuals - differences + rest
        differences = seasonal_difference(residuals, memories, period)
    padded, means = np.pad(residuals, ((0, 0), (0, length - n))), record.means.copy()
    kept = seasonal_difference(padded, memories, period)[:, n:]
    means[:, n:] -= seasonal_difference(kept, -memories, period)

    observed = record.observed[record.observed >= period]
    start, (degree, _, others) = int(observed[0]), record.terms
    # The noise is fitted again, and a season that wanders takes a degree from the polynomial.
    degree = max(degree - int(memories[0] > 0.5), 0)
    others = seasonal_difference(others, memories[:1], period) if len(others) else others
    noise = np.diff(differences[:, observed], sums)
    noise = noise - noise.mean(axis=1, keepdims=True)
    noise /= np.abs(noise).max(axis=1, keepdims=True) + 1e-300
    noise /= noise.std(axis=1, keepdims=True) + 1e-300
    batch = Batch.of_rows(noise, np.full(count, noise.shape[1]), np.zeros(count))
    found = [
        (one.rows, *one.predictors(PROCESSES))
        for one in Model(trend=max(degree - sums, 0), cycles=False).as_given().fit(batch)
    ]
    rows, hurst, filters = map(np.concatenate, zip(*found, strict=True))
    return record._replace(
        first=record.first + start,
        observed=observed - start,
        wanted=record.wanted - start,
        seasons=record.seasons[..., start:],
        means=means[:, start:],
        residuals=np.ascontiguousarray(differences[:, start:]),
        terms=Terms(degree, np.empty((0, length - start)), others[:, start:]),
        turns=record.turns[:, start:],
        hurst=hurst[rows.argsort()] + sums,
        filters=filters[rows.argsort()],
    )


def _means_and_residuals(
    fitted: FittedModel, times: Times, levels: Floats
) -> tuple[Floats, Floats, Bools]:
    """The mean at every step, what it leaves of the `levels`, and the steps of unseen seasons."""
    (trend, cycles, jumps, effects), observed = fitted.mean.at(times), times.record[0]
    unseen, differenced = np.isnan(cycles), len(observed) > fitted.n
    cycles[unseen] = 0
    means = _summed(cycles) if differenced else np.add(trend, cycles, out=trend)
    if len(fitted.columns):
        means += jumps + effects
    seen = (
        slice(len(observed)) if observed[-1] < len(observed) else observed
    )  # a slice copies nothing
    residuals = levels - means[:, seen]
    if differenced:  # the differences say nothing of the level, nor of a rise across a gap
        polynomial = _polynomial_through(residuals, observed, fitted.degree + 1, means.shape[1])
        means, residuals = means + polynomial, residuals - polynomial[:, seen]
        # A level follows the difference that starts at the step before it.
        unseen[:, 1:] &= unseen[:, :-1]
    means[unseen] = np.nan
    return means, residuals, unseen


def _terms(fitted: FittedModel, times: Times, degree: int) -> tuple[Terms, Bools]:
    """The terms whose errors a forecast allows for: waves with many turns are as good as known.

    It also gives the steps at which a term leaves those that the record cannot tell it from.
    """
    parts, steps, observed = fitted.parts, times.wanted, times.record[0]
    gaps = np.setdiff1d(np.arange(observed[-1]), observed, assume_unique=True)
    recent, slow = gaps[gaps > observed[-1] - _EXACT_STEPS], parts.slow_frequencies()[0] > 0
    columns, unknown = fitted.mean.columns_at(times), np.zeros(len(steps), bool)
    copies = COPIES + _COPIES_OF_A_TERM * (len(columns) + len(recent)) + 2 * parts.waves.counts[0]
    subject = f"A prediction over so many steps, with {len(recent)} recent gaps,"
    checks.fits(subject, 8 * int(copies) * len(steps), "Ask for fewer steps")
    if len(columns):
        powers = (steps * (2 / observed[-1]) - 1) ** np.arange(degree + 1)[:, None]
        design = np.vstack([powers, columns - columns[:, :1]])
        lost = np.isin(np.arange(len(design)), orthonormal(design[:, observed])[1])
        for row in design[lost]:
            sizes = np.linalg.lstsq(design[~lost][:, observed].T, row[observed])[0]
            unknown |= np.abs(row - sizes @ design[~lost]) > 1e-3 * np.abs(row).max()
        columns = columns[~lost[degree + 1 :]]
        columns -= columns[:, observed].mean(axis=1, keepdims=True)
    waves = np.empty((0, len(steps)))
    if slow.any():  # the series of one fit have the same
        numbers, clock = fitted.mean.numbers_at(times)
        waves = parts.wave_columns(0, numbers[0], clock[0])[slow[: parts.waves.counts[0]]]
    others = np.vstack([columns, steps == recent[:, None]])
    return Terms(degree, waves.reshape(-1, len(steps)), others), unknown


def _summed(differences: Floats) -> Floats:
    """Each level is the sum of the differences before it."""
    return np.asarray(differences.cumsum(axis=1) - differences)


def _polynomial_through(rows: Floats, observed: Ints, degree: int, length: int) -> Floats:
    """By least squares at the `observed` steps, for every step."""
    powers = (np.arange(length) * (2 / observed[-1]) - 1) ** np.arange(degree + 1)[:, None]
    level, weights = rows.mean(axis=1, keepdims=True), np.linalg.pinv(powers[:, observed].T)
    sizes = np.einsum("it,kt->ik", rows - level, weights)
    return np.asarray(level + np.einsum("ik,kt->it", sizes, powers))


def _filled(rows: Floats, observed: Ints) -> Floats:
    """Each gap runs straight between the means of as many values on its two sides."""
    if observed[-1] == len(observed) - 1:
        return rows
    out, totals = (
        np.empty((len(rows), observed[-1] + 1)),
        np.pad(rows.cumsum(axis=1), ((0, 0), (1, 0))),
    )
    gaps = np.setdiff1d(np.arange(observed[-1]), observed, assume_unique=True)
    after = observed.searchsorted(gaps)
    width = observed[after] - observed[after - 1]
    low, high = np.maximum(after - width + 1, 0), np.minimum(after + width - 1, len(observed))
    left = (totals[:, after] - totals[:, low]) / (after - low)
    right = (totals[:, high] - totals[:, after]) / (high - after)
    out[:, observed], out[:, gaps] = (
        rows,
        left + (right - left) * (gaps - observed[after - 1]) / width,
    )
    return out
