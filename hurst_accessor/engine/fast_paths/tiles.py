"""The fast path for many series of one length: straight from the user's array into tiles.

It declines a series that has gaps, or is constant, invalid or extreme in size.
"""

from typing import cast

import numpy as np

from hurst_accessor.engine.prepare import KINDS, NOISE, PRICE, Preparation
from hurst_accessor.engine.quality_flags import (
    FILL,
    OVERDIFFERENCED_RATIO,
    QualityFlags,
    fill_values,
    kurtosis_of,
    may_have_fill,
)
from hurst_accessor.engine.results import MISSING, OK
from hurst_accessor.engine.screen import Estimates, flag_range, rounding_error, screen_moments
from hurst_accessor.engine.sources import SeriesArray
from hurst_accessor.estimators.base import Estimator, TiledEstimator
from hurst_accessor.numerics import simd
from hurst_accessor.numerics.simd import LANES, fma, load, select_less, store, unsigned, zeros_like
from hurst_accessor.numerics.tiles import Tiles
from hurst_accessor.numerics.types import EPSILON, Bools, Codes, Floats, Ints
from hurst_accessor.runtime.jit import helper, kernel

#: Below this, the lanes save less than it costs to compile and fill them.
MIN_TILED_SERIES = 32
MAX_LENGTH = 1 << 16
TILED_VALUES = 1 << 20
_SERIES_PROBED = 8
# Kernels may form the fourth power of a sum of values.
_SAFE_VARIANCE = (1e-60, 1e60)


def can_tile(estimator: Estimator, preparation: Preparation, array: SeriesArray) -> bool:
    """Whether tiles are worth trying. If most series have gaps, they would be read twice."""
    n = array.length - preparation.n_differences
    if array.count < MIN_TILED_SERIES:
        return False
    if n > MAX_LENGTH or not (estimator.supports_length(n) and estimator.takes_tiles(n)):
        return False
    return not mostly_gappy(array)


def mostly_gappy(array: SeriesArray) -> bool:
    """By a look at a few of the series."""
    subset = array.take((2 * np.arange(_SERIES_PROBED) + 1) * array.count // (2 * _SERIES_PROBED))
    present = np.isfinite(subset.load(0, _SERIES_PROBED)).reshape(_SERIES_PROBED, -1).sum(axis=1)
    return bool(np.count_nonzero(present % array.length) > np.count_nonzero(present) // 2)


def estimate_in_tiles(
    estimator: Estimator,
    preparation: Preparation,
    tiles: Floats,
    precision: Floats,
    quality: QualityFlags,
    logged: bool = False,
    block_sums: Floats | None = None,
) -> tuple[Estimates, Bools]:
    """What was found for each series, and which are still pending. `tiles` is overwritten."""
    count, kind = len(precision), KINDS.index(preparation.kind)
    status, pending = np.zeros(count, np.int8), np.ones(count, bool)
    _screen_for_fills(tiles, quality.flags, quality.sizes, status, np.empty((2, LANES)))
    if np.count_nonzero(quality.flags):
        rows, n = np.flatnonzero(quality.flags), tiles.shape[1]
        values, starts = tiles[rows // LANES, :, rows % LANES].reshape(-1), np.arange(len(rows)) * n
        quality.flags[rows] = FILL * np.isfinite(fill_values(values, starts, starts + n))
    if preparation.missing != "raise":
        pending[status == MISSING] = False
    if logged:
        quality.flags[:] = 0  # a fill value is not known by its logarithm
    elif kind == PRICE:
        np.log(tiles, out=tiles)
    ends = np.array([tiles[:, 0].ravel(), tiles[:, -1].ravel()])
    if kind != NOISE:
        tiles = _differences(tiles, float(kind == PRICE))
    described = np.full((5, count), np.nan)
    sums = np.empty((len(tiles), 0, LANES)) if block_sums is None else block_sums
    blocks = max(sums.shape[1], 1)
    edges, work = np.arange(blocks + 1) * tiles.shape[1] // blocks, np.empty((5 + blocks, LANES))
    _centre(tiles, kind, ends, precision, status, described, edges, sums, work)
    means, inverse_std, noise_floor, von_neumann_ratio, quality.kurtosis[:] = described
    hurst, r2 = np.full((2, count), np.nan)
    if len(accepted := np.flatnonzero(inverse_std > 0)):
        # Spare lanes repeat the last series already.
        order = np.arange(-(-len(accepted) // LANES) * LANES)
        if len(accepted) == count:
            order[count:] = count - 1
        else:
            _pack(tiles, inverse_std > 0, accepted, order)
        packed = Tiles(
            tiles[: len(order) // LANES], means[order], inverse_std[order], noise_floor[order]
        )
        hurst[order], r2[order], _ = cast(TiledEstimator, estimator).estimate_tiles(packed)
        pending[np.isfinite(hurst)] = False
        flag_range(estimator, hurst, status)
    lengths = np.maximum(quality.sizes - preparation.n_differences, 0)
    return Estimates(hurst, r2, lengths, status, von_neumann_ratio), pending


@kernel
def _screen_for_fills(
    tiles: Floats, flags: Codes, sizes: Ints, status: Codes, ends: Floats
) -> None:
    """The quality flags of the series, on the guess that each has all its values or none."""
    for j in range(len(tiles)):
        tile = tiles[j]
        low, high = zeros_like(tile) + np.inf, zeros_like(tile) - np.inf
        for t in range(len(tile)):
            low, high = simd.minimum(load(tile, t), low), simd.maximum(load(tile, t), high)
        store(ends, 0, low)
        store(ends, 1, high)
        for lane in range(min(LANES, len(sizes) - j * LANES)):
            i, empty = j * LANES + lane, ends[0, lane] > ends[1, lane]
            sizes[i], status[i] = (0, MISSING) if empty else (len(tile), OK)
            flags[i] = FILL * may_have_fill(tile[:, lane], ends[0, lane], ends[1, lane])


@kernel
def _differences(levels: Floats, least_size: float) -> Floats:
    """As `prepare.next_step`."""
    noise = np.empty((len(levels), levels.shape[1] - 1, LANES))
    for j in range(len(levels)):
        tile, out = levels[j], noise[j]
        previous = zeros_like(tile) + np.nan
        for t in range(len(out)):
            early, late = load(tile, t), load(tile, t + 1)
            size = simd.minimum(simd.abs(early), simd.abs(late))
            error = 4 * EPSILON * simd.maximum(size, least_size)
            previous = select_less(simd.abs(late - early - previous), error, previous, late - early)
            store(out, t, previous)
    return noise


@kernel
def _centre(
    tiles: Floats,
    kind: int,
    levels: Floats,
    precision: Floats,
    status: Codes,
    out: Floats,
    edges: Ints,
    block_sums: Floats,
    moments: Floats,
) -> None:
    """Take the means out and screen the series. `levels` holds the first and the last of each."""
    n = tiles.shape[1]
    for j in range(len(tiles)):
        _moments(tiles[j], edges, moments)
        for k in range(block_sums.shape[1]):
            store(block_sums[j], k, load(moments, 5 + k))
        for lane in range(min(LANES, len(status) - j * LANES)):
            i, mean, variance = j * LANES + lane, moments[0, lane], moments[1, lane]
            step_variance, ends = moments[2, lane], (levels[0, i], levels[1, i])
            code, std, floor, ratio = screen_moments(
                kind, precision[i], n, (mean, variance, step_variance), ends, 1.0
            )
            if (
                _SAFE_VARIANCE[0] < variance < _SAFE_VARIANCE[1]
                and std > max(2 * rounding_error(kind, precision[i], mean, ends), 1e-9 * abs(mean))
                and (kind == NOISE or ratio < OVERDIFFERENCED_RATIO)
            ):
                status[i], out[0, i], out[1, i], out[2, i] = code, mean, 1 / std, floor
                out[3, i], out[4, i] = ratio, kurtosis_of(moments[3, lane], moments[4, lane], n - 1)


@helper
def _moments(tile: Floats, edges: Ints, out: Floats) -> None:
    """Centre a tile, and give its means, its variances, and the powers of its steps. The further
    rows of `out` get its sums in the blocks between `edges`.
    """
    n, origin, blocks = len(tile), load(tile, 0), len(out) - 5
    shift = squares = steps = fourths = previous = zeros_like(tile)
    for k in range(blocks):
        before = shift
        for t in range(edges[k], edges[k + 1]):
            shift += load(tile, t) - origin
        store(out, 5 + k, shift - before)
    shift *= 1 / n
    for k in range(blocks):
        store(out, 5 + k, load(out, 5 + k) - shift * float(edges[k + 1] - edges[k]))
    for t in range(n):
        value = load(tile, t) - origin
        step, deviation, previous = value - previous, value - shift, value
        squares, steps = fma(deviation, deviation, squares), fma(step, step, steps)
        square = step * step
        fourths = fma(square, square, fourths)
        store(tile, t, deviation)
    drift = previous * (1 / (n - 1))
    store(out, 0, origin + shift)
    store(out, 1, squares * (1 / n))
    store(out, 2, steps * (1 / (n - 1)) - drift * drift)
    store(out, 3, steps)
    store(out, 4, fourths)


@kernel
def _pack(tiles: Floats, is_accepted: Bools, accepted: Ints, order: Ints) -> None:
    """Move accepted series into the lanes of the others, and say which series each lane holds."""
    moved = len(accepted) - 1
    for i in range(len(order)):
        if i >= len(is_accepted) or not is_accepted[i]:
            order[i], moved = accepted[moved], max(moved - 1, 0)
            source, target = tiles[order[i] // LANES], tiles[i // LANES]
            to_lane, from_lane = unsigned(i % LANES), unsigned(order[i] % LANES)
            for t in range(len(target)):
                target[t, to_lane] = source[t, from_lane]
