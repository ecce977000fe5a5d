"""DFA in windows of many lengths, each with its own scales.

Windows that move share the residual of the block at every start. Windows that only grow share
their very blocks, so the sums over those carry from each window to the next.
"""

from typing import NamedTuple

import numpy as np

from hurst_accessor.estimators.scale_tables import ScaleChoices
from hurst_accessor.numerics.least_squares import orthonormal_basis
from hurst_accessor.numerics.simd import unsigned
from hurst_accessor.numerics.sums import dot, range_sums
from hurst_accessor.numerics.types import Floats, Ints
from hurst_accessor.runtime.jit import helper, kernel
from hurst_accessor.runtime.threads import checkpoint

from . import DFA
from .residuals import block_residual
from .sliding_polynomial import residuals_at_every_start

_MIN_SHARE = 1e-6
_BLOCK_VALUES_PER_PASS = 1 << 26


def moving(dfa: DFA, x: Floats, starts: Ints, lengths: Ints, choices: ScaleChoices) -> Floats:
    """F to the `sliding_power` by window and scale. Neither end of a window may move back."""
    scales, table = choices.scales_used().tolist(), choices.table
    out = np.full((len(starts), table.scales.shape[1]), np.nan)
    blocks, deviations = dfa.segmentation, dfa.average == "mean"

    cursors = np.empty(len(table.scales), np.int64)
    for k, sums in residuals_at_every_start(x, scales, dfa.order, linear=dfa.order == 1):
        m, terms = scales[k], np.sqrt(sums) if deviations else sums
        _columns(table.scales, m, cursors)
        stride = max(1, m // blocks.starts_per_block)
        share = (m - 1) ** -0.5 if deviations else 1 / m
        windows = starts, lengths, choices.rows
        _pool(terms, m, stride, blocks.both_ends, share, *windows, cursors, out)
    return out


@kernel
def _columns(scales: Ints, m: int, out: Ints) -> None:
    """Where each row of `scales` has the scale m, or -1."""
    for p in range(len(scales)):
        out[p] = -1
        for k in range(scales.shape[1]):
            out[p] = k if scales[p, k] == m else out[p]


@kernel
def _pool(
    terms: Floats,
    m: int,
    stride: int,
    both_ends: bool,
    share: float,
    starts: Ints,
    lengths: Ints,
    rows: Ints,
    columns: Ints,
    out: Floats,
) -> None:
    ranges, count, n, reach, weight = np.empty((3, len(starts)), np.int64), 0, -1, 0, 0.0
    windows, firsts, stops, weights = ranges[0], ranges[1], ranges[2], np.empty(len(starts))
    for w in range(len(starts)):
        if columns[unsigned(rows[w])] >= 0:
            if lengths[w] != n:
                n = lengths[w]
                reach, weight = (n - m) // stride * stride + 1, share / ((n - m) // stride + 1)
            at = unsigned(count)
            windows[at], firsts[at], stops[at] = w, starts[w], starts[w] + reach
            weights[at] = weight
            count += 1
    sums = range_sums(terms, firsts[:count], stops[:count], stride)
    if both_ends:
        for i in range(count):
            rest = lengths[windows[i]] % m
            firsts[i], stops[i] = firsts[i] + rest, stops[i] + rest
            weights[i] /= 2
        sums += range_sums(terms, firsts[:count], stops[:count], stride)
    for i in range(count):
        window = unsigned(windows[i])
        out[window, unsigned(columns[unsigned(rows[window])])] = sums[i] * weights[i]


class ExpandingSums(NamedTuple):
    """For each scale of windows that share their start, the mean term of the first blocks."""

    #: By scale (not by its position among the scales): the stride, and where its means begin.
    strides: Ints
    offsets: Ints
    means: Floats

    @classmethod
    def of(cls, dfa: DFA, x: Floats, scales: Ints) -> "ExpandingSums":
        strides, offsets = np.zeros((2, scales[-1] + 1), np.int64)
        strides[scales] = np.maximum(scales // dfa.segmentation.starts_per_block, 1)
        counts = (len(x) - scales) // strides[scales] + 1
        offsets[scales] = np.cumsum(counts) - counts
        result = cls(strides, offsets, np.empty(counts.sum()))
        # An octave at a time; fewer where each block is worked out value by value.
        limit = len(scales) if dfa.order == 1 else 1 + _BLOCK_VALUES_PER_PASS // len(x)
        first = 0
        while first < len(scales):
            checkpoint()
            last = min(int(scales.searchsorted(2 * scales[first])), first + limit)
            _running_means(x, scales[first:last], dfa.order, dfa.average == "mean", result)
            first = last
        return result

    def statistic(self, lengths: Ints, choices: ScaleChoices) -> Floats:
        """As `moving`."""
        out = np.full((len(lengths), choices.table.scales.shape[1]), np.nan)
        _look_up(self, lengths, choices.rows, choices.table.scales, out)
        return out


@kernel
def _look_up(growing: ExpandingSums, lengths: Ints, rows: Ints, scales: Ints, out: Floats) -> None:
    strides, offsets, means = growing
    for w in range(len(lengths)):
        for k in range(scales.shape[1]):
            m = scales[rows[w], k]
            if m:
                out[w, k] = means[offsets[m] + int((lengths[w] - m) / strides[m])]


@kernel
def _running_means(x: Floats, scales: Ints, order: int, use_std: bool, out: ExpandingSums) -> None:
    """For scales of one octave."""
    strides, offsets, means = out
    quick = order == 1 and len(scales) > 2
    if quick:
        _lines_across_cells(x, scales, out)
    y = np.empty(scales[-1])
    for m in scales:
        basis, stride, total = np.empty((0, 0)), strides[m], 0.0
        terms = means[offsets[m] : offsets[m] + (len(x) - m) // stride + 1]
        for b in range(len(terms)):
            if not (quick and terms[b] >= 0):
                if len(basis) == 0:
                    basis = orthonormal_basis(m, order)
                block_residual(x[b * stride :], 0.0, 1.0, basis, order, y[:m])
                terms[b] = dot(y[:m], y[:m])
            total += np.sqrt(terms[b] / (m - 1)) if use_std else terms[b] / m
            terms[b] = total / (b + 1)


@helper
def _lines_across_cells(x: Floats, scales: Ints, out: ExpandingSums) -> None:
    """Each block's squares about its line at a fixed cost, or -1 where digits were lost.

    Every block holds the edge of a cell. From there, sums of the profile run out to both its ends.
    """
    strides, offsets, residuals = out
    cell, longest = scales[0], scales[-1]
    back, on = np.zeros((cell, 3)), np.zeros((longest + 1, 3))
    cursors = np.zeros(len(scales), np.int64)
    for edge in range(0, len(x), cell):
        # The profile is taken about the slope of values that every such block has seen.
        first, slope = max(edge - cell, 0), 0.0
        for t in range(first + 1, first + cell):
            slope += x[t] - x[first + 1]
        slope = x[first + 1] + slope / (cell - 1)
        y = level = tilt = squares = 0.0
        for t in range(1, min(cell, edge + 1)):
            y -= x[edge - t + 1] - slope
            level, tilt, squares = level + y, tilt - t * y, squares + y * y
            back[t, 0], back[t, 1], back[t, 2] = level, tilt, squares
        y = level = tilt = squares = 0.0
        for t in range(1, min(longest, len(x) - edge)):
            y += x[edge + t] - slope
            level, tilt, squares = level + y, tilt + t * y, squares + y * y
            on[t + 1, 0], on[t + 1, 1], on[t + 1, 2] = level, tilt, squares
        for k, m in enumerate(scales):
            while cursors[k] * strides[m] <= min(edge, len(x) - m):
                before = edge - cursors[k] * strides[m]
                after, size = m - before, float(m)
                level, squares = back[before, 0] + on[after, 0], back[before, 2] + on[after, 2]
                tilt = back[before, 1] + on[after, 1] - ((size - 1) / 2 - before) * level
                residual = squares - (level * level + tilt * tilt * 12 / (size * size - 1)) / size
                residuals[offsets[m] + cursors[k]] = (
                    residual if residual >= _MIN_SHARE * squares else -1.0
                )
                cursors[k] += 1
