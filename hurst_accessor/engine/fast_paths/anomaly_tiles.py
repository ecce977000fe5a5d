"""Remove seasons and shared columns from tiles of series, with or without gaps.

The columns are orthonormal over a complete series, so the normal equations of one with some gaps
are close to the identity. Where they are not, or little is left, the series is declined.
"""

import numpy as np

from hurst_accessor.engine.quality_flags import may_have_fill
from hurst_accessor.numerics import simd
from hurst_accessor.numerics.min_max import tile_extents
from hurst_accessor.numerics.simd import LANES, fma, load, select_less, store, zeros_like
from hurst_accessor.numerics.types import EPSILON, Bools, Floats, Ints
from hurst_accessor.runtime.jit import helper, kernel

_MIN_PIVOT = 1e-2
# What is found of each lane; the first three by `tile_extents`.
_LOW, _HIGH, _PRESENT, _SEASONS, _PIVOT, _LARGEST_RESIDUAL = range(6)


@kernel
def remove_from_tiles(
    tiles: Floats, seasons: Ints, basis: Floats, unknowns: int, precision: Floats, filled: Bools
) -> Bools:
    """Replace the values by their residuals, mark possible fills, and say which were declined."""
    n, slots, columns = tiles.shape[1], seasons.max() + 1, len(basis)
    stats, mask = np.empty((6, LANES)), np.empty((n, LANES))
    counts, sums = np.empty((slots, LANES)), np.empty((columns + 1, slots, LANES))
    system, declined = np.empty((columns, columns + 1, LANES)), np.empty(len(filled), np.bool_)
    for j in range(len(tiles)):
        tile, lanes = tiles[j], min(LANES, len(filled) - j * LANES)
        tile_extents(tile, -np.inf, np.inf, stats)
        for lane in range(lanes):
            ends = stats[_LOW, lane], stats[_HIGH, lane]
            filled[j * LANES + lane] = may_have_fill(tile[:, lane], ends[0], ends[1])
        _season_sums(tile, seasons, basis, mask, counts, sums, stats)
        _normal_equations(tile, basis, mask, counts, sums, stats, system)
        _solve(system, stats)
        _subtract(tile, seasons, basis, mask, counts, sums, system, stats)
        for lane in range(lanes):
            i, size = j * LANES + lane, max(abs(stats[_LOW, lane]), abs(stats[_HIGH, lane]))
            declined[i] = stats[_PRESENT, lane] > 0 and not (
                stats[_PRESENT, lane] > stats[_SEASONS, lane] + unknowns
                and stats[_PIVOT, lane] > _MIN_PIVOT
                and 1e-100 < size < 1e100
                and stats[_LARGEST_RESIDUAL, lane] > 4 * max(precision[i], 1e4 * EPSILON) * size
            )
    return declined


@helper
def _season_sums(
    tile: Floats,
    seasons: Ints,
    basis: Floats,
    mask: Floats,
    counts: Floats,
    sums: Floats,
    stats: Floats,
) -> None:
    """Sum each column, and last the data, by season. Gaps become zeros."""
    totals, origin = sums[len(basis)], load(stats, _LOW)
    counts[:], sums[:] = 0.0, 0.0
    for t in range(len(tile)):
        size, season = simd.abs(load(tile, t)), seasons[t]
        value = select_less(size, np.inf, load(tile, t) - origin, 0.0)
        store(tile, t, value)
        store(mask, t, select_less(size, np.inf, 1.0, 0.0))
        store(totals, season, load(totals, season) + value)
        store(counts, season, load(counts, season) + load(mask, t))
    for d in range(len(basis)):
        totals, column = sums[d], basis[d]
        for t in range(len(tile)):
            store(totals, seasons[t], fma(column[t], load(mask, t), load(totals, seasons[t])))
    held = zeros_like(tile)
    for season in range(len(counts)):
        held += simd.minimum(load(counts, season), 1.0)
        store(counts, season, 1.0 / simd.maximum(load(counts, season), 1.0))
    store(stats, _SEASONS, held)


@helper
def _normal_equations(
    tile: Floats,
    basis: Floats,
    mask: Floats,
    shares: Floats,
    sums: Floats,
    stats: Floats,
    system: Floats,
) -> None:
    """The upper triangle, and the data's column, once the season means are taken out of all."""
    gaps, last = False, len(basis)
    for lane in range(LANES):
        gaps |= 0 < stats[_PRESENT, lane] < len(tile)
    for d in range(last):
        row, column, sums_d = system[d], basis[d], sums[d]
        for e in range(d, last + 1):
            total, other, sums_e = zeros_like(tile), basis[min(e, last - 1)], sums[e]
            if e == last:
                for t in range(len(tile)):
                    total = fma(column[t], load(tile, t), total)
            elif gaps:
                for t in range(len(tile)):
                    total = fma(column[t] * other[t], load(mask, t), total)
            else:
                total += 1.0 if d == e else 0.0
            for season in range(len(shares)):
                total -= load(sums_d, season) * load(sums_e, season) * load(shares, season)
            store(row, e, total)


@helper
def _solve(system: Floats, stats: Floats) -> None:
    """Gaussian elimination, which leaves the coefficients in the last column."""
    last, pivot = len(system), zeros_like(stats) + 1.0
    for d in range(last):
        row = system[d]
        pivot = simd.minimum(load(row, d), pivot)
        for e in range(d + 1, last):
            factor, below = load(row, e) / load(row, d), system[e]
            for f in range(e, last + 1):
                store(below, f, load(below, f) - factor * load(row, f))
    for d in range(last - 1, -1, -1):
        row = system[d]
        total = load(row, last)
        for e in range(d + 1, last):
            total -= load(row, e) * load(system[e], last)
        store(row, last, total / load(row, d))
    store(stats, _PIVOT, pivot)


@helper
def _subtract(
    tile: Floats,
    seasons: Ints,
    basis: Floats,
    mask: Floats,
    shares: Floats,
    sums: Floats,
    system: Floats,
    stats: Floats,
) -> None:
    levels, largest = sums[len(basis)], zeros_like(tile)
    for d in range(len(basis)):
        factor, column, column_sums = 0.0 - load(system[d], len(basis)), basis[d], sums[d]
        for season in range(len(levels)):
            store(levels, season, fma(factor, load(column_sums, season), load(levels, season)))
        for t in range(len(tile)):
            store(tile, t, fma(column[t], factor, load(tile, t)))
    for season in range(len(levels)):
        store(levels, season, load(levels, season) * load(shares, season))
    for t in range(len(tile)):
        value = select_less(0.0, load(mask, t), load(tile, t) - load(levels, seasons[t]), np.nan)
        largest = simd.maximum(simd.abs(value), largest)
        store(tile, t, value)
    store(stats, _LARGEST_RESIDUAL, largest)
