"""Rescaled range analysis.

In each block, R is the range of the cumulative sum of the centred values and S is their standard
deviation. The mean of R/S grows as m^H.
"""

import dataclasses
import functools
import math

import numpy as np

from hurst_accessor import checks
from hurst_accessor.estimators.loglog import TiledScaleEstimator
from hurst_accessor.numerics import simd
from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.simd import LANES, fma, load, select_less, store, unsigned, zeros_like
from hurst_accessor.numerics.sums import profile, sliding_sums
from hurst_accessor.numerics.tiles import Tiles, empty_tiles
from hurst_accessor.numerics.types import EPSILON, Floats, Ints
from hurst_accessor.runtime.jit import finite_reduction, helper, kernel

# A block whose standard deviation is this share of its level holds only rounding error.
_FLAT = 4 * EPSILON
# A block this much quieter than the profile is large cannot be read off the profile.
_QUIET = 1e-6
_TILE = 256
_MIN_IN_TILES, _VALUES_IN_CACHE = 32, 1 << 17


@dataclasses.dataclass(frozen=True, kw_only=True)
class RescaledRange(TiledScaleEstimator):
    correction: bool = True

    name = "rs"
    statistic_name = "rescaled range"
    partitions = True
    goes_by_length = True
    max_window_step = 10
    smallest_scale = 2
    slope_per_hurst = 1
    unit_power = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("correction", checks.flag("correction", self.correction))

    def largest_scale(self, n: int) -> int:
        return n

    def default_ends(self, n: int) -> tuple[int, int]:
        return min(8, max(4, n // 8)), n // 2

    def statistic(self, batch: Batch, scales: Ints, scale_rows: Ints, out: Floats) -> None:
        pending = np.ones(len(out), bool)
        for n, rows in batch.by_length(_VALUES_IN_CACHE) if len(out) >= _MIN_IN_TILES else ():
            if len(rows) >= LANES // 2:  # then series of one length are quicker side by side
                own = scales[scale_rows[rows[0]]]
                found = _side_by_side(batch.take(rows), n, own[own > 0])
                out[rows, : found.shape[1]], pending[rows] = found, np.isnan(found).any(axis=1)
        _rescaled_ranges(batch, np.flatnonzero(pending), scales, scale_rows, out)
        if self.correction:
            out += (out > 0) * corrections(scales)[scale_rows]

    def tile_statistic(self, tiles: Tiles, scales: Ints) -> Floats:
        levels = (4 * _FLAT * tiles.means.reshape(-1, LANES)) ** 2
        result = _ranges_in_tiles(tiles.values, levels, scales)
        shifts = corrections(scales)[:, None] * self.correction
        return np.asarray(result.transpose(1, 0, 2).reshape(len(scales), -1) + shifts, order="C")

    def sliding(self, noise: Floats, n: int, noise_floor: Floats, out: Floats) -> None:
        used, scales = self.length_and_scales(n)
        for m, row in zip(scales, out, strict=True):
            ratios = _ratio_at_every_start(noise, m)
            blocks, varied = used // m, ratios != 0
            counts = blocks if varied.all() else sliding_sums(varied.astype(float), blocks, m)
            row[:] = (sliding_sums(ratios, blocks, m) / counts)[: len(row)]
            if self.correction:
                row += _correction(m)


def _side_by_side(batch: Batch, n: int, scales: Ints) -> Floats:
    """R/S by series and scale."""
    tiles, count = empty_tiles(-(-len(batch.starts) // LANES), n), len(batch.starts)
    levels = np.empty((len(tiles), LANES))
    _fill_tiles(batch, tiles, levels)
    found = _ranges_in_tiles(tiles, levels, scales)
    return found.transpose(0, 2, 1).reshape(-1, len(scales))[:count]


@kernel
def _fill_tiles(batch: Batch, tiles: Floats, levels: Floats) -> None:
    """With standardised series. Spare lanes repeat the last."""
    for k in range(levels.size):
        i, tile, lane = min(k, len(batch.starts) - 1), tiles[k // LANES], unsigned(k % LANES)
        x, mean, inv_std = batch.noise[batch.starts[i] :], batch.means[i], batch.inverse_std[i]
        levels[k // LANES, lane] = (4 * _FLAT * mean * inv_std) ** 2
        for t in range(len(tile)):
            tile[t, lane] = (x[t] - mean) * inv_std


def corrections(scales: Ints) -> Floats:
    sizes, index = np.unique(scales, return_inverse=True)
    known = np.array([_correction(m) if m else 0.0 for m in sizes.tolist()])
    return known[index].reshape(scales.shape)


@functools.lru_cache(maxsize=1 << 14)
def _correction(m: int) -> float:
    """The asymptotic R/S of white noise less its expected value (Anis and Lloyd; Peters)."""
    steps = np.arange(1, m)
    ratio = math.exp(math.lgamma((m - 1) / 2) - math.lgamma(m / 2)) / math.sqrt(math.pi)
    expected = (m - 0.5) / m * ratio * float(np.sqrt((m - steps) / steps).sum())
    return math.sqrt(math.pi * m / 2) - expected


@helper
def block_ratio(x: Floats, inv_std: float) -> float:
    """R/S of one block by the definition, or zero if the block is flat."""
    shift = 0.0
    for t in range(len(x)):
        shift += x[t] - x[0]
    shift /= len(x)
    y = low = high = squares = 0.0
    for t in range(len(x)):
        step = ((x[t] - x[0]) - shift) * inv_std
        y += step
        low, high, squares = min(low, y), max(high, y), squares + step * step
    deviation = np.sqrt(squares / (len(x) - 1))
    return float((high - low) / deviation) if deviation > _FLAT * abs(x[0]) * inv_std else 0.0


@finite_reduction
def _rescaled_ranges(batch: Batch, rows: Ints, scales: Ints, scale_rows: Ints, out: Floats) -> None:
    """Each block's cumulative sum is the whole series' profile less a chord."""
    noise, starts, lengths, means, inverse_std, _, _ = batch
    longest = lengths.max()
    scratch, running = np.empty(longest + 1), np.empty(longest + 1)
    ramp = np.arange(float(scales.max()))
    for i in rows:
        x = noise[starts[i] : starts[i] + lengths[i]]
        y = profile(x, means[i], inverse_std[i], scratch)
        running[0] = total = 0.0
        for t in range(len(x)):
            total += (y[t + 1] - y[t]) ** 2
            running[t + 1] = total
        level = _FLAT * abs(means[i]) * inverse_std[i]
        for k in range(scales.shape[1]):
            m = scales[scale_rows[i], k]
            if m == 0:
                break
            total, varied, per_value = 0.0, 0, 1 / m
            for block in range(len(x) // m):
                a, b = unsigned(block * m), unsigned(block * m + m)
                chord = (y[b] - y[a]) * per_value
                low = high = y[a]
                for t in range(1, m):
                    height = y[a + unsigned(t)] - chord * ramp[unsigned(t)]
                    low, high = min(low, height), max(high, height)
                squares = running[b] - running[a] - m * chord * chord
                if squares > _QUIET * running[b] + m * (4 * level) ** 2:
                    ratio = (high - low) * np.sqrt((m - 1) / squares)
                else:
                    ratio = block_ratio(x[block * m : block * m + m], inverse_std[i])
                total += ratio
                varied += ratio > 0
            out[i, k] = total / max(varied, 1)


@kernel
def _ranges_in_tiles(tiles: Floats, levels: Floats, scales: Ints) -> Floats:
    """As `_rescaled_ranges`, by tile, scale and lane. A quiet block makes its series NaN."""
    n, ramp = tiles.shape[1], -np.arange(float(scales[-1]))
    y, running = np.zeros((n + 1, LANES)), np.zeros((n + 1, LANES))
    out = np.empty((len(tiles), len(scales), LANES))
    for j in range(len(tiles)):
        tile, result = tiles[j], out[j]
        height = total = zeros_like(tile)
        for t in range(n):
            height += load(tile, t)
            total = fma(load(tile, t), load(tile, t), total)
            store(y, t + 1, height)
            store(running, t + 1, total)
        for k, m in enumerate(scales):
            total, per_value, flat = zeros_like(tile), 1 / m, float(m) * load(levels, j)
            for a in range(0, n - m + 1, m):
                low = high = load(y, a)
                chord, after = (load(y, a + m) - low) * per_value, load(running, a + m)
                for t in range(1, m):
                    height = fma(ramp[unsigned(t)], chord, load(y, a + t))
                    low, high = simd.minimum(low, height), simd.maximum(high, height)
                squares = after - load(running, a) - float(m) * chord * chord
                quiet = fma(_QUIET, after, flat)
                total += select_less(quiet, squares, (high - low) / simd.sqrt(squares), np.nan)
            store(result, k, total * (np.sqrt(m - 1) / (n // m)))
    return out


@kernel
def _ratio_at_every_start(x: Floats, m: int) -> Floats:
    """`block_ratio` for each start, with neighbouring starts side by side in the inner loops."""
    ratios = np.empty(len(x) - m + 1)
    means, squares = sliding_sums(x, m, 1) / m, np.empty(_TILE)
    y, low, high = np.empty(_TILE), np.empty(_TILE), np.empty(_TILE)
    for first in range(0, len(ratios), _TILE):
        out, mean = ratios[first : first + _TILE], means[first:]
        for s in range(len(out)):
            squares[s] = y[s] = low[s] = high[s] = 0.0
        # Four steps a pass saves three in four of the stores.
        for t in range(0, m - 3, 4):
            a, b, c, d = x[first + t :], x[first + t + 1 :], x[first + t + 2 :], x[first + t + 3 :]
            for s in range(len(out)):
                p, q, u, v = a[s] - mean[s], b[s] - mean[s], c[s] - mean[s], d[s] - mean[s]
                one = y[s] + p
                two = one + q
                three = two + u
                y[s] = four = three + v
                squares[s] += (p * p + q * q) + (u * u + v * v)
                low[s] = min(low[s], min(min(one, two), min(three, four)))
                high[s] = max(high[s], max(max(one, two), max(three, four)))
        for t in range(m // 4 * 4, m):
            a = x[first + t :]
            for s in range(len(out)):
                p = a[s] - mean[s]
                y[s] = one = y[s] + p
                squares[s] += p * p
                low[s], high[s] = min(low[s], one), max(high[s], one)
        for s in range(len(out)):
            deviation = np.sqrt(squares[s] / (m - 1))
            out[s] = (high[s] - low[s]) / deviation if deviation > _QUIET * abs(mean[s]) else -1.0
        # Beside its level, a quiet block is lost in the rounding of its mean.
        for s in range(len(out)):
            if out[s] < 0:
                out[s] = block_ratio(x[first + s : first + s + m], 1.0) if squares[s] else 0.0
    return ratios
