"""Small regressions inside kernels: polynomials and sinusoids at any times."""

import numpy as np

from hurst_accessor.runtime.jit import fusing_helper, helper, kernel
from hurst_accessor.runtime.linking import in_python

from .sums import add_multiple, dot
from .types import Bools, Floats

# A column with less than this share of its own is taken to repeat the earlier ones.
_DEPENDENT = 1e-9
# The same for `orthonormal`, in amplitude.
_LEAST_OWN = 1e-4
#: Kernels project on this many polynomials at once.
DEGREES_PER_PASS = 4
_TIMES_IN_CACHE = 1024


@helper
def fill_legendre(times: Floats, span: float, degree: int, out: Floats) -> None:
    """Legendre's polynomials of the range from 0 to `span`, up to `degree`, one a row."""
    n, middle, slope_factor = len(times), span / 2, 2 / span
    out[0, :n] = 1.0
    for d in range(1, degree + 1):
        row, last, older = out[d], out[d - 1], out[max(d - 2, 0)]
        rise, fall = (2 * d - 1) / d * slope_factor, (d - 1) / d
        for t in range(n):
            row[t] = rise * (times[t] - middle) * last[t] - fall * older[t]


def _wave_in_numpy(times: Floats, frequency: float, cosine: Floats, sine: Floats) -> None:
    angles = 2 * np.pi * (frequency * times % 1)
    cosine[: len(times)], sine[: len(times)] = np.cos(angles), np.sin(angles)


@in_python(_wave_in_numpy)
@fusing_helper
def fill_wave(times: Floats, frequency: float, cosine: Floats, sine: Floats) -> None:
    """cos and sin of 2π frequency t. By series, since the library's calls do not vectorise."""
    for t in range(len(times)):
        turns = frequency * times[t]
        y = (turns - np.floor(turns + 0.5)) * (np.pi / 2)  # a quarter of the angle
        q = y * y
        s = 1 - q * (1 / 72) * (1 - q * (1 / 110) * (1 - q * (1 / 156) * (1 - q * (1 / 210))))
        s = y * (1 - q * (1 / 6) * (1 - q * (1 / 20) * (1 - q * (1 / 42) * s)))
        c = np.sqrt(1 - s * s)
        s, c = 2 * s * c, 1 - 2 * s * s
        sine[t], cosine[t] = 2 * s * c, 1 - 2 * s * s


@helper
def gram(columns: Floats, count: int, n: int) -> Floats:
    """The lower triangle of the normal equations."""
    products = np.zeros((count, count))
    for first in range(0, n, _TIMES_IN_CACHE):
        last = min(first + _TIMES_IN_CACHE, n)
        for j in range(count):
            for k in range(j + 1):
                products[j, k] += dot(columns[j, first:last], columns[k, first:last])
    return products


@helper
def factorise_row(factor: Floats, j: int, n: int) -> None:
    """Turn the next row of a `gram` into that of its factor, in place."""
    for k in range(j):
        factor[j, k] = (factor[j, k] - dot(factor[j, :k], factor[k, :k])) / factor[k, k]
    rest = factor[j, j] - dot(factor[j, :j], factor[j, :j])
    factor[j, j] = np.sqrt(rest) if rest > _DEPENDENT * n else np.inf


@helper
def cholesky(columns: Floats, count: int, n: int) -> Floats:
    """The factor of the normal equations. A column that repeats others gets an infinite pivot."""
    factor = gram(columns, count, n)
    for j in range(count):
        factorise_row(factor, j, n)
    return factor


@helper
def solve(factor: Floats, values: Floats) -> None:
    """Replace the right-hand side of the normal equations by their solution."""
    for j in range(len(values)):
        values[j] = (values[j] - dot(factor[j, :j], values[:j])) / factor[j, j]
    for j in range(len(values) - 1, -1, -1):
        for k in range(j + 1, len(values)):
            values[j] -= factor[k, j] * values[k]
        values[j] /= factor[j, j]


@helper
def regress(columns: Floats, count: int, x: Floats, residual: Floats) -> Floats:
    """Least squares of `x` on the first `count` rows of `columns`; the coefficients are returned.

    The columns must be far from parallel, as waves and Legendre's polynomials are. One that only
    repeats the others, such as the sine at the highest frequency, gets zero.
    """
    return regress_by(cholesky(columns, count, len(x)), columns, x, residual)


@helper
def regress_by(factor: Floats, columns: Floats, x: Floats, residual: Floats) -> Floats:
    """As `regress`, given the `cholesky` factor."""
    n, count = len(x), len(factor)
    coefficients, step = np.zeros(count), np.empty(count)
    for t in range(n):
        residual[t] = x[t]
    for _ in range(2):  # the second pass removes what rounding left of a large fit
        before = dot(residual, residual)
        for j in range(count):
            step[j] = dot(columns[j, :n], residual)
        solve(factor, step)
        for j in range(count - 1, -1, -1):
            coefficients[j] += step[j]
            add_multiple(residual, -step[j], columns[j])
        if dot(residual, residual) > 1e-4 * before:
            break
    return coefficients


@kernel
def orthonormal_basis(m: int, order: int) -> Floats:
    """Orthonormal polynomials on m points, by their recurrence. Further rows are zero."""
    basis = np.zeros((-(-(order + 1) // DEGREES_PER_PASS) * DEGREES_PER_PASS, m))
    basis[0] = 1 / np.sqrt(m)
    previous = 0.0
    for d in range(1, min(order + 1, m)):
        norm = d * np.sqrt((float(m) * m - d * d) / (16.0 * d * d - 4))
        row, last, older, share = basis[d], basis[d - 1], basis[max(d - 2, 0)], 1 / norm
        for t in range(m):
            row[t] = ((t - (m - 1) / 2) * last[t] - previous * older[t]) * share
        previous = norm
    return basis


def orthonormal(rows: Floats) -> tuple[Floats, list[int]]:
    """Gram and Schmidt's basis of some rows, and the rows that add nothing to those before."""
    (basis,), (kept,) = orthonormal_sets(rows[None])
    return basis[kept], np.flatnonzero(~kept).tolist()


def orthonormal_sets(sets: Floats) -> tuple[Floats, Bools]:
    """The same for each set of rows. Those that add nothing are zero, and are marked False."""
    basis, kept = np.zeros(sets.shape), np.empty(sets.shape[:2], bool)
    for k, row in enumerate(sets.swapaxes(0, 1)):
        largest = np.maximum(row.max(axis=1), -row.min(axis=1))
        row = row / np.where(largest, largest, 1.0)[:, None]
        size, before = np.sqrt(np.einsum("it,it->i", row, row)), basis[:, :k]
        for _ in range(2 if k else 0):  # the second pass removes the rounding of the first
            row -= np.einsum("ik,ikt->it", np.einsum("ikt,it->ik", before, row), before)
        rest = np.sqrt(np.einsum("it,it->i", row, row))
        kept[:, k] = rest > _LEAST_OWN * size
        np.divide(row, rest[:, None], out=basis[:, k], where=kept[:, k, None])
    return basis, kept


@kernel
def levinson(covariances: Floats) -> tuple[Floats, Floats, Floats]:
    """For each row: the prediction error filter of the highest order, its variance, and log det."""
    count, n = covariances.shape
    filters, variances, log_determinants = np.zeros((count, n)), np.empty(count), np.empty(count)
    for i in range(count):
        # The filter is kept backwards too, so that every loop runs forwards through memory.
        covariance, forward, backward = covariances[i], filters[i], np.zeros(n)
        forward[0] = backward[n - 1] = 1.0
        variance, log_determinant = covariance[0], np.log(covariance[0])
        for order in range(1, n):
            reflection = -dot(backward[n - order :], covariance[1:]) / variance
            mirrored = backward[n - order - 1 :]
            for t in range(order + 1):
                a, b = forward[t], mirrored[t]
                forward[t], mirrored[t] = a + reflection * b, b + reflection * a
            variance *= 1 - reflection * reflection
            log_determinant += np.log(variance)
        variances[i], log_determinants[i] = variance, log_determinant
    return filters, variances, log_determinants
