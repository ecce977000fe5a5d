"""The likelihood of H in each cell of the prior, which is a normal curve, and their mixture.

With y the working log powers, a cell's residual r is y less its mean at H = 0, and P is its inverse
covariance with the level integrated out. One unit of H adds x to y.
"""

import functools
from typing import NamedTuple

import numpy as np

from hurst_accessor.numerics.matmul import PackedMatrix, matmul
from hurst_accessor.numerics.simd import (
    LANES,
    aligned,
    fma,
    load,
    select_less,
    store,
    sum_of_lanes,
    unsigned,
    zeros_like,
)
from hurst_accessor.numerics.tiles import empty_tiles
from hurst_accessor.numerics.types import Floats, Ints
from hurst_accessor.runtime.jit import helper, kernel
from hurst_accessor.runtime.linking import in_python

from .prior import MAX_HURST

STEP = 0.01
GRID = np.linspace(0, MAX_HURST, round(MAX_HURST / STEP) + 1)
#: The fitted model has a process at every so many points of the grid.
STRIDE = 5
_HURSTS = GRID[::STRIDE].copy()
# Below this a likelihood is zero, since subnormal numbers are slow.
_TINY = 1e-150
# The columns after P r: with s and t the first bin's P r and P x, they are s², s t and t², and
# the variance of that bin's log spectrum, given H.
_MOMENTS = 4


class Cells(NamedTuple):
    """Cells that cannot occur fill up the last vector. A one follows each row of logs."""

    #: Times the products of all pairs of logs, r'P r. Times the logs, x'P r.
    squares: PackedMatrix
    slopes: PackedMatrix
    #: The variance of H, and the log of the prior and of the likelihood's constant.
    variances: Floats
    constants: Floats
    #: By cell and column: what gives P r when multiplied by the logs; and P x.
    scores: PackedMatrix
    tilts: Floats

    @classmethod
    def of(
        cls, precisions: Floats, means: Floats, x: Floats, constants: Floats, first_noise: float
    ) -> "Cells":
        count, bins = means.shape
        every = np.minimum(np.arange(count + -count % LANES), count - 1)
        precisions, means = precisions[every], means[every]
        offsets, tilts = -np.einsum("cbd,cd->cb", precisions, means), precisions @ x
        forms = np.empty((bins + 1, bins + 1, len(every)))
        forms[:-1, :-1], forms[-1, -1] = precisions.T, -(offsets * means).sum(axis=1)
        forms[:-1, -1] = forms[-1, :-1] = offsets.T
        first, second = np.triu_indices(bins + 1)
        scores = np.zeros((bins + 1, len(every), bins + _MOMENTS + -(bins + _MOMENTS) % LANES))
        scores[..., :bins], scores[-1, :, bins + 2] = forms[:, :-1].swapaxes(1, 2), tilts[:, 0] ** 2
        scores[-1, :, bins + 3] = first_noise - first_noise**2 * precisions[:, 0, 0]
        padded = aligned(*scores.shape[1:])
        padded[:, :bins], padded[:, bins:] = tilts, 0
        return cls(
            PackedMatrix.of(forms[first, second] * (2 - (first == second))[:, None]),
            PackedMatrix.of(np.vstack([tilts.T, -(tilts * means).sum(axis=1)])),
            1 / (tilts * x).sum(axis=1),
            np.append(constants, np.full(len(every) - count, -np.inf)),
            PackedMatrix.of(scores.reshape(bins + 1, -1)),
            padded,
        )

    def likelihoods(self, logs: Floats, widening: Floats, by_cell: bool) -> tuple[Floats, Floats]:
        """That of H on GRID; and if `by_cell`, each cell's at every STRIDE points."""
        # The level counts for nothing, and would only add rounding.
        logs, count = logs.copy(), len(logs)
        logs[:, :-1] -= logs[:, logs.shape[1] // 2, None].copy()
        slopes = matmul(logs, self.slopes)
        centres, halves = slopes * self.variances, 0.5 / widening[:, None]
        peaks = self.constants - (matmul(_pairs(logs), self.squares) - centres * slopes) * halves
        sharpness = halves / self.variances
        # The curves are added up outwards from the highest point, where they are known directly.
        points = np.rint(np.fmin(np.fmax(centres, 0), MAX_HURST) / STEP)
        heights = peaks - sharpness * (points * STEP - centres) ** 2
        best = np.arange(count), heights.argmax(axis=1)
        distances = points[best][:, None] * STEP - centres
        curves = aligned(3, *peaks.shape)
        curves[0] = np.maximum(peaks - heights[best][:, None] - sharpness * distances**2, -400)
        curves[1] = np.clip(-2 * STEP * sharpness * (distances + STEP / 2), -300, 300)
        curves[2] = -2 * STEP * STEP * sharpness
        blocks = len(self.constants) // LANES
        curves = np.exp(curves, out=curves).reshape(3, count, blocks, LANES)
        total, each = (
            np.empty((count, len(GRID))),
            empty_tiles(count, by_cell * len(_HURSTS) * blocks),
        )
        _mix(curves, points[best].astype(np.int64), total, each, empty_tiles(3, blocks))
        return total, each.reshape(count, -1, len(self.constants)) if by_cell else each

    def mean_errors(
        self, logs: Floats, each: Floats, total: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Over the cells, at every STRIDE points: the mean of P r given H, its variance in the
        first bin, and the mean variance of that bin's log spectrum.
        """
        (cells, width), bins = self.tilts.shape, logs.shape[1] - 1
        scores = np.ascontiguousarray(matmul(logs, self.scores)).reshape(len(logs), cells, width)
        scores[..., bins], scores[..., bins + 1] = (
            scores[..., 0] ** 2,
            scores[..., 0] * self.tilts[:, 0],
        )
        means = aligned(*each.shape[:2], width)
        tiles = scores.reshape(len(logs), -1, LANES), self.tilts.reshape(-1, LANES)
        _weighted_errors(
            each, 1 / (total[:, ::STRIDE] + 1e-300), *tiles, means.reshape(len(logs), -1, LANES)
        )
        squares = means[..., bins] - _HURSTS * (
            2 * means[..., bins + 1] - _HURSTS * means[..., bins + 2]
        )
        return means[..., :bins], np.maximum(squares - means[..., 0] ** 2, 0), means[..., bins + 3]


def _pairs(rows: Floats) -> Floats:
    first, second = _upper_triangle(rows.shape[1])
    return rows.take(first, axis=1) * rows.take(second, axis=1)


_upper_triangle = functools.cache(np.triu_indices)


@kernel
def _mix(curves: Floats, starts: Ints, total: Floats, each: Floats, work: Floats) -> None:
    """A normal curve on an even grid is a running product of ratios, which fall by its `bends`."""
    values, ratios, bends, blocks = work[0], work[1], work[2], work.shape[1]
    for i in range(len(starts)):
        for way in (1, -1):
            for k in range(blocks):
                rise, bend = load(curves[1, i], k), load(curves[2, i], k)
                store(values, k, load(curves[0, i], k))
                store(ratios, k, rise if way > 0 else bend / rise)
                store(bends, k, bend)
            for g in range(starts[i], len(GRID) if way > 0 else -1, way):
                for k in range(blocks if each.shape[1] and g % STRIDE == 0 else 0):
                    store(each[i], g // STRIDE * blocks + k, load(values, k))
                total[i, g] = _sum_and_step(values, ratios, bends)


def _step_in_numpy(values: Floats, ratios: Floats, bends: Floats) -> float:
    total = float(values.sum())
    values *= ratios * (values > _TINY)
    ratios *= bends
    return total


@in_python(_step_in_numpy)
@helper
def _sum_and_step(values: Floats, ratios: Floats, bends: Floats) -> float:
    total = zeros_like(values)
    for k in range(len(values)):
        value, ratio = load(values, k), load(ratios, k)
        total += value
        store(values, k, select_less(_TINY, value, value, 0.0) * ratio)
        store(ratios, k, ratio * load(bends, k))
    return sum_of_lanes(total)


@kernel
def _weighted_errors(
    each: Floats, factors: Floats, scores: Floats, tilts: Floats, out: Floats
) -> None:
    for i in range(len(each)):
        _errors_of_one(each[i], factors[i], scores[i], tilts, out[i])


def _errors_in_numpy(
    weights: Floats, factors: Floats, scores: Floats, tilts: Floats, out: Floats
) -> None:
    of_scores, of_tilts = (
        np.einsum("kc,cb->kb", weights, one.reshape(weights.shape[1], -1))
        for one in (scores, tilts)
    )
    out[:] = ((of_scores - _HURSTS[:, None] * of_tilts) * factors[:, None]).reshape(out.shape)


@in_python(_errors_in_numpy)
@helper
def _errors_of_one(
    weights: Floats, factors: Floats, scores: Floats, tilts: Floats, out: Floats
) -> None:
    """Four values of H at a time, whose sums stay in registers."""
    count, cells = weights.shape
    blocks = len(scores) // cells
    for group in range(0, count, 4):
        k = min(group, count - 4)
        w0, w1, w2, w3 = weights[k], weights[k + 1], weights[k + 2], weights[k + 3]
        for b in range(blocks):
            s0 = s1 = s2 = s3 = t0 = t1 = t2 = t3 = zeros_like(out)
            for c in range(cells):
                s, t, at = load(scores, c * blocks + b), load(tilts, c * blocks + b), unsigned(c)
                s0, s1 = fma(w0[at], s, s0), fma(w1[at], s, s1)
                s2, s3 = fma(w2[at], s, s2), fma(w3[at], s, s3)
                t0, t1 = fma(w0[at], t, t0), fma(w1[at], t, t1)
                t2, t3 = fma(w2[at], t, t2), fma(w3[at], t, t3)
            store(out, k * blocks + b, (s0 - _HURSTS[k] * t0) * factors[k])
            store(out, (k + 1) * blocks + b, (s1 - _HURSTS[k + 1] * t1) * factors[k + 1])
            store(out, (k + 2) * blocks + b, (s2 - _HURSTS[k + 2] * t2) * factors[k + 2])
            store(out, (k + 3) * blocks + b, (s3 - _HURSTS[k + 3] * t3) * factors[k + 3])
