"""The quick path for many series of one length: straight from the user's array into tiles.

It settles only the plain cases. A series that has gaps, or is flat, invalid or extreme in size,
stays waiting and goes through `prepare` and `screen`, so statuses are decided in one place.
"""

import numpy as np

from hurst_accessor.engine.prepare import KINDS, NOISE, PRICE, Preparation
from hurst_accessor.engine.quality_flags import FILL, TOO_ROUGH, Signs, has_fill
from hurst_accessor.engine.screen import Measured, judge_range, rounding, screen_moments
from hurst_accessor.engine.sources import Block
from hurst_accessor.engine.status import MISSING, OK
from hurst_accessor.estimators.base import Estimator, TiledEstimator
from hurst_accessor.numerics.simd import (
    LANES,
    fused,
    if_less,
    least,
    load,
    most,
    size_of,
    store,
    zero_like,
)
from hurst_accessor.numerics.tiles import Tiles
from hurst_accessor.numerics.types import EPSILON, Codes, Flags, Floats, Ints
from hurst_accessor.runtime.jit import helper, kernel

#: Below this, the lanes save less than it costs to compile and fill them.
FEWEST_SERIES = 32
LONGEST = 1 << 16
TILED_VALUES = 1 << 20
_GLANCED = 8
# Kernels may form the fourth power of a sum of values.
_SAFE_VARIANCE = (1e-60, 1e60)


def suits(estimator: Estimator, preparation: Preparation, block: Block) -> bool:
    """Whether tiles are worth trying. If most series have gaps, they would be read twice."""
    n = block.length - preparation.lost
    if block.count < FEWEST_SERIES or n > LONGEST or not isinstance(estimator, TiledEstimator):
        return False
    if not (estimator.holds(n) and estimator.takes_tiles(n)):
        return False
    some = block.take((2 * np.arange(_GLANCED) + 1) * block.count // (2 * _GLANCED))
    present = np.isfinite(some.load(0, _GLANCED)).reshape(_GLANCED, -1).sum(axis=1)
    return bool(np.count_nonzero(present % block.length) <= np.count_nonzero(present) // 2)


def measure_tiles(
    estimator: TiledEstimator,
    preparation: Preparation,
    tiles: Floats,
    precision: Floats,
    signs: Signs,
    logged: bool = False,
) -> tuple[Measured, Flags]:
    """What was found for each series, and which are still waiting. `tiles` is overwritten."""
    count, kind = len(precision), KINDS.index(preparation.kind)
    status, waiting = np.zeros(count, np.int8), np.ones(count, bool)
    _survey(tiles, *signs, status)
    if preparation.missing != "raise":
        waiting[status == MISSING] = False
    if logged:
        signs.marks[:] = 0  # a fill value is not known by its logarithm
    elif kind == PRICE:
        np.log(tiles, out=tiles)
    ends = np.array([tiles[:, 0].ravel(), tiles[:, -1].ravel()])
    if kind != NOISE:
        tiles = _differences(tiles, float(kind == PRICE))
    described = np.full((4, count), np.nan)
    _centre(tiles, kind, ends, precision, status, described)
    means, gains, floors, roughness = described
    hurst, r2 = np.full((2, count), np.nan)
    if len(plain := np.flatnonzero(gains > 0)):
        order = _pack(tiles, gains > 0, plain)
        packed = Tiles(tiles[: len(order) // LANES], means[order], gains[order], floors[order])
        hurst[order], r2[order], _ = estimator.estimate_tiles(packed)
        waiting[np.isfinite(hurst)] = False
        judge_range(estimator, hurst, status)
    lengths = np.maximum(signs.sizes - preparation.lost, 0)
    return Measured(hurst, r2, lengths, status, roughness), waiting


@kernel
def _survey(tiles: Floats, marks: Codes, sizes: Ints, status: Codes) -> None:
    """The signs of the series, on the guess that each has all its values or none."""
    ends, scratch = np.empty((2, LANES)), np.empty(tiles.shape[1])
    for j in range(len(tiles)):
        tile = tiles[j]
        low, high = zero_like(tile) + np.inf, zero_like(tile) - np.inf
        for t in range(len(tile)):
            low, high = least(load(tile, t), low), most(load(tile, t), high)
        store(ends, 0, low)
        store(ends, 1, high)
        for lane in range(min(LANES, len(sizes) - j * LANES)):
            i, empty = j * LANES + lane, ends[0, lane] > ends[1, lane]
            sizes[i], status[i] = (0, MISSING) if empty else (len(tile), OK)
            marks[i] = FILL * has_fill(tile[:, lane], ends[0, lane], ends[1, lane], scratch)


@kernel
def _differences(levels: Floats, least_size: float) -> Floats:
    """As `prepare.next_step`."""
    noise = np.empty((len(levels), levels.shape[1] - 1, LANES))
    for j in range(len(levels)):
        tile, out = levels[j], noise[j]
        previous = zero_like(tile) + np.nan
        for t in range(len(out)):
            early, late = load(tile, t), load(tile, t + 1)
            error = 4 * EPSILON * most(least(size_of(early), size_of(late)), least_size)
            previous = if_less(size_of(late - early - previous), error, previous, late - early)
            store(out, t, previous)
    return noise


@kernel
def _centre(
    tiles: Floats, kind: int, levels: Floats, precision: Floats, status: Codes, out: Floats
) -> None:
    """Take the means out and screen the series. `levels` holds the first and the last of each."""
    n, moments = tiles.shape[1], np.empty((3, LANES))
    for j in range(len(tiles)):
        _moments(tiles[j], moments)
        for lane in range(min(LANES, len(status) - j * LANES)):
            i, (mean, variance, step_variance) = j * LANES + lane, moments[:, lane]
            ends = levels[0, i], levels[1, i]
            code, std, floor, ratio = screen_moments(
                kind, precision[i], n, (mean, variance, step_variance), ends, 1.0
            )
            if (
                _SAFE_VARIANCE[0] < variance < _SAFE_VARIANCE[1]
                and std > max(2 * rounding(kind, precision[i], mean, ends), 1e-9 * abs(mean))
                and (kind == NOISE or ratio < TOO_ROUGH)
            ):
                status[i], out[0, i], out[1, i], out[2, i], out[3, i] = (
                    code,
                    mean,
                    1 / std,
                    floor,
                    ratio,
                )


@helper
def _moments(tile: Floats, out: Floats) -> None:
    """Centre a tile, and give its means, its variances and those of its steps."""
    n, origin = len(tile), load(tile, 0)
    shift = squares = steps = previous = zero_like(tile)
    for t in range(n):
        shift += load(tile, t) - origin
    shift *= 1 / n
    for t in range(n):
        value = load(tile, t) - origin
        step, deviation, previous = value - previous, value - shift, value
        squares, steps = fused(deviation, deviation, squares), fused(step, step, steps)
        store(tile, t, deviation)
    drift = previous * (1 / (n - 1))
    store(out, 0, origin + shift)
    store(out, 1, squares * (1 / n))
    store(out, 2, steps * (1 / (n - 1)) - drift * drift)


@kernel
def _pack(tiles: Floats, is_plain: Flags, plain: Ints) -> Ints:
    """Move plain series into the lanes of the others, and say which series each lane holds."""
    order, moved = np.arange(-(-len(plain) // LANES) * LANES), len(plain) - 1
    for i in range(len(order)):
        if i >= len(is_plain) or not is_plain[i]:
            order[i], moved = plain[moved], max(moved - 1, 0)
            source, target = tiles[order[i] // LANES], tiles[i // LANES]
            own, theirs = np.uint64(i % LANES), np.uint64(order[i] % LANES)
            for t in range(len(target)):
                target[t, own] = source[t, theirs]
    return order
