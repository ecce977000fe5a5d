"""DFA in overlapping windows: the line through every block, built by joining shorter blocks.

A summary has one column a start and four rows: the residual sum of squares, the slope, the rise
from the block's first point to its mean, and the rise from its mean to its last point. Joining
two summaries only adds squares, so no digits cancel and no value outside a block can reach it.
"""

import functools
from typing import NamedTuple

import numpy as np

from hurst_accessor.numerics.sums import sliding_sums
from hurst_accessor.numerics.types import Floats, Ints
from hurst_accessor.runtime.jit import kernel


class BlockAverage(NamedTuple):
    """Which blocks of a window of `n` values count, and how they are averaged."""

    n: int
    both: bool
    starts_per_block: int
    deviations: bool


@functools.lru_cache(maxsize=256)
def merge_schedule(scales: tuple[int, ...]) -> tuple[Ints, int]:
    """Few joins that reach every scale from single points, and how many summaries they keep.

    A row is: the left length and its slot, the right length and its slot, the slot for the
    result, and the result's position among the scales (or -1).
    """
    parts: dict[int, tuple[int, int]] = {}

    def reach(m: int) -> None:
        while m > 1 and m not in parts:
            known = [a for a in (1, *parts) if a < m]
            left = max((a for a in known if m - a in known), default=max(known))
            right = min(m - left, left)
            reach(right)
            parts.setdefault(left + right, (left, right))

    for scale in scales:
        reach(scale)
    last_use = {part: m for m, pair in parts.items() for part in pair}
    slots, rows = {1: 0}, []
    for m, (a, b) in parts.items():
        slots[m] = min(set(range(len(slots) + 1)) - set(slots.values()))
        rows.append((a, slots[a], b, slots[b], slots[m], scales.index(m) if m in scales else -1))
        slots = {k: slot for k, slot in slots.items() if k in last_use and last_use[k] != m}
    return np.array(rows), max(row[4] for row in rows) + 1


@kernel
def sliding_linear_dfa(
    x: Floats, joins: Ints, slots: int, averaging: BlockAverage, noise_floor: Floats, out: Floats
) -> None:
    summaries = np.empty((slots, 4, len(x)))
    summaries[0] = 0.0
    for a, left, b, right, joined, k in joins:
        join_lines(x, summaries[left], a, summaries[right], b, summaries[joined])
        if k >= 0:
            residuals = summaries[joined, 0, : len(x) - a - b + 1]
            average_blocks(residuals, a + b, averaging, noise_floor, out[k])


@kernel
def average_blocks(
    squares: Floats, m: int, averaging: BlockAverage, noise_floor: Floats, out: Floats
) -> None:
    """For each window of `n`, its blocks' mean square, or the mean of their standard deviations."""
    n, both, starts_per_block, deviations = averaging
    stride = max(1, m // starts_per_block)
    count = (n - m) // stride + 1
    sums = sliding_sums(np.sqrt(squares) if deviations else squares, count, stride)
    from_end = sums[n % m if both else 0 :]
    share = 0.5 / (count * (np.sqrt(m - 1) if deviations else m))
    for s in range(len(out)):
        mean = (sums[s] + from_end[s]) * share
        out[s] = mean if mean > noise_floor[s] else 0.0


@kernel
def join_lines(x: Floats, left: Floats, a: int, right: Floats, b: int, out: Floats) -> None:
    """Summarise blocks of a + b values from those of `a` values and the `b` that follow."""
    m = a + b
    # The joint slope averages three: each part's own, and that between the parts' means.
    left_weight, right_weight = a * (float(a) * a - 1) / 12, b * (float(b) * b - 1) / 12
    gap_weight, per_step = float(a) * b * m / 4, 2 / m
    share = 1 / (left_weight + right_weight + gap_weight)
    link = x[a:]
    left_residual, left_slope, left_lead, left_tail = left[0], left[1], left[2], left[3]
    right_residual, right_slope = right[0, a:], right[1, a:]
    right_lead, right_tail = right[2, a:], right[3, a:]
    residuals, slopes, leads, tails = out[0], out[1], out[2], out[3]
    for s in range(len(x) - m + 1):
        gap = left_tail[s] + link[s] + right_lead[s]
        one, two, across = left_slope[s], right_slope[s], gap * per_step
        slope = (left_weight * one + right_weight * two + gap_weight * across) * share
        residual = (
            left_residual[s]
            + right_residual[s]
            + left_weight * (one - slope) ** 2
            + right_weight * (two - slope) ** 2
            + gap_weight * (across - slope) ** 2
        )
        lead, tail = left_lead[s] + gap * (b / m), right_tail[s] + gap * (a / m)
        residuals[s], slopes[s], leads[s], tails[s] = residual, slope, lead, tail
