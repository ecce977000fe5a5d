"""Bounded minimisation of many smooth objectives that are known at shared nodes."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hurst_accessor.runtime.jit import helper, kernel, reduction

from .matmul import PackedMatrix, matmul
from .simd import LANES, fma, load, store, zeros_like
from .types import Floats, Ints

BOUNDS = (0.001, 0.999)
_SCAN = np.array([BOUNDS[0], 0.01, 0.06, 0.2, 0.4, 0.6, 0.8, 0.94, 0.99, BOUNDS[1]])
_LOCAL_NODES = 18
_NEAR = np.r_[BOUNDS[0], 1 / (1 + np.exp(np.linspace(6.78, -6.78, 114))), BOUNDS[1]]
_NEAR_NODES, _NEAR_STEPS = 6, 3
_MIDDLE, _HALF = (BOUNDS[1] + BOUNDS[0]) / 2, (BOUNDS[1] - BOUNDS[0]) / 2
# The rows of the search's state, which has a lane for each objective.
_LOW, _POINT, _HIGH, _SLOPE, _CURVATURE = range(5)


class Nodes(NamedTuple):
    """Chebyshev nodes in H, laid out in a coordinate in which the objective is smooth."""

    hurst: Floats
    points: Floats
    to_coefficients: PackedMatrix
    to_hurst: Callable[[Floats], Floats]

    def coefficients(self, values: Floats) -> Floats:
        """The Chebyshev series through each row."""
        return np.ascontiguousarray(matmul(values, self.to_coefficients))

    def minimise(self, values: Floats, penalty: float = 0.0) -> Floats:
        """The H that minimises the interpolant through each row of `values`.

        A `penalty` q adds H^(q+1)/(q+1), which is too steep to interpolate. It needs nodes that
        are linear over all of BOUNDS.
        """
        best, values = np.empty(len(values)), np.ascontiguousarray(values)
        _minimise(values, self.coefficients(values), self.points, float(penalty), best)
        hurst = self.to_hurst(best)
        hurst[best == -1], hurst[best == 1] = self.hurst[0], self.hurst[-1]
        return hurst


_COORDINATES: dict[str, tuple[Callable[[Floats], Floats], Callable[[Floats], Floats]]] = {
    "linear": (np.positive, np.positive),
    "log": (np.log, np.exp),
    "logit": (lambda hurst: np.log(hurst / (1 - hurst)), lambda z: 1 / (1 + np.exp(-z))),
}


@functools.lru_cache(maxsize=1024)
def chebyshev_nodes(count: int, coordinate: str, ends: tuple[float, float] = BOUNDS) -> Nodes:
    forward, backward = _COORDINATES[coordinate]
    low, high = forward(np.array(ends))

    def to_hurst(points: Floats) -> Floats:
        return backward(low + (high - low) * (points + 1) / 2)

    angles = np.linspace(np.pi, 0, count)
    transform = np.cos(np.outer(np.arange(count), angles)) * 2 / (count - 1)
    transform[:, [0, -1]] /= 2
    transform[[0, -1]] /= 2
    hurst = to_hurst(np.cos(angles))
    hurst[[0, -1]] = ends
    return Nodes(hurst, np.cos(angles), PackedMatrix.of(transform.T), to_hurst)


def minimise_in_stages(objective: Callable[[Ints, Floats], Floats], count: int) -> Floats:
    """Scan, then interpolate near the lowest point: for objectives that span many magnitudes.

    `objective(rows, hurst)` gives those of the `count` objectives at an even number of H.
    """
    best = np.empty(count)
    lowest = objective(np.arange(count), _SCAN).argmin(axis=1).clip(1, len(_SCAN) - 2)
    for position in np.unique(lowest).tolist():
        rows = np.flatnonzero(lowest == position)
        nodes = chebyshev_nodes(_LOCAL_NODES, "logit", (_SCAN[position - 1], _SCAN[position + 1]))
        best[rows] = nodes.minimise(objective(rows, nodes.hurst))
    return best


def minimise_near(objective: Callable[[Ints, Floats], Floats], guesses: Floats) -> Floats:
    """As `minimise_in_stages`, for objectives whose minima nearly always lie beside the guesses."""
    best, guesses = np.full(len(guesses), np.nan), guesses.copy()
    for _ in range(_NEAR_STEPS):  # a minimum at the end of its nodes is the next guess
        known = np.flatnonzero(np.isfinite(guesses) & np.isnan(best))
        places = np.abs(guesses[known, None] - _NEAR).argmin(axis=1).clip(1, len(_NEAR) - 2)
        for place in np.unique(places).tolist():
            rows, (low, high) = known[places == place], _NEAR[[place - 1, place + 1]].tolist()
            nodes = chebyshev_nodes(_NEAR_NODES, "logit", (low, high))
            guesses[rows] = found = nodes.minimise(objective(rows, nodes.hurst))
            ended = ((found == low) & (low > BOUNDS[0])) | ((found == high) & (high < BOUNDS[1]))
            best[rows] = np.where(ended, np.nan, found)
    if len(rest := np.flatnonzero(np.isnan(best))):
        best[rest] = minimise_in_stages(lambda rows, hurst: objective(rest[rows], hurst), len(rest))
    return best


@reduction
def add_products(terms: Floats, weights: Floats, out: Floats) -> None:
    """`out += terms @ weights.T`, for an even number of rows of weights.

    BLAS would start threads of its own inside our pool and inside dask's tasks.
    """
    for pair in range((len(terms) + 1) // 2):
        i, j = 2 * pair, min(2 * pair + 1, len(terms) - 1)
        a, b = terms[i], terms[j]
        for node in range(0, len(weights), 2):
            u, v = weights[node], weights[node + 1]
            au = av = bu = bv = 0.0
            for k in range(len(a)):
                au += a[k] * u[k]
                av += a[k] * v[k]
                bu += b[k] * u[k]
                bv += b[k] * v[k]
            out[i, node] += au
            out[i, node + 1] += av
            if j > i:
                out[j, node] += bu
                out[j, node + 1] += bv


@kernel
def _minimise(values: Floats, series: Floats, points: Floats, penalty: float, best: Floats) -> None:
    """Newton's method on the derivative, kept between the lowest node's neighbours."""
    count, extra = len(points), np.zeros(len(points))
    if penalty > 0:
        for k in range(count):
            extra[k] = (_MIDDLE + _HALF * points[k]) ** (penalty + 1) / (penalty + 1)
    tile, state, going = np.zeros((count, LANES)), np.zeros((5, LANES)), np.zeros(LANES, np.bool_)
    for first in range(0, len(values), LANES):
        for lane in range(min(LANES, len(values) - first)):
            i, lowest, least = first + lane, 0, np.inf
            for k in range(count):
                tile[k, lane], value = series[i, k], values[i, k] + extra[k]
                lowest, least = (k, value) if value < least else (lowest, least)
            going[lane], best[i] = np.isfinite(series[i, 0]), np.nan
            state[_LOW, lane], state[_POINT, lane] = points[max(lowest - 1, 0)], points[lowest]
            state[_HIGH, lane] = points[min(lowest + 1, count - 1)]
        for _ in range(60):
            _derivatives(tile, state)
            busy = False
            for lane in range(min(LANES, len(values) - first)):
                if going[lane]:
                    going[lane] = _newton_step(state, lane, penalty)
                    best[first + lane], busy = state[_POINT, lane], busy or going[lane]
            if not busy:
                break


@helper
def _newton_step(state: Floats, lane: int, penalty: float) -> bool:
    """Move one lane's point, and say whether it must move again."""
    point, slope, curvature = state[_POINT, lane], state[_SLOPE, lane], state[_CURVATURE, lane]
    if penalty > 0:
        hurst = _MIDDLE + _HALF * point
        push = _HALF * hurst**penalty
        slope += push
        curvature += push * _HALF * penalty / hurst
    state[_HIGH if slope > 0 else _LOW, lane] = point
    low, high, step = state[_LOW, lane], state[_HIGH, lane], -slope / curvature
    if curvature > 0 and low <= point + step <= high:
        state[_POINT, lane] = point + step
        return not abs(step) < 1e-8
    state[_POINT, lane] = (low + high) / 2
    return not high - low < 1e-13


@helper
def _derivatives(coefficients: Floats, state: Floats) -> None:
    """The first two derivatives of a Chebyshev series in each lane, by Clenshaw's recurrence."""
    point, double = load(state, _POINT), 2.0 * load(state, _POINT)
    b = b_next = first = first_next = second = second_next = zeros_like(state)
    for k in range(len(coefficients) - 1, 0, -1):
        second, second_next = fma(double, second, 4.0 * first - second_next), second
        first, first_next = fma(double, first, b + b - first_next), first
        b, b_next = fma(double, b, load(coefficients, k) - b_next), b
    store(state, _SLOPE, b + point * first - first_next)
    store(state, _CURVATURE, first + first + point * second - second_next)
