"""The standard error of a weighted sum of a series, such as its slope, and the test that it gives.

The error depends on the noise, which is not known. Under each candidate, a sum over its error is
Student's t. A test averages over the candidates, by how well each fits the series.
"""

import math
from typing import NamedTuple

import numpy as np

from hurst_accessor.estimators.auto import posterior
from hurst_accessor.estimators.auto.corners import GRID, PRIOR, CornerPosterior, fill_normal
from hurst_accessor.estimators.auto.dct import cosine_coefficients
from hurst_accessor.estimators.auto.fitted import AutoBatch
from hurst_accessor.estimators.auto.shapes import prior_on
from hurst_accessor.numerics.matmul import matmul
from hurst_accessor.numerics.simd import unsigned
from hurst_accessor.numerics.sums import binned_squares, dot
from hurst_accessor.numerics.types import Floats, Ints
from hurst_accessor.runtime.jit import helper, kernel

# Cells are pooled by the variance of the sum, on a grid of four steps an octave. Those are the
# leading bits of a float, so no logarithm is needed.
_SPARE_BITS, _POINTS = 50, 512
_FIRST_POINT = (1023 - 64) << 2
_ERRORS = np.sqrt(((_FIRST_POINT + np.arange(_POINTS)) << _SPARE_BITS).view(np.float64))
_NEGLIGIBLE = 1e-15


class Errors(NamedTuple):
    """A row for each series, and a column for each candidate."""

    shares: Floats
    #: The error under each, in the series' `unit`. One row may serve all the series.
    errors: Floats
    unit: Floats
    dof: float
    hurst: Floats

    def p_values(self, sums: Floats) -> Floats:
        """The chance of a sum that is larger in size."""
        from scipy.special import stdtr

        sizes = np.abs(sums) / self.unit
        if self.shares.shape[1] == 1:
            return np.asarray(2 * stdtr(self.dof, -sizes / self.errors[:, 0]))
        return _p_values(self.shares, self.errors, sizes, float(self.dof))

    def margins(self, level: float, last_step: float = 1e-6) -> Floats:
        """The size of sum that is passed with the chance 1 - `level`.

        Its relative error is about the square of the `last_step` of Newton's method.
        """
        from scipy.special import stdtrit

        score = float(stdtrit(self.dof, (1 + level) / 2))
        if self.shares.shape[1] == 1:
            return score * self.errors[:, 0] * self.unit
        return (
            _margins(self.shares, self.errors, float(self.dof), 1 - level, score, last_step)
            * self.unit
        )


class Loads:
    """How the weights of each series' sum fall on its cosine coefficients."""

    def __init__(self, weights: Floats, count: int) -> None:
        # Series with no gaps and no cycles all have the same weights.
        unlike = (weights != weights[0]).any(axis=1)
        distinct = weights[np.r_[0, np.flatnonzero(unlike)]]
        #: For each series, its row of `binned`.
        self.rows: Ints = np.cumsum(unlike) * unlike
        self.totals: Floats = (distinct**2).sum(axis=1)
        self._coefficients = cosine_coefficients(distinct, count + 1)

    def binned(self, edges: Ints) -> Floats:
        """The last bin stands for all higher frequencies."""
        inside = binned_squares(self._coefficients, edges[:-1])
        return np.column_stack([inside, np.maximum(self.totals - inside.sum(axis=1), 0)])


def root_mean_squares(rows: Floats) -> Floats:
    return np.asarray(np.sqrt(np.einsum("it,it->i", rows, rows) / rows.shape[1]) + 1e-150)


def errors_under_auto(group: AutoBatch, weights: Floats) -> Errors:
    """The candidates are `auto`'s cells."""
    loads, long = Loads(weights, group.count), group.long_share
    size = root_mean_squares(group.parts.residual)
    # A random walk's drift must not pass for a trend. It lies on the very end of the range of H,
    # so it gets a share of the prior to itself: more in long series, where that costs no power.
    walk, pooled, dof = min(group.n / 320, 10), np.zeros((len(weights), _POINTS)), group.count
    if long < 1:
        table, dof = group.table, group.table.dof
        prior, spectra, binned = prior_on(table.hurst), table.spectra(), loads.binned(table.edges)
        prior[-1] = walk / table.hurst[1]
        prior, usual = np.tile(prior, len(table.prior) // len(prior)), matmul(binned[:1], spectra)
        for subset, cells in group.short_posteriors():
            own = loads.rows[subset]
            variances = matmul(binned[own], spectra) if own.any() else usual
            _pool(cells, variances, 1 / (size[subset] ** 2 * dof), prior, pooled[subset])
        pooled *= (1 - long) / pooled.sum(axis=1, keepdims=True)
    for alike, corners in group.long_posteriors if long else ():
        binned = loads.binned(corners.edges)[loads.rows[alike]]
        shares = _pool_corners(
            corners, *corners.log_variance(binned / size[alike, None] ** 2), float(walk)
        )
        pooled[alike] += shares * (long / shares.sum(axis=1, keepdims=True))
    return Errors(pooled, _ERRORS[None], size, dof, group.quantiles(0.5)[0])


@kernel
def _pool(
    cells: posterior.Posterior, variances: Floats, factors: Floats, prior: Floats, out: Floats
) -> None:
    """Pool the cells of short records on the grid of variances.

    `variances` has a row for each series, or one for them all.
    """
    variance = np.empty(len(prior))
    for i in range(len(out)):
        density, squares, row = cells.density[i], cells.squares[i], out[i]
        unit_variances = variances[min(i, len(variances) - 1)]
        for c in range(len(density)):
            variance[c] = unit_variances[c] * squares[c] * factors[i]
        bits = variance.view(np.int64)
        for c in range(len(density)):
            if density[c] > _NEGLIGIBLE:
                _deposit(bits[c], density[c] * prior[c], row)


@kernel
def _pool_corners(
    cells: CornerPosterior, means: Floats, slopes: Floats, spreads: Floats, walk: float
) -> Floats:
    """As `_pool`, for long records. Given the cell and H, the log of the variance is normal."""
    out, curve, three = np.zeros((len(means), _POINTS)), np.empty(len(GRID)), np.empty(3)
    bits, last_point = three.view(np.int64), len(GRID) - 1
    for i in range(len(means)):
        for c in range(means.shape[1]):
            centre, variance = cells.centres[i, c], cells.table.variances[c] * cells.widening[i]
            first, last = fill_normal(cells.peaks[i, c], centre, variance, curve)
            if first == last:
                continue
            # Three Gauss-Hermite points for the normal, at values of H a deviation apart.
            factor = np.exp(np.sqrt(3 * spreads[i, c]))
            stride = min(max(int(np.sqrt(variance) / GRID[1]), 1), 5)
            middle = np.exp(means[i, c] + slopes[i, c] * (GRID[last - 1] - centre))
            ratio = np.exp(-slopes[i, c] * GRID[stride])
            for g in range(last - 1, first - 1, -stride):
                weight = curve[g] * (walk / GRID[1] if g == last_point else PRIOR[g] * stride)
                three[0], three[1], three[2] = middle / factor, middle, middle * factor
                middle *= ratio
                for k in range(3):
                    _deposit(bits[k], weight * (4.0 if k == 1 else 1.0), out[i])
    return out


@helper
def _deposit(bits: int, weight: float, row: Floats) -> None:
    """Share a weight between the two variances of the grid around the one that has these bits."""
    below = unsigned(min(max((bits >> _SPARE_BITS) - _FIRST_POINT, 0), _POINTS - 2))
    share = (bits & (1 << _SPARE_BITS) - 1) * 2.0**-_SPARE_BITS
    row[below] += weight * (1 - share)
    row[below + unsigned(1)] += weight * share


@kernel
def _p_values(shares: Floats, errors: Floats, sizes: Floats, dof: float) -> Floats:
    out = np.empty(len(sizes))
    for i in range(len(sizes)):
        out[i] = min(_tail(shares[i], errors[min(i, len(errors) - 1)], sizes[i], dof)[0], 1.0)
    return out


@kernel
def _margins(
    shares: Floats, errors: Floats, dof: float, alpha: float, score: float, last_step: float
) -> Floats:
    margins = np.empty(len(shares))
    for i in range(len(shares)):
        weights, own = shares[i], errors[min(i, len(errors) - 1)]
        low, point, high = -40.0, np.log(1.1 * score * dot(weights, own)), 40.0
        for _ in range(100):  # Newton's method on the logs, inside a shrinking bracket
            chance, slope = _tail(weights, own, np.exp(point), dof)
            low, high = (point, high) if chance > alpha else (low, point)
            step = np.log(alpha / chance) * chance / slope
            if abs(step) < last_step:
                point += step
                break
            point = point + step if low < point + step < high else (low + high) / 2
        margins[i] = np.exp(point)
    return margins


@helper
def _tail(weights: Floats, errors: Floats, size: float, dof: float) -> tuple[float, float]:
    """Both tails of the mixture of t, and their derivative by log size (Wallace's form of t)."""
    chance = slope = 0.0
    shrink = dof * ((8 * dof + 1) / (8 * dof + 3)) ** 2
    for k in range(len(weights)):
        if weights[k] > _NEGLIGIBLE:
            ratio = (size / errors[k]) ** 2 / dof
            score = np.sqrt(shrink * np.log1p(ratio))
            chance += weights[k] * math.erfc(score / np.sqrt(2))
            growth = shrink * ratio / ((1 + ratio) * (score + 1e-300))
            slope -= weights[k] * np.sqrt(2 / np.pi) * np.exp(-score * score / 2) * growth
    return chance, slope
