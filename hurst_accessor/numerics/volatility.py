"""How far large values come together, as in markets and floods."""

import numpy as np

from hurst_accessor.runtime.jit import reduction

from .simd import unsigned
from .types import Floats, Ints


def clustering(rows: Floats, block: int | Ints, lengths: Ints | None = None) -> Floats:
    """The mean product of two squared shocks in one block, over that of any two; at least 1.

    It is the factor by which clustered volatility raises the variance of an autocorrelation at
    those lags. Shocks are what an AR(2) leaves of rows with a mean of zero.
    """
    out, sizes = np.empty(len(rows)), np.empty((2, len(rows)), np.int64)
    sizes[0], sizes[1] = block, rows.shape[1] if lengths is None else lengths
    _clustering(rows, sizes, out)
    return out


@reduction
def _clustering(rows: Floats, sizes: Ints, out: Floats) -> None:
    for i in range(len(rows)):
        x, block, n = rows[i], sizes[0, i], sizes[1, i]
        power, one, two = x[0] * x[0] + x[1] * x[1], x[0] * x[1], 0.0
        for t in range(n - 2):
            power += x[t + 2] * x[t + 2]
            one += x[t + 2] * x[t + 1]
            two += x[t + 2] * x[t]
        one, two, blocks = one / power, two / power, (n - 2) // block
        b = (two - one * one) / (1 - one * one)
        a, total, pairs = one * (1 - b), 0.0, 0.0
        for k in range(blocks):
            squares = fourths = 0.0
            for t in range(unsigned(k * block), unsigned((k + 1) * block)):
                shock = x[t + unsigned(2)] - a * x[t + unsigned(1)] - b * x[t]
                square = shock * shock
                squares += square
                fourths += square * square
            total += squares
            pairs += squares * squares - fourths
        ratio = pairs * blocks * block / ((block - 1) * total * total)
        out[i] = ratio if ratio > 1 else 1.0


def shared_volatility(x: Floats, y: Floats, r: Floats) -> Floats:
    """How many times more a correlation varies because both rows are large at the same times.

    The rows have a mean of zero and the correlation `r`.
    """
    xx, yy = x * x, y * y
    expected = xx.sum(axis=1) * yy.sum(axis=1) * (1 + 2 * r * r) / x.shape[1]
    return np.asarray(np.fmax(np.einsum("it,it->i", xx, yy) / expected, 1))
