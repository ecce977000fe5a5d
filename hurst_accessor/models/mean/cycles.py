"""Remove a polynomial, known regressors and every exact cycle, at the values' true times.

A cycle is an ordinate of the periodogram that stands too far above its neighbours for chance. Its
frequency is then refined by least squares, and its harmonics are tried at a lower threshold. The
year, the week, the day and any cycle of the sampling itself have known frequencies. They are tried
first, at that threshold.

Gaps make copies of every wave, its aliases. So the periodogram is taken with long gaps closed up,
and no cycle is sought beside that of the sampling, where a wave would look like a trend.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hurst_accessor.numerics.batch import Batch, distinct, rows_by_length
from hurst_accessor.numerics.least_squares import fill_wave, orthonormal, regress
from hurst_accessor.numerics.simd import unsigned
from hurst_accessor.numerics.sums import add_multiple, dot
from hurst_accessor.numerics.time_index import evenly_spaced, fill_sample_numbers
from hurst_accessor.numerics.types import Bools, Floats, Ints
from hurst_accessor.runtime.cache import cached_arrays
from hurst_accessor.runtime.jit import helper, kernel, seldom_kernel, seldom_work_on
from hurst_accessor.runtime.linking import in_python

from .known_cycles import (
    FALSE_AT_ONE,
    LISTED_HARMONICS,
    append_calendar,
    append_listed,
    frequencies_of,
    p_slow_cycle,
)
from .regressors import Regressors
from .sampling import sampling_frequencies, without_long_gaps
from .sinusoids import (
    CALENDAR,
    FEW_TURNS,
    Decomposition,
    Sinusoids,
    append,
    cycles_found,
    fill_fixed,
    fit_rows,
    is_new,
)

#: The chance that noise alone shows a cycle.
FALSE_CYCLE = 0.004
_MAX_CYCLES, _MAX_SINUSOIDS = 4, 20
# The strongest line may itself be the second harmonic, hence the halves.
_MULTIPLES = (2.0, 3.0, 0.5, 4.0, 1.5, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0, 11.0, 12.0)
# With fewer turns than this in the record, a cycle cannot be told from memory.
_MIN_TURNS = 3
# Two years of days span a little less than two years.
_MIN_CALENDAR_TURNS = 1.9
_NONE = np.empty((0, 0))
_MIN_REACH, _MAX_REACH = 12, 32
# The ordinates on each side of the sampling's cycle that copy the slowest noise.
_ALIASED = 6


class Search(NamedTuple):
    """How to look for cycles. Frequencies have a row for each series, and zero stands for none."""

    known: Floats
    of_sampling: Floats
    noise_floor: Floats
    capacity: int
    #: For each ordinate: how far its neighbours reach, and the heights of a cycle and a harmonic.
    thresholds: tuple[Ints, Floats, Floats] = (np.empty(0, np.int64), np.empty(0), np.empty(0))


def decompose(
    batch: Batch,
    values: Floats,
    degree: int,
    cycles: bool,
    regressors: Regressors = Regressors(),  # noqa: B008 - it cannot change
    listed: Sequence[float] = (),
    columns: Floats = _NONE,
) -> Decomposition:
    """For standardised `values` at the times of `batch`. The `listed` periods are in samples."""
    (count, n), reserved = values.shape, LISTED_HARMONICS * (len(listed) + len(regressors.periods))
    shape, numbers = (count, _MAX_SINUSOIDS + reserved), np.empty((count, n))
    waves = Sinusoids(np.zeros(count, np.int64), np.full(shape, CALENDAR), *np.zeros((4, *shape)))
    parts = Decomposition(values, numbers, numbers, np.empty((count, n)), waves, columns)
    if len(uneven := _remove_polynomials(batch, degree, regressors.year, parts)):
        parts = parts._replace(closed=without_long_gaps(numbers, uneven))
    timed = np.concatenate([regressors.calendar, regressors.periods])
    known = frequencies_of(batch, numbers, timed) if len(timed) else np.empty((count, 0))
    calendar, periods = np.split(known, [len(regressors.calendar)], axis=1)
    if reserved:
        append_listed(parts, np.hstack([periods, np.tile(1 / np.array(listed), (count, 1))]))
        fit_rows(parts, np.arange(count), np.zeros(count, np.int64), degree)
    if cycles:
        sampling = sampling_frequencies(numbers, parts.closed, calendar)
        own = sampling * (calendar != sampling[:, None]).all(axis=1)
        capacity = min(_MAX_SINUSOIDS, n // 8) + reserved
        known = np.column_stack([calendar, own])
        _remove_cycles(
            parts, Search(known, sampling, batch.noise_floor, capacity), degree, len(uneven) == 0
        )
    return parts


def _remove_cycles(parts: Decomposition, search: Search, degree: int, even: bool) -> None:
    from scipy.fft import next_fast_len, rfft

    spans, index = distinct(np.rint(parts.closed[:, -1]).astype(np.int64) + 1)
    sizes = np.array([next_fast_len(span, real=True) for span in spans])[index]
    turns = search.known * parts.sample_numbers[:, -1:], search.known * parts.closed[:, -1:]
    # With None, numba leaves the test for slow cycles out of what it compiles.
    slow = degree if ((turns[0] > 1) & (turns[1] < FEW_TURNS + 1)).any() else None
    unusual = parts.has_long_gaps() | (search.of_sampling > 0) | (slow is not None)
    for size, rows in rows_by_length(sizes):
        search = search._replace(thresholds=_thresholds(size))
        for _ in range(9):
            if even:
                filled = parts.residual if len(rows) == len(sizes) else parts.residual[rows]
            else:
                filled = _zero_filled(
                    parts.closed, parts.residual, rows, np.zeros((len(rows), size))
                )
            transform, heights = (
                rfft(filled, size).view(np.float64),
                np.empty((len(rows), 3, size // 2 + 2)),
            )
            # Where nothing is unusual, a first look at the periodogram rules most series out.
            looked_at = unusual[rows] | (parts.waves.counts[rows] > 0)
            _keep_peaked(transform, size, search.known[rows], search.thresholds, looked_at, heights)
            if len(rows := rows[looked_at]) == 0:
                break
            known, heights = parts.waves.counts[rows], heights[: len(rows)]
            with seldom_work_on(len(rows) * size):
                guesses = _add_sinusoids(parts, rows, heights, size, search, slow)
            if guesses.any():
                with seldom_work_on(int(np.count_nonzero(guesses)) * size):
                    _add_cycles(parts, rows, guesses, size)
            grown = parts.waves.counts[rows] > known
            if len(rows := rows[grown]) == 0:
                break
            with seldom_work_on(len(rows) * size):
                fit_rows(parts, rows, known[grown], degree)


@cached_arrays(megabytes=64)
def _thresholds(size: int) -> tuple[Ints, Floats, Floats]:
    """Heights are fourth roots of the periodogram, whose mean neither peaks nor zeros move much."""
    top = size // 2
    j = np.arange(top + 1)
    reach = np.clip(j // 2, _MIN_REACH, _MAX_REACH)
    counts = np.clip(j - 2, 0, reach) + np.clip(top - j - 2, 0, reach)
    # The lowest ordinates have their neighbours on one side, where a red spectrum is lower.
    lift = np.ones(top + 1)
    for low in range(1, min(_MIN_REACH + 2, top + 1)):
        near = np.r_[1 : low - 1, low + 3 : min(low + 3 + _MIN_REACH, top + 1)]
        lift[low] = max(1.0, low**-0.5 / np.mean(near**-0.5)) if len(near) else 1.0
    # Peaks are sought between the ordinates too, which nearly doubles the chances.
    chances = FALSE_CYCLE / (2 * top), FALSE_AT_ONE
    of_cycle, of_harmonic = (lift * _critical_ratios(chance)[counts] for chance in chances)
    return reach, np.r_[of_cycle, of_cycle[-1]], np.r_[of_harmonic, of_harmonic[-1]]


@functools.lru_cache(maxsize=1024)
def _critical_ratios(chance: float) -> Floats:
    """For each count of neighbours, the ratio to their mean that noise passes with this chance."""
    counts = np.maximum(np.arange(2 * _MAX_REACH + 1), 1)[:, None]
    scores = np.linspace(-3.5, 3.5, 57) * 1.5
    weights = np.exp(-(scores**2) / 2) / np.exp(-(scores**2) / 2).sum()
    # The fourth root of an exponential variable is nearly normal.
    powers = np.maximum(0.9064 + 0.2543 * scores / np.sqrt(counts), 0) ** 4
    low, high = np.zeros(counts.shape), np.full(counts.shape, 64.0)
    for _ in range(24):
        middle = (low + high) / 2
        often = (np.exp(-(middle**4) * powers) * weights).sum(axis=1, keepdims=True) > chance
        low, high = np.where(often, middle, low), np.where(often, high, middle)
    return high[:, 0]


def _remove_polynomials(batch: Batch, degree: int, year: float, out: Decomposition) -> Ints:
    """Series without gaps share their polynomials and regressors. It returns the other rows."""
    n = out.residual.shape[1]
    even = evenly_spaced(batch, n)
    if even.any():
        basis = _polynomials(n, degree)
        if len(out.columns):
            basis = orthonormal(np.vstack([basis, out.columns]))[0]
        _project(out.standardised, np.flatnonzero(even), basis, out.residual)
        out.sample_numbers[slice(None) if even.all() else even] = np.arange(float(n))
    if len(uneven := np.flatnonzero(~even)):
        _remove_own_polynomials(batch, uneven, degree, year, out)
    return uneven


@cached_arrays(megabytes=64)
def _polynomials(n: int, degree: int) -> Floats:
    return orthonormal(np.linspace(-1, 1, n) ** np.arange(degree + 1)[:, None])[0]


@kernel
def _project(values: Floats, rows: Ints, basis: Floats, residual: Floats) -> None:
    for i in rows:
        x, rest = values[i], residual[i]
        for t in range(len(x)):
            rest[t] = x[t]
        for _ in range(2):  # the second pass removes what rounding left of a large fit
            explained = 0.0
            for d in range(len(basis)):
                size = dot(basis[d], rest)
                add_multiple(rest, -size, basis[d])
                explained += size * size
            if explained < 0.9999 * (len(x) - 1):
                break


@kernel
def _remove_own_polynomials(
    batch: Batch, rows: Ints, degree: int, year: float, out: Decomposition
) -> None:
    standardised, sample_numbers, _, residual, _, shared = out
    columns = np.empty((degree + 1 + len(shared), sample_numbers.shape[1]))
    for i in rows:
        fill_sample_numbers(batch, i, year, sample_numbers[i])
        fill_fixed(out, i, degree, columns)
        regress(columns, len(columns), standardised[i], residual[i])


@kernel
def _zero_filled(numbers: Floats, residuals: Floats, rows: Ints, out: Floats) -> Floats:
    """The residuals on an even grid, with zeros in the gaps."""
    for k in range(len(rows)):
        sample_numbers, residual = numbers[rows[k]], residuals[rows[k]]
        row = out[k]
        for t in range(len(sample_numbers)):
            row[unsigned(np.rint(sample_numbers[t]))] += residual[t]
    return out


@kernel
def _keep_peaked(
    transform: Floats,
    size: int,
    known: Floats,
    thresholds: tuple[Ints, Floats, Floats],
    kept: Bools,
    out: Floats,
) -> None:
    """Add to `kept` the series that may have a cycle, and put the heights of all those in `out`."""
    (reach, of_cycle, of_harmonic), sums, count = thresholds, np.zeros(out.shape[2]), 0
    for k in range(len(transform)):
        heights = out[count]
        _peak_heights(transform[k], reach, heights[0], heights[1], sums, heights[2])
        kept[k] |= _any_stands_out(heights, of_cycle)
        for m in range(known.shape[1]):
            at = known[k, m] * size
            if 1 < at <= size / 2:
                half = min(int(2 * at + 0.5), size // 2 * 2)
                kept[k] |= (
                    heights[half % 2, half // 2]
                    > of_harmonic[int(at + 0.25)] * heights[2, half // 2]
                )
        count += kept[k]


@seldom_kernel
def _add_sinusoids(
    parts: Decomposition, rows: Ints, every: Floats, size: int, search: Search, slow: int | None
) -> Floats:
    """Add the waves of known frequency that the heights show, or else guess a new cycle's."""
    waves, residual, top, capacity = parts.waves, parts.residual, size // 2, search.capacity
    (_, of_cycle, of_harmonic), guesses = search.thresholds, np.zeros(len(rows))
    for k in range(len(rows)):
        i, known, sampling = rows[k], waves.counts[rows[k]], search.of_sampling[rows[k]]
        if dot(residual[i], residual[i]) <= residual.shape[1] * search.noise_floor[i] ** 2:
            continue
        heights = every[k]
        on, between, levels = heights[0], heights[1], heights[2]
        width, span = 1 / parts.closed[i, -1], parts.sample_numbers[i, -1]
        for wave in range(known):
            for multiple in _MULTIPLES:
                frequency = multiple * waves.frequency[i, wave]
                at = frequency * size
                if waves.multiple[i, wave] != 1 or not _MIN_TURNS - 0.5 <= at <= top + 0.5:
                    continue
                if waves.cycle[i, wave] < 0 and multiple % 1:
                    continue
                high = _height_at(parts, i, at, size, heights) > of_harmonic[int(at + 0.25)]
                if high and waves.counts[i] < capacity and is_new(waves, i, frequency, width):
                    append(waves, i, waves.cycle[i, wave], multiple, frequency)
        if waves.counts[i] > known or known >= capacity:
            continue
        for frequency in search.known[i]:
            at, in_range = frequency * size, _MIN_CALENDAR_TURNS / span < frequency <= 0.5
            if not (in_range and is_new(waves, i, frequency, width)):
                continue
            height = _height_at(parts, i, at, size, heights)
            high = height > of_harmonic[int(at + 0.25)]
            if slow is not None and frequency < FEW_TURNS * width:
                high = height > 1 and p_slow_cycle(parts, i, frequency, slow) < FALSE_AT_ONE
            # In a part of each turn, a cycle may show only in its harmonics.
            for m in range(2, min(7, int(0.5 / frequency) + 1) * (frequency == sampling)):
                high |= _height_at(parts, i, m * at, size, heights) > of_cycle[int(m * at + 0.25)]
            if high:
                append_calendar(waves, i, frequency, width, capacity)
        if waves.counts[i] > known or cycles_found(waves, i) >= _MAX_CYCLES:
            continue
        height, spacing = 0.0, sampling * size
        for j in range(_MIN_TURNS, top + 1 if _any_stands_out(heights, of_cycle) else 0):
            peak = max(on[j], between[j])
            if not (peak > of_cycle[j] * levels[j] and peak > height):
                continue
            distance = abs(j + 0.25 - spacing * max(np.rint(j / spacing), 1)) if spacing else 1.0
            if distance > min(_ALIASED, spacing / 4) and is_new(waves, i, (j + 0.25) / size, width):
                guesses[k], height = (j + 0.25) / size, peak
    return guesses


@seldom_kernel
def _add_cycles(parts: Decomposition, rows: Ints, guesses: Floats, size: int) -> None:
    for k in range(len(rows)):
        if guesses[k]:
            frequency = _peak_frequency(parts, rows[k], guesses[k], 1 / size)
            append(parts.waves, rows[k], cycles_found(parts.waves, rows[k]), 1.0, frequency)


@in_python(lambda h, limits: (np.maximum(h[0], h[1]) > limits * h[2])[_MIN_TURNS:-1].any())
@helper
def _any_stands_out(heights: Floats, limits: Floats) -> bool:
    """A first look, which vector instructions make quick. Most series have no peak."""
    on, between, levels, count = heights[0], heights[1], heights[2], 0
    for j in range(unsigned(_MIN_TURNS), unsigned(len(on) - 1)):
        count += (on[j] > limits[j] * levels[j]) | (between[j] > limits[j] * levels[j])
    return count > 0


@helper
def _height_at(parts: Decomposition, i: int, ordinate: float, size: int, heights: Floats) -> float:
    """Over the mean of its neighbours."""
    j, half = divmod(min(int(2 * ordinate + 0.5), size // 2 * 2), 2)
    if parts.closed[i, -1] < parts.sample_numbers[i, -1]:  # closing up has shifted its phase
        return float(_power_at(parts, i, ordinate / size) ** 0.25 / heights[2, max(j, 1)])
    return float(heights[half, j] / heights[2, j])


@helper
def _power_at(parts: Decomposition, i: int, frequency: float) -> float:
    residual, wave = parts.residual[i], np.empty((2, parts.residual.shape[1]))
    fill_wave(parts.sample_numbers[i], frequency, wave[0], wave[1])
    return dot(wave[0], residual) ** 2 + dot(wave[1], residual) ** 2


@helper
def _peak_heights(
    transform: Floats, reach: Ints, on: Floats, between: Floats, sums: Floats, levels: Floats
) -> None:
    """The height at each ordinate and halfway to the next, and the mean of its neighbours.

    `transform` has the real and the imaginary part of each ordinate in turn.
    """
    top, later = len(transform) // 2 - 1, transform[2:]
    for j in range(top):
        real, imag = transform[2 * j], transform[2 * j + 1]
        on[j] = np.sqrt(np.sqrt(real * real + imag * imag))
        real, imag = later[2 * j] - real, later[2 * j + 1] - imag
        between[j] = np.sqrt(np.sqrt((real * real + imag * imag) / 2))
    # The last ordinate may be real, and so have a heavier tail.
    last = np.sqrt(transform[2 * top] ** 2 + transform[2 * top + 1] ** 2)
    on[top], between[top - 1], total = np.sqrt(last * 0.7), between[top - 1] * 0.9, 0.0
    between[top] = levels[0] = on[top + 1] = between[top + 1] = levels[top + 1] = 0.0
    for j in range(unsigned(1), unsigned(top + 1)):
        sums[j + unsigned(1)] = total = total + on[j]
    # Away from the ends, every ordinate has the most neighbours.
    first = min(2 * _MAX_REACH, top + 1)
    middle = levels[first : max(top - 1 - _MAX_REACH, first)]
    a, b = sums[max(first - 1 - _MAX_REACH, 0) :], sums[first - 1 :]
    c, d = sums[first + 3 :], sums[first + 3 + _MAX_REACH :]
    for j in range(len(middle)):
        middle[j] = (b[j] - a[j] + d[j] - c[j]) / (2 * _MAX_REACH)
    for k in range(1, top + 1 - len(middle)):
        j = k if k < first else k + len(middle)
        e, f = unsigned(max(j - 1 - reach[j], 1)), unsigned(max(j - 1, 1))
        g, h = unsigned(min(j + 3, top + 1)), unsigned(min(j + 3 + reach[j], top + 1))
        levels[j] = (sums[f] - sums[e] + sums[h] - sums[g]) / (f - e + h - g)


@helper
def _peak_frequency(parts: Decomposition, i: int, guess: float, spacing: float) -> float:
    """The top of the peak near `guess`, by a parabola through three heights.

    Long gaps split a peak into many narrow ones, of which this finds the highest.
    """
    if guess + spacing / 2 > 0.5:
        return 0.5
    ratio = parts.sample_numbers[i, -1] / parts.closed[i, -1]
    step, reach = (0.15 / ratio, min(int(8 * ratio), 500)) if ratio > 1 else (0.35, 1)
    logs, best = np.empty(2 * reach + 1), (-np.inf, 0.0)
    for k in range(len(logs)):
        logs[k] = np.log(_power_at(parts, i, guess + (k - reach) * step * spacing) + 1e-300)
    for k in range(1, len(logs) - 1):
        bend, rise = 2 * logs[k] - logs[k - 1] - logs[k + 1], (logs[k + 1] - logs[k - 1]) / 2
        shift = min(max(rise / bend, -1.5), 1.5) if bend > 0 else 0.0
        if reach == 1 or (abs(shift) <= 0.5 and logs[k] + rise * shift / 2 > best[0]):
            best = logs[k] + rise * shift / 2, k - reach + shift
    return float(guess + best[1] * step * spacing)
