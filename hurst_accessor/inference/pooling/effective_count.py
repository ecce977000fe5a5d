"""How many independent series a pool is worth, from how alike their slow swings are.

The product of two of a series' cosine coefficients is like a term of an estimate of H. Summed over
the series, it grows as their number if they are copies, and as its root if they are unrelated.
"""

import functools

import numpy as np

from hurst_accessor.numerics.exponential import small_exp
from hurst_accessor.numerics.matmul import PackedMatrix, matmul
from hurst_accessor.numerics.simd import (
    LANES,
    fma,
    load,
    load_columns,
    load_run,
    store,
    store_columns,
    sum_of_lanes,
    unsigned,
    zeros_like,
)
from hurst_accessor.numerics.tiles import empty_tiles
from hurst_accessor.numerics.types import Floats, Ints
from hurst_accessor.runtime.jit import helper, kernel

#: So many cosines of the sums in so many blocks end each series' row of terms.
COSINES, BLOCKS = 24, 32
_NUMBERS, _VECTORS = np.arange(4, 4 + COSINES), COSINES // LANES
_LOGS = np.log(_NUMBERS)
# The products are symmetric, so each vector of cosines is multiplied only by those up to its last.
_PRODUCTS = LANES * _VECTORS * (_VECTORS + 1) // 2
_SERIES_IN_CACHE = 64


def put_slow_cosines(block_sums: Floats, hurst: Floats, rows: Floats) -> None:
    """They are whitened and have a length of one, or are zero if the series has no estimate."""
    _whiten(matmul(block_sums, _cosines()).reshape(-1, LANES), hurst, _LOGS, rows.T)


@functools.cache
def _cosines() -> PackedMatrix:
    return PackedMatrix.of(np.cos(np.outer(np.arange(BLOCKS) + 0.5, _NUMBERS * np.pi / BLOCKS)))


@kernel
def _whiten(cosines: Floats, hurst: Floats, logs: Floats, columns: Floats) -> None:
    first = len(columns) - COSINES
    for i in range(len(hurst)):
        power = min(max(hurst[i], 0.0), 1.5) - 0.5
        for k in range(_VECTORS):
            gain = small_exp(power * load_run(logs, k * LANES))
            store(cosines, i * _VECTORS + k, load(cosines, i * _VECTORS + k) * gain)
    for i in range(len(hurst)):
        squares = zeros_like(cosines)
        for k in range(i * _VECTORS, (i + 1) * _VECTORS):
            squares = fma(load(cosines, k), load(cosines, k), squares)
        scale = 1 / np.sqrt(sum_of_lanes(squares) + 1e-300)
        for k in range(_VECTORS):
            unit = load(cosines, i * _VECTORS + k) * scale
            known = unit if abs(hurst[i]) < np.inf else zeros_like(cosines)
            store_columns(columns, first + k * LANES, i, known)


def effective_counts(rows: Floats, pools: Ints, count: int) -> Floats:
    """For pools 0 to `count`, from the rows of all their series."""
    return _multiplied(rows, pools, count, 1)[1]


def products_of(rows: Floats, pools: Ints, count: int) -> Floats:
    """From the rows of some of their series. These add up to what `counts_of_products` takes."""
    return _multiplied(rows, pools, count, count)[0]


def _multiplied(rows: Floats, pools: Ints, count: int, kept: int) -> tuple[Floats, Floats]:
    order, products = pools.argsort(kind="stable"), empty_tiles(kept, _PRODUCTS)
    counts, ends = np.empty(count), pools.searchsorted(np.arange(count + 1), sorter=order)
    _multiply(rows.T, order, ends, products, counts)
    return products, counts


@kernel
def _multiply(columns: Floats, order: Ints, ends: Ints, products: Floats, counts: Floats) -> None:
    """If `products` has room for only one pool, they take turns in it."""
    for pool in range(len(counts)):
        own, end = products[pool % len(products)], ends[pool + 1]
        for k in range(_PRODUCTS):
            store(own, k, zeros_like(own))
        for first in range(ends[pool], end, _SERIES_IN_CACHE):
            _add_products(columns, order[first : min(first + _SERIES_IN_CACHE, end)], own)
        counts[pool] = _count(own)


@helper
def _add_products(columns: Floats, series: Ints, out: Floats) -> None:
    """Four sums at a time stay in registers."""
    first, k = len(columns) - COSINES, 0
    for last in range(first + LANES, len(columns) + 1, LANES):
        for column in range(first, last, 4):
            a, b, c, d = load(out, k), load(out, k + 1), load(out, k + 2), load(out, k + 3)
            j = unsigned(column)
            for one in series:
                i, vector = unsigned(one), load_columns(columns, last - LANES, one)
                a = fma(columns[j, i], vector, a)
                b = fma(columns[j + unsigned(1), i], vector, b)
                c = fma(columns[j + unsigned(2), i], vector, c)
                d = fma(columns[j + unsigned(3), i], vector, d)
            store(out, k, a)
            store(out, k + 1, b)
            store(out, k + 2, c)
            store(out, k + 3, d)
            k += 4


@kernel
def counts_of_products(products: Floats) -> Floats:
    counts = np.empty(len(products))
    for pool in range(len(products)):
        counts[pool] = _count(products[pool])
    return counts


@helper
def _count(products: Floats) -> float:
    """The squared products of unlike cosines as copies would give them, over those that are."""
    squares, trace, diagonal, k = zeros_like(products), 0.0, 0.0, 0
    for vector in range(_VECTORS):
        for j in range(vector * LANES):  # these stand for their mirror images too
            squares += 2.0 * load(products, k + j) * load(products, k + j)
        k += vector * LANES
        for j in range(LANES):
            squares += load(products, k + j) * load(products, k + j)
            trace += products[k + j, j]
            diagonal += products[k + j, j] * products[k + j, j]
        k += LANES
    return (trace * trace - diagonal) / max(sum_of_lanes(squares) - diagonal, 1e-300)
