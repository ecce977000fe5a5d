"""Cycles of known period: those that the user lists, and the year, the week and the day."""

import numpy as np

from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.least_squares import fill_wave, regress
from hurst_accessor.numerics.sums import dot
from hurst_accessor.numerics.types import Floats
from hurst_accessor.runtime.jit import helper, kernel

from .sinusoids import CALENDAR, LISTED, Decomposition, Sinusoids, append, fill_fixed, is_new

#: A listed cycle always loses this many harmonics, itself among them. Others must stand out.
LISTED_HARMONICS = 3
#: The chance that noise alone shows a cycle at one given frequency.
FALSE_AT_ONE = 0.005
_NEIGHBOURS = 20
# The powers of the frequency by which the spectrum may fall near a slow cycle.
_SLOPES = (0.0, 0.5, 1.0, 1.5, 2.0, 3.0)


@kernel
def frequencies_of(batch: Batch, sample_numbers: Floats, periods: Floats) -> Floats:
    """Periods of time as cycles a sample, with a row for each series."""
    out, times = np.zeros((len(sample_numbers), len(periods))), batch.time_index.times
    for i in range(len(out)):
        first, n, numbers = batch.starts[i], batch.lengths[i], sample_numbers[i]
        step, uneven = abs(times[first + n - 1] - times[first]) / numbers[n - 1], False
        for t in (1, 2, 5, n // 3, n // 2):
            uneven |= abs(abs(times[first + t] - times[first]) - step * numbers[t]) > 1e-6 * step
        for k in range(len(periods)):
            samples = periods[k] / step
            # A year is 12 months and a week 5 trading days, though those steps are not all equal.
            miss = abs(1 - np.rint(samples) / samples)
            whole = uneven and samples < 60 and miss < min(0.02, 2.1 / numbers[n - 1])
            out[i, k] = 1 / (np.rint(samples) if whole else samples)
    return out


@kernel
def append_listed(parts: Decomposition, frequencies: Floats) -> None:
    for i in range(len(frequencies)):
        width = 0.05 / parts.sample_numbers[i, -1]
        for multiple in range(1, LISTED_HARMONICS + 1):
            for frequency in frequencies[i] * multiple:
                if 0 < frequency <= 0.5 and is_new(parts.waves, i, frequency, width):
                    append(parts.waves, i, LISTED, float(multiple), frequency)


@helper
def append_calendar(waves: Sinusoids, i: int, frequency: float, width: float, most: int) -> None:
    """With its harmonics, as if it were listed: a test may miss those, and they bias H."""
    for multiple in range(1, LISTED_HARMONICS + 1):
        harmonic = multiple * frequency
        if harmonic <= 0.5 and waves.counts[i] < most and is_new(waves, i, harmonic, width):
            append(waves, i, CALENDAR, float(multiple), harmonic)


@helper
def p_slow_cycle(parts: Decomposition, i: int, frequency: float, degree: int) -> float:
    """The chance that noise gives as large a sinusoid with so few turns.

    Its neighbours lie mostly above it, so the test averages over the slope of the spectrum. They
    are measured with the sinusoid removed, since it would leak into them.
    """
    n, span = parts.lengths[i], parts.closed[i, -1]
    numbers, residual = parts.sample_numbers[i, :n], parts.residual[i, :n]
    first = degree + 1 + len(parts.columns)
    columns, rest, turns = np.empty((first + 2, n)), np.empty(n), frequency * span
    cosine, sine = columns[first], columns[first + 1]
    fill_fixed(parts, i, degree, columns)
    fill_wave(numbers, frequency, cosine, sine)
    regress(columns, first + 2, residual, rest)
    power = (dot(residual, residual) - dot(rest, rest)) / 2
    sums, count, logs = np.zeros(len(_SLOPES)), 0, 0.0
    for k in range(2, min(_NEIGHBOURS + 3, n // 2)):
        if abs(k - turns) > 0.9 and is_new(parts.waves, i, k / span, 1 / span):
            fill_wave(numbers, k / span, cosine, sine)
            neighbour = (dot(cosine, rest) ** 2 + dot(sine, rest) ** 2) / n
            for s, slope in enumerate(_SLOPES):
                sums[s] += neighbour * (k / turns) ** slope
            count, logs = count + 1, logs + np.log(k / turns)
    chance = total = 0.0
    for s, slope in enumerate(_SLOPES):
        likelihood = np.exp(slope * logs - count * np.log(sums[s] / sums[0]))
        chance, total = chance + likelihood * (1 + power / sums[s]) ** -count, total + likelihood
    return chance / total
