"""How far large values come together, as in markets and floods."""

import numpy as np

from hurst_accessor.runtime.jit import reduction

from .padded import zero_after
from .simd import unsigned
from .types import Floats, Ints

# Where shocks look normal, a factor must stand so many standard errors above 1.
_SCORE = 2.0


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


def shared_volatility(x: Floats, y: Floats, r: Floats, lengths: Ints) -> Floats:
    """How many times more a correlation varies because both rows are large at the same times.

    The rows have a mean of zero and the correlation `r`.
    """
    xx, yy = x * x, y * y
    expected = xx.sum(axis=1) * yy.sum(axis=1) * (1 + 2 * r * r) / lengths
    return np.asarray(np.fmax(np.einsum("it,it->i", xx, yy) / expected, 1))


def volatility_of_sums(rows: Floats, weights: Floats, lengths: Ints) -> Floats:
    """By row and set of its weights: how many times more their sum varies because both are large at
    the same times; at least 1. First for the weights as they are, and then whitened.

    The rows have a mean of zero, and their shocks are what an AR(1) leaves.
    """
    phi, squares = np.empty((len(rows), 1)), np.zeros((len(rows), rows.shape[1] - 1))
    spread, sizes = np.empty((len(rows), 1)), lengths[: len(weights)] - 1
    _squared_shocks(rows, lengths, phi[:, 0], squares, spread[:, 0])
    normal = spread**2 - 2 < _SCORE * np.sqrt(24 / lengths[:, None])  # by their kurtosis
    now, before = weights[..., 1:], zero_after(weights[..., :-1].copy(), sizes)
    # The square of a whitened weight is the sum of these, times 1, -2 phi and phi².
    terms = np.empty((*now.shape[:2], 3, now.shape[2]))
    for k, pair in enumerate([(now, now), (now, before), (before, before)]):
        np.multiply(*pair, out=terms[:, :, k])
    sums, totals = (terms @ squares[:, None, :, None])[..., 0], terms.sum(axis=3)
    grams = np.einsum("ikat,ikbt->ikab", terms, terms)
    grams -= np.einsum("ika,ikb,i->ikab", totals, totals, 1 / sizes)
    factors = []
    for own in (0 * phi, phi):
        loads = np.hstack([own**0, -2 * own, own**2])
        expected = np.einsum("ia,ika->ik", loads, totals) + 1e-300
        ratio = np.einsum("ia,ika->ik", loads, sums) / expected
        scatter = np.sqrt(np.abs(np.einsum("ia,ib,ikab->ik", loads, loads, grams))) / expected
        clear = ratio > 1 + _SCORE * spread * scatter * normal
        # It rests on 1 / scatter² values. For few, this is about what Student's t would add.
        factors.append(np.where(clear, ratio * (1 + 2 * scatter**2) ** 2, 1.0))
    return np.array(factors)


@reduction
def _squared_shocks(rows: Floats, lengths: Ints, phi: Floats, out: Floats, spread: Floats) -> None:
    """With a mean of 1, and this standard deviation."""
    for i in range(len(rows)):
        x, own = rows[i], out[i, : lengths[i] - 1]
        power, lagged, total, fourths = 1e-300, 0.0, 1e-300, 0.0
        for t in range(len(own)):
            power += x[t] * x[t]
            lagged += x[t] * x[t + 1]
        slope = lagged / power
        for t in range(len(own)):
            own[t] = (x[t + 1] - slope * x[t]) ** 2
            total += own[t]
        scale = len(own) / total
        for t in range(len(own)):
            own[t] *= scale
            fourths += own[t] * own[t]
        phi[i], spread[i] = slope, np.sqrt(max(fourths / len(own) - 1, 0.0))
