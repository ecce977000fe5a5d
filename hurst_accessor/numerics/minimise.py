"""Bounded minimisation of many smooth objectives that are known at shared nodes."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hurst_accessor.numerics.jit import helper, kernel, reduction
from hurst_accessor.numerics.sums import dot
from hurst_accessor.numerics.types import Floats, Ints

BOUNDS = (0.001, 0.999)
_SCAN = np.array([BOUNDS[0], 0.01, 0.06, 0.2, 0.4, 0.6, 0.8, 0.94, 0.99, BOUNDS[1]])
_LOCAL_NODES = 18


class Nodes(NamedTuple):
    """Chebyshev nodes in H, laid out in a coordinate in which the objective is smooth."""

    hurst: Floats
    points: Floats
    to_coefficients: Floats
    to_hurst: Callable[[Floats], Floats]

    def minimise(self, values: Floats, penalty: float = 0.0) -> Floats:
        """The H that minimises the interpolant through each row of `values`.

        A `penalty` q adds H^(q+1)/(q+1), which is too steep to interpolate. It needs nodes that
        are linear over all of BOUNDS.
        """
        best = np.empty(len(values))
        _minimise(values, self.points, self.to_coefficients, float(penalty), best)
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
    return Nodes(hurst, np.cos(angles), transform, to_hurst)


def minimise_in_stages(objective: Callable[[Ints, Floats], Floats], count: int) -> Floats:
    """Scan, then interpolate near the lowest point: for objectives that span many magnitudes.

    `objective(rows, hurst)` gives those of the `count` objectives at an even number of H.
    """
    best = np.empty(count)
    lowest = objective(np.arange(count), _SCAN).argmin(axis=1).clip(1, len(_SCAN) - 2)
    for place in np.unique(lowest).tolist():
        rows = np.flatnonzero(lowest == place)
        nodes = chebyshev_nodes(_LOCAL_NODES, "logit", (_SCAN[place - 1], _SCAN[place + 1]))
        best[rows] = nodes.minimise(objective(rows, nodes.hurst))
    return best


@reduction
def add_weighted_sums(terms: Floats, weights: Floats, out: Floats) -> None:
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
def _minimise(
    values: Floats, points: Floats, to_coefficients: Floats, penalty: float, best: Floats
) -> None:
    count = len(points)
    middle, half = (BOUNDS[1] + BOUNDS[0]) / 2, (BOUNDS[1] - BOUNDS[0]) / 2
    coefficients, extra = np.empty(count), np.zeros(count)
    if penalty > 0:
        for k in range(count):
            extra[k] = (middle + half * points[k]) ** (penalty + 1) / (penalty + 1)
    for i in range(len(values)):
        row, lowest = values[i], 0
        for k in range(count):
            coefficients[k] = dot(to_coefficients[k], row)
            if row[k] + extra[k] < row[lowest] + extra[lowest]:
                lowest = k
        if not np.isfinite(coefficients[0]):
            best[i] = np.nan
            continue
        # Newton's method on the derivative, kept between the lowest node's neighbours.
        low, point, high = (
            points[max(lowest - 1, 0)],
            points[lowest],
            points[min(lowest + 1, count - 1)],
        )
        for _ in range(60):
            slope, curvature = _derivatives(coefficients, point)
            if penalty > 0:
                hurst = middle + half * point
                push = half * hurst**penalty
                slope += push
                curvature += push * half * penalty / hurst
            if slope > 0:
                high = point
            else:
                low = point
            step = -slope / curvature
            if curvature > 0 and low <= point + step <= high:
                point += step
                if abs(step) < 1e-8:
                    break
            else:
                point = (low + high) / 2
                if high - low < 1e-13:
                    break
        best[i] = point


@helper
def _derivatives(coefficients: Floats, point: float) -> tuple[float, float]:
    """The first two derivatives of a Chebyshev series, by Clenshaw's recurrence."""
    b = b_next = first = first_next = second = second_next = 0.0
    for k in range(len(coefficients) - 1, 0, -1):
        second, second_next = 2 * point * second + (4 * first - second_next), second
        first, first_next = 2 * point * first + (2 * b - first_next), first
        b, b_next = 2 * point * b + (coefficients[k] - b_next), b
    return b + point * first - first_next, 2 * first + point * second - second_next
