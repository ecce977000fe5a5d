"""DFA of eight series at once, by the methods of `prefix_sums` and `residuals`."""

import numpy as np

from hurst_accessor.numerics import simd
from hurst_accessor.numerics.least_squares import orthonormal_basis
from hurst_accessor.numerics.simd import LANES, fma, load, select_less, store, zeros_like
from hurst_accessor.numerics.tiles import empty_tiles
from hurst_accessor.numerics.types import EPSILON, Floats, Ints
from hurst_accessor.runtime.jit import helper, kernel

from .prefix_sums import TOLERANCE
from .residuals import Segmentation, block_starts, project

# Prefix sums serve scales up to this many times the smallest, over spans of a few of the largest.
_BAND, _BLOCKS_PER_SPAN = 24, 4


def fluctuations(tiles: Floats, scales: Ints, blocks: Segmentation, deviations: bool) -> Floats:
    """F at each scale (the rows) for each series; NaN where digits were lost."""
    out = np.full((len(tiles), len(scales), LANES), np.nan)
    if blocks == (1, False, 1) and not deviations:
        sums = empty_tiles(3, min(tiles.shape[1], _BLOCKS_PER_SPAN * int(scales[-1])) + 1)
        sums[:] = 0
        _by_prefix_sums(tiles, scales, out, np.empty(len(scales), np.int64), *sums)
    if np.isnan(out).any():
        _by_projection(tiles, scales, blocks, deviations, out)
    return out.transpose(1, 0, 2).reshape(len(scales), -1)


@kernel
def _by_projection(
    tiles: Floats, scales: Ints, segmentation: Segmentation, deviations: bool, out: Floats
) -> None:
    """Fill in what is NaN."""
    for j in range(len(tiles)):
        tile, result = tiles[j], out[j]
        for k, m in enumerate(scales):
            if not np.isnan(result[k].sum()):
                continue
            starts = block_starts(len(tile), m, segmentation)
            residuals, margins = np.empty((len(starts), LANES)), np.empty((len(starts), LANES))
            project(tile, starts, orthonormal_basis(m, segmentation.order), residuals, margins)
            total = slack = zeros_like(tile)
            if deviations:
                slack += np.inf
                for b in range(len(starts)):
                    total += simd.sqrt(load(residuals, b))
                    slack = simd.minimum(load(residuals, b) - load(margins, b), slack)
                total *= 1 / (len(starts) * np.sqrt(m - 1))
            else:
                for b in range(len(starts)):
                    total += load(residuals, b)
                    slack += load(residuals, b) - load(margins, b)
                total = simd.sqrt(total * (1 / (len(starts) * m)))
            known = load(result, k)
            store(result, k, select_less(0.0, known, known, select_less(0.0, slack, total, np.nan)))


@kernel
def _by_prefix_sums(
    tiles: Floats,
    scales: Ints,
    out: Floats,
    cursors: Ints,
    once: Floats,
    twice: Floats,
    squares: Floats,
) -> None:
    n = tiles.shape[1]
    for j in range(len(tiles)):
        tile, result, low = tiles[j], out[j], 0
        while low < len(scales):
            high, first = low, 0
            while high < len(scales) and scales[high] <= _BAND * scales[low]:
                cursors[high] = 0
                store(result, high, zeros_like(tile))
                high += 1
            while first < n:
                span, following = min(_BLOCKS_PER_SPAN * scales[high - 1], n - first), n
                _prefix_sums(tile, first, span, once, twice, squares)
                for k in range(low, high):
                    m, start = scales[k], cursors[k] - first
                    count = max(span - start, 0) // m
                    if count:
                        residual = _residuals(once, twice, squares, span, start, count, m)
                        store(result, k, fma(residual, 1 / (n // m * m), load(result, k)))
                    cursors[k] += count * m
                    if cursors[k] + m <= n:
                        following = min(following, cursors[k])
                first = following
            low = high
        for k in range(len(scales)):
            store(result, k, simd.sqrt(load(result, k)))


@helper
def _prefix_sums(
    tile: Floats, start: int, span: int, once: Floats, twice: Floats, squares: Floats
) -> None:
    y = first = second = total = zeros_like(tile)
    for t in range(span):
        y += load(tile, start + t)
        first += y
        second += first
        total = fma(y, y, total)
        store(once, t + 1, first)
        store(twice, t + 1, second)
        store(squares, t + 1, total)


@helper
def _residuals(
    once: Floats, twice: Floats, squares: Floats, span: int, start: int, count: int, m: int
) -> float:
    """The blocks' summed squares about their lines, or NaN if rounding may have spoilt it."""
    length, middle, levels, tilts = float(m), (m + 1) / 2, zeros_like(once), zeros_like(once)
    a, before, twice_before = start, load(once, start), load(twice, start)
    for _ in range(count):
        a += m
        after, twice_after = load(once, a), load(twice, a)
        level = after - before
        tilt = fma(-middle, level, fma(-length, before, twice_after - twice_before))
        levels, tilts = fma(level, level, levels), fma(tilt, tilt, tilts)
        before, twice_before = after, twice_after
    per_leverage, total = 12 / (length * (length * length - 1)), load(squares, a)
    tilts *= per_leverage
    residual = total - load(squares, start) - levels * (1 / length) - tilts
    noise = total * float(span) * fma(tilts, length * per_leverage * span * span, 3.0 * total)
    allowed = TOLERANCE / EPSILON * residual
    return select_less(noise, allowed * simd.abs(allowed), residual, np.nan)
