"""Kernels for the methods that average abs(sum of m centred values) ** power."""

import numpy as np

from hurst_accessor.numerics.sums import sliding_sums
from hurst_accessor.numerics.types import Floats
from hurst_accessor.runtime.jit import kernel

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
        # Four blocks a pass saves three in four of the stores.
        quick = len(weights) // 4 * 4 if power in (1.0, 2.0) else 0
        for j in range(0, quick, 4):
            a, b = sums[first + j * stride :], sums[first + (j + 1) * stride :]
            c, d = sums[first + (j + 2) * stride :], sums[first + (j + 3) * stride :]
            wa, wb, wc, wd = weights[j], weights[j + 1], weights[j + 2], weights[j + 3]
            for s in range(len(totals)):
                p, q = abs(a[s] - centres[s]), abs(b[s] - centres[s])
                u, v = abs(c[s] - centres[s]), abs(d[s] - centres[s])
                if power == 2:
                    p, q, u, v = p * p, q * q, u * u, v * v
                totals[s] += (wa * p + wb * q) + (wc * u + wd * v)
        for j in range(quick, len(weights)):
            blocks, weight = sums[first + j * stride :], weights[j]
            for s in range(len(totals)):
                size = abs(blocks[s] - centres[s])
                size = size if power == 1 else size * size if power == 2 else size**power
                totals[s] += weight * size


def window_means(noise: Floats, n: int) -> Floats:
    return sliding_sums(noise, n, 1) / n
