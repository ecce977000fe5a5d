"""Qu's (2011) test of long memory against level shifts.

Shifts raise only the very lowest frequencies, so the score of the local Whittle fit drifts.
"""

import numpy as np

from hurst_accessor.estimators.spectral.local_whittle import LOCAL_BOUNDS, fit_local_whittle
from hurst_accessor.models.noise.short_memory import autoregression
from hurst_accessor.numerics.types import Floats

_BANDWIDTH, _TRIMMED = 0.7, 0.02
# The statistic's limit and its upper tail: Qu's four points, and ours by simulation before them.
_POINTS = np.array([0.0, 0.364, 0.486, 0.585, 0.725, 0.91, 1.118, 1.252, 1.374, 1.517])
_TAILS = np.array([1.0, 0.99, 0.9, 0.75, 0.5, 0.25, 0.1, 0.05, 0.025, 0.01])


def p_shifts(rows: Floats) -> Floats:
    squares, logs = qu_statistic(rows) ** 2, np.log(_TAILS)
    # The log of the tail is nearly straight in the square, and goes on so.
    slope = (logs[-1] - logs[-4]) / (_POINTS[-1] ** 2 - _POINTS[-4] ** 2)
    beyond = slope * np.maximum(squares - _POINTS[-1] ** 2, 0)
    return np.asarray(np.exp(np.interp(squares, _POINTS**2, logs) + beyond))


def qu_statistic(rows: Floats, prewhiten: bool = True) -> Floats:
    from scipy.fft import rfft

    n = rows.shape[1]
    m = min(round(n**_BANDWIDTH), n // 2)
    transform, angles = rfft(rows), 2 * np.pi * np.arange(1, m + 1) / n
    low = transform[:, 1 : m + 1]
    if prewhiten:
        # The transform of x[t] - phi x[t-1], in which the first value stands for the one before it.
        phi = autoregression(transform, n)[:, None]
        low = low * (1 - phi * np.exp(-1j * angles)) + phi * (rows[:, -1:] - rows[:, :1])
    power, logs = low.real**2 + low.imag**2, np.log(angles) - np.log(angles).mean()
    flat = power * np.exp((2 * fit_local_whittle(power, logs, *LOCAL_BOUNDS)[:, None] - 1) * logs)
    drift = np.cumsum(logs * (flat / flat.mean(axis=1, keepdims=True) - 1), axis=1)
    first = max(int(np.ceil(_TRIMMED * m)), 1) - 1
    return np.asarray(np.abs(drift[:, first:]).max(axis=1) / np.sqrt((logs**2).sum()))
