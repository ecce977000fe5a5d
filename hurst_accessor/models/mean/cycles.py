"""Choose the terms of the mean: the user's, then the calendar's, then any other exact cycles.

A cycle is an ordinate of the periodogram that stands too far above its neighbours for chance. Its
frequency is then refined by least squares, and its harmonics are tried at a lower threshold. The
year, the week, the day and any cycle of the sampling itself have known frequencies. They are tried
first, at that threshold.

Gaps make copies of every wave, its aliases. So the periodogram is taken with long gaps closed up,
and no cycle is sought beside that of the sampling, where a wave would look like a trend.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hurst_accessor.numerics.batch import Batch, distinct, rows_by_length
from hurst_accessor.numerics.least_squares import fill_wave
from hurst_accessor.numerics.simd import unsigned
from hurst_accessor.numerics.sums import dot
from hurst_accessor.numerics.types import Floats, Ints
from hurst_accessor.runtime.jit import helper, kernel, seldom_kernel, seldom_work_on

from .design import (
    CALENDAR,
    FEW_TURNS,
    LISTED,
    Decomposition,
    Waves,
    append,
    columns_of,
    cycles_found,
    is_new,
)
from .fitting import drop_refused, fit_waves, remove_polynomials
from .peaks import MIN_TURNS, Thresholds, any_stands_out, keep_peaked, next_peak, thresholds
from .regressors import Regressors
from .sampling import sampling_frequencies, without_long_gaps
from .seasons import (
    FALSE_AT_ONE,
    LISTED_HARMONICS,
    MIN_CALENDAR_TURNS,
    add_harmonics,
    append_calendar,
    append_listed,
    frequencies_of,
    on_local_clock,
    p_slow_cycle,
    room_for_harmonics,
)

_MAX_CYCLES, _MAX_SINUSOIDS = 4, 20
# The strongest line may itself be the second harmonic, hence the halves.
_MULTIPLES = (2.0, 3.0, 0.5, 4.0, 1.5, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0, 11.0, 12.0)
_NONE = np.empty((1, 0, 0))
# The ordinates on each side of the sampling's cycle that copy the slowest noise.
_ALIASED = 6
# A cycle is a driver's if the drivers hold this share of it. None is sought within so many turns.
_DRIVEN, _BESIDE_DRIVER = 0.9, 2


class Search(NamedTuple):
    """How to look for cycles. Frequencies have a row for each series, and zero stands for none."""

    listed: Floats
    known: Floats
    of_sampling: Floats
    noise_floor: Floats
    #: How many waves each series may have, and how many more may shape its seasons.
    capacity: Ints
    room: Ints


def fit_mean(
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
    numbers, residual = np.empty((count, n)), np.empty((count, n))
    times = numbers, numbers, numbers, np.zeros(count)
    parts = Decomposition(batch.lengths, values, *times, residual, Waves.none(count, 1), columns)
    if len(uneven := remove_polynomials(batch, degree, regressors.year, parts)):
        parts = parts._replace(closed=without_long_gaps(numbers, batch.lengths, uneven))
    if not (cycles or reserved):
        return parts
    timed = np.concatenate([regressors.calendar, regressors.periods])
    known = frequencies_of(batch, numbers, timed) if len(timed) else np.empty((count, 0))
    calendar, given = np.split(known, [len(regressors.calendar)], axis=1)
    given = np.hstack([given, np.tile(1 / np.array(listed), (count, 1))])
    if len(regressors.clock):
        parts = on_local_clock(parts, batch, regressors.clock, calendar[:, 1])
    sampling = sampling_frequencies(numbers, parts.closed, batch.lengths, calendar)
    known = np.column_stack([calendar, sampling * (calendar != sampling[:, None]).all(axis=1)])
    room = room_for_harmonics(np.hstack([given, known]), batch.lengths)
    parts = parts._replace(waves=Waves.none(count, _MAX_SINUSOIDS + reserved + room.max()))
    if reserved:
        append_listed(parts, given)
        fit_waves(parts, np.arange(count), degree)
    if cycles:
        capacity = np.minimum(_MAX_SINUSOIDS, batch.lengths // 8) + reserved
        search = Search(given, known, sampling, batch.noise_floor, capacity, room)
        _remove_cycles(parts, search, degree, len(uneven) == 0)
    return parts


def _remove_cycles(parts: Decomposition, search: Search, degree: int, even: bool) -> None:
    from scipy.fft import next_fast_len, rfft

    spans, index = distinct(np.rint(parts.closed[:, -1]).astype(np.int64) + 1)
    sizes = np.array([next_fast_len(span, real=True) for span in spans])[index]
    turns = search.known * parts.sample_numbers[:, -1:], search.known * parts.closed[:, -1:]
    few_turns = ((turns[0] > 1) & (turns[1] < FEW_TURNS + 1)).any(axis=1)
    # With None, numba leaves the test for slow cycles out of what it compiles.
    slow, counts = degree if few_turns.any() else None, parts.waves.counts
    unusual = parts.has_long_gaps() | (search.of_sampling > 0) | few_turns
    for size, rows in rows_by_length(sizes):
        limits = thresholds(size)
        for _ in range(9):
            if even:
                filled = parts.residual if len(rows) == len(sizes) else parts.residual[rows]
            else:
                filled = _zero_filled(
                    parts.closed, parts.residual, rows, np.zeros((len(rows), size))
                )
            # Where nothing is unusual, a first look at the periodogram rules most series out.
            transform = rfft(filled, size).view(np.float64)
            looked_at = unusual[rows] | (counts[rows] > 0)
            heights = keep_peaked(transform, size, search.known[rows], limits, looked_at)
            if len(rows := rows[looked_at]) == 0:
                break
            before = counts[rows]
            with seldom_work_on(len(rows) * size):
                guesses = _add_sinusoids(parts, rows, heights, size, search, limits, slow)
            _shape_seasons(parts, rows[counts[rows] == before], search, size)
            guesses[counts[rows] > before] = 0  # the calendar comes first
            if guesses.any():
                with seldom_work_on(int(np.count_nonzero(guesses)) * size):
                    _add_cycles(parts, rows, guesses, size)
            if len(rows := rows[counts[rows] > before]) == 0:
                break
            fit_waves(parts, rows, degree)
    if counts.any():
        drop_refused(parts.waves)


def _shape_seasons(parts: Decomposition, rows: Ints, search: Search, size: int) -> None:
    """The day goes before the week, to which its harmonics also belong."""
    counts, residual = parts.waves.counts, parts.residual
    if len(rows := rows[search.room[rows] > 0]) == 0:
        return
    squares = np.einsum("it,it->i", residual, residual)[rows]
    rows = rows[squares > parts.lengths[rows] * search.noise_floor[rows] ** 2]
    before = counts[rows]
    for cycle, frequencies in ((LISTED, search.listed), (CALENDAR, search.known[:, ::-1])):
        for own in frequencies.T:
            add_harmonics(parts, rows, own.copy(), cycle, size, search.room)
    search.capacity[rows] += counts[rows] - before


@kernel
def _zero_filled(numbers: Floats, residuals: Floats, rows: Ints, out: Floats) -> Floats:
    """The residuals on an even grid, with zeros in the gaps."""
    for k in range(len(rows)):
        sample_numbers, residual = numbers[rows[k]], residuals[rows[k]]
        row = out[k]
        for t in range(len(sample_numbers)):
            row[unsigned(np.rint(sample_numbers[t]))] += residual[t]
    return out


@seldom_kernel
def _add_sinusoids(
    parts: Decomposition,
    rows: Ints,
    every: Floats,
    size: int,
    search: Search,
    limits: Thresholds,
    slow: int | None,
) -> Floats:
    """Add the waves of known frequency that the heights show, or else guess a new cycle's."""
    waves, residual, top = parts.waves, parts.residual, size // 2
    (of_cycle, of_harmonic, _), guesses = limits, np.zeros(len(rows))
    for k in range(len(rows)):
        i, known, sampling = rows[k], waves.counts[rows[k]], search.of_sampling[rows[k]]
        capacity = search.capacity[i]
        if dot(residual[i], residual[i]) <= parts.lengths[i] * search.noise_floor[i] ** 2:
            continue
        heights = every[k]
        on, between, levels = heights[0], heights[1], heights[2]
        width, span = 1 / parts.closed[i, -1], parts.sample_numbers[i, -1]
        for wave in range(known):
            for multiple in _MULTIPLES:
                frequency = multiple * waves.frequency[i, wave]
                at = frequency * size
                if waves.multiple[i, wave] != 1 or not MIN_TURNS - 0.5 <= at <= top + 0.5:
                    continue
                if multiple % 1 if waves.cycle[i, wave] < 0 else waves.rank[i, wave] == 0:
                    continue
                high = _height_at(parts, i, at, size, heights) > of_harmonic[int(at + 0.25)]
                if high and waves.counts[i] < capacity and is_new(waves, i, frequency, width):
                    append(waves, i, waves.cycle[i, wave], multiple, frequency)
        if waves.counts[i] > known or known >= capacity:
            continue
        for frequency in search.known[i]:
            at, in_range = frequency * size, MIN_CALENDAR_TURNS / span < frequency <= 0.5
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
        height, spacing, ratios = 0.0, sampling * size, (on, between, levels, of_cycle)
        j = next_peak(MIN_TURNS, *ratios) if any_stands_out(*ratios) else top + 1
        while j <= top:
            peak, frequency = max(on[j], between[j]), (j + 0.25) / size
            distance = abs(j + 0.25 - spacing * max(np.rint(j / spacing), 1)) if spacing else 1.0
            apart = distance > min(_ALIASED, spacing / 4)
            if peak > height and apart and is_new(waves, i, frequency, width):
                guesses[k], height = frequency, peak
            j = next_peak(j + 1, *ratios)
    return guesses


@seldom_kernel
def _add_cycles(parts: Decomposition, rows: Ints, guesses: Floats, size: int) -> None:
    waves = parts.waves
    for k in range(len(rows)):
        if guesses[k]:
            i = rows[k]
            frequency = _peak_frequency(parts, i, guesses[k], 1 / size)
            append(waves, i, cycles_found(waves, i), 1.0, frequency)
            if parts.columns.shape[1] and _is_beside_a_driver(parts, i, frequency):
                waves.rank[i, waves.counts[i] - 1] = 0


@helper
def _is_beside_a_driver(parts: Decomposition, i: int, frequency: float) -> bool:
    """A driver's cycle is the driver's effect, and a wave beside it would take that away."""
    n, wave = parts.lengths[i], np.empty((2, parts.lengths[i]))
    numbers, cosine, sine = parts.sample_numbers[i, :n], wave[0], wave[1]
    for k in range(-8 * _BESIDE_DRIVER, 8 * _BESIDE_DRIVER + 1):
        fill_wave(numbers, frequency + k / (8 * numbers[n - 1]), cosine, sine)
        a = b = c = 0.0
        for column in columns_of(parts, i):  # they are orthogonal, with a mean square of one
            x, y = dot(cosine, column), dot(sine, column)
            a, b, c = a + x * x, b + x * y, c + y * y
        if a + c + np.sqrt((a - c) ** 2 + 4 * b * b) > _DRIVEN * n * n:
            return True
    return False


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
