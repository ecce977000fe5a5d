"""Remove a polynomial and every exact cycle from each series, at the values' true times.

A cycle is an ordinate of the periodogram that stands too far above its neighbours for chance. Its
frequency is then refined by least squares, and its harmonics are tried at a lower threshold.
"""

import functools
from typing import NamedTuple

import numpy as np

from hurst_accessor.numerics.batch import Batch, rows_by_length
from hurst_accessor.numerics.least_squares import fill_legendre, fill_wave, regress
from hurst_accessor.numerics.sums import dot
from hurst_accessor.numerics.time_index import fill_sample_numbers
from hurst_accessor.numerics.types import Array, Bools, Floats, Ints
from hurst_accessor.runtime.jit import helper, kernel

#: The chance that noise alone shows a cycle, and that it shows one given harmonic of a real one.
FALSE_CYCLE, _FALSE_HARMONIC = 0.004, 0.01
_MAX_CYCLES, MAX_SINUSOIDS, _ROUNDS = 4, 20, 6
# The strongest line may itself be the second harmonic, hence the halves.
_MULTIPLES = (2.0, 3.0, 0.5, 4.0, 1.5, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0, 11.0, 12.0)
# With fewer turns than this in the record, a cycle cannot be told from memory.
_MIN_TURNS = 3
_MIN_REACH, _MAX_REACH = 12, 32


class Sinusoids(NamedTuple):
    """The waves of each series: up to MAX_SINUSOIDS in a row, as multiples of its cycles."""

    counts: Ints
    cycle: Ints
    multiple: Floats
    #: In cycles a sample.
    frequency: Floats
    cosine: Floats
    sine: Floats


class Decomposition(NamedTuple):
    """Series of one length, one a row."""

    standardised: Floats
    sample_numbers: Floats
    residual: Floats
    waves: Sinusoids

    def strongest_frequency(self, below: float = 0.5) -> Floats:
        """That of each series' strongest line up to the frequency `below`; NaN if it has none."""
        waves, rows = self.waves, np.arange(len(self.residual))
        sizes = np.hypot(waves.cosine, waves.sine) * (np.minimum(waves.frequency, 0.5) <= below)
        best = sizes.argmax(axis=1)
        return np.where(sizes[rows, best] > 0, waves.frequency[rows, best], np.nan)


class _Thresholds(NamedTuple):
    """For each ordinate: how far its neighbours reach, and the heights that count."""

    reach: Ints
    cycle: Floats
    harmonic: Floats


def decompose(batch: Batch, n: int, degree: int, cycles: bool) -> Decomposition:
    """For series that all have `n` values."""
    count = len(batch.starts)
    shape = count, MAX_SINUSOIDS
    waves = Sinusoids(np.zeros(count, np.int64), np.zeros(shape, np.int64), *np.zeros((4, *shape)))
    parts = Decomposition(batch.standardised(n), np.empty((count, n)), np.empty((count, n)), waves)
    _remove_polynomials(batch, degree, parts)
    if cycles:
        _remove_cycles(parts, batch.noise_floor, degree)
    return parts


@kernel
def restore_noise(parts: Decomposition, coefficients: Floats) -> None:
    """Each line took two coefficients' worth of noise with it. Its neighbours make that up."""
    waves, n = parts.waves, coefficients.shape[1]
    for i in range(len(coefficients)):
        for wave in range(waves.counts[i]):
            centre = round(2 * waves.frequency[i, wave] * parts.sample_numbers[i, n - 1])
            reach = max(3, centre // 5)
            near = coefficients[i, max(centre - reach, 1) : centre + reach + 1]
            for j in range(len(near)):
                near[j] *= np.sqrt((2 * reach + 1) / (2 * reach - 1))


def _remove_cycles(parts: Decomposition, noise_floor: Floats, degree: int) -> None:
    from scipy.fft import next_fast_len, rfft

    spans, which = np.unique(
        np.rint(parts.sample_numbers[:, -1]).astype(int) + 1, return_inverse=True
    )
    sizes = np.array([next_fast_len(span, real=True) for span in spans.tolist()])[which]
    for size, rows in rows_by_length(sizes):
        for _ in range(_ROUNDS):
            transform = rfft(_zero_filled(parts, rows, size), overwrite_x=True)
            rows = rows[
                _add_sinusoids(parts, rows, transform, size, _thresholds(size), noise_floor, degree)
            ]
            if len(rows) == 0:
                break


@functools.lru_cache(maxsize=64)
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
    chances = FALSE_CYCLE / (2 * top), _FALSE_HARMONIC / 2
    return _Thresholds(reach, *(lift * _critical_ratios(chance)[counts] for chance in chances))


def _critical_ratios(chance: float) -> Floats:
    """For each count of neighbours, the ratio to their mean that noise passes with this chance."""
    counts = np.maximum(np.arange(2 * _MAX_REACH + 1), 1)[:, None]
    scores = np.linspace(-3.5, 3.5, 57) * 1.5
    weights = np.exp(-(scores**2) / 2) / np.exp(-(scores**2) / 2).sum()
    # The fourth root of an exponential variable is nearly normal.
    means = np.maximum(0.9064 + 0.2543 * scores / np.sqrt(counts), 0)
    low, high = np.zeros(counts.shape), np.full(counts.shape, 64.0)
    for _ in range(24):
        middle = (low + high) / 2
        often = (np.exp(-((middle * means) ** 4)) * weights).sum(axis=1, keepdims=True) > chance
        low, high = np.where(often, middle, low), np.where(often, high, middle)
    return high[:, 0]


@kernel
def _remove_polynomials(batch: Batch, degree: int, out: Decomposition) -> None:
    standardised, sample_numbers, residual, _ = out
    columns = np.empty((degree + 1, sample_numbers.shape[1]))
    for i in range(len(sample_numbers)):
        fill_sample_numbers(batch, i, sample_numbers[i])
        fill_legendre(sample_numbers[i], degree, columns)
        regress(columns, degree + 1, standardised[i], residual[i])


@kernel
def _zero_filled(parts: Decomposition, rows: Ints, size: int) -> Floats:
    """The residuals on an even grid, with zeros in the gaps."""
    out = np.zeros((len(rows), size))
    for k in range(len(rows)):
        sample_numbers, residual = parts.sample_numbers[rows[k]], parts.residual[rows[k]]
        row = out[k]
        for t in range(len(sample_numbers)):
            row[np.uint64(np.rint(sample_numbers[t]))] += residual[t]
    return out


@kernel
def _add_sinusoids(
    parts: Decomposition,
    rows: Ints,
    transform: Array,
    size: int,
    thresholds: _Thresholds,
    noise_floor: Floats,
    degree: int,
) -> Bools:
    """Fit the lines that each series' transform shows, and say which series had any."""
    waves, n, top = parts.waves, parts.sample_numbers.shape[1], size // 2
    result, sums = np.zeros(len(rows), np.bool_), np.zeros(top + 2)
    on, between, levels = np.zeros(top + 1), np.zeros(top + 1), np.zeros(top + 1)
    capacity = min(MAX_SINUSOIDS, n // 8)
    for k in range(len(rows)):
        i, known = rows[k], waves.counts[rows[k]]
        if dot(parts.residual[i], parts.residual[i]) <= n * noise_floor[i] ** 2:
            continue
        _peak_heights(transform[k], thresholds.reach, on, between, sums, levels)
        width = 1 / parts.sample_numbers[i, n - 1]
        for wave in range(known):
            for multiple in _MULTIPLES:
                frequency = multiple * waves.frequency[i, wave]
                ordinate = frequency * size
                if waves.multiple[i, wave] != 1 or not _MIN_TURNS - 0.5 <= ordinate <= top + 0.5:
                    continue
                j, half = divmod(min(int(2 * ordinate + 0.5), 2 * top), 2)
                high = (between[j] if half else on[j]) > thresholds.harmonic[j] * levels[j]
                if high and waves.counts[i] < capacity and _is_new(waves, i, frequency, width):
                    _append(waves, i, waves.cycle[i, wave], multiple, frequency)
        cycles = waves.cycle[i].max() + (known > 0)
        if waves.counts[i] == known and known < capacity and cycles < _MAX_CYCLES:
            best, height = 0, 0.0
            for j in range(_MIN_TURNS, top + 1):
                peak = max(on[j], between[j])
                higher = peak > thresholds.cycle[j] * levels[j] and peak > height
                if higher and _is_new(waves, i, (j + 0.25) / size, width):
                    best, height = j, peak
            if best:
                _append(
                    waves, i, cycles, 1.0, _peak_frequency(parts, i, (best + 0.25) / size, 1 / size)
                )
        if waves.counts[i] > known:
            result[k] = True
            _fit_sinusoids(parts, i, known, degree)
    return result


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
        a, b = np.uint64(max(j - 1 - reach[j], 1)), np.uint64(max(j - 1, 1))
        c, d = np.uint64(min(j + 3, top + 1)), np.uint64(min(j + 3 + reach[j], top + 1))
        levels[j] = (sums[b] - sums[a] + sums[d] - sums[c]) / (b - a + d - c)


@helper
def _is_new(waves: Sinusoids, i: int, frequency: float, width: float) -> bool:
    for wave in range(waves.counts[i]):
        if abs(waves.frequency[i, wave] - frequency) < 0.9 * width:
            return False
    return True


@helper
def _append(waves: Sinusoids, i: int, cycle: int, multiple: float, frequency: float) -> None:
    wave = waves.counts[i]
    waves.cycle[i, wave], waves.multiple[i, wave] = cycle, multiple
    waves.frequency[i, wave] = frequency
    waves.counts[i] += 1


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


@helper
def _fit_sinusoids(parts: Decomposition, i: int, known: int, degree: int) -> None:
    """Fit the polynomial and all the lines together, tuning each cycle by Gauss and Newton."""
    sample_numbers, residual, waves = parts.sample_numbers[i], parts.residual[i], parts.waves
    n, count, span = len(sample_numbers), waves.counts[i], sample_numbers[len(sample_numbers) - 1]
    cosines, sines, frequencies = waves.cosine[i], waves.sine[i], waves.frequency[i]
    first, tuning = degree + 1, degree + 1 + 2 * count
    total = tuning + waves.cycle[i].max() + 1
    columns, sizes = np.empty((total, n)), np.empty(total)
    fill_legendre(sample_numbers, degree, columns)
    for attempt in range(8):
        columns[tuning:] = 0.0
        for wave in range(count):
            cosine, sine = columns[first + 2 * wave], columns[first + 2 * wave + 1]
            fill_wave(sample_numbers, frequencies[wave], cosine, sine)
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
            columns[k] *= 1 / sizes[k]
        coefficients = regress(columns, total, parts.standardised[i], residual)
        # The fit is linear in a change of frequency, so only its square is left in the residual.
        remainder = 0.0
        for wave in range(count):
            k = tuning + waves.cycle[i, wave]
            drift = min(max(coefficients[k] / sizes[k], -1.0), 1.0) * waves.multiple[i, wave]
            a, b = coefficients[first + 2 * wave], coefficients[first + 2 * wave + 1]
            frequencies[wave] += drift / (np.pi * span)
            cosines[wave] = a * np.cos(drift) - b * np.sin(drift)
            sines[wave] = b * np.cos(drift) + a * np.sin(drift)
            remainder += (a * a + b * b) * drift**4 * n / 90
        if remainder < 0.01 * dot(residual, residual) / n:
            break
