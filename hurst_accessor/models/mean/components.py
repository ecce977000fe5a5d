"""The fitted mean in the data's units, term by term, at any times."""

import dataclasses
import functools
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.types import Bools, Floats, Ints

from .design import CALENDAR, Decomposition, add_polynomials, fixed_coefficients, weights_without
from .regressors import Regressors
from .resampling import EvenSteps
from .seasons import LISTED_HARMONICS, frequencies_of, unseen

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
    """Of series that have one length, and share their regressors."""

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
        return self.regressors.breaks_inside(self.regressors.positions(self.given, 0))

    @functools.cached_property
    def _coefficients(self) -> tuple[Floats, Floats, Bools]:
        """Those of the columns and the polynomial, and whether each series can tell them apart."""
        parts, count, unit = self.parts, len(self.columns), 1 / self.given.inverse_std[:, None]
        centres = self.columns.mean(axis=1)
        # Less its first value, a constant is exactly zero.
        scaled = self.columns - self.columns[:, :1]
        scaled -= scaled.mean(axis=1, keepdims=True)
        sizes = np.abs(scaled).max(axis=1) + 1e-300
        sizes *= (scaled / sizes[:, None]).std(axis=1) + (scaled == 0).all(axis=1)
        values = parts.standardised
        values = values - parts.wave_values() if parts.waves.counts.any() else values
        out = np.empty((len(values), count + self.degree + 1))
        design = parts._replace(columns=scaled / sizes[:, None])
        told = fixed_coefficients(design, np.ascontiguousarray(values), self.degree, out)
        of_columns, of_polynomial = out[:, :count] * unit / sizes, out[:, count:] * unit
        of_polynomial[:, 0] += self.given.means - np.einsum("ik,k->i", of_columns, centres)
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
        positions, starts, n = (
            self.given.time_index.positions,
            self.given.starts,
            self.given.lengths[0],
        )
        firsts, lasts = positions[starts], positions[starts + n - 1]
        shared = (firsts == firsts[0]).all() and (lasts - firsts == n - 1).all()
        return sliding_window_view(positions, int(n))[starts[: 1 if shared else None]].astype(
            np.int64
        )

    def numbers_at(self, times: Times) -> tuple[Floats, Floats]:
        """Sample numbers, and the same by the local clock. One row may serve all the series."""
        parts, steps = self.parts, times.record[:, : self.given.lengths[0]].astype(np.float64)
        steps = steps if self.even_steps is None else self.even_steps.means(steps)
        # Windows of an uneven axis have the same steps at other times.
        if len(steps) == 1 and (parts.sample_numbers != parts.sample_numbers[0]).any():
            steps = steps.repeat(len(parts.lengths), axis=0)
        numbers = np.empty((len(steps), len(times.wanted)))
        for out, own, known in zip(numbers, steps, parts.sample_numbers, strict=False):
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
            own = parts.take(rows).wave_values() * unit[rows, None]
            low, high, level = (f(own, axis=1, keepdims=True) for f in (np.min, np.max, np.mean))
            trend[rows] += level
            cycles[rows] = cycles[rows].clip(low, high) - level
        cycles[self.unseen_at(numbers, clock)] = np.nan
        columns, count = self.columns_at(times), len(self.breaks)
        steps, covariates = (
            np.einsum("ik,kt->it", of_columns[:, own], columns[own])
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
        is that of the others.
        """
        parts, plain = self.parts, inside / np.count_nonzero(inside)
        count = len(parts.lengths)
        found = CycleOffset(
            np.zeros(count), np.ones(count), self._lacks_seasons(slice(1), fitted=False)
        )
        if not parts.waves.counts.any():
            return found
        values, lacking = parts.wave_values(), self._lacks_seasons()
        weights = weights_without(plain, parts, np.zeros(len(parts.columns), bool), self.degree)
        widening = np.sqrt(np.einsum("it,it->i", weights, weights) / (plain**2).sum())
        found.widening[~lacking] = np.maximum(widening[~lacking], 1)
        found.offset[:] = np.einsum("it,t->i", values, plain)
        for i in np.flatnonzero(lacking).tolist():
            # Each season counts once, however often it was observed.
            cycles = (parts.waves.cycle[i] < 0) & (parts.waves.multiple[i] == 1)
            slowest, numbers = parts.waves.frequency[i, cycles].min(), parts.sample_numbers[i]
            seasons = np.rint(numbers * slowest % 1 * round(1 / slowest)) % round(1 / slowest)
            _, season, members = np.unique(seasons, return_inverse=True, return_counts=True)
            found.offset[i] -= (values[i] / members[season]).sum() / len(members)
        return found

    def has_season(self, period: float) -> Bools:
        """Whether each series has a wave at or beside a harmonic of this period, in samples."""
        waves = self.parts.waves
        multiples = waves.frequency * period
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
