"""A block's residual, on which DFA, its moments and DCCA all rest.

`block_residual` is the definition. `block_moments` gets the same for eight series at once, and
falls back on the definition wherever its shortcut loses digits.
"""

from typing import NamedTuple

import numpy as np

from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.least_squares import DEGREES_PER_PASS, orthonormal_basis
from hurst_accessor.numerics.simd import LANES, fma, load, store, unsigned, zeros_like
from hurst_accessor.numerics.sums import add_multiple, dot
from hurst_accessor.numerics.types import Floats, Ints
from hurst_accessor.runtime.jit import helper, kernel, reducing_helper

# A residual that is less than this share of the sum that it was taken from has lost digits.
_MIN_SHARE = 1e-6
# Shorter runs of equal values are ordinary in rounded data.
_MIN_FLAT_RUN = 8


@helper
def block_residual(
    x: Floats, mean: float, inv_std: float, basis: Floats, order: int, y: Floats
) -> None:
    """Fill `y` with the profile of the block that starts `x`, less its polynomial."""
    # From order 1 on, any straight line may be taken out; this one leaves a flat block zero.
    slope = x[1] if order else mean
    y[0] = total = 0.0
    for t in range(1, len(y)):
        total += (x[t] - slope) * inv_std
        y[t] = total
    for degree in range(order + 1):
        add_multiple(y, -dot(basis[degree], y), basis[degree])


class Segmentation(NamedTuple):
    """Which blocks there are at a scale, and the degree of their polynomial."""

    order: int
    both_ends: bool
    starts_per_block: int


class Moments(NamedTuple):
    """What to take of the blocks' mean squared residuals v, and where to put it."""

    q: Floats
    #: False: mean(v^(q/2)), for q of 1 or 2. True: log F_q, over the blocks that are not flat.
    multifractal: bool
    #: By series, scale and q.
    out: Floats
    #: How many blocks of each series were flat.
    flat: Ints


@kernel
def residual_rows(batch: Batch, m: int, order: int) -> Floats:
    """For series of one length, the residuals of their blocks end to end."""
    out = np.empty((len(batch.starts), batch.lengths[0] // m * m))
    basis = orthonormal_basis(m, order)
    for i in range(len(out)):
        for first in range(0, out.shape[1], m):
            x = batch.noise[batch.starts[i] + first :]
            block_residual(
                x, batch.means[i], batch.inverse_std[i], basis, order, out[i, first : first + m]
            )
    return out


@kernel
def block_moments(
    batch: Batch, scales: Ints, scale_rows: Ints, rows: Ints, blocks: Segmentation, moments: Moments
) -> None:
    """`rows` lists the series so that those with the same scales are together."""
    first, tile = 0, np.empty((0, LANES))
    while first < len(rows):
        last = first + 1
        while (
            last < min(first + LANES, len(rows))
            and scale_rows[rows[last]] == scale_rows[rows[first]]
        ):
            last += 1
        subset, n = rows[first:last], batch.lengths[rows[first]]
        width = LANES if len(subset) > 1 else 1
        if tile.shape != (n, width):
            tile = np.zeros((n, width))
        _fill(batch, subset, tile)
        for k in range(scales.shape[1]):
            if scales[scale_rows[subset[0]], k]:
                _at_scale(batch, subset, tile, scales[scale_rows[subset[0]], k], k, blocks, moments)
        first = last


@helper
def _fill(batch: Batch, rows: Ints, tile: Floats) -> None:
    for lane in range(tile.shape[1]):
        i = rows[min(lane, len(rows) - 1)]
        x, mean, inv_std = batch.noise[batch.starts[i] :], batch.means[i], batch.inverse_std[i]
        for t in range(len(tile)):
            tile[t, lane] = (x[t] - mean) * inv_std


@helper
def _at_scale(
    batch: Batch, rows: Ints, tile: Floats, m: int, k: int, blocks: Segmentation, moments: Moments
) -> None:
    width, basis = tile.shape[1], orthonormal_basis(m, blocks.order)
    starts = block_starts(len(tile), m, blocks)
    residuals, margins = np.empty((len(starts), width)), np.empty((len(starts), width))
    if width == 1:
        project(tile.reshape(-1), starts, basis, residuals.reshape(-1), margins.reshape(-1))
    else:
        project(tile, starts, basis, residuals, margins)
    if _any_imprecise(residuals.reshape(-1), margins.reshape(-1)):
        y = np.empty(m)
        for b in range(len(starts)):
            for lane, i in enumerate(rows):
                if not residuals[b, lane] > margins[b, lane]:
                    x = batch.noise[batch.starts[i] + starts[b] :]
                    block_residual(x, batch.means[i], batch.inverse_std[i], basis, blocks.order, y)
                    residuals[b, lane] = dot(y, y)
    for lane, i in enumerate(rows):
        x = batch.noise[batch.starts[i] :]
        put_moments(residuals[:, lane], x, starts, m, batch.noise_floor[i], moments, i, k)


@helper
def block_starts(n: int, m: int, blocks: Segmentation) -> Ints:
    stride = m // blocks.starts_per_block
    count = (n - m) // stride + 1
    starts = np.empty(count * (1 + blocks.both_ends), np.int64)
    for b in range(len(starts)):
        starts[b] = b * stride if b < count else (b - count) * stride + n % m
    return starts


@helper
def project(tile: Floats, starts: Ints, basis: Floats, residuals: Floats, margins: Floats) -> None:
    """Each block's sum of squares, less those of its projections, and the least to trust."""
    zero, m = zeros_like(tile), basis.shape[1]
    for degree in range(0, len(basis), DEGREES_PER_PASS):
        p0, p1, p2, p3 = basis[degree], basis[degree + 1], basis[degree + 2], basis[degree + 3]
        for block in range(len(starts)):
            start, y, squares, c0, c1, c2, c3 = starts[block], zero, zero, zero, zero, zero, zero
            for t in range(1, m):
                u = unsigned(t)
                y += load(tile, start + t)
                squares = fma(y, y, squares)
                c0, c1 = fma(p0[u], y, c0), fma(p1[u], y, c1)
                c2, c3 = fma(p2[u], y, c2), fma(p3[u], y, c3)
            if degree:
                squares = load(residuals, block)
            else:
                store(margins, block, _MIN_SHARE * squares)
            store(residuals, block, squares - fma(c0, c0, fma(c1, c1, fma(c2, c2, c3 * c3))))


@helper
def _any_imprecise(residuals: Floats, margins: Floats) -> bool:
    count = 0
    for t in range(len(residuals)):
        count += not residuals[t] > margins[t]
    return count > 0


@helper
def put_moments(
    sums: Floats, x: Floats, starts: Ints, m: int, floor: float, moments: Moments, i: int, k: int
) -> None:
    """Write the moments of series i at its k-th scale, from its blocks' sums of squares."""
    q, multifractal, out, flat = moments
    if not multifractal:
        out[i, k, 0] = _total(sums, q[0] == 1) / (len(sums) * (np.sqrt(m) if q[0] == 1 else m))
        return
    logs, kept, least = np.empty(len(sums)), 0, m * (m * floor) ** 2
    for b in range(len(sums)):
        if sums[b] > least and not _mostly_one_value(x, starts[b] + 1, starts[b] + m):
            logs[kept] = np.log(sums[b] / m) / 2
            kept += 1
    flat[i] += len(sums) - kept
    if kept == 0:
        return
    logs = logs[:kept]
    lowest, highest = logs.min(), logs.max()
    for j in range(len(q)):
        # Relative to the largest term, so that no power overflows; near q = 0 no digits are lost.
        origin, total, small = highest if q[j] > 0 else lowest, 0.0, abs(q[j]) < 0.01
        for value in logs:
            term = q[j] * (value - origin)
            total += value - origin if q[j] == 0 else np.expm1(term) if small else np.exp(term)
        mean = total / kept
        out[i, k, j] = origin + (
            mean if q[j] == 0 else (np.log1p(mean) if small else np.log(mean)) / q[j]
        )


@helper
def _mostly_one_value(x: Floats, first: int, last: int) -> bool:
    """Whether one run of equal values is over half of these: such a block is as good as flat."""
    low = high = (first + last) // 2
    needed = max((last - first) // 2 + 1, _MIN_FLAT_RUN)
    while low > first and high - low < needed and x[low - 1] == x[high]:
        low -= 1
    while high + 1 < last and high - low < needed and x[high + 1] == x[low]:
        high += 1
    return high + 1 - low >= needed


@reducing_helper
def _total(sums: Floats, roots: bool) -> float:
    total = 0.0
    for t in range(len(sums)):
        total += np.sqrt(sums[t]) if roots else sums[t]
    return total
