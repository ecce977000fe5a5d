"""Find the frequencies that removing a season has emptied. Under a log they would rule a fit."""

import functools

import numpy as np

from hurst_accessor.numerics.sums import add_multiple
from hurst_accessor.numerics.types import Flags, Floats
from hurst_accessor.runtime.jit import kernel

# Noise shows a given comb about once in exp(this) series.
_SURPRISE = 20.0
_DEEP = _SURPRISE + 3
_WIDEST = 400


def removed_harmonics(logs: Floats) -> Flags:
    """For log periodograms from the first frequency on: the zeros, and any comb of near zeros.

    Leap years make the harmonics miss the frequencies narrowly, so those are small and not zero.
    A series that is mostly zeros is a pure cycle, and gets no holes.
    """
    holes = np.zeros(logs.shape, bool)
    _find(logs, _thresholds(logs.shape[1]), holes)
    return holes


@functools.lru_cache(maxsize=64)
def _thresholds(count: int) -> Floats:
    """For each period, Chernoff's bound on the summed depth of its teeth in noise.

    A depth, log(the lower neighbour / the tooth), is logistic about -log 2.
    """
    teeth, t = count // np.arange(1, min(count, _WIDEST) + 1), np.linspace(0.005, 0.995, 100)
    cumulant = np.log(np.pi * t / np.sin(np.pi * t)) - t * np.log(2)
    # A smooth spectrum, such as a trend's, has depths of 0 and would pass that bound.
    return np.asarray(np.maximum(((teeth[:, None] * cumulant + _SURPRISE) / t).min(axis=1), teeth))


@kernel
def _find(logs: Floats, thresholds: Floats, holes: Flags) -> None:
    rows, count = logs.shape
    depths, found = np.zeros((count, rows)), np.zeros(rows, np.int64)
    for i in range(rows):
        y = logs[i]
        for j in range(count):
            depth = min(y[j - 1], y[j + 1] if j < count - 1 else np.inf) - y[j] if j else 0.0
            # Such a hole is left out in any case, and must not lend its depth to a false comb.
            holes[i, j] = (y[j] == -np.inf) | (depth > _DEEP)
            depths[j, i] = depth if abs(depth) <= _DEEP else 0.0
            found[i] += holes[i, j]
    excess, best, chosen = np.empty(rows), np.zeros(rows), np.zeros(rows, np.int64)
    for period in range(2, min(len(thresholds), count // 2) + 1):
        excess[:] = -thresholds[period - 1]
        for tooth in range(period - 1, count, period):
            add_multiple(excess, 1.0, depths[tooth])
        for i in range(rows):
            chosen[i] = period if excess[i] > best[i] else chosen[i]
            best[i] = max(best[i], excess[i])
    for i in range(rows):
        if 2 * found[i] > count or count - found[i] < 3:
            holes[i] = False
        elif chosen[i] and count >= 6:
            holes[i, chosen[i] - 1 :: chosen[i]] = True
