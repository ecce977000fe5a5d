"""The design of the mean: its terms, and their columns at any times, past or future.

The columns are the user's steps and covariates, a polynomial, and then two for each wave. Waves are
the harmonics of listed cycles, of the calendar's seasons and of cycles that were found, in that
order. Every fit, weighted sum and prediction takes its columns from here.
"""

from typing import NamedTuple

import numpy as np

from hurst_accessor.numerics.least_squares import cholesky, fill_legendre, fill_wave, regress_by
from hurst_accessor.numerics.padded import one_if_equal, rows_of, zero_after
from hurst_accessor.numerics.sums import add_multiple
from hurst_accessor.numerics.types import Bools, Floats, Ints
from hurst_accessor.runtime.jit import helper, kernel

#: In place of a number for a cycle whose frequency is known, and so is not refined.
CALENDAR, LISTED = -1, -2
#: With fewer turns, a wave of known frequency is integrated out, as the trend is.
FEW_TURNS = 12
#: A user's term cannot be told from the others if they raise its variance by this factor.
COLLINEAR = 1e6


class Waves(NamedTuple):
    """The waves of each series: a row of them, as multiples of its cycles."""

    counts: Ints
    cycle: Ints
    #: How many of its two columns the record can tell from the terms before it.
    rank: Ints
    multiple: Floats
    #: In cycles a sample.
    frequency: Floats
    #: If only one column is left, it is the cosine that lags by this angle.
    phase: Floats
    cosine: Floats
    sine: Floats

    @classmethod
    def none(cls, count: int, room: int) -> "Waves":
        whole = np.zeros((2, count, room), np.int64)
        return cls(np.zeros(count, np.int64), *whole, *np.zeros((5, count, room)))


class Decomposition(NamedTuple):
    """Series, one a row. After its end, a shorter one has zeros, and its last sample number."""

    lengths: Ints
    standardised: Floats
    sample_numbers: Floats
    #: The same, with long gaps closed up. Turns and the sharpness of a peak are counted in these.
    closed: Floats
    #: The same, by the local clock, which puts them forward and back.
    clock: Floats
    #: The frequency of the week if its harmonics follow that clock, or else zero.
    week: Floats
    residual: Floats
    waves: Waves
    #: Steps and covariates, by series, column and time. One set may serve all the series.
    columns: Floats

    @property
    def column_count(self) -> int:
        return int(self.columns.shape[1])

    def take(self, rows: Ints) -> "Decomposition":
        width = self.lengths[rows].max(initial=1)
        return Decomposition(
            self.lengths[rows],
            self.standardised[rows, :width],
            numbers := self.sample_numbers[rows, :width],
            numbers if self.closed is self.sample_numbers else self.closed[rows, :width],
            numbers if self.clock is self.sample_numbers else self.clock[rows, :width],
            self.week[rows],
            self.residual[rows, :width],
            Waves._make(field[rows] for field in self.waves),
            np.ascontiguousarray(rows_of(self.columns, rows)[..., :width]),
        )

    def with_rows(self, rows: Ints, other: "Decomposition") -> "Decomposition":
        """With the waves and the residuals of another fit to some of the series."""
        room = max(self.waves.rank.shape[1], other.waves.rank.shape[1])
        waves, residual = Waves.none(len(self.lengths), room), self.residual.copy()
        waves.counts[:], residual[rows] = self.waves.counts, other.residual
        waves.counts[rows] = other.waves.counts
        for field, ours, theirs in zip(waves[1:], self.waves[1:], other.waves[1:], strict=True):
            field[:, : ours.shape[1]], field[rows] = ours, 0
            field[rows, : theirs.shape[1]] = theirs
        clock, week = self.clock, self.week.copy()
        if other.week.any():
            clock = clock.copy()
            clock[rows] = other.clock
        week[rows] = other.week
        return self._replace(waves=waves, residual=residual, clock=clock, week=week)

    def has_long_gaps(self) -> Bools:
        return np.asarray(self.closed[:, -1] < self.sample_numbers[:, -1])

    def spans_listed_cycles(self) -> Bools:
        """Whether each series lasts for most of a turn of every one."""
        turns = self.waves.frequency * (self.sample_numbers[:, -1:] + 1)
        return np.asarray(~((self.waves.cycle == LISTED) & (turns < 0.75)).any(axis=1))

    def slow_frequencies(self) -> Floats:
        """The known frequencies that have few turns, and zero for the other waves."""
        frequency = self.waves.frequency[:, : self.waves.counts.max()]
        known = self.waves.cycle[:, : frequency.shape[1]] < 0
        return np.asarray(frequency * (known & (frequency * self.closed[:, -1:] < FEW_TURNS)))

    def strongest_frequency(self, below: float = 0.5) -> Floats:
        """That of each series' strongest wave up to `below`, listed ones aside; NaN if it has none.

        A harmonic of the year, the week or the day stands for that cycle itself.
        """
        waves, rows = self.waves, np.arange(len(self.residual))
        counted = (np.minimum(waves.frequency, 0.5) <= below) & (waves.cycle != LISTED)
        sizes = np.hypot(waves.cosine, waves.sine) * counted
        best = rows, sizes.argmax(axis=1)
        multiple = np.where(waves.cycle[best] == CALENDAR, np.maximum(waves.multiple[best], 1), 1)
        return np.where(sizes[best] > 0, waves.frequency[best] / multiple, np.nan)

    def wave_columns(self, rows: Ints, of: Bools, numbers: Floats, clock: Floats) -> Floats:
        """By series, wave, column and time, for some series that have as many waves marked in their
        rows `of`. The times are sample numbers, of which one row may serve all the series.
        """
        out = np.empty((len(rows), np.count_nonzero(of[rows[0]]), 2, numbers.shape[1]))
        if out.size:
            _fill_wave_columns(self, rows, of, numbers, clock, out)
        return out

    def slow_columns(self, numbers: Floats, clock: Floats) -> Floats:
        """The same for the slow waves, of which all have as many. One set may serve them all."""
        slow, every = self.slow_frequencies() > 0, np.arange(len(self.lengths))
        shared = not slow.any() or self.share_slow_waves(every, numbers, clock)
        return self.wave_columns(every[: 1 if shared else None], slow, numbers, clock)

    def share_slow_waves(self, rows: Ints, numbers: Floats, clock: Floats) -> bool:
        """Whether these series have the same columns for those, at these times."""
        slow, waves = self.slow_frequencies(), self.waves
        kept = (field[:, : slow.shape[1]] * (slow > 0) for field in (waves.rank, waves.phase))
        keys = slow, *kept, self.week, numbers, clock
        return all(len(one_if_equal(rows_of(key, rows))) == 1 for key in keys)

    def wave_values(
        self, numbers: Floats | None = None, clock: Floats | None = None, of: Bools | None = None
    ) -> Floats:
        """The sum of each series' waves, or `of` some: at its own sample numbers, or at others."""
        if numbers is None or clock is None:
            return zero_after(self.wave_values(self.sample_numbers, self.clock, of), self.lengths)
        out = np.zeros((len(self.lengths), numbers.shape[1]))
        if self.waves.counts.any():
            chosen = self.waves.rank > 0 if of is None else of
            _add_waves(self, numbers, clock, chosen, np.empty((2, out.shape[1])), out)
        return out


@helper
def is_new(waves: Waves, i: int, frequency: float, width: float) -> bool:
    for wave in range(waves.counts[i]):
        if abs(waves.frequency[i, wave] - frequency) < 0.9 * width:
            return False
    return True


@helper
def cycles_found(waves: Waves, i: int) -> int:
    """How many cycles of a frequency that was not known."""
    count = 0
    for wave in range(waves.counts[i]):
        count = max(count, waves.cycle[i, wave] + 1)
    return count


@helper
def append(waves: Waves, i: int, cycle: int, multiple: float, frequency: float) -> None:
    wave = waves.counts[i]
    waves.cycle[i, wave], waves.multiple[i, wave] = cycle, multiple
    waves.frequency[i, wave], waves.rank[i, wave] = frequency, 2
    waves.counts[i] += 1


@helper
def follows_clock(week: float, frequency: float) -> bool:
    """The day and the week do. The year hardly feels an hour, and the tides know nothing of it."""
    return week > 0 and abs(frequency / week - np.rint(frequency / week)) < 1e-6


# The columns.


@helper
def columns_of(parts: Decomposition, i: int) -> Floats:
    return parts.columns[min(i, len(parts.columns) - 1)]  # type: ignore[no-any-return]


@helper
def fill_fixed(parts: Decomposition, i: int, degree: int, out: Floats) -> int:
    """The steps, the covariates and the polynomial of series i. It returns their count."""
    columns, numbers = columns_of(parts, i), parts.sample_numbers[i, : parts.lengths[i]]
    for k in range(len(columns)):
        for t in range(len(numbers)):
            out[k, t] = columns[k, t]
    fill_legendre(numbers, numbers[len(numbers) - 1], degree, out[len(columns) :])
    return len(columns) + degree + 1


@helper
def _fill_full_wave(
    parts: Decomposition, i: int, wave: int, numbers: Floats, clock: Floats, out: Floats
) -> None:
    frequency = parts.waves.frequency[i, wave]
    local = parts.waves.cycle[i, wave] < 0 and follows_clock(parts.week[i], frequency)
    fill_wave(clock if local else numbers, frequency, out[0], out[1])


@helper
def _fill_known_wave(
    parts: Decomposition, i: int, wave: int, numbers: Floats, clock: Floats, out: Floats
) -> None:
    """A column that the record cannot tell from the terms before it is zero."""
    _fill_full_wave(parts, i, wave, numbers, clock, out)
    rank = parts.waves.rank[i, wave]
    if rank < 2:
        cosine, sine, phase = out[0], out[1], parts.waves.phase[i, wave]
        a, b = rank * np.cos(phase), rank * np.sin(phase)
        for t in range(len(numbers)):
            cosine[t] = a * cosine[t] + b * sine[t]
            sine[t] = 0.0


@helper
def fill_design(parts: Decomposition, i: int, degree: int, out: Floats) -> int:
    """All the columns of series i at its own times. It returns their count."""
    numbers, clock = parts.sample_numbers[i, : parts.lengths[i]], parts.clock[i, : parts.lengths[i]]
    first = fill_fixed(parts, i, degree, out)
    for wave in range(parts.waves.counts[i]):
        _fill_known_wave(parts, i, wave, numbers, clock, out[first + 2 * wave :])
    return int(first + 2 * parts.waves.counts[i])


@helper
def has_the_same_columns(parts: Decomposition, i: int, other: int) -> bool:
    waves, differences = parts.waves, 0
    if other < 0 or len(parts.columns) > 1 or parts.lengths[i] != parts.lengths[other]:
        return False
    if waves.counts[i] != waves.counts[other] or parts.week[i] != parts.week[other]:
        return False
    for wave in range(waves.counts[i]):
        differences += waves.frequency[i, wave] != waves.frequency[other, wave]
        differences += max(waves.cycle[i, wave], waves.cycle[other, wave]) >= 0
    ours, theirs = parts.sample_numbers[i], parts.sample_numbers[other]
    for t in range(len(ours)):
        differences += ours[t] != theirs[t]
    for t in range(len(ours) if parts.week[i] else 0):
        differences += parts.clock[i, t] != parts.clock[other, t]
    return differences == 0


@kernel
def _fill_wave_columns(
    parts: Decomposition, rows: Ints, of: Bools, numbers: Floats, clock: Floats, out: Floats
) -> None:
    for k, i in enumerate(rows):
        own, local, filled = numbers[min(i, len(numbers) - 1)], clock[min(i, len(clock) - 1)], 0
        for wave in range(parts.waves.counts[i]):
            if of[i, wave]:
                _fill_known_wave(parts, i, wave, own, local, out[k, filled])
                filled += 1


@kernel
def _add_waves(
    parts: Decomposition, numbers: Floats, clock: Floats, chosen: Bools, work: Floats, out: Floats
) -> None:
    """One row of `numbers` may serve all the series."""
    for i in range(len(out)):
        own, local = numbers[min(i, len(numbers) - 1)], clock[min(i, len(clock) - 1)]
        for wave in range(parts.waves.counts[i]):
            if chosen[i, wave]:
                _fill_full_wave(parts, i, wave, own, local, work)
                add_multiple(out[i], parts.waves.cosine[i, wave], work[0])
                add_multiple(out[i], parts.waves.sine[i, wave], work[1])


@kernel
def fixed_coefficients(parts: Decomposition, values: Floats, degree: int, out: Floats) -> Bools:
    """Those of the columns and the polynomial in `values`, which have lost their waves.

    It returns whether each series can tell all those terms from each other.
    """
    width, count = values.shape[1], out.shape[1]
    columns, rest, told = np.empty((count, width)), np.empty(width), np.ones(len(values), np.bool_)
    for i in range(len(values)):
        n = parts.lengths[i]
        factor = cholesky(columns, fill_fixed(parts, i, degree, columns), n)
        coefficients = regress_by(factor, columns, values[i, :n], rest[:n])
        for k in range(count):
            out[i, k] = coefficients[k]
            told[i] &= count == degree + 1 or n / COLLINEAR < factor[k, k] ** 2 < np.inf
    return told


@kernel
def add_polynomials(coefficients: Floats, numbers: Floats, spans: Floats, out: Floats) -> None:
    """At any sample numbers, of which one row may serve all the series."""
    columns = np.empty((coefficients.shape[1], out.shape[1]))
    for i in range(len(out)):
        if i < len(numbers) or spans[i] != spans[i - 1]:
            fill_legendre(numbers[min(i, len(numbers) - 1)], spans[i], len(columns) - 1, columns)
        for k in range(len(columns)):
            add_multiple(out[i], coefficients[i, k], columns[k])
