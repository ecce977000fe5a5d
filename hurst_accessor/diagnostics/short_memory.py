"""Is there short memory beside the power law?

A score test of cos λ, cos 2λ and cos 3λ in the log spectrum, beyond Whittle's fit of the model.
"""

from typing import NamedTuple

import numpy as np

from hurst_accessor.estimators.auto.shapes import points_in
from hurst_accessor.estimators.spectral.whittle import spectra
from hurst_accessor.numerics.matmul import PackedMatrix, matmul
from hurst_accessor.numerics.sums import binned_squares
from hurst_accessor.numerics.types import Floats, Ints
from hurst_accessor.numerics.volatility import clustering
from hurst_accessor.runtime.cache import cached_arrays

_TERMS = 3
_HURST = np.r_[np.geomspace(0.005, 0.1, 12)[:-1], np.linspace(0.1, 1.99, 77)]
_MIN_COEFFICIENTS = 12


class _Design(NamedTuple):
    edges: Ints
    #: For each bin and H, one over the spectrum, at a geometric mean of one.
    weights: Floats
    #: For each H, orthonormal contrasts of the bins that neither the level nor H explains.
    contrasts: Floats
    #: The standard error of H near 1.
    error_at_one: float


def p_short_memory(
    residual: Floats, coefficients: Floats, model: str, top: float = 0.5, stationary: bool = True
) -> Floats:
    """For series less their trend and cycles, up to the frequency `top` in cycles a sample.

    Strong short memory can pass for an H above 1, which `stationary` noise cannot have.
    """
    from scipy.special import chdtrc, ndtr

    n = residual.shape[1]
    count = min(round(2 * n * top), n - 1)
    if count < _MIN_COEFFICIENTS:
        return np.ones(len(residual))
    edges, weights, contrasts, error_at_one = _design(n, count, model)
    power = binned_squares(coefficients, edges)
    totals = matmul(power, PackedMatrix.of(weights))
    # The contrasts allow for a small error in H, so the nearest node will do.
    best = totals.argmin(axis=1)
    level = totals.min(axis=1, keepdims=True) / (edges[-1] - edges[0])
    scores = np.einsum("ikb,ib->ik", contrasts[best], power * weights.T[best] / level)
    # Each term is near an autocorrelation at a few times the band's shortest half period.
    block = min(round((_TERMS + 1) * 0.5 / top), n // 4)
    widening = clustering(residual, block)
    p = chdtrc(_TERMS, (scores**2).sum(axis=1) / widening)
    excess = (_HURST[best] - 1.05) / (error_at_one * np.sqrt(widening))
    return np.asarray(np.minimum(p, 2 * ndtr(-excess)) if stationary else p)


def mixed_edges(first: int, last: int) -> Ints:
    """Bins from `first` to `last` that are narrow in the logarithm, and in the number too."""
    both = np.r_[np.geomspace(first, last + 1, 28), np.linspace(first, last + 1, 28)]
    return np.unique(np.rint(both).astype(np.int64))


@cached_arrays(megabytes=32)
def _design(n: int, count: int, model: str) -> _Design:
    edges = mixed_edges(2, count)  # the trend has taken the first coefficient
    sizes, inside = np.diff(edges), points_in(edges)

    def logs(hurst: Floats) -> Floats:
        density = spectra(model, hurst, inside.reshape(-1) / (2 * n))
        return np.asarray(np.log(density.reshape(len(hurst), *inside.shape).mean(axis=2)))

    here = logs(_HURST)
    waves = np.cos(np.pi * np.arange(1, _TERMS + 1)[:, None] * inside.mean(axis=1) / count)
    columns = np.empty((len(_HURST), len(sizes), 2 + _TERMS))
    columns[..., 0], columns[..., 1], columns[..., 2:] = 1, logs(_HURST + 1e-4) - here, waves.T
    basis, lengths = np.linalg.qr(columns * np.sqrt(sizes)[:, None])
    contrasts = (basis[..., 2:] / np.sqrt(2 * sizes)[:, None]).transpose(0, 2, 1)
    weights = np.exp(np.average(here, axis=1, weights=sizes)[:, None] - here)
    error = np.sqrt(2) * 1e-4 / abs(lengths[_HURST.searchsorted(1), 1, 1])
    return _Design(edges, weights.T.copy(), contrasts, float(error))
