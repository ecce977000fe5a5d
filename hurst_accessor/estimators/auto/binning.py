"""The power in each bin of a long record, allowing for what its regressors took from it."""

from collections.abc import Iterator

import numpy as np

from hurst_accessor.numerics.sums import add_multiple, binned_squares, dot, multiply
from hurst_accessor.numerics.types import Array, Bools, Floats, Ints
from hurst_accessor.runtime.jit import kernel

from . import corners
from .corners import CornerPosterior
from .design import orthonormal

_REWEIGHTINGS = 3


def posteriors(
    n: int,
    count: int,
    degree: int,
    coefficients: Floats,
    regressors: Floats | None,
    widening: Floats,
) -> Iterator[tuple[Ints, CornerPosterior]]:
    """Yield some rows and their posterior. `regressors` includes the trend's polynomials."""
    edges = corners.bin_edges(count, degree)
    sizes, rows = np.diff(edges), np.arange(len(coefficients))
    dof = sizes * (edges[:-1] > degree) * 1.0

    def plain(power: Floats) -> CornerPosterior:
        return corners.compute(n, edges, _unbiased(power, sizes, dof > 0), dof, widening)

    posterior = plain(binned_squares(coefficients, edges) / sizes)
    if regressors is None:
        yield rows, posterior
        return
    basis = orthonormal(regressors[:, 1 : edges[-1]])[0][: max(degree, edges[-1] - 9)]
    observed = coefficients[:, 1 : edges[-1]]
    # Ordinary least squares would spread its error at the lowest frequencies over all the others.
    for _ in range(_REWEIGHTINGS):
        spectrum = _at_each_coefficient(posterior.log_spectrum(), edges)
        squares, left, shape = _weighted_residuals(observed, basis, spectrum, edges)
        expected = np.add.reduceat(spectrum, edges[:-1] - 1, axis=1) / sizes
        posterior = plain(expected * (squares + 1) / (left + 1))
    free = corners.rounded_dof(left, sizes) * (dof > 0)
    power = expected * squares / np.maximum(left, 1e-9)
    for pattern in np.unique(free, axis=0):
        alike = rows[(free == pattern).all(axis=1)]
        unbiased = _unbiased(power[alike], shape[alike], pattern > 0)
        yield alike, corners.compute(n, edges, unbiased, pattern, widening[alike])


def _unbiased(power: Floats, dof: Array, known: Bools) -> Floats:
    """Without the bias of the log of a chi-squared. An empty bin copies the first full one."""
    from scipy.special import digamma

    half = np.maximum(dof, 1) / 2
    # A spectrum with exact zeros must not give infinite logs.
    power = np.maximum(power * half / np.exp(digamma(half)), 1e-30 * power.max(1)[:, None] + 1e-290)
    return np.asarray(np.where(known, power, power[:, known.argmax(), None]))


def _at_each_coefficient(logs: Floats, edges: Ints) -> Floats:
    every = np.log(np.arange(1, edges[-1]))
    centres = np.add.reduceat(every, edges[:-1] - 1) / np.diff(edges)
    return np.array([np.exp(np.interp(every, centres, row)) for row in logs])


@kernel
def _weighted_residuals(
    observed: Floats, basis: Floats, spectrum: Floats, edges: Ints
) -> tuple[Floats, Floats, Floats]:
    """For each bin after weighted least squares: its whitened sum of squares, the mean of that
    sum, and the degrees of freedom of the chi-squared that has its variance (Satterthwaite).
    """
    out, (size, length) = np.empty((3, len(observed), len(edges) - 1)), basis.shape
    q, weights = np.empty((size + 1, length)), np.empty(length)
    for i in range(len(observed)):
        for j in range(length):
            weights[j] = 1 / np.sqrt(spectrum[i, j])
        for k in range(size + 1):
            for j in range(length):
                q[k, j] = (basis[k, j] if k < size else observed[i, j]) * weights[j]
            for m in range(k):
                add_multiple(q[k], -dot(q[k], q[m]), q[m])
            if k < size:
                multiply(q[k], 1 / np.sqrt(dot(q[k], q[k])))
        for b in range(len(edges) - 1):
            low, high, leverage, overlap = edges[b] - 1, edges[b + 1] - 1, 0.0, 0.0
            for k in range(size):
                for m in range(k + 1):
                    product = dot(q[k, low:high], q[m, low:high])
                    leverage += product * (m == k)
                    overlap += product * product * (1 if m == k else 2)
            left = high - low - leverage
            out[0, i, b], out[1, i, b] = dot(q[size, low:high], q[size, low:high]), left
            out[2, i, b] = left * left / max(left - leverage + overlap, 1e-12)
    return out[0], out[1], out[2]
