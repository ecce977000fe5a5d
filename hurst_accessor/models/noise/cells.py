"""The likelihood of H in each cell of the prior, which is a normal curve, and their mixture.

With y the working log powers, a cell's residual r is y less its mean at H = 0, and P is its inverse
covariance with the level integrated out. One unit of H adds x to y.
"""

import numpy as np

from hurst_accessor.numerics.matmul import PackedMatrix, matmul
from hurst_accessor.numerics.simd import (
    LANES,
    aligned,
    fma,
    load,
    maximum,
    minimum,
    select_less,
    store,
    sum_of_lanes,
    unsigned,
    zeros_like,
)
from hurst_accessor.numerics.simd.exponential import small_exp
from hurst_accessor.numerics.symmetric import triangle_index
from hurst_accessor.numerics.tiles import empty_tiles
from hurst_accessor.numerics.types import Array, Floats
from hurst_accessor.runtime.cache import cached_arrays
from hurst_accessor.runtime.jit import helper, kernel
from hurst_accessor.runtime.linking import in_python

from .prior import MAX_HURST

STEP = 0.01
GRID = np.linspace(0, MAX_HURST, round(MAX_HURST / STEP) + 1)
#: The fitted model has a process at every so many points of the grid.
STRIDE = 5
_HURSTS = GRID[::STRIDE].copy()
# They are worked out four at a time, and the last group steps back to be whole.
_GROUPS = -(-len(_HURSTS) // 4)
# Below this a likelihood is zero, since subnormal numbers are slow.
_TINY = 1e-150
# A cell with less than this share of the greatest likelihood adds nothing to a spectrum.
_NEGLIGIBLE = 1e-15
# Adding this and taking it away again rounds to a whole number.
_ROUNDER = 1.5 * 2.0**52
# The columns after P r: with s and t the first bin's P r and P x, they are s², s t and t², and
# the variance of that bin's log spectrum, given H.
_MOMENTS = 4


class Cells:
    """The prior's components, padded to the vector width. A one follows each row of logs."""

    def __init__(self, forms: Floats, constants: Floats, noise: Floats) -> None:
        """Each cell's row of `forms` starts with the triangle of B'P B: B is [I, -mean, -x]."""
        (count, bins), ends = (len(forms), len(noise)), triangle_index(len(noise) + 2).diagonal()
        every = np.minimum(np.arange(count + -count % LANES), count - 1)
        # Times the products of all pairs of logs, r'P r. Times the logs, x'P r.
        squares, slopes = forms[every, : ends[bins] + 1], -forms[every, ends[bins] + 1 : ends[-1]]
        self._squares, self._slopes = PackedMatrix.of(squares.T), PackedMatrix.of(slopes.T)
        self._tilts, self._noise = slopes[:, :bins], noise
        # The variance of H, and the log of the prior and of the likelihood's constant.
        constants = np.append(constants, np.full(len(every) - count, -np.inf))
        self._curves = np.array([1 / forms[every, ends[-1]], constants]).reshape(-1, LANES)

    @property
    def nbytes(self) -> int:
        return self._squares.values.nbytes + 2 * self._slopes.values.nbytes

    @cached_arrays(megabytes=96)  # apart from the cells: they are larger, and only tests need them
    def _scores(self) -> tuple[PackedMatrix, Floats]:
        """What gives P r when multiplied by the logs; and P x. Both are by vector of columns,
        cell and lane.
        """
        (cells, bins), noise = self._tilts.shape, self._noise[0]
        forms = self._squares.unpacked()[triangle_index(bins + 1)]
        scores = np.zeros((bins + 1, cells, bins + _MOMENTS + -(bins + _MOMENTS) % LANES))
        scores[..., :bins] = forms[:, :-1].swapaxes(1, 2)
        scores[-1, :, bins + 2] = self._tilts[:, 0] ** 2
        scores[-1, :, bins + 3] = noise - noise**2 * forms[0, 0]
        tilts, blocks = np.zeros(scores.shape[1:]), scores.shape[2] // LANES
        tilts[:, :bins], tiles = self._tilts, empty_tiles(blocks, cells)
        tiles[:] = tilts.reshape(cells, blocks, LANES).swapaxes(0, 1)
        scores = scores.reshape(bins + 1, cells, blocks, LANES).swapaxes(1, 2)
        return PackedMatrix.of(scores.reshape(bins + 1, -1)), tiles

    def likelihoods(self, logs: Floats, widening: Floats, by_cell: bool) -> tuple[Floats, Floats]:
        """That of H on GRID; and if `by_cell`, each cell's at every STRIDE points."""
        (count, size), blocks, given = logs.shape, len(self._curves) // 2, logs
        logs, products = np.empty((count, size)), np.empty((count, size * (size + 1) // 2))
        _fill_pairs(given, logs, products)
        slopes, squares = matmul(logs, self._slopes), matmul(products, self._squares)
        total = np.empty((count, len(GRID)))
        each = empty_tiles(1, count * by_cell * len(_HURSTS) * blocks)[0]
        tiles = slopes.reshape(-1, LANES), squares.reshape(-1, LANES), self._curves
        _mix(*tiles, widening, total, each, *empty_tiles(3, blocks))
        return total, each.reshape(count, -1, blocks * LANES)

    def mean_logs(self, logs: Floats, each: Floats, prior: Floats) -> Floats:
        """The mean log spectrum over the cells, and over H with this `prior`."""
        (matrix, tilts), count = self._scores(), len(logs)
        scores = np.ascontiguousarray(matmul(logs, matrix)).reshape(count, *tilts.shape)
        # Each series has its own small products, so none depends on the others.
        weights = (np.array([prior, prior * _HURSTS]) @ each)[:, None, :, : tilts.shape[1]]
        errors = (weights[:, :, :1] @ scores - weights[:, :, 1:] @ tilts).reshape(count, -1)
        errors = errors[:, : len(self._noise)] / weights[:, 0, 0].sum(axis=1, keepdims=True)
        return np.asarray(logs[:, :-1] - self._noise * errors)

    def spectra(
        self, logs: Floats, each: Floats, total: Floats, out: Floats
    ) -> tuple[Floats, Floats]:
        """At every STRIDE points, put in `out` the spectrum whose log is the mean given H. It
        returns the variance of the first bin's log, among the cells and within them.
        """
        (matrix, tilts), count = self._scores(), len(logs)
        scores = np.ascontiguousarray(matmul(logs, matrix)).reshape(count, *tilts.shape)
        moments = np.empty((_MOMENTS + 1, *each.shape[:2]))
        used = np.empty((_GROUPS, each.shape[2] + 1), np.uint64)
        given = logs, self._noise, each, total[:, ::STRIDE] + 1e-300, scores, tilts
        _mean_spectra(*given, used, aligned(len(_HURSTS), len(tilts) * LANES), out, moments)
        ss, st, tt, within, first = moments
        among = np.maximum(ss - _HURSTS * (2 * st - _HURSTS * tt) - first**2, 0)
        return among * self._noise[0] ** 2, within


@kernel
def _fill_pairs(given: Floats, logs: Floats, products: Floats) -> None:
    """The logs less their level, which would only add rounding; and the triangle of their products,
    in which each of two different logs stands for two.
    """
    size = logs.shape[1]
    for i in range(len(logs)):
        row, out = logs[i], products[i]
        for j in range(size):
            row[j] = given[i, j] - given[i, size // 2] if j < size - 1 else 1.0
            first = j * (j + 1) // 2
            for k in range(j):
                out[unsigned(first + k)] = 2 * row[j] * row[k]
            out[first + j] = row[j] * row[j]


@kernel
def _mix(
    slopes: Floats,
    squares: Floats,
    curves: Floats,
    widening: Floats,
    total: Floats,
    each: Floats,
    peaks: Floats,
    values: Floats,
    ratios: Floats,
) -> None:
    """A normal curve on an even grid is a running product of ratios, which fall by its bend.

    The curves are added up outwards from the highest point, where they are known directly.
    `slopes` and `squares` are overwritten.
    """
    blocks = len(peaks)
    for i in range(len(total)):
        half, first = 0.5 / widening[i], i * blocks
        for k in range(blocks):
            slope, variance = load(slopes, first + k), load(curves, k)
            centre = slope * variance
            peak = load(curves, blocks + k) - (load(squares, first + k) - centre * slope) * half
            point = minimum(maximum(centre, 0.0), MAX_HURST) * (1 / STEP) + _ROUNDER - _ROUNDER
            distance = point * STEP - centre
            store(peaks, k, peak)
            store(values, k, peak - half / variance * distance * distance)
            store(ratios, k, point)
        top, start = -np.inf, 0
        for k in range(blocks):
            for lane in range(LANES):
                if values[k, lane] > top:
                    top, start = values[k, lane], int(ratios[k, lane])
        for k in range(blocks):
            sharpness = half / load(curves, k)
            distance = start * STEP - load(slopes, first + k) * load(curves, k)
            height = load(peaks, k) - top - sharpness * distance * distance
            rise = -2 * STEP * sharpness * (distance + STEP / 2)
            store(peaks, k, small_exp(maximum(height, -400.0)))
            store(slopes, first + k, small_exp(minimum(maximum(rise, -300.0), 300.0)))
            store(squares, first + k, small_exp(maximum(-2 * STEP * STEP * sharpness, -400.0)))
        for way in range(1, -2, -2):
            for k in range(blocks):
                rise = load(slopes, first + k)
                store(values, k, load(peaks, k))
                store(ratios, k, rise if way > 0 else load(squares, first + k) / rise)
            for g in range(start, total.shape[1] if way > 0 else -1, way):
                for k in range(blocks if len(each) and g % STRIDE == 0 else 0):
                    store(each, (i * len(_HURSTS) + g // STRIDE) * blocks + k, load(values, k))
                total[i, g] = _sum_and_step(values, ratios, squares, first)


def _step_in_numpy(values: Floats, ratios: Floats, bends: Floats, first: int) -> float:
    total = float(values.sum())
    values *= ratios * (values > _TINY)
    ratios *= bends[first : first + len(ratios)]
    return total


@in_python(_step_in_numpy)
@helper
def _sum_and_step(values: Floats, ratios: Floats, bends: Floats, first: int) -> float:
    total = zeros_like(values)
    for k in range(len(values)):
        value, ratio = load(values, k), load(ratios, k)
        total += value
        store(values, k, select_less(_TINY, value, value, 0.0) * ratio)
        store(ratios, k, ratio * load(bends, first + k))
    return sum_of_lanes(total)


@kernel
def _mean_spectra(
    logs: Floats,
    noise: Floats,
    each: Floats,
    totals: Floats,
    scores: Floats,
    tilts: Floats,
    used: Array,
    means: Floats,
    out: Floats,
    moments: Floats,
) -> None:
    """`moments` gets the means of the last columns, and after them that of the first."""
    bins = len(noise)
    for i in range(len(out)):
        for c in range(tilts.shape[1]):
            first = scores[i, 0, c, 0]
            scores[i, bins // LANES, c, bins % LANES] = first * first
            scores[i, (bins + 1) // LANES, c, (bins + 1) % LANES] = first * tilts[0, c, 0]
        _mean_errors(each[i], totals[i], scores[i], tilts, used, means)
        for k in range(len(means)):
            for j in range(_MOMENTS + 1):
                moments[j, i, k] = means[k, (bins + j) * (j < _MOMENTS)]
        _less_their_errors(logs[i], noise, means, out[i])


def _errors_in_numpy(
    weights: Floats, totals: Floats, scores: Floats, tilts: Floats, used: Array, out: Floats
) -> None:
    of_scores, of_tilts = (
        np.einsum("kc,cb->kb", weights, np.hstack([*one])) for one in (scores, tilts)
    )
    out[:] = (of_scores - _HURSTS[:, None] * of_tilts) / totals[:, None]


@in_python(_errors_in_numpy)
@helper
def _mean_errors(
    weights: Floats, totals: Floats, scores: Floats, tilts: Floats, used: Array, out: Floats
) -> None:
    """The mean of P r given each H. A row of `used` lists a group's cells, and ends with their
    number.
    """
    means, cells, least = out.reshape(-1, LANES), weights.shape[1], 0.0
    for k in range(len(totals)):
        least = max(least, _NEGLIGIBLE * totals[k])
    for group in range(_GROUPS):
        k, count = min(4 * group, len(totals) - 4), unsigned(0)
        a, b, c, d = weights[k], weights[k + 1], weights[k + 2], weights[k + 3]
        for cell in range(cells):
            used[group, count] = cell
            count += unsigned(a[cell] + b[cell] + c[cell] + d[cell] > least)
        used[group, cells] = count
    for block in range(len(tilts)):
        for group in range(_GROUPS):
            k = min(4 * group, len(totals) - 4)
            of_scores = _four_sums(weights, k, used[group], scores[block])
            of_tilts = _four_sums(weights, k, used[group], tilts[block])
            for j in range(4):
                error = of_scores[j] - _HURSTS[k + j] * of_tilts[j]
                store(means, (k + j) * len(tilts) + block, error * (1 / totals[k + j]))


@helper
def _four_sums(weights: Floats, k: int, used: Array, terms: Floats) -> tuple[float, ...]:
    """They stay in registers."""
    a, b, c, d = weights[k], weights[k + 1], weights[k + 2], weights[k + 3]
    s0 = s1 = s2 = s3 = zeros_like(terms)
    for j in range(used[len(terms)]):
        cell = used[j]
        term = load(terms, cell)
        s0, s1 = fma(a[cell], term, s0), fma(b[cell], term, s1)
        s2, s3 = fma(c[cell], term, s2), fma(d[cell], term, s3)
    return s0, s1, s2, s3


@in_python(lambda logs, noise, means, out: np.exp(logs[:-1] - noise * means[:, : len(noise)], out))
@helper
def _less_their_errors(logs: Floats, noise: Floats, means: Floats, out: Floats) -> None:
    for k in range(len(out)):
        for b in range(len(noise)):
            out[k, b] = logs[b] - noise[b] * means[k, b]
    flat = out.reshape(-1)
    for j in range(len(flat)):
        flat[j] = small_exp(min(max(flat[j], -700.0), 700.0))
