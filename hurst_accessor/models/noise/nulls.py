"""The stationary noises that a trend or a difference may be tested against: fGn, AR(1) and white.

A null has one parameter, H or the lag-one coefficient. Each value of it is a candidate, weighted by
its restricted likelihood. The cosine coefficients of these noises are nearly independent, so that
likelihood needs only their variances.
"""

import itertools
import math
from collections.abc import Iterator
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from hurst_accessor.models.processes import fgn_autocovariance
from hurst_accessor.numerics.matmul import PackedMatrix, matmul
from hurst_accessor.numerics.types import Floats, Ints
from hurst_accessor.runtime.cache import cached_arrays

from .bins import bin_sums, growing_edges
from .errors import Processes

NoiseNull: TypeAlias = Literal["auto", "fgn", "ar1", "white"]
NULLS_IN_WORDS = {
    "auto": "long memory",
    "fgn": "fractional Gaussian noise",
    "ar1": "AR(1) noise",
    "white": "white noise",
}
# The first coefficients are bins of their own, and later bins grow by this factor.
_SINGLES, _GROWTH = 63, 1.04
_VALUES_AT_A_TIME = 1 << 16


class _Candidates(NamedTuple):
    edges: Ints
    hurst: Floats
    log_prior: Floats
    #: For each candidate, the variance of a coefficient in each bin.
    variances: Floats


def processes_under(null: NoiseNull, n: int, coefficients: Floats, fixed: Floats) -> Processes:
    """From the cosine coefficients that count, and those of the regressors."""
    edges, hurst, log_prior, variances = _candidates(null, n, coefficients.shape[1] - 1)
    squares, log_constants = _restricted_fit(coefficients, fixed, edges, variances)
    dof = np.full(len(squares), edges[-1] - 1.0 - len(fixed))
    logs = log_prior + log_constants - dof[0] / 2 * np.log(squares)
    shares = np.exp(logs - logs.max(axis=1, keepdims=True))
    shares /= shares.sum(axis=1, keepdims=True)
    lengths = np.full(len(dof), n)
    return Processes(lengths, edges[None], hurst, shares, variances[None], squares / dof[0], dof)


def _restricted_fit(
    coefficients: Floats, fixed: Floats, edges: Ints, variances: Floats
) -> tuple[Floats, Floats]:
    """By generalised least squares: each candidate's sum of squares, and its constant."""
    inverse = PackedMatrix.of(1 / variances.T)

    def sums(products: Floats) -> Floats:
        single = len(edges) == edges[-1]
        return matmul(products[:, 1:] if single else bin_sums(products, edges), inverse)

    squares = sums(coefficients**2)
    log_constants = -np.einsum("kb,b->k", np.log(variances), np.diff(edges)) / 2
    if len(fixed):
        factors = np.linalg.cholesky(
            np.array([sums(fixed * row) for row in fixed]).transpose(2, 0, 1)
        )
        products = np.array([sums(coefficients * row) for row in fixed])
        explained = np.einsum("kqp,pik->qik", np.linalg.inv(factors), products)
        squares = np.maximum(squares - (explained**2).sum(axis=0), 1e-12 * squares)
        log_constants -= np.log(np.einsum("kpp->kp", factors)).sum(axis=1)
    return squares, log_constants


@cached_arrays(megabytes=32)
def _candidates(null: NoiseNull, n: int, count: int) -> _Candidates:
    edges = growing_edges(count, _SINGLES, 1, _GROWTH)
    # Longer series tell nearer values apart, and stronger memory from a trend.
    nodes = round(10 * min(max(math.sqrt(n / 200), 1), 5))
    hurst, prior = np.full(nodes, 0.5), np.ones(nodes)
    if null == "fgn":
        hurst = np.linspace(0.5, 1 - 0.5 / nodes, nodes)
        covariances = (fgn_autocovariance(n, h) for h in hurst.tolist())
    elif null == "ar1":
        prior = np.geomspace(1, min(max(5 / n, 0.001), 0.1), nodes)  # flat in the coefficient
        covariances = (np.power(1 - gap, np.arange(n)) for gap in prior.tolist())
    else:
        hurst, prior, covariances = hurst[:1], prior[:1], (np.eye(1, n)[0] for _ in range(1))
    each = (_coefficient_variances(np.array(some)) for some in _few_at_a_time(covariances, n))
    variances = np.vstack([bin_sums(rows, edges) for rows in each]) / np.diff(edges)
    return _Candidates(edges, hurst, np.log(prior), variances)


def _few_at_a_time(rows: Iterator[Floats], n: int) -> Iterator[list[Floats]]:
    while some := list(itertools.islice(rows, max(_VALUES_AT_A_TIME // n, 1))):
        yield some


def _coefficient_variances(autocovariances: Floats) -> Floats:
    """Those of the orthonormal cosine coefficients, exactly. That of the mean is not needed."""
    from scipy.fft import rfft

    n, variances = autocovariances.shape[1], autocovariances[:, :1]
    plain, tapered = rfft([autocovariances, autocovariances * (n - np.arange(n))], 2 * n)[..., 1:n]
    sums = tapered.real - n * variances + plain.imag / np.sin(np.pi * np.arange(1, n) / n)
    return np.hstack([variances * np.nan, variances + 2 / n * sums])
