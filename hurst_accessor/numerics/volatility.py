"""How far large values come together, as in markets and floods."""

import numpy as np

from hurst_accessor.runtime.jit import reduction

from .sums import dot
from .types import Floats


@reduction
def clustering(rows: Floats, block: int) -> Floats:
    """The mean product of two squared shocks in one block, over that of any two; at least 1.

    It is the factor by which clustered volatility raises the variance of an autocorrelation at
    those lags. Shocks are what an AR(2) leaves of rows with a mean of zero.
    """
    count, n = rows.shape
    out, blocks = np.empty(count), (n - 2) // block
    for i in range(count):
        x = rows[i]
        one, two = dot(x[1:], x) / dot(x, x), dot(x[2:], x) / dot(x, x)
        b = (two - one * one) / (1 - one * one)
        a, total, pairs = one * (1 - b), 0.0, 0.0
        for first in range(0, blocks * block, block):
            older, old, now = x[first:], x[first + 1 :], x[first + 2 :]
            squares = fourths = 0.0
            for t in range(block):
                square = (now[t] - a * old[t] - b * older[t]) ** 2
                squares += square
                fourths += square * square
            total += squares
            pairs += squares * squares - fourths
        ratio = pairs * blocks * block / ((block - 1) * total * total)
        out[i] = ratio if ratio > 1 else 1.0
    return out


def shared_volatility(x: Floats, y: Floats, r: Floats) -> Floats:
    """How many times more a correlation varies because both rows are large at the same times.

    The rows have a mean of zero and the correlation `r`.
    """
    xx, yy = x * x, y * y
    expected = xx.sum(axis=1) * yy.sum(axis=1) * (1 + 2 * r * r) / x.shape[1]
    return np.asarray(np.fmax(np.einsum("it,it->i", xx, yy) / expected, 1))
