"""The posterior of H and of the spectrum, from the cosine coefficients of the noise.

Those are nearly independent normals whose variance is the spectrum, for H above 1 too (Whittle's
likelihood). About a first fit, that likelihood is nearly normal in the log spectrum of each bin.
So each cell of the `prior` gives H in closed form, and the posterior is their mixture.
"""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hurst_accessor.numerics.batch import equal_rows
from hurst_accessor.numerics.matmul import PackedMatrix, matmul
from hurst_accessor.numerics.sums import add_multiple, binned_squares
from hurst_accessor.numerics.types import Bools, Floats, Ints
from hurst_accessor.runtime.cache import cached_arrays
from hurst_accessor.runtime.jit import kernel, reducing_helper
from hurst_accessor.runtime.linking import in_python

from . import prior
from .bins import bin_sums, growing_edges
from .errors import Processes
from .prior import MAX_HURST

_STEP = 0.01
GRID = np.linspace(0, MAX_HURST, round(MAX_HURST / _STEP) + 1)
_PRIOR = prior.on_hurst(GRID)
#: The fitted model has a process at every so many points of the grid.
_STRIDE = 5
_BIN_RATIO = 1.2
# Lengths and degrees of freedom this close share a table.
LENGTH_RATIO, _DOF_RATIO = 1.03, 1.2
# Variances of a log power: what no bin gets below, and that of one which regressors have emptied.
_MODEL_ERROR, _UNKNOWN = 0.02**2, 1e3
# A valley under this share of the lower peak parts two, if each has this share of the posterior.
_VALLEY, _SMALLER_PEAK = 0.6, 0.2
_SERIES_IN_CACHE = 32


class _Table(NamedTuple):
    """With y the log powers, a cell's residual r is y less its mean at H = 0, and P is its inverse
    covariance with the level integrated out. One unit of H adds x to y.
    """

    #: The variance of each bin's working log power, and the bias of its plain one.
    noise: Floats
    bias: Floats
    #: Times (y, 1): the best linear fit of the log spectrum to plain logs, and to working ones.
    smoothers: tuple[PackedMatrix, PackedMatrix]
    #: Half the variance of that fit, by which the log of the mean of 1 / spectrum exceeds it.
    doubt: Floats
    #: Times (y, 1): for each cell, P r, then what completes r'P r, then x'P r.
    products: PackedMatrix
    #: By cell: P x; the variance of H; that of the lowest bin's log spectrum, given H; and the log
    #: of the prior and of the likelihood's constant.
    tilts: Floats
    variances: Floats
    level_variances: Floats
    constants: Floats


class _Sums(NamedTuple):
    """By bin: the squares of a series, its products with each regressor, and theirs."""

    squares: Floats
    products: Floats
    grams: Floats

    @classmethod
    def of(cls, coefficients: Floats, regressors: Floats, edges: Ints) -> "_Sums":
        own, regressors = coefficients[:, None, : edges[-1]], regressors[..., : edges[-1]]
        products = np.empty((len(own), regressors.shape[1], len(edges) - 1))
        grams = np.empty((len(regressors), len(edges) - 1, *products.shape[1:2] * 2))
        for k in range(regressors.shape[1]):
            row = regressors[:, k : k + 1]
            products[:, k] = bin_sums(own * row, edges)[:, 0]
            grams[:, :, k] = bin_sums(regressors * row, edges).swapaxes(1, 2)
        squares = binned_squares(coefficients, edges)
        # A spectrum with exact zeros must not give infinite logs.
        squares += 1e-30 * squares.max(axis=1, keepdims=True) + 1e-200
        return cls(squares, products, grams)

    def take(self, rows: Ints) -> "_Sums":
        grams = self.grams[rows] if len(self.grams) > 1 else self.grams
        return _Sums(self.squares[rows], self.products[rows], grams)

    def leverages(self, weights: Floats) -> tuple[Floats, Floats]:
        """Under weighted least squares: the coefficients' worth that each bin loses to the
        regressors, and the covariance of those.
        """
        normal = np.einsum("ib,ibkl->ikl", weights, self.grams)
        covariance = np.linalg.inv(normal * (1 + 1e-12 * np.eye(normal.shape[1])))
        return weights * np.einsum("ikl,ibkl->ib", covariance, self.grams), covariance

    def relative_power(self, logs: Floats, sizes: Ints, dof: Floats) -> Floats:
        """Each bin's power over that of the log spectrum `logs`, by restricted likelihood.

        Ordinary least squares would spread its error at the lowest frequencies over all others.
        """
        weights = np.exp(-logs)
        lost, covariance = self.leverages(weights)
        slopes = np.einsum("ikl,ilb,ib->ik", covariance, self.products, weights)
        fitted = np.einsum("ibkl,il->ikb", self.grams, slopes)
        squares = self.squares + np.einsum("ik,ikb->ib", slopes, fitted - 2 * self.products)
        left = sizes - lost
        lacking = np.maximum(dof - left, 0) + 1e-9
        ratios = (weights * np.maximum(squares, 1e-12 * self.squares) + lacking) / (left + lacking)
        return np.where(dof > 0, ratios, 1.0)


class WorkingLogs(NamedTuple):
    """Some series with the same degrees of freedom in each bin. A one follows each row of logs."""

    rows: Ints
    dof: Floats
    logs: Floats


class Mixture:
    """The posterior, from the working log powers of series of `n` values.

    Where volatility clusters, the coefficients are not independent, and count for less by the
    factor `widening`.
    """

    def __init__(self, n: float, edges: Ints, logs: list[WorkingLogs], widening: Floats) -> None:
        self.edges, self.working_logs, self.widening, self._n = edges, logs, widening, n

    def _alike(self) -> Iterator[tuple[Ints, _Table, Floats]]:
        for rows, dof, logs in self.working_logs:
            table = _table_for(self._n, self.edges, dof)
            for first in range(0, len(rows), _SERIES_IN_CACHE):
                part = slice(first, first + _SERIES_IN_CACHE)
                yield rows[part], table, logs[part]

    def _mixed(self, rows: Ints, table: _Table, logs: Floats, points: int) -> tuple[Floats, ...]:
        """The likelihood of H; each cell's at `points` of them; and each cell's P r."""
        cells = len(table.constants)
        products = matmul(logs, table.products).reshape(len(rows), -1, cells)
        total, each = np.empty((len(rows), len(GRID))), np.empty((len(rows), points, cells))
        _mix(logs, products, table, self.widening[rows], total, each)
        return total, each, products[:, :-2]

    @functools.cached_property
    def density(self) -> Floats:
        """Of H on GRID, up to a factor."""
        density = np.empty((len(self.widening), len(GRID)))
        for rows, table, logs in self._alike():
            density[rows] = self._mixed(rows, table, logs, 0)[0] * _PRIOR
        return density

    def processes(self) -> Processes:
        """For each of some values of H, its share and the mean of the log spectrum given it."""
        hurst, count = GRID[::_STRIDE], len(self.widening)
        density, dof = np.empty((count, len(GRID))), np.empty(count)
        shares = np.empty((count, len(hurst)))
        spectra = np.empty((*shares.shape, len(self.edges) - 1))
        # A random walk's drift must not pass for a trend. It lies on the very end of the range of
        # H, so it gets a share of the prior to itself: more in long series, where that is cheap.
        walk = min(self._n / 320, 10) / (_PRIOR[-1] * _STRIDE * _STEP)
        # Too low an H makes an error far too small, so low values count for less here.
        factors = np.r_[np.minimum(hurst[:-1] + _STEP, 1), walk]
        for rows, table, logs in self._alike():
            total, each, scores = self._mixed(rows, table, logs, len(hurst))
            density[rows] = total * _PRIOR
            weights = density[rows, ::_STRIDE] * factors
            shares[rows] = weights = weights / weights.sum(axis=1, keepdims=True)
            each /= total[:, ::_STRIDE, None] + 1e-300
            errors = each @ scores.swapaxes(1, 2) - hurst[:, None] * (each @ table.tilts)
            spectra[rows] = np.exp(logs[:, None, :-1] - table.noise * errors)
            # How well the level of the slowest swings is known: within the cells, and among them.
            lowest = scores[:, :1] - hurst[:, None] * table.tilts[:, 0] - errors[..., :1]
            among = np.einsum("ikc,ikc,ikc->ik", each, lowest, lowest) * table.noise[0] ** 2
            within = (each @ table.level_variances) * self.widening[rows, None]
            dof[rows] = 2 / np.einsum("ik,ik->i", weights, within + among)
        self.density = density
        # Below H = 1/2 a slope errs mostly by the ends of the record, which the law leaves out.
        spectra[..., 0] = np.maximum(spectra[..., 0], spectra[..., 1] * (hurst < 0.5))
        return Processes(self.edges, hurst, shares, spectra, np.ones(shares.shape), dof)

    def quantiles(self, shares: Floats) -> Floats:
        """A row for each share: the H below which it lies. The density is straight in a step."""
        density, rows = self.density, np.arange(len(self.density))
        below = np.zeros(density.shape)
        np.cumsum(density[:, 1:] + density[:, :-1], axis=1, out=below[:, 1:])
        wanted = shares[:, None] * below[:, -1]
        step = (below[:, 1:-1] < wanted[..., None]).sum(axis=2)
        rest, left, right = wanted - below[rows, step], density[rows, step], density[rows, step + 1]
        root = np.sqrt(np.maximum(left * left + (right - left) * rest, 0))
        return np.asarray(_STEP * (step + np.minimum(rest / (left + root + 1e-300), 1)))

    def has_two_peaks(self) -> Bools:
        density = self.density
        below = density.cumsum(axis=1) / density.sum(axis=1, keepdims=True)
        left, right = np.maximum.accumulate(density, 1), np.maximum.accumulate(density[:, ::-1], 1)
        valley = density < _VALLEY * np.minimum(left, right[:, ::-1])
        return np.asarray((valley & (np.abs(below - 0.5) < 0.5 - _SMALLER_PEAK)).any(axis=1))


class Posterior(Mixture):
    """For series of `n` values, from their first `count` coefficients and those of `regressors`.

    Those have the axes (series, regressor, coefficient), and one entry may serve all the series.
    """

    def __init__(
        self, n: int, count: int, coefficients: Floats, regressors: Floats, widening: Floats
    ) -> None:
        edges, self.lengths = edges_of(count), (n, count)
        sums, sizes = _Sums.of(coefficients, regressors, edges), np.diff(edges)
        # A usual spectrum is near enough to say which bins the regressors empty.
        usual = np.tile(np.sqrt(edges[:-1]), (len(sums.grams), 1))
        patterns, groups = rounded_dof(sizes - sums.leverages(usual)[0], sizes), []
        for rows in equal_rows(np.broadcast_to(patterns, sums.squares.shape)):
            dof = patterns[rows[0] if len(patterns) > 1 else 0]
            logs = _working_logs(sums.take(rows), sizes, dof, _table_for(n, edges, dof))
            groups.append(WorkingLogs(rows, dof, logs))
        super().__init__(n, edges, groups, widening)


def rounded_dof(dof: Floats, sizes: Ints) -> Floats:
    steps = np.rint(np.log(np.maximum(dof, 0.01) / sizes) / math.log(_DOF_RATIO))
    return np.where(dof < 0.4, 0.0, sizes * _DOF_RATIO**steps)


def _table_for(n: float, edges: Ints, dof: Floats) -> _Table:
    length = LENGTH_RATIO ** math.ceil(math.log(n, LENGTH_RATIO) - 1e-9)
    return _table(length, tuple(edges.tolist()), tuple(dof.tolist()))


@functools.lru_cache(maxsize=4096)
def edges_of(count: int) -> Ints:
    """The first coefficient is alone, since a straight line lies nearly all in it."""
    if count > 64:
        count = math.floor(LENGTH_RATIO ** math.floor(math.log(count, LENGTH_RATIO)))
    return np.delete(growing_edges(count, 1, 2, _BIN_RATIO), -2)


def _working_logs(sums: _Sums, sizes: Ints, dof: Floats, table: _Table) -> Floats:
    """Fisher's scoring: a fit of the log spectrum, plus each bin's relative error about it."""
    logs = np.ones((len(sums.squares), len(sizes) + 1))
    plain = np.log(sums.squares / sizes) - table.bias
    logs[:, :-1] = np.where(dof > 0, plain, plain[:, (dof > 0).argmax(), None])
    # Steps and covariates may have spread their errors far, which takes longer to undo.
    for attempt in range(2 if sums.products.shape[1] < 2 else 4):
        fitted = matmul(logs, table.smoothers[attempt > 0])
        ratios = sums.relative_power(fitted - table.doubt, sizes, dof)
        excess = np.log(ratios)
        # A bin far from the fit is no small step away, so it enters nearly as its own log.
        most = excess + np.where(excess > 0, 1.5, 7) * np.sqrt(table.noise)
        logs[:, :-1] = fitted + np.minimum(ratios - 1, most)
    return logs


@cached_arrays(megabytes=96)
def _table(n: float, edges: tuple[int, ...], dof: tuple[float, ...]) -> _Table:
    from scipy.special import digamma, polygamma

    # Frequencies count cosine coefficients, bent as those of a fractional difference are.
    every = np.log(2 * n / np.pi * np.sin(np.pi * np.r_[1, 1 : edges[-1]] / (2 * n)))
    u, known = bin_sums(every, np.array(edges)) / np.diff(edges), np.array(dof) > 0
    half, x = np.maximum(dof, 0.1) / 2, -2 * (u - u.mean())
    plain, noise = np.where(
        known, np.array([polygamma(1, half), 1 / half]) + _MODEL_ERROR, _UNKNOWN
    )
    shares, means, covariances = prior.cells(n, u)
    means = means - x / 2

    # One normal distribution with the moments of the whole prior gives the first fit.
    mean = np.einsum("c,cb->b", shares, means)
    spread = covariances + (means - mean)[:, :, None] * (means - mean)[:, None]
    overall, mean = np.einsum("c,cbd->bd", shares, spread) + np.outer(x, x) / 8, mean + 0.75 * x

    def smoother(variances: Floats) -> PackedMatrix:
        errors = _without_level(overall + np.diag(variances))[0] * variances
        return PackedMatrix.of(np.vstack([np.eye(len(u)) - errors, mean @ errors]))

    precisions, constants = _without_level(covariances + np.diag(noise))
    offsets, tilts = -np.einsum("cbd,cd->cb", precisions, means), precisions @ x
    products = np.empty((len(u) + 1, len(u) + 2, len(shares)))
    products[:-1, :-2], products[-1, :-2] = precisions.T, offsets.T
    products[:-1, -2], products[-1, -2] = offsets.T, -(offsets * means).sum(axis=1)
    products[:-1, -1], products[-1, -1] = tilts.T, -(tilts * means).sum(axis=1)
    return _Table(
        noise,
        digamma(half) - np.log(half),
        (smoother(plain), smoother(noise)),
        known * (noise - noise**2 * _without_level(overall + np.diag(noise))[0].diagonal()) / 2,
        PackedMatrix.of(products.reshape(len(u) + 1, -1)),
        tilts,
        1 / (tilts * x).sum(axis=1),
        noise[0] - noise[0] ** 2 * precisions[:, 0, 0],
        np.log(shares) + constants,
    )


def _without_level(covariances: Floats) -> tuple[Floats, Floats]:
    """Their inverses under a flat prior on the level, and the log of the likelihood's constant."""
    inverses = np.linalg.inv(covariances)
    sums = inverses.sum(axis=-1)
    total = sums.sum(axis=-1)
    precisions = inverses - sums[..., None] * sums[..., None, :] / total[..., None, None]
    return precisions, (np.linalg.slogdet(inverses)[1] - np.log(total)) / 2


@kernel
def _mix(
    logs: Floats, products: Floats, table: _Table, widening: Floats, total: Floats, each: Floats
) -> None:
    """Add up the cells' normal curves in H, outwards from the highest point, by products."""
    constants, variances, work = table.constants, table.variances, np.empty((7, products.shape[2]))
    peaks, heights, rises, bends = work[0], work[1], work[2], work[3]
    values, ratios, centres = work[4], work[5], work[6]
    for i in range(len(logs)):
        peaks[:], highest, start = 0.0, -np.inf, 0
        for b in range(logs.shape[1]):
            add_multiple(peaks, logs[i, b], products[i, b])
        for c in range(len(peaks)):
            centres[c] = centre = products[i, -1, c] * variances[c]
            peaks[c] = constants[c] - (peaks[c] - centre**2 / variances[c]) / (2 * widening[i])
            point = round(min(max(centre, 0.0), MAX_HURST) / _STEP) if centre == centre else 0
            height = peaks[c] - (point * _STEP - centre) ** 2 / (2 * variances[c] * widening[i])
            highest, start = (height, point) if height > highest else (highest, start)
        for c in range(len(peaks)):
            distance, sharpness = start * _STEP - centres[c], 1 / (variances[c] * widening[i])
            heights[c] = np.exp(peaks[c] - highest - sharpness * distance**2 / 2)
            rises[c] = np.exp(min(max(-_STEP * sharpness * (distance + _STEP / 2), -300.0), 300.0))
            bends[c] = np.exp(-_STEP * _STEP * sharpness)
        for way in (1, -1):
            for c in range(len(peaks)):
                values[c], ratios[c] = heights[c], rises[c] if way > 0 else bends[c] / rises[c]
            for g in range(start, len(GRID) if way > 0 else -1, way):
                for c in range(len(peaks) if each.shape[1] and g % _STRIDE == 0 else 0):
                    each[i, g // _STRIDE, c] = values[c]
                total[i, g] = _sum_and_step(values, ratios, bends)


def _in_numpy(values: Floats, ratios: Floats, bends: Floats) -> float:
    total = float(values.sum())
    values *= ratios * (values > 1e-150)
    ratios *= bends
    return total


@in_python(_in_numpy)
@reducing_helper
def _sum_and_step(values: Floats, ratios: Floats, bends: Floats) -> float:
    total = 0.0
    for c in range(len(values)):
        total += values[c]
        values[c] *= ratios[c] if values[c] > 1e-150 else 0.0  # subnormal numbers are slow
        ratios[c] *= bends[c]
    return total
