"""Least squares of the mean, in which a term enters only if the record can tell it from the rest.

Without that rule, waves that nearly coincide get huge coefficients, which cancel inside the record
and not after it.
"""

import numpy as np

from hurst_accessor.numerics.batch import Batch, runs
from hurst_accessor.numerics.least_squares import (
    factorise_row,
    gram,
    orthonormal,
    orthonormal_basis,
    regress,
    regress_by,
)
from hurst_accessor.numerics.padded import one_if_equal
from hurst_accessor.numerics.sums import add_multiple, dot, multiply
from hurst_accessor.numerics.time_index import evenly_spaced, fill_sample_numbers
from hurst_accessor.numerics.types import Floats, Ints
from hurst_accessor.runtime.cache import cached_arrays
from hurst_accessor.runtime.jit import helper, kernel, seldom_kernel, seldom_work_on

from .design import (
    FEW_TURNS,
    LISTED,
    Decomposition,
    Waves,
    cycles_found,
    fill_design,
    fill_fixed,
    has_the_same_columns,
)
from .seasons import LISTED_HARMONICS

# The share of its power that must be a wave's own beside the other waves: one that was found, whose
# frequency is a guess, and a higher harmonic of a known cycle, which may repeat the lower ones in a
# record of summers. Any wave must also keep a little beside the steps and covariates.
_OWN_BESIDE_WAVES, _OWN_BESIDE_USERS = 0.5, 0.01
# Within so many turns of the highest frequency, a wave's sine is only a slow drift of its cosine.
_NEAR_HIGHEST = 0.25
_TUNING_STEPS = 8


def remove_polynomials(batch: Batch, degree: int, year: float, out: Decomposition) -> Ints:
    """Fill in the residuals and the sample numbers, and return the rows that have gaps.

    The others share their polynomials with those of the same length, unless each has its columns.
    """
    even = evenly_spaced(batch)
    shared = even & (len(out.columns) == 1)
    rows = np.flatnonzero(shared)
    for n, alike in runs(batch.lengths[rows]):
        basis = _polynomials(n, degree)
        if out.column_count:
            basis = orthonormal(np.vstack([basis, out.columns[0, :, :n]]))[0]
        _project(out.standardised, rows[alike], basis, out.residual)
    if len(rows):
        last = one_if_equal(batch.lengths)[:, None] - 1.0
        out.sample_numbers[:] = np.minimum(np.arange(out.residual.shape[1] * 1.0), last)
    if len(rest := np.flatnonzero(~shared)):
        _remove_own_polynomials(batch, rest, degree, year, out)
    return np.flatnonzero(~even)


@cached_arrays(megabytes=64)
def _polynomials(n: int, degree: int) -> Floats:
    return orthonormal_basis(n, degree)[: min(degree + 1, n)].copy()


@kernel
def _project(values: Floats, rows: Ints, basis: Floats, residual: Floats) -> None:
    n = basis.shape[1]
    for k in range(len(rows)):
        x, rest = values[rows[k]], residual[rows[k]]
        for t in range(len(x)):
            rest[t] = x[t]
        for _ in range(2):  # the second pass removes what rounding left of a large fit
            explained = 0.0
            for d in range(len(basis)):
                size = dot(basis[d], rest)
                add_multiple(rest[:n], -size, basis[d])
                explained += size * size
            if explained < 0.9999 * (n - 1):
                break


@kernel
def _remove_own_polynomials(
    batch: Batch, rows: Ints, degree: int, year: float, out: Decomposition
) -> None:
    sample_numbers, residual = out.sample_numbers, out.residual
    columns = np.empty((degree + 1 + out.columns.shape[1], sample_numbers.shape[1]))
    for i in rows:
        n = out.lengths[i]
        fill_sample_numbers(batch, i, year, sample_numbers[i, :n])
        for t in range(n, residual.shape[1]):
            sample_numbers[i, t], residual[i, t] = sample_numbers[i, n - 1], 0.0
        fill_fixed(out, i, degree, columns)
        regress(columns, len(columns), out.standardised[i, :n], residual[i, :n])


def fit_waves(parts: Decomposition, rows: Ints, degree: int) -> None:
    """Fit the whole design of these series again, now that they have more waves."""
    waves = parts.waves
    _reorder(waves, rows, np.minimum(waves.cycle[rows], 0))
    with seldom_work_on(len(rows) * parts.residual.shape[1]):
        _fit_rows(parts, rows, degree)


def drop_refused(waves: Waves) -> None:
    """Until the search ends they stay, so that it does not propose them again."""
    kept = np.count_nonzero(waves.rank, axis=1)
    if len(rows := np.flatnonzero(kept < waves.counts)):
        _reorder(waves, rows, waves.rank[rows] == 0)
        for field in waves[1:]:
            field[rows] *= waves.rank[rows] > 0
        waves.counts[:] = kept


def _reorder(waves: Waves, rows: Ints, keys: Ints) -> None:
    """Empty places have the highest key, and so stay last."""
    if len(unsorted := np.flatnonzero((keys[:, 1:] < keys[:, :-1]).any(axis=1))):
        rows, order = rows[unsorted], np.argsort(keys[unsorted], axis=1, kind="stable")
        for field in waves[1:]:
            field[rows] = np.take_along_axis(field[rows], order, axis=1)


@seldom_kernel
def _fit_rows(parts: Decomposition, rows: Ints, degree: int) -> None:
    columns, factor, waves = np.empty((0, 0)), np.empty((0, 0)), parts.waves
    first, last = degree + 1 + parts.columns.shape[1], -1
    for i in rows:
        _settle_at_highest(parts, i)
        if not has_the_same_columns(parts, i, last):
            columns, factor = _fit_one(parts, i, degree)
            last = i
            continue
        values = parts.standardised[i, : parts.lengths[i]]
        coefficients = regress_by(factor, columns, values, parts.residual[i, : len(values)])
        for wave in range(waves.counts[i]):
            waves.rank[i, wave] = waves.rank[last, wave]
            waves.phase[i, wave] = waves.phase[last, wave]
            _store(waves, i, wave, coefficients[first + 2 * wave :], waves.phase[i, wave])


@helper
def _settle_at_highest(parts: Decomposition, i: int) -> None:
    waves, span = parts.waves, parts.sample_numbers[i, -1]
    for wave in range(waves.counts[i]):
        near = abs(waves.frequency[i, wave] - 0.5) * span < _NEAR_HIGHEST
        if near and waves.cycle[i, wave] != LISTED:
            waves.frequency[i, wave], waves.rank[i, wave] = 0.5, min(waves.rank[i, wave], 1)


@helper
def _store(waves: Waves, i: int, wave: int, coefficients: Floats, lag: float) -> None:
    a, b = coefficients[0], coefficients[1]
    waves.cosine[i, wave] = a * np.cos(lag) - b * np.sin(lag)
    waves.sine[i, wave] = b * np.cos(lag) + a * np.sin(lag)


@helper
def _fit_one(parts: Decomposition, i: int, degree: int) -> tuple[Floats, Floats]:
    """Fit everything together, tuning each unknown frequency by Gauss and Newton's method.

    It returns the columns, and the factor of their normal equations.
    """
    n, waves, first = parts.lengths[i], parts.waves, degree + 1 + parts.columns.shape[1]
    residual, span = parts.residual[i, :n], parts.sample_numbers[i, n - 1]
    tuning = first + 2 * waves.counts[i]
    total, steps = tuning + cycles_found(waves, i), 0
    columns, sizes = np.empty((total, n)), np.empty(total)
    while True:
        fill_design(parts, i, degree, columns)
        # If tuning does not settle, a last fit takes the frequencies as they are.
        total = total if steps < _TUNING_STEPS else tuning
        _fill_tuning(parts, i, columns[first:tuning], columns[tuning:total], sizes[tuning:])
        factor = gram(columns, total, n)
        if _factorise_refusing(parts, i, first, factor):
            continue
        coefficients = regress_by(factor, columns, parts.standardised[i, :n], residual)
        # The fit is linear in a change of frequency, so only its square is left in the residual.
        remainder, steps = 0.0, steps + 1
        for wave in range(waves.counts[i]):
            k, drift = tuning + waves.cycle[i, wave], 0.0
            if tuning <= k < total and waves.rank[i, wave] == 2:
                drift = min(max(coefficients[k] / sizes[k], -1.0), 1.0) * waves.multiple[i, wave]
            waves.frequency[i, wave] += drift / (np.pi * span)
            _store(waves, i, wave, coefficients[first + 2 * wave :], waves.phase[i, wave] + drift)
            remainder += (waves.cosine[i, wave] ** 2 + waves.sine[i, wave] ** 2) * drift**4 * n / 90
        if total == tuning or remainder < 0.01 * dot(residual, residual) / n:
            return columns, factor
        _settle_at_highest(parts, i)


@helper
def _fill_tuning(parts: Decomposition, i: int, columns: Floats, out: Floats, sizes: Floats) -> None:
    """For each cycle that was found, how its waves change with its frequency."""
    n, waves = parts.lengths[i], parts.waves
    numbers, residual = parts.sample_numbers[i, :n], parts.residual[i, :n]
    out[:], scale = 0.0, 2 / numbers[n - 1]
    for wave in range(waves.counts[i]):
        if not 0 <= waves.cycle[i, wave] < len(out) or waves.rank[i, wave] < 2:
            continue
        cosine, sine, change = columns[2 * wave], columns[2 * wave + 1], out[waves.cycle[i, wave]]
        a, b = waves.cosine[i, wave], waves.sine[i, wave]
        if a == 0 and b == 0:  # a new wave
            a, b = 2 * dot(cosine, residual) / n, 2 * dot(sine, residual) / n
        a, b = waves.multiple[i, wave] * a, waves.multiple[i, wave] * b
        for t in range(n):
            change[t] += (numbers[t] * scale - 1) * (b * cosine[t] - a * sine[t])
    for k in range(len(out)):
        size = np.sqrt(dot(out[k], out[k]) / n)
        sizes[k] = size if size > 1e-9 else np.inf
        multiply(out[k], 1 / sizes[k])


@helper
def _factorise_refusing(parts: Decomposition, i: int, first: int, factor: Floats) -> bool:
    """Factorise a `gram` in place, and lower the rank of each wave that cannot be told from the
    terms before it. It returns whether there were any.
    """
    n, waves, users, refused = parts.lengths[i], parts.waves, parts.columns.shape[1], False
    alone = factor[users:, users:].copy() if users else factor
    for j in range(len(factor)):
        factorise_row(factor, j, n)
        if 0 < users <= j:
            factorise_row(alone, j - users, n)
        wave = (j - first) // 2
        if not 0 <= wave < waves.counts[i] or (j - first) % 2 == 0:
            continue
        least, most, angle = _own_power(factor, j - 1)
        least_alone, most_alone, _ = _own_power(alone, j - 1 - users)
        rank, cycle, needed = waves.rank[i, wave], waves.cycle[i, wave], 0.0
        if cycle >= 0 or waves.multiple[i, wave] > LISTED_HARMONICS:
            needed = _OWN_BESIDE_WAVES * n / 2
        beside = _OWN_BESIDE_USERS * (cycle != LISTED)
        if most < beside * most_alone or most_alone < needed:
            rank = 0
        elif rank == 2 and (least < beside * least_alone or least_alone < needed):
            # A driver may have this wave at one phase, as sunshine has the year. The other is left.
            rank, waves.phase[i, wave] = int(cycle < 0), angle
        if rank < waves.rank[i, wave]:
            waves.rank[i, wave], refused = rank, True
            _keep_one_phase(factor, j - 1, rank * np.cos(angle), rank * np.sin(angle))
            if users:
                _keep_one_phase(alone, j - 1 - users, rank * np.cos(angle), rank * np.sin(angle))
    return refused


@helper
def _keep_one_phase(factor: Floats, k: int, a: float, b: float) -> None:
    """Make column k into a times itself and b times the next, and the next into zero, in a `gram`
    that is factorised up to those two.
    """
    cosine = factor[k, k] if factor[k, k] < np.inf else 0.0
    sine = factor[k + 1, k + 1] if factor[k + 1, k + 1] < np.inf else 0.0
    own = np.sqrt((a * cosine + b * factor[k + 1, k]) ** 2 + (b * sine) ** 2)
    for j in range(k):
        factor[k, j] = a * factor[k, j] + b * factor[k + 1, j]
    for j in range(k + 2, len(factor)):
        factor[j, k] = a * factor[j, k] + b * factor[j, k + 1]
    factor[k, k], factor[k + 1, k + 1] = own if own > 0 else np.inf, np.inf


@helper
def _own_power(factor: Floats, k: int) -> tuple[float, float, float]:
    """Of the wave in columns k and k + 1, beside those before: the least and the greatest sum of
    squares at any phase, and the phase of the greatest.
    """
    a = factor[k, k] if factor[k, k] < np.inf else 0.0
    b, c = factor[k + 1, k], factor[k + 1, k + 1] if factor[k + 1, k + 1] < np.inf else 0.0
    middle, half = (a * a + b * b + c * c) / 2, (a * a - b * b - c * c) / 2
    most = middle + np.sqrt(half * half + (a * b) ** 2)
    return (a * c) ** 2 / (most + 1e-300), most, np.arctan2(a * b, half) / 2


@seldom_kernel
def restore_noise(waves: Waves, spans: Floats, coefficients: Floats) -> None:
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
