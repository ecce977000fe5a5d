"""A season with memory: beside its fixed part, each season keeps a share of its own past.

The filter (1 - B^period)^D takes that share out. D is 0 for a season that never
changes, and 1 for one that wanders. Only predictions use it.
"""

import numpy as np

from hurst_accessor.numerics.least_squares import levinson
from hurst_accessor.numerics.padded import zero_after
from hurst_accessor.numerics.sums import add_multiple, dot
from hurst_accessor.numerics.types import Bools, Floats, Ints
from hurst_accessor.runtime.jit import kernel

from .fractional import filtered, filtered_directly, fractional_weights

_MEMORIES = np.linspace(0, 1, 6)
MIN_TURNS = 3
# D is chosen with so many turns of the past, and an autoregression of the changes of this order.
_TURNS, _ORDER = 24, 6
# Twice the log of the likelihood ratio at which D = 0 is rejected, one-sided: at 1% where the mean
# has that season, and at 0.01% where the drift would be the only sign of one.
_REJECTED, _REJECTED_ALONE = 5.4, 13.8


def seasonal_weights(memories: Floats, period: int, length: int) -> Floats:
    """Those of (1 - B^period)^D, with a row for each D."""
    weights = np.zeros((len(memories), length))
    weights[:, ::period] = fractional_weights(memories, -(-length // period))
    return weights


def seasonal_difference(rows: Floats, memories: Floats, period: int) -> Floats:
    """Each row by its own D, or all by one. A negative D undoes it."""
    return filtered(rows, seasonal_weights(memories, period, rows.shape[-1]))


def fit_memory(
    residuals: Floats, lengths: Ints, period: int, seasonal: Bools
) -> tuple[Floats, Floats]:
    """For each row, the D that leaves the smallest shocks; and the evidence for it, or two zeros.

    The likelihood is Laplace's, so that a few wild values do not decide.
    """
    changes, order = zero_after(np.diff(residuals), lengths - 1), min(max(period - 2, 0), _ORDER)
    counts = lengths - 1 - period - order
    changes /= np.abs(changes).max(axis=1, keepdims=True) + 1e-300
    sizes, rest = np.full((len(_MEMORIES), len(changes)), np.inf), np.arange(len(changes))
    for k, weights in enumerate(fractional_weights(_MEMORIES, _TURNS + 1)):
        shape = len(rest), changes.shape[1] - period
        left, covariances = np.zeros(shape), np.empty((len(rest), order + 1))
        _after_first_turn(changes, lengths, rest, weights, period, left, covariances)
        shocks = zero_after(filtered_directly(left, levinson(covariances)[0]), counts[rest])
        sizes[k, rest] = np.abs(shocks, out=shocks).sum(axis=1) / counts[rest]
        if k and len(rest := rest[sizes[k, rest] < sizes[k - 1, rest]]) == 0:
            break
    evidence = 2 * counts * np.log((sizes[0] + 1e-12) / (sizes.min(axis=0) + 1e-12))
    rejected = evidence > np.where(seasonal, _REJECTED, _REJECTED_ALONE)
    return _MEMORIES[sizes.argmin(axis=0)] * rejected, evidence * rejected


@kernel
def _after_first_turn(
    changes: Floats,
    lengths: Ints,
    rows: Ints,
    weights: Floats,
    period: int,
    out: Floats,
    covariances: Floats,
) -> None:
    """The seasonal differences of some rows, and their autocovariances."""
    for i in range(len(rows)):
        n = lengths[rows[i]] - 1
        x, y = changes[rows[i], :n], out[i, : n - period]
        for t in range(len(y)):
            y[t] = x[period + t]
        for turn in range(1, min(len(weights), (len(x) - 1) // period + 1)):
            if weights[turn]:
                add_multiple(y[(turn - 1) * period :], weights[turn], x)
        for lag in range(covariances.shape[1]):
            covariances[i, lag] = dot(y[lag:], y)
        covariances[i, 0] += 1e-12
