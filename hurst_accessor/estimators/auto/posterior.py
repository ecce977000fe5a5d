"""The posterior of every shape and H in a short record, from its cosine coefficients.

Those coefficients are nearly independent normals whose variance is the spectrum, for H above 1 too.
With the scale and the trend integrated out, a cell's posterior is a power of one weighted sum.
"""

import functools
from typing import NamedTuple

import numpy as np

from hurst_accessor.numerics.matmul import PackedMatrix, matmul
from hurst_accessor.numerics.simd import unsigned
from hurst_accessor.numerics.types import Bools, Floats
from hurst_accessor.runtime.jit import finite_reduction, helper, kernel

from .shapes import MAX_HURST, ShapeTable, prior_on

_POINTS_PER_STEP = 4
# Cells are lifted to e^-60 of the best, which keeps their powers from underflowing.
_DEEPEST = 60.0
# Two peaks have a valley under this share of the lower one, and each this share of the posterior.
_VALLEY, _SMALLER_PEAK = 0.6, 0.2


class Posterior(NamedTuple):
    """A row for each series and a column for each cell."""

    #: In proportion to the posterior, before the prior on H.
    density: Floats
    #: The weighted sum of squares, which is `dof` times the scale of the cell's spectrum.
    squares: Floats


def compute(coefficients: Floats, clustering: Floats, table: ShapeTable) -> Posterior:
    """Where volatility clusters, the coefficients are not independent, and count for less."""
    count, cells, degree = len(coefficients), len(table.prior), len(table.trends)
    sums = matmul(_binned(coefficients, table), table.weights).reshape(count, degree + 1, cells)
    density = np.empty((count, cells))
    _densities(sums, clustering, table, density)
    return Posterior(density, sums[:, 0])


def density_of(marginals: Floats) -> Floats:
    """The posterior of H on an even grid from 0 to MAX_HURST, from the sums at each node."""
    density = np.exp(matmul(np.log(marginals), _between_nodes(marginals.shape[1])))
    density *= _prior_at(density.shape[1])
    return density


@functools.cache
def _between_nodes(nodes: int) -> PackedMatrix:
    """The weights that interpolate by the cubic through the nearest four nodes."""
    points = np.arange((nodes - 1) * _POINTS_PER_STEP + 1)
    first = np.clip(points // _POINTS_PER_STEP - 1, 0, nodes - 4)
    x, weights = points / _POINTS_PER_STEP - first, np.zeros((nodes, len(points)))
    for k in range(4):
        others = [(x - other) / (k - other) for other in range(4) if other != k]
        weights[first + k, points] = np.prod(others, axis=0)
    return PackedMatrix.of(weights)


@functools.cache
def _prior_at(points: int) -> Floats:
    return prior_on(np.linspace(0, MAX_HURST, points))


def quantiles(density: Floats, shares: Floats) -> Floats:
    """The H below which each of the rising `shares` of each posterior lies."""
    steps = np.empty((len(density), len(shares)))
    _fill_quantiles(density, shares, steps)
    return np.asarray(steps * (MAX_HURST / (density.shape[1] - 1)))


@kernel
def _fill_quantiles(density: Floats, shares: Floats, out: Floats) -> None:
    """In steps of the grid. The density is straight in each."""
    last = density.shape[1] - 1
    for i in range(len(density)):
        total, passed, step = 0.0, 0.0, 0
        for k in range(last):
            total += density[i, k] + density[i, k + 1]
        for j in range(len(shares)):
            wanted = shares[j] * total
            while step < last - 1 and passed + (density[i, step] + density[i, step + 1]) < wanted:
                passed, step = passed + (density[i, step] + density[i, step + 1]), step + 1
            rest, left, right = wanted - passed, density[i, step], density[i, step + 1]
            square = left * left + (right - left) * rest
            part = rest / (left + np.sqrt(square if square > 0 else 0.0) + 1e-300)
            out[i, j] = step + (1.0 if part > 1 else part)


def has_two_peaks(density: Floats) -> Bools:
    """Whether a valley parts two peaks that each hold much of the posterior."""
    below = density.cumsum(axis=1) / density.sum(axis=1, keepdims=True)
    left, right = np.maximum.accumulate(density, 1), np.maximum.accumulate(density[:, ::-1], 1)
    valley = density < _VALLEY * np.minimum(left, right[:, ::-1])
    return np.asarray((valley & (np.abs(below - 0.5) < 0.5 - _SMALLER_PEAK)).any(axis=1))


def marginal(posterior: Posterior, table: ShapeTable) -> Floats:
    """For each node in H, the sum over the shapes."""
    by_shape = posterior.density.reshape(len(posterior.density), -1, len(table.hurst))
    return np.asarray(np.einsum("ikh->ih", by_shape))


@kernel
def _binned(coefficients: Floats, table: ShapeTable) -> Floats:
    """For each series, a row of sums of squares and a row of products with each trend."""
    edges, trends, step = table.edges, table.trends, len(table.trends) + 1
    out = np.zeros((len(coefficients) * step, len(table.bin_weights)))
    for i in range(len(coefficients)):
        for k in range(step):
            x = coefficients[i]
            other = x if k == 0 else trends[k - 1]
            for b in range(len(edges) - 1):
                total = 0.0
                for j in range(unsigned(edges[b]), unsigned(edges[b + 1])):
                    total += x[j] * other[j]
                out[i * step + k, b] = total * table.bin_weights[b]
    return out


@kernel
def _densities(sums: Floats, clustering: Floats, table: ShapeTable, out: Floats) -> None:
    """Each series' first row of sums becomes its squares about the trend."""
    cells, whitener, prior = sums.shape[2], table.whitener, table.prior
    scratch = np.empty(cells)
    for i in range(len(sums)):
        squares, density = sums[i, 0], out[i]
        for k in range(len(whitener)):
            scratch[:] = 0.0
            for term in range(k):
                factors, products = whitener[k, term], sums[i, term + 1]
                for c in range(cells):
                    scratch[c] += factors[c] * products[c]
            factors, products = whitener[k, k], sums[i, k + 1]
            for c in range(cells):
                residual = squares[c] - (scratch[c] + factors[c] * products[c]) ** 2
                squares[c] = max(residual, 1e-12 * squares[c])
        power = max(1, round(table.dof / (2 * clustering[i])))
        best, least_ratio = _least(squares), np.exp(-_DEEPEST / power)
        for c in range(cells):
            ratio = best / squares[c]
            scratch[c], density[c] = ratio if ratio > least_ratio else least_ratio, prior[c]
        _multiply_by_power(density, scratch, power)


@finite_reduction
def _least(values: Floats) -> float:
    least = values[0]
    for c in range(len(values)):
        least = min(least, values[c])
    return float(least)


@helper
def _multiply_by_power(out: Floats, base: Floats, power: int) -> None:
    """By repeated squaring, which vectorises as exp and log do not. `base` is overwritten."""
    while power:
        first, second, third, fourth = power & 1, power & 2, power & 4, power & 8
        more = power > 15
        for c in range(len(out)):
            one = base[c]
            two = one * one if power > 1 else 1.0
            four = two * two if power > 3 else 1.0
            eight = four * four if power > 7 else 1.0
            low = (one if first else 1.0) * (two if second else 1.0)
            out[c] *= low * (four if third else 1.0) * (eight if fourth else 1.0)
            base[c] = eight * eight if more else 1.0
        power >>= 4
