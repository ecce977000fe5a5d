"""The fitted mean in the data's units, term by term, at any times."""

import dataclasses
import functools
from typing import NamedTuple

import numpy as np

from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.padded import zero_after
from hurst_accessor.numerics.time_index import distinct_positions
from hurst_accessor.numerics.types import Bools, Floats, Ints

from .design import CALENDAR, Decomposition, add_polynomials, fixed_coefficients
from .regressors import Regressors, less_their_means
from .resampling import EvenSteps
from .seasons import LISTED_HARMONICS, frequencies_of, unseen
from .weights import weights_without

# A cycle this near a harmonic of the year or the day is that season, slowly changing its shape.
_SIDEBAND = 0.01


class Times(NamedTuple):
    """The times at which a mean is wanted, in steps of an even grid."""

    wanted: Ints
    #: The step of each value of each series, of which one row may serve all; and of each break.
    record: Ints
    breaks: Ints
    #: At the wanted times: a row for each covariate, and the clock as `Regressors` has it.
    covariates: Floats
    clock: Floats


class Components(NamedTuple):
    """By series and time. The level is a part of the trend."""

    trend: Floats
    cycles: Floats
    steps: Floats
    covariates: Floats


class CycleOffset(NamedTuple):
    """By series: how far the cycles lift the mean of some values above the long-run mean, the
    factor by which estimating that widens its error, and whether a part of the year is never seen.
    """

    offset: Floats
    widening: Floats
    part_of_year: Bools


@dataclasses.dataclass
class FittedMean:
    """Of series that hold the same breaks."""

    parts: Decomposition
    degree: int
    regressors: Regressors
    #: As `Regressors.columns` has them.
    columns: Floats
    #: The series as they were given, and as they are analysed.
    given: Batch
    batch: Batch
    even_steps: EvenSteps | None

    @property
    def breaks(self) -> Ints:
        """Those inside the series."""
        if len(self.regressors.breaks) == 0:
            return self.regressors.breaks
        (inside,) = self.regressors.breaks_inside(self.given.take(slice(1)))
        return np.asarray(self.regressors.breaks[inside])

    @functools.cached_property
    def _coefficients(self) -> tuple[Floats, Floats, Bools]:
        """Those of the columns and the polynomial, and whether each series can tell them apart."""
        parts, count, unit = self.parts, self.columns.shape[1], 1 / self.given.inverse_std[:, None]
        lengths = parts.lengths[: len(self.columns), None]
        centres = self.columns.sum(axis=2) / lengths
        scaled = less_their_means(self.columns, lengths)
        sizes = np.abs(scaled).max(axis=2) + 1e-300
        squares = ((scaled / sizes[..., None]) ** 2).sum(axis=2)
        sizes *= np.sqrt(squares / lengths) + (squares == 0)
        values = parts.standardised
        values = values - parts.wave_values() if parts.waves.counts.any() else values
        out = np.empty((len(values), count + self.degree + 1))
        design = parts._replace(columns=scaled / sizes[..., None])
        told = fixed_coefficients(design, np.ascontiguousarray(values), self.degree, out)
        of_columns, of_polynomial = out[:, :count] * unit / sizes, out[:, count:] * unit
        of_polynomial[:, 0] += self.given.means - np.einsum("ik,ik->i", of_columns, centres)
        return of_columns, of_polynomial, told & parts.spans_listed_cycles()

    @property
    def is_known(self) -> Bools:
        """Whether each series can tell the user's terms from each other."""
        return self._coefficients[2]

    @property
    def effects(self) -> Floats:
        """The coefficient of each of the `breaks`, and then of each covariate."""
        return self._coefficients[0]

    @property
    def positions(self) -> Ints:
        """Those of the values on the axis. One row may serve all the series."""
        return distinct_positions(self.given)

    def numbers_at(self, times: Times) -> tuple[Floats, Floats]:
        """Sample numbers, and the same by the local clock. One row may serve all the series."""
        parts, steps = self.parts, times.record[:, : self.given.lengths.max()].astype(np.float64)
        steps = steps if self.even_steps is None else self.even_steps.means(steps)
        # Windows of an uneven axis have the same steps at other times.
        if len(steps) == 1 and (parts.sample_numbers != parts.sample_numbers[0]).any():
            steps = steps.repeat(len(parts.lengths), axis=0)
        numbers = np.empty((len(steps), len(times.wanted)))
        for i, (out, n) in enumerate(zip(numbers, parts.lengths.tolist(), strict=False)):
            own, known = steps[i, :n], parts.sample_numbers[i, :n]
            beyond = times.wanted - times.wanted.clip(own[0], own[-1])
            out[:] = np.interp(times.wanted, own, known) + beyond * (known[-1] / (own[-1] - own[0]))
        if not parts.week.any():
            return numbers, numbers
        ahead = times.clock - times.clock[times.wanted.searchsorted(times.record[:, :1])]
        return numbers, numbers + ahead / np.where(parts.week > 0, parts.week, np.inf)[:, None]

    def columns_at(self, times: Times) -> Floats:
        """The steps inside the series, and then the covariates."""
        inside = (times.breaks > times.record[0, 0]) & (times.breaks <= times.record[0, -1])
        steps = times.wanted >= times.breaks[inside, None]
        return np.vstack([steps, times.covariates], dtype=np.float64)

    def unseen_at(self, numbers: Floats, clock: Floats) -> Bools:
        return unseen(self.parts, self._calendar, numbers, clock)

    @functools.cached_property
    def _calendar(self) -> Floats:
        return frequencies_of(self.batch, self.parts.sample_numbers, self.regressors.calendar)

    def at(self, times: Times) -> Components:
        """The cycles are NaN in a season that the record never has."""
        parts, (of_columns, of_polynomial, _) = self.parts, self._coefficients
        numbers, clock = self.numbers_at(times)
        trend, unit = np.zeros((len(of_columns), len(times.wanted))), 1 / self.given.inverse_std
        add_polynomials(of_polynomial, numbers, parts.sample_numbers[:, -1].copy(), trend)
        cycles = parts.wave_values(numbers, clock)
        if parts.waves.counts.any():
            cycles *= unit[:, None]
        # From a part of each turn, the level cannot be told from the mean of the cycles. And just
        # past the edge of that part, their harmonics no longer cancel.
        if parts.waves.counts.any() and len(rows := np.flatnonzero(self._lacks_seasons())):
            some = parts.take(rows)
            own = some.wave_values(some.sample_numbers, some.clock) * unit[rows, None]
            low, high = (f(own, axis=1, keepdims=True) for f in (np.min, np.max))
            level = (zero_after(own, some.lengths).sum(axis=1) / some.lengths)[:, None]
            trend[rows] += level
            cycles[rows] = cycles[rows].clip(low, high) - level
        cycles[self.unseen_at(numbers, clock)] = np.nan
        columns, count = self.columns_at(times), len(self.breaks)
        steps, covariates = (
            np.einsum("ik,kt->it", of_columns[:, own], columns[own])
            if len(columns[own])
            else np.zeros(trend.shape)
            for own in (slice(count), slice(count, len(columns)))
        )
        return Components(trend, cycles, steps, covariates)

    def _every_step(self) -> Floats:
        return np.arange(self.parts.sample_numbers[:, -1].max() + 1)[None]

    def _lacks_seasons(self, calendar: slice = slice(0), fitted: bool = True) -> Bools:
        """Whether each series never has a part of a cycle that was `fitted`, or of the calendar."""
        parts, steps = self.parts, self._every_step()
        lacking = unseen(parts, self._calendar[:, calendar], steps, steps, fitted=fitted)
        return np.asarray((lacking & (steps <= parts.sample_numbers[:, -1:])).any(axis=1))

    def cycle_offset(self, inside: Bools) -> CycleOffset:
        """For the values `inside`, standardised. If some seasons are never seen, the long-run mean
        is that of the others. One row of `inside` may serve all the series.
        """
        parts, plain = self.parts, inside / np.maximum(inside.sum(axis=1, keepdims=True), 1)
        count = len(parts.lengths)
        found = CycleOffset(
            np.zeros(count), np.ones(count), self._lacks_seasons(slice(1), fitted=False)
        )
        if not parts.waves.counts.any():
            return found
        values, lacking = parts.wave_values(), self._lacks_seasons()
        weights = weights_without(plain, parts, np.zeros(parts.column_count, bool), self.degree)
        widening = np.sqrt(np.einsum("it,it->i", weights, weights) / (plain**2).sum(axis=1))
        found.widening[~lacking] = np.maximum(widening[~lacking], 1)
        found.offset[:] = np.einsum("it,it->i", values, plain)
        for i in np.flatnonzero(lacking).tolist():
            # Each season counts once, however often it was observed.
            cycles = (parts.waves.cycle[i] < 0) & (parts.waves.multiple[i] == 1)
            n, slowest = parts.lengths[i], parts.waves.frequency[i, cycles].min()
            numbers = parts.sample_numbers[i, :n]
            seasons = np.rint(numbers * slowest % 1 * round(1 / slowest)) % round(1 / slowest)
            _, season, members = np.unique(seasons, return_inverse=True, return_counts=True)
            found.offset[i] -= (values[i, :n] / members[season]).sum() / len(members)
        return found

    def has_season(self, period: Floats) -> Bools:
        """Whether each series has a wave at or beside a harmonic of its period, in samples."""
        waves = self.parts.waves
        multiples = waves.frequency * period[:, None]
        near = np.abs(multiples - np.rint(multiples)) < _SIDEBAND * np.minimum(multiples, 10)
        first = np.rint(multiples) <= LISTED_HARMONICS
        return np.asarray((near & first & (waves.rank > 0)).any(axis=1))

    def frequencies(self, i: int) -> Floats:
        """Those of all the waves of a series, in cycles a sample, rising."""
        return np.sort(self.parts.waves.frequency[i, : self.parts.waves.counts[i]])

    def periods(self) -> tuple[Floats, Bools]:
        """Those of each series' cycles in samples, rising, with NaN after them; and whether any has
        harmonics.
        """
        waves = self.parts.waves
        named = (waves.multiple == 1) & (waves.rank > 0)
        seasons = np.where(named & (waves.cycle == CALENDAR), waves.frequency, np.nan)
        for season in seasons.T[np.isfinite(seasons).any(axis=0), :, None]:
            multiple = np.rint(waves.frequency / season).clip(1, 2 * LISTED_HARMONICS)
            near = np.abs(waves.frequency / (multiple * season) - 1) < _SIDEBAND
            named &= ~(near & (waves.cycle >= 0))
        periods = np.sort(1 / np.where(named, waves.frequency, np.nan), axis=1)
        return periods, np.asarray(((waves.rank > 0) & ~named).any(axis=1))
