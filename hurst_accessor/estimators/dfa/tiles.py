"""DFA on tiles: the sums of `dfa_linear` and the projections of `blocks`, a series to a lane."""

import numpy as np

from hurst_accessor.estimators.dfa.prefix_sums import TOLERANCE
from hurst_accessor.estimators.dfa.residuals import Blocks, block_starts, project
from hurst_accessor.numerics.least_squares import polynomials
from hurst_accessor.numerics.simd import (
    LANES,
    fused,
    if_less,
    least,
    load,
    root,
    size_of,
    store,
    zero_like,
)
from hurst_accessor.numerics.types import EPSILON, Floats, Ints
from hurst_accessor.runtime.jit import helper, kernel

# Prefix sums serve scales up to this many times the smallest, over spans of a few of the largest.
_BAND, _BLOCKS_IN_A_SPAN = 24, 4


def fluctuations(tiles: Floats, scales: Ints, blocks: Blocks, deviations: bool) -> Floats:
    """F at each scale (the rows) for each series; NaN where digits were lost."""
    out = np.full((len(tiles), len(scales), LANES), np.nan)
    if blocks == (1, False, 1) and not deviations:
        _by_prefix_sums(tiles, scales, out)
    if np.isnan(out).any():
        _by_projection(tiles, scales, blocks, deviations, out)
    return out.transpose(1, 0, 2).reshape(len(scales), -1)


@kernel
def _by_projection(
    tiles: Floats, scales: Ints, blocks: Blocks, deviations: bool, out: Floats
) -> None:
    """Fill in what is NaN."""
    for j in range(len(tiles)):
        tile, found = tiles[j], out[j]
        for k, m in enumerate(scales):
            if not np.isnan(found[k].sum()):
                continue
            starts = block_starts(len(tile), m, blocks)
            left, margins = np.empty((len(starts), LANES)), np.empty((len(starts), LANES))
            project(tile, starts, polynomials(m, blocks.order), left, margins)
            total = slack = zero_like(tile)
            if deviations:
                slack += np.inf
                for b in range(len(starts)):
                    total += root(load(left, b))
                    slack = least(load(left, b) - load(margins, b), slack)
                total *= 1 / (len(starts) * np.sqrt(m - 1))
            else:
                for b in range(len(starts)):
                    total += load(left, b)
                    slack += load(left, b) - load(margins, b)
                total = root(total * (1 / (len(starts) * m)))
            known = load(found, k)
            store(found, k, if_less(0.0, known, known, if_less(0.0, slack, total, np.nan)))


@kernel
def _by_prefix_sums(tiles: Floats, scales: Ints, out: Floats) -> None:
    n, cursors = tiles.shape[1], np.empty(len(scales), np.int64)
    room = min(n, _BLOCKS_IN_A_SPAN * scales[-1]) + 1
    once, twice, squares = np.zeros((room, LANES)), np.zeros((room, LANES)), np.zeros((room, LANES))
    for j in range(len(tiles)):
        tile, found, low = tiles[j], out[j], 0
        while low < len(scales):
            high, first = low, 0
            while high < len(scales) and scales[high] <= _BAND * scales[low]:
                cursors[high] = 0
                store(found, high, zero_like(tile))
                high += 1
            while first < n:
                span, following = min(_BLOCKS_IN_A_SPAN * scales[high - 1], n - first), n
                _prefix_sums(tile, first, span, once, twice, squares)
                for k in range(low, high):
                    m, start = scales[k], cursors[k] - first
                    count = max(span - start, 0) // m
                    if count:
                        residual = _residuals(once, twice, squares, span, start, count, m)
                        store(found, k, fused(residual, 1 / (n // m * m), load(found, k)))
                    cursors[k] += count * m
                    if cursors[k] + m <= n:
                        following = min(following, cursors[k])
                first = following
            low = high
        for k in range(len(scales)):
            store(found, k, root(load(found, k)))


@helper
def _prefix_sums(
    tile: Floats, start: int, span: int, once: Floats, twice: Floats, squares: Floats
) -> None:
    y = first = second = total = zero_like(tile)
    for t in range(span):
        y += load(tile, start + t)
        first += y
        second += first
        total = fused(y, y, total)
        store(once, t + 1, first)
        store(twice, t + 1, second)
        store(squares, t + 1, total)


@helper
def _residuals(
    once: Floats, twice: Floats, squares: Floats, span: int, start: int, count: int, m: int
) -> float:
    """The blocks' summed squares about their lines, or NaN if rounding may have spoilt it."""
    length, middle, levels, tilts = float(m), (m + 1) / 2, zero_like(once), zero_like(once)
    a, before, twice_before = start, load(once, start), load(twice, start)
    for _ in range(count):
        a += m
        after, twice_after = load(once, a), load(twice, a)
        level = after - before
        tilt = fused(-middle, level, fused(-length, before, twice_after - twice_before))
        levels, tilts = fused(level, level, levels), fused(tilt, tilt, tilts)
        before, twice_before = after, twice_after
    per_leverage, total = 12 / (length * (length * length - 1)), load(squares, a)
    tilts *= per_leverage
    residual = total - load(squares, start) - levels * (1 / length) - tilts
    noise = total * float(span) * fused(tilts, length * per_leverage * span * span, 3.0 * total)
    allowed = TOLERANCE / EPSILON * residual
    return if_less(noise, allowed * size_of(allowed), residual, np.nan)
