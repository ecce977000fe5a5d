"""The line through the profile of the block at every start, built by joining shorter blocks.

A summary has one column a start and four rows: the residual sum of squares, the slope, the rise
from the block's first point to its mean, and the rise from its mean to its last point. Joining
two summaries only adds squares, so no digits cancel and no value outside a block can reach it.
"""

import numpy as np

from hurst_accessor.numerics.jit import kernel
from hurst_accessor.numerics.types import Floats


@kernel
def single_points(count: int) -> Floats:
    return np.zeros((4, count))


@kernel
def append_block(x: Floats, left: Floats, a: int, right: Floats, b: int, out: Floats) -> None:
    """Summarise blocks of a + b values from those of `a` values and the `b` that follow."""
    m, count = a + b, max(0, len(x) - a - b + 1)
    # The joint slope averages three: each part's own, and that between the parts' means.
    left_weight, right_weight = a * (float(a) * a - 1) / 12, b * (float(b) * b - 1) / 12
    gap_weight, per_step = float(a) * b * m / 4, 2 / m
    share = 1 / (left_weight + right_weight + gap_weight)
    link, gaps = x[a:], out[3]
    left_residual, left_slope, left_lead, left_tail = left[0], left[1], left[2], left[3]
    right_residual, right_slope = right[0, a:], right[1, a:]
    right_lead, right_tail = right[2, a:], right[3, a:]
    residuals, slopes, leads = out[0], out[1], out[2]
    # Several short loops: the compiler will not vectorise one that touches every row.
    for s in range(count):
        gaps[s] = left_tail[s] + link[s] + right_lead[s]
    for s in range(count):
        one, two, across = left_slope[s], right_slope[s], gaps[s] * per_step
        slope = (left_weight * one + right_weight * two + gap_weight * across) * share
        slopes[s] = slope
        residuals[s] = (
            left_residual[s]
            + right_residual[s]
            + left_weight * (one - slope) ** 2
            + right_weight * (two - slope) ** 2
            + gap_weight * (across - slope) ** 2
        )
    for s in range(count):
        leads[s] = left_lead[s] + gaps[s] * (b / m)
        gaps[s] = right_tail[s] + gaps[s] * (a / m)
