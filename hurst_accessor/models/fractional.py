"""The fractional difference (1 - B)^d, where B steps back by one value."""

import math
from typing import NamedTuple

import numpy as np

from hurst_accessor.numerics.sums import add_multiple
from hurst_accessor.numerics.types import Floats, Ints
from hurst_accessor.runtime.jit import fusing_helper, kernel
from hurst_accessor.runtime.linking import in_python

_IN_CACHE, _VALUES_IN_CACHE = 1024, 1 << 17
# Up to this length, plain sums are quicker than the FFT.
_SHORT = 48


def fractional_weights(d: float | Floats, n: int) -> Floats:
    """Those of the last `n` values, the latest first, along a new last axis."""
    lags, weights = np.arange(1, n), np.ones((*np.shape(d), n))
    np.cumprod((lags - 1 - np.asarray(d)[..., None]) / lags, axis=-1, out=weights[..., 1:])
    return weights


def filtered(rows: Floats, weights: Floats) -> Floats:
    """Each value's weighted sum of itself and its past, with zeros before the first."""
    from scipy.fft import irfft, next_fast_len, rfft

    n = rows.shape[-1]
    if n <= _SHORT and weights.shape[-1] == n:
        shape = np.broadcast_shapes(rows.shape, weights.shape)
        both = np.empty((2, *shape))
        both[0], both[1], out = rows, weights, np.empty(shape)
        _filter_short(
            both.reshape(2, math.prod(shape[:-1]), n), out.reshape(math.prod(shape[:-1]), n)
        )
        return out
    size = 16 * next_fast_len(
        -(-(n + weights.shape[-1]) // 16), real=True
    )  # factors of 2 are quickest
    shape = np.broadcast_shapes(rows.shape[:-1], weights.shape[:-1])
    if len(shape) != 1 or rows.ndim != 2 or len(rows) == 1:
        return np.asarray(irfft(rfft(rows, size) * rfft(weights, size), size)[..., :n].copy())
    # A few rows at a time stay in the processor's cache.
    out, step = np.empty(rows.shape), max(_VALUES_IN_CACHE // size // 8 * 8, 8)
    shared = rfft(weights, size) if weights.size == weights.shape[-1] else None
    padded = np.zeros((min(step, len(rows)), size))
    for first in range(0, len(rows), step):
        part = slice(first, first + step)
        padded[: len(out[part]), :n] = rows[part]
        spectrum = rfft(padded[: len(out[part])])
        spectrum *= rfft(weights[part], size) if shared is None else shared
        out[part] = irfft(spectrum, size, overwrite_x=True)[:, :n]
    return out


@kernel
def _filter_short(both: Floats, out: Floats) -> None:
    for i in range(len(out)):
        for t in range(out.shape[1]):
            total = 0.0
            for s in range(t + 1):
                total += both[0, i, s] * both[1, i, t - s]
            out[i, t] = total


class Innovations(NamedTuple):
    """Between ARFIMA(0, d, 0) from its first value on and its shocks, for d between -1/2 and 1/2.

    Hosking's coefficients for a finite past are a fractional difference, between two scalings.
    """

    d: float
    gains: Floats
    #: That of the error in predicting each value, in those of a shock.
    deviations: Floats

    @classmethod
    def of(cls, d: float, length: int) -> "Innovations":
        from scipy.special import gammaln

        plain, less, twice = (gammaln(np.arange(length) + 1 - k * d) for k in range(3))
        return cls(d, np.exp(plain - less), np.exp((plain + twice) / 2 - less))

    def shocks(self, rows: Floats) -> Floats:
        weights = fractional_weights(self.d, self.gains.shape[-1])
        return filtered(rows / self.gains, weights) * (self.gains / self.deviations)

    def after(self, firsts: Ints, count: int) -> "Innovations":
        """For so many values from each series' first on. Its rows then have a further axis."""
        steps: tuple[None, None, slice] | Ints = np.s_[None, None, firsts[0] : firsts[0] + count]
        if (firsts != firsts[0]).any():
            steps = firsts[:, None, None] + np.arange(count)
        return Innovations(self.d, self.gains[steps], self.deviations[steps])

    def values(self, shocks: Floats, weights: Floats | None = None) -> Floats:
        """The reverse. Other `weights` than the fractional sum's may add short memory to it."""
        weights = fractional_weights(-self.d, shocks.shape[-1]) if weights is None else weights
        return filtered(shocks * (self.deviations / self.gains), weights) * self.gains


@kernel
def filtered_directly(rows: Floats, weights: Floats) -> Floats:
    """As `filtered`, for few weights, and only where all have a value. One row may serve all."""
    reach = weights.shape[1] - 1
    out = np.zeros((len(rows), max(rows.shape[1] - reach, 0)))
    for i in range(len(rows)):
        own = weights[min(i, len(weights) - 1)]
        for first in range(0, out.shape[1], _IN_CACHE):
            part = out[i, first : first + _IN_CACHE]
            lag = 0
            while lag + 4 <= reach + 1:
                _add_four(part, own[lag:], rows[i, first + reach - lag - 3 :])
                lag += 4
            for rest in range(lag, reach + 1):
                add_multiple(part, own[rest], rows[i, first + reach - rest :])
    return out


@in_python(lambda out, w, x: np.add(out, np.convolve(x[: len(out) + 3], w[:4], "valid"), out=out))
@fusing_helper
def _add_four(out: Floats, weights: Floats, x: Floats) -> None:
    a, b, c, d = weights[3], weights[2], weights[1], weights[0]
    for t in range(len(out)):
        out[t] += a * x[t] + b * x[t + 1] + c * x[t + 2] + d * x[t + 3]
