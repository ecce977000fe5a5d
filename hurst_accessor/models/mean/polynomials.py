"""Remove a polynomial, and the steps and covariates that some series share."""

import numpy as np

from hurst_accessor.numerics.batch import Batch, runs
from hurst_accessor.numerics.least_squares import orthonormal, regress
from hurst_accessor.numerics.sums import add_multiple, dot
from hurst_accessor.numerics.time_index import evenly_spaced, fill_sample_numbers
from hurst_accessor.numerics.types import Floats, Ints
from hurst_accessor.runtime.cache import cached_arrays
from hurst_accessor.runtime.jit import kernel

from .sinusoids import Decomposition, fill_fixed


def remove_polynomials(batch: Batch, degree: int, year: float, out: Decomposition) -> Ints:
    """Fill in the residuals and the sample numbers, and return the rows that have gaps.

    The others share their polynomials and regressors with those of the same length.
    """
    even = evenly_spaced(batch)
    rows = np.flatnonzero(even)
    for n, alike in runs(batch.lengths[rows]):
        basis = _polynomials(n, degree)
        if len(out.columns):
            basis = orthonormal(np.vstack([basis, out.columns]))[0]
        _project(out.standardised, rows[alike], basis, out.residual)
    if len(rows):
        out.sample_numbers[:] = np.arange(out.residual.shape[1] * 1.0)
    for n, alike in runs(batch.lengths):
        out.sample_numbers[alike, n:] = n - 1
    if len(uneven := np.flatnonzero(~even)):
        _remove_own_polynomials(batch, uneven, degree, year, out)
    return uneven


@cached_arrays(megabytes=64)
def _polynomials(n: int, degree: int) -> Floats:
    """As `orthonormal_basis`, but a first large call need not wait for that to compile."""
    basis, times, before = np.full((degree + 1, n), n**-0.5), np.arange(n) - (n - 1) / 2, 0.0
    for d in range(1, min(degree + 1, n)):
        norm = d * np.sqrt((n * n - d * d) / (16 * d * d - 4))
        basis[d], before = (times * basis[d - 1] - before * basis[max(d - 2, 0)]) / norm, norm
    return basis[:n]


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
    lengths, standardised, sample_numbers, _, residual, _, shared = out
    columns = np.empty((degree + 1 + len(shared), sample_numbers.shape[1]))
    for i in rows:
        n = lengths[i]
        fill_sample_numbers(batch, i, year, sample_numbers[i, :n])
        for t in range(n, residual.shape[1]):
            sample_numbers[i, t], residual[i, t] = sample_numbers[i, n - 1], 0.0
        fill_fixed(out, i, degree, columns)
        regress(columns, len(columns), standardised[i, :n], residual[i, :n])
