"""Kernels for the methods that average abs(sum of m centred values) ** power."""

import numpy as np

from hurst_accessor.numerics.jit import kernel
from hurst_accessor.numerics.sums import sliding_sums
from hurst_accessor.numerics.types import Floats

# Windows handled together: their running totals stay in the nearest cache.
_TILE = 512


@kernel
def sliding_deviations(
    x: Floats, means: Floats, m: int, stride: int, weights: Floats, power: float, out: Floats
) -> None:
    """For each window s, the sum over j of weights[j] * abs(centred block at s + j * stride)^power.

    The blocks' sums are computed once for all windows; only the centring is a window's own.
    """
    sums = sliding_sums(x, m, 1)
    centres = np.empty(_TILE)
    for first in range(0, len(out), _TILE):
        totals = out[first : first + _TILE]
        for s in range(len(totals)):
            totals[s] = 0.0
            centres[s] = m * means[first + s]
        for j in range(len(weights)):
            blocks, weight = sums[first + j * stride :], weights[j]
            if power == 1:
                for s in range(len(totals)):
                    totals[s] += weight * abs(blocks[s] - centres[s])
            elif power == 2:
                for s in range(len(totals)):
                    totals[s] += weight * (blocks[s] - centres[s]) ** 2
            else:
                for s in range(len(totals)):
                    totals[s] += weight * abs(blocks[s] - centres[s]) ** power


def window_means(noise: Floats, n: int) -> Floats:
    return sliding_sums(noise, n, 1) / n
