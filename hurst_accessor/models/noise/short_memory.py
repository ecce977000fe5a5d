"""Is there short memory beside the power law?

A score test of cos λ, cos 2λ and cos 3λ in the log spectrum, beyond Whittle's fit of the model.
"""

from typing import NamedTuple

import numpy as np

from hurst_accessor.models.processes import spectra
from hurst_accessor.numerics.matmul import PackedMatrix, matmul
from hurst_accessor.numerics.sums import binned_squares
from hurst_accessor.numerics.types import Array, Floats, Ints
from hurst_accessor.numerics.volatility import clustering
from hurst_accessor.runtime.cache import cached_arrays

from .bins import mixed_edges, points_in

_TERMS = 3
_HURST = np.r_[np.geomspace(0.005, 0.1, 12)[:-1], np.linspace(0.1, 1.99, 77)]
_MIN_COEFFICIENTS = 12
_ORDERS, _MAX_COEFFICIENT = np.linspace(-0.5, 1.5, 81), 0.95


class _Contrasts(NamedTuple):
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
    edges, weights, contrasts, error_at_one = _contrasts(n, count, model)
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


@cached_arrays(megabytes=32)
def _contrasts(n: int, count: int, model: str) -> _Contrasts:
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
    return _Contrasts(edges, weights.T.copy(), contrasts, float(error))


def autoregression(transform: Array, n: int) -> Floats:
    """The coefficient of ARFIMA(1, d, 0) where it is positive and AIC asks for it, else zero.

    It is for a test of level shifts, which a negative one or a moving average would absorb.
    """
    edges = mixed_edges(1, (n - 1) // 2)
    centres = np.pi * (edges[:-1] + edges[1:] - 1) / n
    logs = np.log(2 * np.sin(centres / 2))
    logs -= np.average(logs, weights=np.diff(edges))
    weights = PackedMatrix.of(np.exp(2 * np.outer(logs, _ORDERS)))
    power = binned_squares(transform.view(np.float64), 2 * edges)
    variance, covariance = matmul(power, weights), matmul(power * np.cos(centres), weights)
    phi = np.clip(covariance / variance, 0, _MAX_COEFFICIENT)
    errors = variance * (1 + phi**2) - 2 * phi * covariance
    wanted = n * np.log(variance.min(axis=1) / errors.min(axis=1)) > 2
    return np.where(wanted, phi[np.arange(len(phi)), errors.argmin(axis=1)], 0.0)
