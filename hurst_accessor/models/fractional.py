"""The fractional difference (1 - B)^d, where B steps back by one value."""

import numpy as np

from hurst_accessor.numerics.types import Floats


def fractional_weights(d: float | Floats, n: int) -> Floats:
    """Those of the last `n` values, the latest first, along a new last axis."""
    lags, weights = np.arange(1, n), np.ones((*np.shape(d), n))
    np.cumprod((lags - 1 - np.asarray(d)[..., None]) / lags, axis=-1, out=weights[..., 1:])
    return weights


def filtered(rows: Floats, weights: Floats) -> Floats:
    """Each value's weighted sum of itself and its past, with zeros before the first."""
    from scipy.fft import irfft, next_fast_len, rfft

    size = next_fast_len(2 * rows.shape[1], real=True)
    return np.asarray(irfft(rfft(rows, size) * rfft(weights, size), size)[:, : rows.shape[1]])
