"""Remove a polynomial, known regressors and every exact cycle, at the values' true times.

A cycle is an ordinate of the periodogram that stands too far above its neighbours for chance. Its
frequency is then refined by least squares, and its harmonics are tried at a lower threshold. The
year, the week and the day have known frequencies, so they too are tried at that threshold.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hurst_accessor.numerics.batch import Batch, rows_by_length
from hurst_accessor.numerics.least_squares import fill_wave, regress
from hurst_accessor.numerics.simd import unsigned
from hurst_accessor.numerics.sums import dot
from hurst_accessor.numerics.time_index import evenly_spaced, fill_sample_numbers
from hurst_accessor.numerics.types import Array, Floats, Ints
from hurst_accessor.runtime.cache import cached_arrays
from hurst_accessor.runtime.jit import helper, kernel, seldom_kernel

from .design import Design, orthonormal
from .known_cycles import (
    FALSE_AT_ONE,
    LISTED_HARMONICS,
    add_listed,
    append_calendar,
    frequencies_of,
    p_slow_cycle,
)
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


class _Thresholds(NamedTuple):
    """For each ordinate: how far its neighbours reach, and the heights that count."""

    reach: Ints
    cycle: Floats
    harmonic: Floats


class Search(NamedTuple):
    """How to look for cycles. Frequencies have a row for each series."""

    calendar: Floats
    #: Whether the calendar is tested before the periodogram is searched, or after.
    calendar_first: bool
    capacity: int


def decompose(
    batch: Batch,
    n: int,
    degree: int,
    cycles: bool,
    design: Design = Design(),  # noqa: B008 - it cannot change
    listed: Sequence[float] = (),
    columns: Floats = _NONE,
) -> Decomposition:
    """For series that all have `n` values. The `listed` periods are in samples."""
    count, reserved = len(batch.starts), LISTED_HARMONICS * (len(listed) + len(design.periods))
    shape = count, _MAX_SINUSOIDS + reserved
    waves = Sinusoids(np.zeros(count, np.int64), np.full(shape, CALENDAR), *np.zeros((4, *shape)))
    series = batch.standardised(n), np.empty((count, n)), np.empty((count, n))
    parts = Decomposition(*series, waves, columns)
    timed = np.concatenate([design.calendar, design.periods])
    _remove_polynomials(batch, degree, parts)
    known = frequencies_of(batch, series[1], timed) if len(timed) else np.empty((count, 0))
    calendar, periods = known[:, : len(design.calendar)], known[:, len(design.calendar) :]
    if reserved:
        add_listed(parts, np.hstack([periods, np.tile(1 / np.array(listed), (count, 1))]), degree)
    if cycles:
        # In a long record the calendar spares the costly tuning of a frequency.
        search = Search(calendar.copy(), n > 1000, min(_MAX_SINUSOIDS, n // 8) + reserved)
        _remove_cycles(parts, search, batch.noise_floor, degree)
    return parts


def _remove_cycles(parts: Decomposition, search: Search, noise_floor: Floats, degree: int) -> None:
    from scipy.fft import next_fast_len, rfft

    spans = (np.rint(parts.sample_numbers[:, -1]).astype(int) + 1).tolist()
    sizes = np.array([next_fast_len(span, real=True) for span in spans])
    numbers, residual = parts.sample_numbers, parts.residual
    turns = search.calendar * parts.sample_numbers[:, -1:]
    # With None, numba leaves the test for slow cycles out of what it compiles.
    slow = (parts, degree) if ((turns > 1) & (turns < FEW_TURNS + 1)).any() else None
    for size, rows in rows_by_length(sizes):
        for _ in range(9 if search.calendar_first else 6):
            transform = rfft(
                _zero_filled(numbers, residual, rows, np.zeros((len(rows), size))), overwrite_x=True
            )
            known, guesses = parts.waves.counts[rows], np.zeros(len(rows))
            scratch = np.zeros((4, size // 2 + 2))
            limits = _thresholds(size), search, noise_floor, slow
            _add_sinusoids(
                parts.waves, numbers, residual, rows, transform, size, *limits, guesses, scratch
            )
            if guesses.any():
                _add_cycles(parts, rows, guesses, size)
            grown = parts.waves.counts[rows] > known
            if len(rows := rows[grown]) == 0:
                break
            fit_rows(parts, rows, known[grown], degree)


@cached_arrays(megabytes=64)
def _thresholds(size: int) -> _Thresholds:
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
    return _Thresholds(reach, *(lift * _critical_ratios(chance)[counts] for chance in chances))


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


def _remove_polynomials(batch: Batch, degree: int, out: Decomposition) -> None:
    """Series without gaps share their polynomials and regressors."""
    n = out.residual.shape[1]
    even = evenly_spaced(batch, n)
    if even.any():
        rows, basis = slice(None) if even.all() else np.flatnonzero(even), _polynomials(n, degree)
        if len(out.columns):
            basis = orthonormal(np.vstack([basis, out.columns]))[0]
        out.sample_numbers[rows], rest = np.arange(n), out.standardised[rows]
        for _ in range(2):  # the second pass removes what rounding left of a large fit
            fit = np.einsum("it,dt->id", rest, basis)
            rest = rest - np.einsum("id,dt->it", fit, basis)
            if (fit * fit).sum(axis=1).max() < 0.9999 * (n - 1):
                break
        out.residual[rows] = rest
    if not even.all():
        _remove_own_polynomials(batch, np.flatnonzero(~even), degree, out)


@cached_arrays(megabytes=64)
def _polynomials(n: int, degree: int) -> Floats:
    return orthonormal(np.linspace(-1, 1, n) ** np.arange(degree + 1)[:, None])[0]


@kernel
def _remove_own_polynomials(batch: Batch, rows: Ints, degree: int, out: Decomposition) -> None:
    standardised, sample_numbers, residual, _, shared = out
    columns = np.empty((degree + 1 + len(shared), sample_numbers.shape[1]))
    for i in rows:
        fill_sample_numbers(batch, i, sample_numbers[i])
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
def _add_sinusoids(
    waves: Sinusoids,
    sample_numbers: Floats,
    residual: Floats,
    rows: Ints,
    transform: Array,
    size: int,
    thresholds: _Thresholds,
    search: Search,
    noise_floor: Floats,
    slow: tuple[Decomposition, int] | None,
    guesses: Floats,
    scratch: Floats,
) -> None:
    """Add the waves of known frequency that each transform shows, or else guess a new cycle's."""
    n, top, capacity = sample_numbers.shape[1], size // 2, search.capacity
    sums, on, between, levels = scratch[0], scratch[1, :-1], scratch[2, :-1], scratch[3, :-1]
    for k in range(len(rows)):
        i, known = rows[k], waves.counts[rows[k]]
        if dot(residual[i], residual[i]) <= n * noise_floor[i] ** 2:
            continue
        _peak_heights(transform[k], thresholds.reach, on, between, sums, levels)
        width = 1 / sample_numbers[i, n - 1]
        for wave in range(known):
            for multiple in _MULTIPLES:
                frequency = multiple * waves.frequency[i, wave]
                ordinate = frequency * size
                if waves.multiple[i, wave] != 1 or not _MIN_TURNS - 0.5 <= ordinate <= top + 0.5:
                    continue
                if waves.cycle[i, wave] < 0 and multiple % 1:
                    continue
                j, height = _height_at(ordinate, on, between)
                high = height > thresholds.harmonic[j] * levels[j]
                if high and waves.counts[i] < capacity and is_new(waves, i, frequency, width):
                    append(waves, i, waves.cycle[i, wave], multiple, frequency)
        for by_calendar in (search.calendar_first, not search.calendar_first):
            if waves.counts[i] > known or guesses[k] or known >= capacity:
                break
            for frequency in search.calendar[i, : search.calendar.shape[1] * by_calendar]:
                turns = frequency / width
                if not (turns > _MIN_CALENDAR_TURNS and frequency <= 0.5):
                    continue
                j, height = _height_at(frequency * size, on, between)
                if waves.counts[i] == capacity or not is_new(waves, i, frequency, width):
                    continue
                high = height > thresholds.harmonic[j] * levels[j]
                if slow is not None and turns < FEW_TURNS:
                    high = (
                        height > levels[j]
                        and p_slow_cycle(slow[0], i, frequency, slow[1]) < FALSE_AT_ONE
                    )
                if high:
                    append_calendar(waves, i, frequency, width, capacity)
            if by_calendar or cycles_found(waves, i) >= _MAX_CYCLES:
                continue
            best, height = 0, 0.0
            for j in range(_MIN_TURNS, top + 1):
                peak = max(on[j], between[j])
                higher = peak > thresholds.cycle[j] * levels[j] and peak > height
                if higher and is_new(waves, i, (j + 0.25) / size, width):
                    best, height = j, peak
            if best:
                guesses[k] = (best + 0.25) / size


@seldom_kernel
def _add_cycles(parts: Decomposition, rows: Ints, guesses: Floats, size: int) -> None:
    for k in range(len(rows)):
        if guesses[k]:
            frequency = _peak_frequency(parts, rows[k], guesses[k], 1 / size)
            append(parts.waves, rows[k], cycles_found(parts.waves, rows[k]), 1.0, frequency)


@helper
def _height_at(ordinate: float, on: Floats, between: Floats) -> tuple[int, float]:
    """The ordinate at or below the nearest half, and the height there."""
    j, half = divmod(min(int(2 * ordinate + 0.5), 2 * len(on) - 2), 2)
    return j, between[j] if half else on[j]


@helper
def _peak_heights(
    transform: Array, reach: Ints, on: Floats, between: Floats, sums: Floats, levels: Floats
) -> None:
    """The height at each ordinate and halfway to the next, and the mean of its neighbours."""
    top = len(transform) - 1
    for j in range(top):
        here, gap = transform[j], transform[j + 1] - transform[j]
        on[j] = np.sqrt(np.sqrt(here.real**2 + here.imag**2))
        between[j] = np.sqrt(np.sqrt((gap.real**2 + gap.imag**2) / 2))
    # The last ordinate may be real, and so have a heavier tail.
    on[top], between[top - 1] = np.sqrt(abs(transform[top]) * 0.7), between[top - 1] * 0.9
    for j in range(1, top + 1):
        sums[j + 1] = sums[j] + on[j]
    for j in range(1, top + 1):
        a, b = unsigned(max(j - 1 - reach[j], 1)), unsigned(max(j - 1, 1))
        c, d = unsigned(min(j + 3, top + 1)), unsigned(min(j + 3 + reach[j], top + 1))
        levels[j] = (sums[b] - sums[a] + sums[d] - sums[c]) / (b - a + d - c)


@helper
def _peak_frequency(parts: Decomposition, i: int, guess: float, spacing: float) -> float:
    """The top of the peak near `guess`, by a parabola through three heights."""
    sample_numbers, residual = parts.sample_numbers[i], parts.residual[i]
    cosine, sine, logs = np.empty(len(sample_numbers)), np.empty(len(sample_numbers)), np.empty(3)
    if guess + spacing / 2 > 0.5:
        return 0.5
    for k in range(3):
        fill_wave(sample_numbers, guess + (k - 1) * 0.35 * spacing, cosine, sine)
        logs[k] = np.log(dot(cosine, residual) ** 2 + dot(sine, residual) ** 2 + 1e-300)
    bend = 2 * logs[1] - logs[0] - logs[2]
    shift = (logs[2] - logs[0]) / (2 * bend) if bend > 0 else 0.0
    return float(guess + min(max(shift, -1.5), 1.5) * 0.35 * spacing)
