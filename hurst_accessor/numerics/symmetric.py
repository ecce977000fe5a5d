"""Many small symmetric matrices. A triangle is a row with the lower half of one, row by row."""

import functools
import math

import numpy as np

from hurst_accessor.runtime.jit import helper, seldom_kernel
from hurst_accessor.runtime.linking import in_python

from .simd import LANES, fma, load, store, unsigned
from .types import Floats, Ints

#: The row and the column of each entry of a triangle, for matrices of some size.
pairs = functools.cache(np.tril_indices)


@functools.cache
def triangle_index(size: int) -> Ints:
    """Where each entry of a matrix is in its triangle."""
    (rows, columns), index = pairs(size), np.empty((size, size), np.int64)
    index[rows, columns] = index[columns, rows] = np.arange(len(rows))
    return index


def outer(rows: Floats) -> Floats:
    """The triangle of each row's product with itself."""
    first, second = pairs(rows.shape[1])
    products: Floats = rows.take(first, axis=1)
    products *= rows.take(second, axis=1)
    return products


def inverses(matrices: Floats) -> Floats:
    """Of positive definite matrices, which have the last two axes."""
    size, count = matrices.shape[-1], math.prod(matrices.shape[:-2])
    first, second = pairs(size)
    triangles = matrices.reshape(count, size * size).take(first * size + second, axis=1)
    sweep(triangles, triangle_index(size), np.arange(size))
    return np.asarray(-triangles.take(triangle_index(size), axis=1).reshape(matrices.shape))


def _sweep_in_numpy(triangles: Floats, index: Ints, pivots: Ints) -> Floats:
    (first, second), logs = pairs(len(index)), np.zeros(len(triangles))
    for p in pivots:
        column = triangles.take(index[p], axis=1)
        scaled = column / column[:, p, None]
        triangles -= scaled.take(first, axis=1) * column.take(second, axis=1)
        triangles[:, index[p]], triangles[:, index[p, p]] = scaled, -1 / column[:, p]
        logs += np.log(np.abs(column[:, p]))
    return logs


@in_python(_sweep_in_numpy)
@seldom_kernel
def sweep(triangles: Floats, index: Ints, pivots: Ints) -> Floats:
    """The sweep operator, in place. With A the part of a matrix that the `pivots` span, it turns
    [[A, B], [B', C]] into [[-A⁻¹, A⁻¹B], [B'A⁻¹, C - B'A⁻¹B]], and gives the log of |det A|.

    LAPACK takes longer to call than to invert a small matrix. Here each lane holds one.
    """
    (count, width), logs = triangles.shape, np.zeros(len(triangles))
    tile, column = np.empty((width, LANES)), np.empty((len(index), LANES))
    for first in range(0, count, LANES):
        for lane in range(LANES):
            own = triangles[min(first + lane, count - 1)]
            for k in range(width):
                tile[k, lane] = own[k]
        for p in pivots:
            for lane in range(min(LANES, count - first)):
                logs[first + lane] += np.log(abs(tile[unsigned(index[p, p]), lane]))
            _sweep_once(tile, index[p], p, column)
        for lane in range(min(LANES, count - first)):
            own = triangles[first + lane]
            for k in range(width):
                own[k] = tile[k, lane]
    return logs


@helper
def _sweep_once(tile: Floats, of_column: Ints, pivot: int, column: Floats) -> None:
    for j in range(len(column)):
        store(column, j, load(tile, of_column[j]))
    inverse, at = 1.0 / load(column, pivot), 0
    for j in range(len(column)):
        factor = -1.0 * inverse * load(column, j)
        for k in range(j + 1):
            store(tile, at + k, fma(factor, load(column, k), load(tile, at + k)))
        at += j + 1
    for j in range(len(column)):
        store(tile, of_column[j], inverse * load(column, j))
    store(tile, of_column[pivot], -1.0 * inverse)
