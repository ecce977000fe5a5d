"""Qu's (2011) test of long memory against level shifts.

Shifts raise only the very lowest frequencies, so the score of the local Whittle fit drifts.
"""

import math

import numpy as np

from hurst_accessor.estimators.spectral.local_whittle import LOCAL_BOUNDS, fit_local_whittle
from hurst_accessor.models.noise.short_memory import autoregression
from hurst_accessor.numerics.batch import runs
from hurst_accessor.numerics.padded import one_if_equal
from hurst_accessor.numerics.types import Floats, Ints

_BANDWIDTH, _TRIMMED = 0.7, 0.02
# The statistic's limit and its upper tail: Qu's four points, and ours by simulation before them.
_POINTS = np.array([0.0, 0.364, 0.486, 0.585, 0.725, 0.91, 1.118, 1.252, 1.374, 1.517])
_TAILS = np.array([1.0, 0.99, 0.9, 0.75, 0.5, 0.25, 0.1, 0.05, 0.025, 0.01])


def p_shifts(rows: Floats, lengths: Ints) -> Floats:
    squares, logs = qu_statistic(rows, lengths) ** 2, np.log(_TAILS)
    # The log of the tail is nearly straight in the square, and goes on so.
    slope = (logs[-1] - logs[-4]) / (_POINTS[-1] ** 2 - _POINTS[-4] ** 2)
    beyond = slope * np.maximum(squares - _POINTS[-1] ** 2, 0)
    return np.asarray(np.exp(np.interp(squares, _POINTS**2, logs) + beyond))


def qu_statistic(rows: Floats, lengths: Ints, prewhiten: bool = True) -> Floats:
    from scipy.fft import rfft

    transform, out = np.zeros((len(rows), rows.shape[1] // 2 + 1), complex), np.empty(len(rows))
    for n, alike in runs(lengths):
        transform[alike, : n // 2 + 1] = rfft(rows[alike, :n])
    counts = np.minimum(np.rint(lengths**_BANDWIDTH).astype(np.int64), lengths // 2)
    low, numbers = transform[:, 1 : counts.max() + 1], np.arange(1, counts.max() + 1)
    if prewhiten:
        # The transform of x[t] - phi x[t-1], in which the first value stands for the one before it.
        phi = autoregression(transform, lengths)[:, None]
        turns = np.exp(-2j * np.pi * numbers / one_if_equal(lengths)[:, None])
        rise = rows[np.arange(len(rows)), lengths - 1] - rows[:, 0]
        low = low * (1 - phi * turns) + phi * rise[:, None]
    every = low.real**2 + low.imag**2
    for m, alike in runs(counts):
        power, logs = every[alike, :m].copy(), np.log(numbers[:m])
        logs -= logs.mean()
        hurst = fit_local_whittle(power, logs, *LOCAL_BOUNDS)
        flat = power * np.exp((2 * hurst[:, None] - 1) * logs)
        drift = np.cumsum(logs * (flat / flat.mean(axis=1, keepdims=True) - 1), axis=1)
        first = max(math.ceil(_TRIMMED * m), 1) - 1
        out[alike] = np.abs(drift[:, first:]).max(axis=1) / math.sqrt(logs @ logs)
    return out
