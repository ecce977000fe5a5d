"""Is there short memory beside the power law?

A score test of cos λ, cos 2λ and cos 3λ in the log spectrum, beyond Whittle's fit of the model.
"""

import numpy as np

from hurst_accessor.models.processes import spectra
from hurst_accessor.numerics.batch import runs
from hurst_accessor.numerics.padded import one_if_equal, rows_of
from hurst_accessor.numerics.sums import binned_squares
from hurst_accessor.numerics.types import Array, Floats, Ints
from hurst_accessor.numerics.volatility import clustering
from hurst_accessor.runtime.cache import cached_arrays

from .bins import mixed_edges, points_in

_TERMS = 3
_HURST = np.r_[np.geomspace(0.005, 0.1, 12)[:-1], np.linspace(0.1, 1.99, 77)]
_MIN_COEFFICIENTS, _TOO_HIGH = 12, 1.05
_ORDERS, _MAX_COEFFICIENT = np.linspace(-0.5, 1.5, 81), 0.95


def p_short_memory(
    residual: Floats,
    coefficients: Floats,
    lengths: Ints,
    model: str,
    top: float = 0.5,
    stationary: bool = True,
) -> Floats:
    """For series of nearby lengths, less their trend and cycles, up to the frequency `top` in
    cycles a sample.

    Strong short memory can pass for an H above 1, which `stationary` noise cannot have.
    """
    from scipy.special import chdtrc, ndtr

    counts = np.minimum(np.rint(2 * lengths * top).astype(np.int64), lengths - 1)
    if counts.min() < _MIN_COEFFICIENTS:
        return np.ones(len(residual))
    edges = _edges(2, counts)  # the trend has taken the first coefficient
    power, best = binned_squares(coefficients, edges), np.empty(len(lengths), np.int64)
    for n, rows in runs(lengths):
        weights = _weights(n, int(counts[rows.start]), model)
        # The contrasts allow for a small error in H, so the nearest node will do.
        best[rows] = np.einsum("ib,hb->ih", power[rows, : weights.shape[1]], weights).argmin(axis=1)
        power[rows, : weights.shape[1]] *= weights[best[rows]]
    power *= (counts - 1)[:, None] / power.sum(axis=1, keepdims=True)
    _, own, index = np.unique(lengths * len(_HURST) + best, return_index=True, return_inverse=True)
    contrasts = _contrasts(lengths[own], rows_of(edges, own), _HURST[best[own]], model)[0]
    scores = np.einsum("ibk,ib->ik", contrasts[index], power)
    # Each term is near an autocorrelation at a few times the band's shortest half period.
    blocks = np.minimum(round((_TERMS + 1) * 0.5 / top), lengths // 4)
    widening = clustering(residual, blocks, lengths)
    p = chdtrc(_TERMS, (scores**2).sum(axis=1) / widening)
    if stationary and len(high := np.flatnonzero(_HURST[best] > _TOO_HIGH)):
        near_one = np.full(len(high), _HURST[_HURST.searchsorted(1)])
        errors = _contrasts(lengths[high], rows_of(edges, high), near_one, model)[1]
        excess = (_HURST[best[high]] - _TOO_HIGH) / (errors * np.sqrt(widening[high]))
        p[high] = np.minimum(p[high], 2 * ndtr(-excess))
    return np.asarray(p)


def _edges(first: int, lasts: Ints) -> Ints:
    """As `mixed_edges`, for each series or one for all. Some end in empty bins."""
    each = [mixed_edges(first, last) for last in one_if_equal(lasts).tolist()]
    edges = np.repeat(one_if_equal(lasts)[:, None] + 1, max(map(len, each)), axis=1)
    for row, own in zip(edges, each, strict=True):
        row[: len(own)] = own
    return edges


def _log_spectra(model: str, hurst: Floats, frequencies: Floats) -> Floats:
    """By H and bin, from the frequencies inside each bin."""
    density = spectra(model, hurst, frequencies.reshape(*frequencies.shape[:-2], -1))
    return np.asarray(np.log(density.reshape(len(hurst), *frequencies.shape[-2:]).mean(axis=2)))


@cached_arrays(megabytes=64)
def _weights(n: int, count: int, model: str) -> Floats:
    """For each H and bin, one over the spectrum, at a geometric mean of one."""
    edges = mixed_edges(2, count)
    logs = _log_spectra(model, _HURST, points_in(edges) / (2 * n))
    return np.asarray(np.exp(np.average(logs, axis=1, weights=np.diff(edges))[:, None] - logs))


def _contrasts(lengths: Ints, edges: Ints, hurst: Floats, model: str) -> tuple[Floats, Floats]:
    """For each length and its H: orthonormal contrasts of the bins that neither the level nor H
    explains, and the standard error of H.
    """
    sizes, inside = np.diff(edges)[..., None], points_in(edges)
    frequencies = inside / (2 * lengths[: len(edges), None, None])
    here, further = (_log_spectra(model, hurst + step, frequencies) for step in (0, 1e-4))
    angles = np.pi * inside.mean(axis=2) / (edges[:, -1:] - 1)
    columns = np.ones((*here.shape, 2 + _TERMS))
    columns[..., 1] = further - here
    columns[..., 2:] = np.cos(angles[..., None] * np.arange(1, _TERMS + 1))
    basis, triangle = np.linalg.qr(columns * np.sqrt(sizes))
    errors = np.sqrt(2) * 1e-4 / np.abs(triangle[:, 1, 1])
    return basis[..., 2:] / np.sqrt(2 * np.maximum(sizes, 1)), errors


def autoregression(transform: Array, lengths: Ints) -> Floats:
    """The coefficient of ARFIMA(1, d, 0) where it is positive and AIC asks for it, else zero.

    It is for a test of level shifts, which a negative one or a moving average would absorb.
    """
    n = one_if_equal(lengths)[:, None]
    edges = _edges(1, (lengths - 1) // 2)
    sizes, centres = np.diff(edges), np.pi * (edges[:, :-1] + edges[:, 1:] - 1) / n
    logs = np.log(2 * np.sin(centres / 2))
    logs -= (logs * sizes).sum(axis=1, keepdims=True) / sizes.sum(axis=1, keepdims=True)
    power = binned_squares(transform.view(np.float64), 2 * edges)
    both = np.stack([power, power * np.cos(centres)], axis=1)
    variance, covariance = (both @ np.exp(logs[..., None] * (2 * _ORDERS))).swapaxes(0, 1)
    phi = np.clip(covariance / variance, 0, _MAX_COEFFICIENT)
    errors = variance * (1 + phi**2) - 2 * phi * covariance
    wanted = lengths * np.log(variance.min(axis=1) / errors.min(axis=1)) > 2
    return np.where(wanted, phi[np.arange(len(phi)), errors.argmin(axis=1)], 0.0)
