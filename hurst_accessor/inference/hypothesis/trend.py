"""Is a trend more than the series' own memory would produce?

The slope is that of least squares. Its variance follows from the spectrum, so under each of
`auto`'s cells it is Student's t, and the test averages over the cells.
"""

import dataclasses
import math
from typing import NamedTuple, Self

import numpy as np

from hurst_accessor.engine.analysis import IndexUnit
from hurst_accessor.engine.results import COUNT, DATA_UNIT, HURST, STATUS, Display, Field, Schema
from hurst_accessor.estimators.auto import posterior
from hurst_accessor.estimators.auto.corners import GRID, PRIOR, CornerPosterior, fill_normal
from hurst_accessor.estimators.auto.dct import cosine_coefficients
from hurst_accessor.estimators.auto.fitted import AutoBatch
from hurst_accessor.estimators.auto.shapes import prior_on
from hurst_accessor.estimators.auto.sinusoids import Decomposition, fill_fixed
from hurst_accessor.inference.auto_fit import PosteriorAnalysis
from hurst_accessor.inference.intervals import checked_level, level_messages
from hurst_accessor.messages import Message
from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.least_squares import fill_wave, regress
from hurst_accessor.numerics.matmul import matmul
from hurst_accessor.numerics.simd import unsigned
from hurst_accessor.numerics.sums import binned_squares, dot, multiply
from hurst_accessor.numerics.time_index import fill_times
from hurst_accessor.numerics.types import Floats, Ints
from hurst_accessor.runtime.jit import helper, kernel

from .fdr import FDR_CORRECTION, Q_VALUE

# Cells are pooled by the variance of the slope, on a grid of four steps an octave. Those are the
# leading bits of a float, so no logarithm is needed.
_SPARE_BITS, _POINTS = 50, 512
_FIRST_POINT = (1023 - 64) << 2
_ERRORS = np.sqrt(((_FIRST_POINT + np.arange(_POINTS)) << _SPARE_BITS).view(np.float64))
_NEGLIGIBLE = 1e-15


class Trends(NamedTuple):
    """In the data's unit for each unit of time."""

    slope: Floats
    margin: Floats
    p_value: Floats
    hurst: Floats
    #: The standardised series less their cycles, but with their trend.
    acyclic: Floats


@dataclasses.dataclass(frozen=True)
class TrendTest(PosteriorAnalysis):
    level: float = 0.95
    #: The unit that was asked for; once there is an axis, the one in use and that of its times.
    asked: IndexUnit | None = None
    per: IndexUnit = dataclasses.field(default_factory=IndexUnit)
    of_times: IndexUnit = dataclasses.field(default_factory=IndexUnit)

    def __post_init__(self) -> None:
        object.__setattr__(self, "level", checked_level(self.level))

    @property
    def schema(self) -> Schema:
        unit = f"{DATA_UNIT} {self.per.symbol}-1" if self.per.symbol else DATA_UNIT
        fields = (
            Field("slope", "least-squares trend", unit=unit),
            Field("ci_low", "lower confidence limit of the trend", unit=unit),
            Field("ci_high", "upper confidence limit of the trend", unit=unit),
            Field("p_value", "two-sided p-value of the trend under long memory"),
        )
        every = (*fields, Q_VALUE, HURST, COUNT, STATUS)
        return Schema(every, across_series=FDR_CORRECTION, per=self.per.name)

    @property
    def display(self) -> Display:
        shown = Display("trend", "trend", "slope", "slope", "slope", 0.0, self.level)
        return shown._replace(alpha=1 - self.level, per=self.per.name)

    @property
    def asked_per(self) -> IndexUnit | None:
        return self.asked

    def with_units(self, of_times: IndexUnit, per: IndexUnit) -> Self:
        return dataclasses.replace(self, of_times=of_times, per=per)

    def settings(self) -> dict[str, object]:
        per = "year" if self.asked is None else self.asked.name
        settings = {**super().settings(), "level": self.level, "per": per}
        return {name: value for name, value in settings.items() if name != "kind"}

    @property
    def option_messages(self) -> list[Message]:
        return level_messages(self.level)

    @property
    def time_unit(self) -> float:
        """What a slope is per, in the unit of the axis' times."""
        return (self.per.seconds or 1.0) / (self.of_times.seconds or 1.0)

    def evaluate_posterior(self, batch: Batch, group: AutoBatch) -> dict[str, Floats]:
        slope, margin, p_value, hurst, _ = find_trends(batch, group, self.level)
        slopes = {"slope": slope, "ci_low": slope - margin, "ci_high": slope + margin}
        return {k: v * self.time_unit for k, v in slopes.items()} | {"p_value": p_value, "H": hurst}


def find_trends(batch: Batch, group: AutoBatch, level: float | None = None) -> Trends:
    """`batch` holds the series of `group` as they were given. A margin needs a `level`."""
    residual, long = group.parts.residual, group.long_share
    rises, spans, regressors, acyclic = _total_changes(group.batch, group.parts)
    # The rise is the product of a series with its regressor, so its variance is a sum over bins.
    # Series with no gaps and no cycles all have one regressor.
    unlike = (regressors != regressors[0]).any(axis=1)
    distinct, rows = regressors[np.r_[0, np.flatnonzero(unlike)]], np.cumsum(unlike) * unlike
    coefficients, totals = cosine_coefficients(distinct, group.count + 1), (distinct**2).sum(axis=1)

    def loads(edges: Ints) -> Floats:
        """The last bin stands for all higher frequencies."""
        inside = binned_squares(coefficients, edges[:-1])
        return np.column_stack([inside, np.maximum(totals - inside.sum(axis=1), 0)])

    size = np.sqrt(np.einsum("it,it->i", residual, residual) / group.n) + 1e-150
    # A random walk's drift must not pass for a trend. It lies on the very end of the range of H,
    # so it gets a share of the prior to itself: more in long series, where that costs no power.
    walk, pooled, dof = min(group.n / 320, 10), np.zeros((len(rises), _POINTS)), group.count
    if long < 1:
        table, dof = group.table, group.table.dof
        prior, spectra, binned = prior_on(table.hurst), table.spectra(), loads(table.edges)
        prior[-1] = walk / table.hurst[1]
        prior, usual = np.tile(prior, len(table.prior) // len(prior)), matmul(binned[:1], spectra)
        for subset, cells in group.short_posteriors():
            variances = matmul(binned[rows[subset]], spectra) if rows[subset].any() else usual
            _pool(cells, variances, 1 / (size[subset] ** 2 * dof), prior, pooled[subset])
        pooled *= (1 - long) / pooled.sum(axis=1, keepdims=True)
    for alike, corners in group.long_posteriors if long else ():
        logs = corners.log_variance(loads(corners.edges)[rows[alike]] / size[alike, None] ** 2)
        shares = _pool_corners(corners, *logs, walk)
        pooled[alike] += shares * (long / shares.sum(axis=1, keepdims=True))
    p_value = _p_values(pooled, np.abs(rises) / size, dof)
    margin = np.nan if level is None else _margins(pooled, dof, 1 - level)
    unit, hurst = batch.inverse_std * spans, group.quantiles(0.5)[0]
    return Trends(rises / unit, margin * size / np.abs(unit), p_value, hurst, acyclic)


@kernel
def _total_changes(batch: Batch, parts: Decomposition) -> tuple[Floats, Floats, Floats, Floats]:
    """The rise over each span of time, with the other regressors, and the weights that give it."""
    (count, n), waves = parts.residual.shape, parts.waves
    rises, spans, times = np.empty(count), np.empty(count), np.empty(n)
    regressors, acyclic = np.empty((count, n)), np.empty((count, n))
    first = 1 + len(parts.columns)
    columns = np.empty((first + 2 * waves.counts.max(), n))
    fill_fixed(parts, 0, 0, columns)
    for i in range(count):
        fill_times(batch, i, times)
        spans[i] = times[n - 1]
        multiply(times, 1 / spans[i])
        for k in range(waves.counts[i]):
            wave = columns[first + 2 * k], columns[first + 2 * k + 1]
            fill_wave(parts.sample_numbers[i], waves.frequency[i, k], *wave)
        weights, deseasoned, residual = regressors[i], acyclic[i], parts.residual[i]
        regress(columns, first + 2 * waves.counts[i], times, weights)
        multiply(weights, 1 / dot(weights, weights))
        rises[i] = dot(weights, parts.standardised[i])
        for t in range(n):
            deseasoned[t] = residual[t] + rises[i] * times[t]
    return rises, spans, regressors, acyclic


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
def _p_values(pooled: Floats, sizes: Floats, dof: int) -> Floats:
    """The chance of a larger rise than each size."""
    out = np.empty(len(sizes))
    for i in range(len(sizes)):
        out[i] = min(_tail(pooled[i], sizes[i], dof)[0], 1.0)
    return out


@kernel
def _margins(pooled: Floats, dof: int, alpha: float) -> Floats:
    """The size of rise that is passed with the chance `alpha`."""
    margins = np.empty(len(pooled))
    for i in range(len(pooled)):
        weights = pooled[i]
        low, point, high = -40.0, np.log(2.3 * dot(weights, _ERRORS)), 40.0
        for _ in range(100):  # Newton's method on the logs, inside a shrinking bracket
            chance, slope = _tail(weights, np.exp(point), dof)
            low, high = (point, high) if chance > alpha else (low, point)
            step = np.log(alpha / chance) * chance / slope
            if abs(step) < 1e-6:
                point += step
                break
            point = point + step if low < point + step < high else (low + high) / 2
        margins[i] = np.exp(point)
    return margins


@helper
def _tail(weights: Floats, size: float, dof: int) -> tuple[float, float]:
    """Both tails of the mixture of t, and their derivative by log size (Wallace's form of t)."""
    chance = slope = 0.0
    shrink = dof * ((8 * dof + 1) / (8 * dof + 3)) ** 2
    for k in range(len(weights)):
        if weights[k] > _NEGLIGIBLE:
            ratio = (size / _ERRORS[k]) ** 2 / dof
            score = np.sqrt(shrink * np.log1p(ratio))
            chance += weights[k] * math.erfc(score / np.sqrt(2))
            growth = shrink * ratio / ((1 + ratio) * (score + 1e-300))
            slope -= weights[k] * np.sqrt(2 / np.pi) * np.exp(-score * score / 2) * growth
    return chance, slope
