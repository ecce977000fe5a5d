"""How many independent series a pool is worth, from how alike their slow swings are.

The product of two of a series' cosine coefficients is like a term of an estimate of H. Summed over
the series, it grows as their number if they are copies, and as its root if they are unrelated.

The cosines run over each series' own span. Where the spans differ, the swings are also wound by
their dates around a circle as long as the mean span, and its harmonics are compared.
"""

import numpy as np

from hurst_accessor.numerics import simd
from hurst_accessor.numerics.batch import sort_by_code
from hurst_accessor.numerics.simd import (
    LANES,
    fma,
    load,
    load_columns,
    load_run,
    maximum,
    minimum,
    select_less,
    store,
    sum_of_lanes,
    unsigned,
    zeros_like,
)
from hurst_accessor.numerics.simd.exponential import small_exp
from hurst_accessor.numerics.tiles import empty_tiles
from hurst_accessor.numerics.types import Floats, Ints
from hurst_accessor.runtime.jit import helper, kernel

from .sums import END, START, WEIGHT

#: So many cosines of the sums in so many blocks end each series' row of terms.
COSINES, BLOCKS = 24, 32
_NUMBERS, _VECTORS = np.arange(4, 4 + COSINES), COSINES // LANES
_HALF = BLOCKS // 2
_WAVES = np.cos(np.outer(_NUMBERS * np.pi / BLOCKS, np.arange(_HALF) + 0.5))
_LOGS = np.log(_NUMBERS)
# The products are symmetric, so each vector of cosines is multiplied only by those up to its last.
_PRODUCTS = LANES * _VECTORS * (_VECTORS + 1) // 2
_SERIES_IN_CACHE = 64
# Either count errs by about a tenth, so the one by date stands only if it is below this share.
_CLEARLY_FEWER = 0.7


def put_slow_cosines(block_sums: Floats, hurst: Floats, rows: Floats) -> None:
    """From tiles of sums, which are overwritten. The cosines are whitened and have a length of one,
    or are zero if the series has no estimate.
    """
    padded = np.zeros(len(block_sums) * LANES)
    padded[: len(hurst)] = hurst
    _put_cosines(block_sums, padded, _WAVES, _LOGS, empty_tiles(1, COSINES)[0], rows)


@kernel
def _put_cosines(
    tiles: Floats, hurst: Floats, waves: Floats, logs: Floats, cosines: Floats, rows: Floats
) -> None:
    for j in range(len(tiles)):
        tile, own = tiles[j], load_run(hurst, j * LANES)
        # An even cosine is the same in both halves of a series, and an odd one changes its sign.
        for b in range(_HALF):
            early, late = load(tile, b), load(tile, BLOCKS - 1 - b)
            store(tile, b, early + late)
            store(tile, BLOCKS - 1 - b, early - late)
        for k in range(0, COSINES, 2):
            even = odd = zeros_like(tile)
            for b in range(_HALF):
                even = fma(waves[k, b], load(tile, b), even)
                odd = fma(waves[k + 1, b], load(tile, BLOCKS - 1 - b), odd)
            store(cosines, k, even)
            store(cosines, k + 1, odd)
        power, squares = minimum(maximum(own, 0.0), 1.5) - 0.5, zeros_like(tile) + 1e-300
        for k in range(COSINES):
            white = load(cosines, k) * small_exp(power * logs[k])
            squares = fma(white, white, squares)
            store(cosines, k, white)
        scale = 1.0 / simd.sqrt(squares)
        for k in range(COSINES):
            store(cosines, k, select_less(simd.abs(own), np.inf, load(cosines, k) * scale, 0.0))
        for lane in range(min(LANES, len(rows) - j * LANES)):
            out = rows[j * LANES + lane, -COSINES:]
            for k in range(COSINES):
                out[k] = cosines[k, unsigned(lane)]


def effective_counts(rows: Floats, pools: Ints, count: int) -> Floats:
    """For pools 0 to `count`, from the rows of all their series. START and END count turns of the
    circle, and are 0 where a pool's series share one span.
    """
    return _fewer(*(_multiplied(*one, count, 1)[1] for one in _compared(rows, pools)))


def products_of(rows: Floats, pools: Ints, count: int) -> Floats:
    """From the rows of some of their series. These add up to what `counts_of_products` takes."""
    return np.array([_multiplied(*one, count, count)[0] for one in _compared(rows, pools)])


def counts_of_products(products: Floats) -> Floats:
    return _fewer(*map(_counts, products))


def _fewer(by_place: Floats, by_date: Floats) -> Floats:
    return np.where((by_date > 0) & (by_date < _CLEARLY_FEWER * by_place), by_date, by_place)


def _compared(rows: Floats, pools: Ints) -> list[tuple[Floats, Ints]]:
    """Rows that end with the cosines, and their pools; then those of the harmonics."""
    if (rows[:, WEIGHT] != 1).any():
        rows = rows.copy()
        rows[:, -COSINES:] *= np.sqrt(rows[:, WEIGHT, None])
    some = np.flatnonzero(rows[:, END] != rows[:, START])
    harmonics = np.zeros((len(some), COSINES))
    if len(some):
        waves = np.cos(np.outer(_NUMBERS * np.pi / BLOCKS, np.arange(BLOCKS) + 0.5))
        _put_harmonics(rows, some, waves, harmonics)
    return [(rows, pools), (harmonics, pools[some])]


@kernel
def _put_harmonics(rows: Floats, some: Ints, waves: Floats, out: Floats) -> None:
    """Harmonics 3 to 12, which lie well inside the band of the cosines. The length is theirs."""
    for i in range(len(some)):
        row, own = rows[some[i]], out[i]
        cosines = row[-COSINES:]
        for b in range(BLOCKS):
            swing = 0.0
            for k in range(COSINES):
                swing += cosines[k] * waves[k, b]
            turn = np.exp(2j * np.pi * (row[START] + (row[END] - row[START]) * (b + 0.5) / BLOCKS))
            term = swing * turn * turn
            for k in range(0, COSINES - 4, 2):
                term *= turn
                own[k] += term.real
                own[k + 1] += term.imag
        own *= np.sqrt((cosines * cosines).sum() / ((own * own).sum() + 1e-300))


def _multiplied(rows: Floats, pools: Ints, count: int, kept: int) -> tuple[Floats, Floats]:
    products, counts = empty_tiles(kept, _PRODUCTS), np.empty(count)
    _multiply(rows.T, *sort_by_code(pools, count), products, counts)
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
def _counts(products: Floats) -> Floats:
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
