"""The sinusoids of each series, and their joint fit with its polynomial and its regressors."""

from typing import NamedTuple

import numpy as np

from hurst_accessor.numerics.least_squares import cholesky, fill_legendre, fill_wave, regress_by
from hurst_accessor.numerics.sums import dot, multiply
from hurst_accessor.numerics.types import Bools, Floats, Ints
from hurst_accessor.runtime.jit import helper, seldom_kernel

#: In place of a number for a cycle whose frequency is known, and so is not refined.
CALENDAR, LISTED = -1, -2
#: With fewer turns, a sinusoid of known frequency is integrated out, as the trend is.
FEW_TURNS = 12


class Sinusoids(NamedTuple):
    """The waves of each series: a row of them, as multiples of its cycles."""

    counts: Ints
    cycle: Ints
    multiple: Floats
    #: In cycles a sample.
    frequency: Floats
    cosine: Floats
    sine: Floats


class Decomposition(NamedTuple):
    """Series, one a row. After its end, a shorter one has zeros, and its last sample number."""

    lengths: Ints
    standardised: Floats
    sample_numbers: Floats
    #: The same, with long gaps closed up. Turns and the sharpness of a peak are counted in these.
    closed: Floats
    residual: Floats
    waves: Sinusoids
    #: Steps and covariates that all these series share, one a row.
    columns: Floats

    def take(self, rows: Ints) -> "Decomposition":
        waves = Sinusoids._make(field[rows] for field in self.waves)
        lengths = self.lengths[rows]
        series = self.standardised, self.sample_numbers, self.closed, self.residual
        width = lengths.max(initial=1)
        trimmed = (field[rows, :width] for field in series)
        return Decomposition._make([lengths, *trimmed, waves, self.columns[:, :width]])

    def has_long_gaps(self) -> Bools:
        return np.asarray(self.closed[:, -1] < self.sample_numbers[:, -1])

    def spans_listed_cycles(self) -> Bools:
        """Whether each series lasts for most of a turn of every one."""
        turns = self.waves.frequency * (self.sample_numbers[:, -1:] + 1)
        return np.asarray(~((self.waves.cycle == LISTED) & (turns < 0.75)).any(axis=1))

    def wave_values(self, numbers: Floats, chosen: Bools) -> Floats:
        """The sum of each series' `chosen` waves, at any sample numbers: its own, or shared."""
        out, waves = np.zeros((len(chosen), numbers.shape[-1])), self.waves
        for k in np.flatnonzero(chosen.any(axis=0)).tolist():
            rows = np.flatnonzero(chosen[:, k])
            if numbers.ndim == 1:
                distinct, index = np.unique(waves.frequency[rows, k], return_inverse=True)
                turns = np.outer(distinct, numbers)
            else:
                turns, index = waves.frequency[rows, k, None] * numbers[rows], np.arange(len(rows))
            out[rows] += waves.cosine[rows, k, None] * np.cos(2 * np.pi * turns)[index]
            out[rows] += waves.sine[rows, k, None] * np.sin(2 * np.pi * turns)[index]
        return out

    def has_slow_cycles(self) -> bool:
        return bool(self.waves.counts.any() and self.slow_frequencies().any())

    def slow_frequencies(self) -> Floats:
        """The known frequencies that have few turns, and zero for the other waves."""
        frequency = self.waves.frequency
        slow = (self.waves.cycle < 0) & (frequency * self.closed[:, -1:] < FEW_TURNS)
        return np.asarray(frequency * slow)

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


@seldom_kernel
def restore_noise(waves: Sinusoids, spans: Floats, coefficients: Floats) -> None:
    """Each wave took two coefficients' worth of noise with it. Its neighbours make that up."""
    for i in range(len(coefficients)):
        for wave in range(waves.counts[i]):
            turns = waves.frequency[i, wave] * spans[i]
            if waves.cycle[i, wave] < 0 and turns < FEW_TURNS:
                continue
            centre = round(2 * turns)
            reach = max(3, centre // 5)
            near = coefficients[i, max(centre - reach, 1) : centre + reach + 1]
            for j in range(len(near)):
                near[j] *= np.sqrt((2 * reach + 1) / (2 * reach - 1))


@helper
def is_new(waves: Sinusoids, i: int, frequency: float, width: float) -> bool:
    for wave in range(waves.counts[i]):
        if abs(waves.frequency[i, wave] - frequency) < 0.9 * width:
            return False
    return True


@helper
def cycles_found(waves: Sinusoids, i: int) -> int:
    """How many cycles of a frequency that was not known."""
    count = 0
    for wave in range(waves.counts[i]):
        count = max(count, waves.cycle[i, wave] + 1)
    return count


@helper
def append(waves: Sinusoids, i: int, cycle: int, multiple: float, frequency: float) -> None:
    wave = waves.counts[i]
    waves.cycle[i, wave], waves.multiple[i, wave] = cycle, multiple
    waves.frequency[i, wave] = frequency
    waves.counts[i] += 1


@seldom_kernel
def fit_rows(parts: Decomposition, rows: Ints, known: Ints, degree: int) -> None:
    """For each of these series, of whose waves the first `known` have been fitted before."""
    columns, factor, waves = np.empty((0, 0)), np.empty((0, 0)), parts.waves
    first, last = degree + 1 + len(parts.columns), -1
    for k in range(len(rows)):
        i = rows[k]
        if not _has_the_same_columns(parts, i, last):
            columns, factor = _fit_sinusoids(parts, i, known[k], degree)
            last = i
            continue
        values = parts.standardised[i, : parts.lengths[i]]
        coefficients = regress_by(factor, columns, values, parts.residual[i, : len(values)])
        for wave in range(waves.counts[i]):
            waves.cosine[i, wave] = coefficients[first + 2 * wave]
            waves.sine[i, wave] = coefficients[first + 2 * wave + 1]


@helper
def _has_the_same_columns(parts: Decomposition, i: int, other: int) -> bool:
    waves, differences = parts.waves, 0
    if (
        other < 0
        or waves.counts[i] != waves.counts[other]
        or parts.lengths[i] != parts.lengths[other]
    ):
        return False
    for wave in range(waves.counts[i]):
        differences += waves.frequency[i, wave] != waves.frequency[other, wave]
        differences += max(waves.cycle[i, wave], waves.cycle[other, wave]) >= 0
    ours, theirs = parts.sample_numbers[i], parts.sample_numbers[other]
    for t in range(len(ours)):
        differences += ours[t] != theirs[t]
    return differences == 0


@helper
def _fit_sinusoids(parts: Decomposition, i: int, known: int, degree: int) -> tuple[Floats, Floats]:
    """Fit everything together, tuning each unknown frequency by Gauss and Newton's method.

    It returns the columns, and the factor of their normal equations.
    """
    n, waves = parts.lengths[i], parts.waves
    sample_numbers, residual = parts.sample_numbers[i, :n], parts.residual[i, :n]
    count, span = waves.counts[i], sample_numbers[n - 1]
    cosines, sines, frequencies = waves.cosine[i], waves.sine[i], waves.frequency[i]
    first = degree + 1 + len(parts.columns)
    tuning = first + 2 * count
    total = tuning + cycles_found(waves, i)
    columns, sizes = np.empty((total, n)), np.empty(total)
    fill_fixed(parts, i, degree, columns)
    for attempt in range(8):
        columns[tuning:] = 0.0
        for wave in range(count):
            cosine, sine = columns[first + 2 * wave], columns[first + 2 * wave + 1]
            fill_wave(sample_numbers, frequencies[wave], cosine, sine)
            if waves.cycle[i, wave] < 0:
                continue
            if attempt == 0 and wave >= known:
                cosines[wave] = 2 * dot(cosine, residual) / n
                sines[wave] = 2 * dot(sine, residual) / n
            a, b = waves.multiple[i, wave] * cosines[wave], waves.multiple[i, wave] * sines[wave]
            change = columns[tuning + waves.cycle[i, wave]]
            for t in range(n):
                change[t] += (sample_numbers[t] * (2 / span) - 1) * (b * cosine[t] - a * sine[t])
        for k in range(tuning, total):
            size = np.sqrt(dot(columns[k], columns[k]) / n)
            sizes[k] = size if size > 1e-9 else np.inf
            multiply(columns[k], 1 / sizes[k])
        factor = cholesky(columns, total, n)
        coefficients = regress_by(factor, columns, parts.standardised[i, :n], residual)
        # The fit is linear in a change of frequency, so only its square is left in the residual.
        remainder = 0.0
        for wave in range(count):
            k, drift = tuning + waves.cycle[i, wave], 0.0
            if k >= tuning:
                drift = min(max(coefficients[k] / sizes[k], -1.0), 1.0) * waves.multiple[i, wave]
            a, b = coefficients[first + 2 * wave], coefficients[first + 2 * wave + 1]
            frequencies[wave] += drift / (np.pi * span)
            cosines[wave] = a * np.cos(drift) - b * np.sin(drift)
            sines[wave] = b * np.cos(drift) + a * np.sin(drift)
            remainder += (a * a + b * b) * drift**4 * n / 90
        if total == tuning or remainder < 0.01 * dot(residual, residual) / n:
            break
    return columns, factor


@helper
def fill_fixed(parts: Decomposition, i: int, degree: int, out: Floats) -> None:
    """The polynomials, and after them the shared columns."""
    fill_legendre(parts.sample_numbers[i, : parts.lengths[i]], degree, out)
    for k in range(len(parts.columns)):
        for t in range(out.shape[1]):
            out[degree + 1 + k, t] = parts.columns[k, t]
